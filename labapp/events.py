"""What happened during a test, on the sample clock, and the FE reference that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from drivers.rig import Floats
from labapp.setups.setup import Setup


@dataclass(frozen=True)
class Event:
    """One line of a test's log.

    Attributes:
        sample: When it happened. Divide by the rate for seconds.
        kind: "open" or "close" for valves; "level", "hold", "resume" or "extend" for the
            drive; "reached" for the level that was measured; "warning", "note", "end" or
            "verdict".
        text: The event in words.
        element: For valves, the stiffness element, counted from 1. Otherwise 0.
        later: Whether it is a note that was added after the test, and is kept beside it.
    """

    sample: int
    kind: str
    text: str
    element: int = 0
    later: bool = False

    def __str__(self) -> str:
        return {"warning": "Warning: ", "note": "Note: "}.get(self.kind, "") + self.text


class Ending(StrEnum):
    """Why a test ended."""

    COMPLETED = "completed"
    STOPPED = "stopped"
    EMERGENCY = "emergency stop"
    ABORTED = "aborted"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


def valve_event(setup: Setup, element: int, sample: int, *, opened: bool) -> Event:
    """The event for switching an element's valves. Here `element` counts from 0."""
    text = f"Valves of storey {setup.elements[element].storey} {'opened' if opened else 'closed'}."
    return Event(sample, "open" if opened else "close", text, element + 1)


def scheduled(setup: Setup) -> list[Event]:
    """The valve events that the setup plans, in order of time."""
    events = [
        valve_event(setup, index, round(_on_the_clock(setup, element.opens_at)), opened=True)
        for index, element in enumerate(setup.elements)
        if element.opens_at is not None
    ]
    return sorted(events, key=lambda event: event.sample)


def _on_the_clock(setup: Setup, seconds: float) -> float:
    """A valve's time counts from the end of any lead-in, but one at 0 s is open throughout."""
    return (seconds + setup.excitation.lead_in * bool(seconds)) * setup.sample_rate


def reference(setup: Setup, events: Iterable[Event]) -> tuple[list[int], Floats]:
    """The samples at which the FE reference steps, from 0, and one row of stiffness for each.

    A cylinder is spent once opened: closing its valves does not refill it.
    """
    starts, rows, full = [0], [setup.full_stiffness], dict(enumerate(setup.elements, 1))
    for event in sorted(events, key=lambda event: event.sample):
        if event.kind == "open" and event.element in full:
            del full[event.element]
            if event.sample > starts[-1]:
                starts.append(event.sample)
                rows.append(rows[-1])
            rows[-1] = setup.reference(full.values())
    return starts, np.array(rows)
