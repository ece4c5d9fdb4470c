"""A test's course in time: its end and its valve schedule, which Hold and Extend move."""

from collections import deque

from labapp.control.excitation import Drive
from labapp.events import Event, scheduled
from labapp.setups.setup import Setup


class Programme:
    """Counts samples. `room` is the most that the session holds.

    While it is held the drive goes on, and what is yet to come waits.

    Attributes:
        stopped: Why the test was cut short, if it was.
    """

    def __init__(self, setup: Setup, drive: Drive, room: int) -> None:
        self._rate, self._drive, self._room = setup.sample_rate, drive, room
        self._schedule, self._waited = deque(scheduled(setup)), 0
        self.held, self.stopped = False, ""

    def advance(self, count: int) -> None:
        """Account for so many samples, before they are taken from the drive."""
        if not self.held:
            return
        self._waited += count
        self._drive.end = min(self._drive.end + count, self._room)
        if self._drive.end - self._drive.position - count <= self._drive.ramp:
            self.stop("Stopped, because the hold used up the overtime.")

    def hold(self, held: bool, now: int) -> list[Event]:
        """Hold, or carry on."""
        if held == self.held or self._drive.closing:
            return []
        self.held = held
        return [Event(now, "hold", "Held.") if held else Event(now, "resume", "Resumed.")]

    def extend(self, seconds: float, now: int) -> Event:
        """Move the end, as far as the room allows."""
        added = min(round(seconds * self._rate), self._room - self._drive.end)
        if self._drive.closing or added <= 0:
            why = "it is already ending" if self._drive.closing else "its overtime is used up"
            return Event(now, "warning", f"The test is not extended: {why}.")
        self._drive.end += added
        times = f"by {added / self._rate:g} s, to {self._drive.end / self._rate:g} s"
        return Event(now, "extend", f"Extended {times}.")

    def stop(self, reason: str) -> None:
        """Fade the drive out, and open no more valves."""
        end, self.held = self._drive.end, False
        self._drive.fade_out()
        if self._drive.end < end or end == self._room > self._waited > 0:
            self.stopped = self.stopped or reason
        self._schedule.clear()

    def due(self, now: int) -> list[int]:
        """The elements, counted from 0, whose time to open has come."""
        elements = []
        while self.until_due(now) <= 0 and now < self._drive.end:
            elements.append(self._schedule.popleft().element - 1)
        return elements

    def until_due(self, now: int) -> int:
        """The samples until the next element opens."""
        if self.held or not self._schedule or now >= self._drive.end:
            return self._room
        return self._schedule[0].sample + self._waited - now
