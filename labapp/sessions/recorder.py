"""Takes a running test's data from any thread, so that none of them waits for the disk."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drivers.rig import Floats
from labapp.errors import cause
from labapp.events import Event
from labapp.sessions.layout import Layout
from labapp.sessions.store import Store

if TYPE_CHECKING:
    from estimators import Estimates

WRITE_EVERY = 0.1
SYNC_EVERY = 0.5
"""Seconds. Estimates are written this often too."""
STALL = 10.0
"""Seconds that one write may take before the disk counts as failed."""


class Recorder:
    """Writes a session in the background. The measurements always go first."""

    def __init__(self, path: Path, layout: Layout, samples: int) -> None:
        self._store = Store(path, layout, samples)
        self._kept = set(layout.arrays())
        self._blocks: deque[Mapping[str, Floats]] = deque()
        self._events: deque[Event] = deque()
        self._estimates: dict[str, deque[Estimates]] = {name: deque() for name in layout.methods}
        self._ending: deque[str] = deque()
        self._failure: str | None = None
        self._last_write = self._last_estimates = time.monotonic()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=job, name="recorder", daemon=True)
            for job in ((self._write, WRITE_EVERY), (self._store.sync, SYNC_EVERY))
        ]
        for thread in self._threads:
            thread.start()

    @property
    def failure(self) -> str | None:
        """Why the session can no longer be written, if so."""
        stalled = time.monotonic() - self._last_write > STALL and not self._closing.is_set()
        return self._failure or ("the disk does not answer" if stalled else None)

    def add_samples(self, rows: Mapping[str, Floats]) -> None:
        """Queue the next rows of each dataset that has one for every sample."""
        self._blocks.append(rows)

    def add_event(self, event: Event) -> None:
        """Queue an event."""
        self._events.append(event)

    def add_estimates(self, method: str, _start: int, estimates: "Estimates") -> None:
        """Queue a method's next rows."""
        self._estimates[method].append(estimates)

    def end(self, ending: str) -> None:
        """Queue the reason why the test ended, behind its last samples."""
        self._ending.append(ending)

    def close(self) -> None:
        """Write whatever can still be written, and close the file."""
        self._closing.set()
        for thread in self._threads:
            thread.join()
        for step in (self._write_samples, self._write_events, self._write_estimates):
            self._attempt(step)
        with suppress(OSError):
            while self._ending:
                self._store.end(self._ending.popleft())
        self._store.close()

    def _repeat(self, job: Callable[[], None], interval: float) -> None:
        while not self._closing.wait(interval) and not self._failure:
            self._attempt(job)

    def _attempt(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:  # whatever it is, the test must hear of it
            reason = cause(error) if isinstance(error, OSError) else repr(error)
            self._failure = self._failure or reason

    def _write(self) -> None:
        ended = bool(self._ending)
        self._write_samples()
        self._write_events()
        if ended:
            self._store.end(self._ending.popleft())
        self._last_write = time.monotonic()
        if self._last_write - self._last_estimates > SYNC_EVERY:
            self._write_estimates()
            self._last_estimates = self._last_write

    def _write_samples(self) -> None:
        """Blocks leave the queue only once written, so a failed write leaves no hole."""
        if blocks := list(self._blocks.copy()):
            names = (name for name in blocks[0] if name in self._kept)
            self._store.append({name: np.concatenate([e[name] for e in blocks]) for name in names})
            for _ in blocks:
                self._blocks.popleft()

    def _write_events(self) -> None:
        while self._events:
            self._store.log(self._events.popleft())

    def _write_estimates(self) -> None:
        for method, queue in self._estimates.items():
            if parts := list(queue.copy()):
                rows = {
                    name: np.concatenate([getattr(part, field) for part in parts])
                    for field in vars(parts[0])
                    if (name := f"estimates/{method}/{field}") in self._kept
                }
                self._store.append(rows)
                for _ in parts:
                    queue.popleft()
