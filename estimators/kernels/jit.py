"""How this package's loops are compiled, and where the result is kept."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

_MATH = {"contract", "reassoc", "nsz", "arcp"}  # lets sums vectorise, and keeps NaN and infinity


def _cache_folder() -> str:
    """A folder of the user's, named after the source of the whole package.

    Numba alone would notice a change to a kernel's own file, but not to a step that it calls.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("labapp", False)
    return os.path.join(root, f"kernels-{digest.hexdigest()[:12]}")


_CACHE = _cache_folder()
_OPTIONS = {"error_model": "numpy", "fastmath": _MATH, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile a loop over a block of samples: cached on disk, and free of the GIL.

    Nothing compiled here may allocate. That lets it go without reference counting, which otherwise
    costs more than the arithmetic of a three-storey frame.
    """
    compiled = numba.jit(nopython=True, nogil=nogil, **_OPTIONS)(function)
    settings = vars(numba.config)
    others, settings["CACHE_DIR"] = settings["CACHE_DIR"], _CACHE
    with suppress(RuntimeError):  # with nowhere to write, compile at every start
        compiled.enable_caching()
    settings["CACHE_DIR"] = others
    return cast(F, compiled)


def brief(function: F) -> F:
    """A kernel that keeps the GIL, because it takes less time than getting the GIL back would."""
    return kernel(function, nogil=False)


def step(function: F) -> F:
    """Let kernels call a function. Called from Python, it runs as it is written."""
    return cast(F, register_jitable(**_OPTIONS)(function))
