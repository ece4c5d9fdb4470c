"""Child processes for work that would hold the GIL.

`multiprocessing` would run the user's script again in each child, unless that guards against it.
"""

import os
import subprocess
import sys

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
LIBRARY_DEFAULTS = {
    "OPENBLAS_NUM_THREADS": "1",  # on small matrices, more only spin
    "NUMBA_OPT": "1",  # compiles sooner, and runs as fast
}


def set_library_defaults() -> None:
    """For a program of ours, before it loads NumPy or Numba. A user's script keeps its own."""
    for name, value in LIBRARY_DEFAULTS.items():
        os.environ.setdefault(name, value)


def cores() -> int:
    """Those that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def launch(module: str, *arguments: str) -> subprocess.Popen[bytes] | None:
    """Run one of our modules, with pipes to and from it. None if that cannot be done here."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return None
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=LIBRARY_DEFAULTS | os.environ | {"PYTHONPATH": path},
            creationflags=NO_WINDOW,
        )
    except OSError:
        return None
