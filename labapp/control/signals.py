"""Turns Ctrl-C and the system's requests to quit into an orderly stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = {"SIGINT": "Ctrl-C", "SIGBREAK": "Ctrl-Break", "SIGTERM": "SIGTERM", "SIGHUP": "SIGHUP"}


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
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
