"""A test's log. It starts before the session does, and takes notes after that is closed."""

import threading
from pathlib import Path

from labapp.events import Event
from labapp.sessions.notes import add_note
from labapp.sessions.recorder import Recorder


class Logbook:
    """Any thread may write in it.

    Attributes:
        events: The log so far.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._lock, self._sealed = path, threading.Lock(), False
        self._recorder: Recorder | None = None
        self.events: list[Event] = []

    def keep_in(self, recorder: Recorder) -> None:
        """Copy what there is to the session, and all that follows."""
        with self._lock:
            self._recorder = recorder
            for event in self.events:
                recorder.add_event(event)

    def add(self, *events: Event, last: bool = False) -> bool:
        """Returns False if they came after the `last`, and are not kept."""
        with self._lock:
            if self._sealed:
                return False
            self._sealed = last
            self.events += events
            if self._recorder:
                for event in events:
                    self._recorder.add_event(event)
            return True

    def note(self, sample: int, text: str) -> None:
        """Keep the operator's words: in the session, or beside it once the test has ended."""
        if not self.add(Event(sample, "note", text)):
            add_note(self._path, text)
