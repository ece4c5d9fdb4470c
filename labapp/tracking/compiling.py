"""Gets the methods' kernels ready. Child processes compile them into the cache, side by side.

Compiling holds the GIL for seconds on end. Loading from the cache takes a moment.
"""

import gc
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

import estimators
from estimators import METHODS, Sensors, Structure
from estimators.cache import is_empty
from labapp.tracking.processes import cores, launch

POLL = 0.1
"""Seconds between reports of progress."""

_compiled: dict[str, threading.Event] = {}
"""For each module of kernels that a child was given: whether it is through with it."""
_loaded: set[tuple[str, bool]] = set()
_starting, _loading = threading.Lock(), threading.Lock()


def compile_methods(
    methods: Sequence[str],
    progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    yielding: bool = False,
) -> None:
    """Load the methods' kernels, so that no test waits for them. The first time compiles them.

    A frame with `yielding` storeys has kernels of its own.
    """
    families = list({METHODS[name].recursion: name for name in methods}.values())
    if not yielding:
        start_compiling(families)
    for done, name in enumerate(families):
        progress(done, len(families))
        while not wait_for_kernels([name], POLL):
            progress(done, len(families))
        with _loading:
            if (METHODS[name].recursion, yielding) not in _loaded:
                _try_out(name, yielding=yielding)
                _loaded.add((METHODS[name].recursion, yielding))
    progress(len(families), len(families))


def start_compiling(methods: Sequence[str]) -> bool:
    """Leave what the cache lacks to child processes. Returns whether any is at work on these."""
    with _starting:
        ours = (name for name in methods if METHODS[name].form == "improved")
        new = {_module(name): name for name in ours if _module(name) not in _compiled}
        names = [name for module, name in new.items() if is_empty(module)]
        for share in filter(None, (names[first :: cores()] for first in range(cores()))):
            if child := launch(__name__, *share):
                done = {_module(name): threading.Event() for name in share}
                _compiled.update(done)
                threading.Thread(target=_follow, args=(child, done), daemon=True).start()
    return not all(wait_for_kernels([name], 0) for name in methods)


def wait_for_kernels(methods: Sequence[str], timeout: float | None = None) -> bool:
    """Wait while a child process compiles these methods. Returns whether none does any more."""
    pending = filter(None, (_compiled.get(_module(name)) for name in methods))
    return all(done.wait(timeout) for done in pending)


def _module(method: str) -> str:
    return METHODS[method].recursion.partition(":")[0]


def _follow(child: subprocess.Popen[bytes], done: dict[str, threading.Event]) -> None:
    """Whatever the child fails to compile is compiled here, at its first use."""
    with child:
        for line in child.stdout or ():
            if event := done.get(line.decode(errors="replace").strip()):
                event.set()
    for event in done.values():
        event.set()


def _try_out(method: str, *, yielding: bool = False) -> None:
    motion = np.sin(0.6 * np.arange(300.0))[:, None] * [1, 2]
    frame = Structure([1, 1], [1e4, 1e4], hysteretic=[1] * yielding)
    sensors = Sensors(rate=100, input_at=2)
    with suppress(Exception):  # its worker will meet the same, and say so
        estimators.Judge(frame, sensors).process(motion, motion[:, 0])
        estimators.Tracker(method, frame, sensors).process(motion, motion[:, 0])


if __name__ == "__main__":
    gc.disable()  # Numba makes many objects, and this process is soon over
    for argument in sys.argv[1:]:
        _try_out(argument)
        print(_module(argument), flush=True)
