"""Lets the acquisition thread have its turn promptly, however busy other Python threads are."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

PERIOD_MS = 1
_POWER_THROTTLING, _SPEED, _TIMER = 4, 0x1, 0x4


@contextmanager
def prompt_turns() -> Iterator[None]:
    """Inside the block, a thread waits about 1 ms for the interpreter's lock.

    It has to win that lock back after every call into the driver, dozens of times a block. Beside a
    busy thread, each time takes Python's switch interval (5 ms), rounded up to the system's timer
    (15.6 ms on Windows), and the drive's queue would run dry.
    """
    with ExitStack() as restore:
        restore.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(PERIOD_MS / 1000)
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(PERIOD_MS)
            restore.callback(ctypes.windll.winmm.timeEndPeriod, PERIOD_MS)
            _refuse_throttling(_SPEED | _TIMER)
            restore.callback(_refuse_throttling, 0)
        yield


def _refuse_throttling(kinds: int) -> None:
    """Windows 11 drops the fine timer of a program whose window is minimised or covered."""
    if sys.platform == "win32":
        state, this_process = (ctypes.c_ulong * 3)(1, kinds, 0), ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetProcessInformation(
            this_process, _POWER_THROTTLING, ctypes.byref(state), ctypes.sizeof(state)
        )
