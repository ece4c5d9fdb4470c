"""Turns Ctrl-C and the system's requests to quit into an orderly stop."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_NAMES = {"SIGINT": "Ctrl-C", "SIGBREAK": "Ctrl-Break", "SIGTERM": "SIGTERM", "SIGHUP": "SIGHUP"}
_CONSOLE_CLOSES = (2, 5, 6)
"""Windows' events for closing the console, logging off and shutting down. Only a service gets the
last two, so a restart ends a console's test without a stop."""
_KEYBOARD, _QUICK_EDIT, _EXTENDED = -10, 0x40, 0x80
GRACE = 4.5
"""Seconds. Windows allows five."""


@contextmanager
def on_quit_signals(handle: Callable[[str], None]) -> Iterator[None]:
    """Inside the block, each such signal calls `handle` with its name, and raises nothing."""
    main = threading.current_thread() is threading.main_thread()
    names = {getattr(signal, key): name for key, name in _NAMES.items() if hasattr(signal, key)}
    before = {
        number: signal.signal(number, lambda number, _: handle(names[number]))
        for number in (names if main else ())
    }
    try:
        with _console_held_open(), _without_quick_edit():
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _console_held_open() -> Iterator[None]:
    """Windows kills a process once its console's handler returns, so ours waits for the block."""
    if sys.platform == "win32":
        left = threading.Event()

        def closing(event: int) -> bool:
            if event in _CONSOLE_CLOSES:
                signal.raise_signal(signal.SIGTERM)
                left.wait(GRACE)
            return event in _CONSOLE_CLOSES

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(closing)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            left.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


@contextmanager
def _without_quick_edit() -> Iterator[None]:
    """After a click in a classic console, Ctrl-C would copy text, and stop nothing."""
    with ExitStack() as restore:
        if sys.platform == "win32":
            kernel32, mode = ctypes.windll.kernel32, ctypes.c_ulong()
            keyboard = ctypes.c_void_p(kernel32.GetStdHandle(_KEYBOARD))
            if kernel32.GetConsoleMode(keyboard, ctypes.byref(mode)):
                kernel32.SetConsoleMode(keyboard, mode.value & ~_QUICK_EDIT | _EXTENDED)
                restore.callback(kernel32.SetConsoleMode, keyboard, mode.value | _EXTENDED)
        yield
