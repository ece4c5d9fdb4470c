"""Where compiled kernels are kept, and for how long. This does not load Numba."""

import hashlib
import os
import re
import shutil
import sys
import time
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import platformdirs

UNUSED_DAYS = 30
"""Kernels that nothing has loaded for so long are removed when new ones are compiled."""

_SOURCES = Path(__file__).parents[1]


@cache
def folder(module: str) -> Path:
    """A folder of the user's, named after a module's source and all that it imports from here.

    Numba alone would notice a change to a kernel's own file, but not to a step that it calls.
    """
    sources, waiting = {}, [module]
    while waiting:
        path = _SOURCES / f"{(name := waiting.pop()).replace('.', '/')}.py"
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            waiting += re.findall(r"^from (estimators\S+) import", sources[name], re.MULTILINE)
    setting = _numba_version(), sys.version_info[:2], str(_SOURCES)
    digest = hashlib.sha256(repr((setting, sorted(sources.items()))).encode())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("labapp", False)
    return Path(root, f"kernels-{digest.hexdigest()[:12]}")


def claim(place: Path) -> bool:
    """Mark a folder as in use, and say whether it can be written. A new one clears old ones out."""
    try:
        new = not place.exists()
        place.mkdir(parents=True, exist_ok=True)
        os.utime(place)
    except OSError:
        return False
    for other in place.parent.glob("kernels-" + "[0-9a-f]" * 12) if new else ():
        with suppress(OSError):  # another process may be at it too
            if time.time() - other.stat().st_mtime > UNUSED_DAYS * 24 * 3600:
                shutil.rmtree(other)
    return True


def is_empty(module: str) -> bool:
    """Whether a module's kernels are yet to be compiled, and could then be kept."""
    return claim(folder(module)) and not any(folder(module).rglob("*.nbc"))


@cache
def _numba_version() -> str:
    return metadata.version("numba")
