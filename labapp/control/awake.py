"""Keeps the PC from going to sleep under a test. Windows counts no work as a reason to stay up."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_CONTINUOUS, _SYSTEM, _DISPLAY = 0x80000000, 0x1, 0x2


@contextmanager
def kept_awake() -> Iterator[None]:
    """The display stays on too, for it shows the stop button. Enter and leave in one thread."""
    if sys.platform == "win32":
        ask = ctypes.windll.kernel32.SetThreadExecutionState
        before = ask(ctypes.c_uint32(_CONTINUOUS | _SYSTEM | _DISPLAY))
        try:
            yield
        finally:
            ask(ctypes.c_uint32(_CONTINUOUS | before))
    else:
        yield
