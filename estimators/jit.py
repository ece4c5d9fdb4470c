"""How this package's loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numba
from numba.extending import register_jitable

from estimators.cache import claim, folder
from estimators.compiler import KernelCache, KernelCompiler, StepCompiler

F = TypeVar("F", bound=Callable[..., object])

_MATH = {"contract", "reassoc", "nsz", "arcp"}  # lets sums vectorise, and keeps NaN and infinity

_OPTIONS = {"error_model": "numpy", "fastmath": _MATH, "_nrt": False, "no_cfunc_wrapper": True}
_STEP_OPTIONS = _OPTIONS | {"pipeline_class": StepCompiler}


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile a loop over a block of samples: cached on disk, and free of the GIL.

    Nothing compiled here may allocate. That lets it go without reference counting, which otherwise
    costs more than the arithmetic of a three-storey frame.
    """
    compiled = numba.njit(nogil=nogil, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if claim(folder(function.__module__)):  # with nowhere to write, compile at every start
        with suppress(RuntimeError):
            compiled._cache = KernelCache(function)
    return cast(F, compiled)


def brief(function: F) -> F:
    """A kernel that keeps the GIL, because it takes less time than getting the GIL back would."""
    return kernel(function, nogil=False)


def step(function: F) -> F:
    """Let kernels call a function. Called from Python, it runs as it is written.

    It is compiled into its caller, since handing over a model's many arrays takes too long.
    """
    return cast(F, register_jitable(forceinline=True, **_STEP_OPTIONS)(function))


def shared_step(function: F) -> F:
    """A `step` that is long and has many callers, so that there is better just one copy of it."""
    return cast(F, register_jitable(**_STEP_OPTIONS)(function))
