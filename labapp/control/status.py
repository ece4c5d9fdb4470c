"""Where a test stands, read from its log. It serves a live test and a replay alike."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from labapp.control.level import level_text
from labapp.events import Event
from labapp.recording import Recording
from labapp.setups.setup import Setup


@dataclass
class Status:
    """Stiffness elements are counted from 1.

    Attributes:
        level: In words, such as "10 N RMS (-6 dB)".
        opened: The elements whose valves are open.
        spent: Those that have been opened, and must be refilled.
    """

    level: str
    held: bool = False
    opened: set[int] = field(default_factory=set)
    spent: set[int] = field(default_factory=set)

    @property
    def wording(self) -> str:
        """The level, for a display."""
        return "Shaker off" if self.level == "off" else self.level


def status(setup: Setup, events: Iterable[Event]) -> Status:
    """After these events."""
    now = Status("off" if setup.excitation.kind == "ambient" else level_text(setup))
    for event in events:
        match event.kind:
            case "level":
                now.level = event.text.removeprefix("Level ").rstrip(".").partition(",")[0]
            case "hold" | "resume":
                now.held = event.kind == "hold"
            case "end":  # the rig is closed, which leaves each valve in its safe state
                now.held, safe = False, enumerate(setup.elements, 1)
                now.opened = {number for number, element in safe if element.safe == "open"}
            case "open":
                now.opened.add(event.element)
                now.spent.add(event.element)
            case "close":
                now.opened.discard(event.element)
    return now


def cut_short(recording: Recording) -> str:
    """Why and when a test ended before its time, or nothing. A verdict holds only until then."""
    if recording.ended in ("", "completed"):
        return ""
    reason = next((e.text for e in recording.events if e.kind == "end"), "Interrupted.")
    return f"{reason} The recording ends at {recording.duration:.1f} s."


def level_reached(recording: Recording) -> str:
    """Such as "19.9 N RMS": as it was measured, or else the last that the log says was asked."""
    if reached := next((e.text for e in recording.events if e.kind == "reached"), None):
        return reached.removeprefix("Reached ").partition(". ")[0].rstrip(".")
    return status(recording.setup, recording.events).wording if recording.drive else ""
