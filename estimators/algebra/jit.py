"""How this package's loops are compiled, and where the result is kept."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])

_MATH = {"contract", "reassoc", "nsz", "arcp"}  # lets sums vectorise, and keeps NaN and infinity


_ROOT = Path(__file__).parents[2]


@cache
def _cache_folder(module: str) -> str:
    """A folder of the user's, named after a module's source and all that it imports from here.

    Numba alone would notice a change to a kernel's own file, but not to a step that it calls.
    """
    sources, waiting = {}, [module]
    while waiting:
        path = _ROOT / f"{(name := waiting.pop()).replace('.', '/')}.py"
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            waiting += re.findall(r"^from (estimators\S+) import", sources[name], re.MULTILINE)
    digest = hashlib.sha256(repr((numba.__version__, sorted(sources.items()))).encode())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("labapp", False)
    return os.path.join(root, f"kernels-{digest.hexdigest()[:12]}")


_OPTIONS = {"error_model": "numpy", "fastmath": _MATH, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile a loop over a block of samples: cached on disk, and free of the GIL.

    Nothing compiled here may allocate. That lets it go without reference counting, which otherwise
    costs more than the arithmetic of a three-storey frame.
    """
    compiled = numba.jit(nopython=True, nogil=nogil, **_OPTIONS)(function)
    settings = vars(numba.config)
    others, settings["CACHE_DIR"] = settings["CACHE_DIR"], _cache_folder(function.__module__)
    with suppress(RuntimeError):  # with nowhere to write, compile at every start
        compiled.enable_caching()
    settings["CACHE_DIR"] = others
    return cast(F, compiled)


def brief(function: F) -> F:
    """A kernel that keeps the GIL, because it takes less time than getting the GIL back would."""
    return kernel(function, nogil=False)


def step(function: F) -> F:
    """Let kernels call a function. Called from Python, it runs as it is written.

    It is compiled into its caller, since handing over a model's many arrays takes too long.
    """
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def shared_step(function: F) -> F:
    """A `step` that is long and has many callers, so that there is better just one copy of it."""
    return cast(F, register_jitable(**_OPTIONS)(function))
