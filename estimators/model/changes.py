"""A loss of stiffness, and what the judge and the methods tell each other of one."""

from dataclasses import dataclass, field
from typing import NamedTuple

from estimators.arrays import Floats

LEAST_LOSS = 0.02
"""A smaller share of the stiffness is followed, but is never called damage."""
LASTS = 15.0
"""Seconds. A loss that is made good within them is withdrawn; a later gain is a repair."""
SAME_EVENT = 1.0
"""Seconds. Changes that are this close are one event."""


@dataclass(frozen=True)
class Damage:
    """A loss of stiffness.

    Attributes:
        time: The estimated onset, in seconds from the first sample.
        storey: Counted from 1 at the ground.
        before: The stiffness just before, in N/m.
        after: The latest estimate, or the last one before the frame changed again.
        detected: When the method noticed the change, in seconds.
        duration: Zero for a sudden loss. For a gradual one, the seconds that it has taken.
        threshold: The smallest loss that could be vouched for then. A method reports one below
            it only on the judge's cue.
    """

    time: float
    storey: int
    before: float
    after: float
    detected: float
    duration: float = 0.0
    threshold: float = field(default=0.0, kw_only=True)

    @property
    def loss(self) -> float:
        """The share of the stiffness that was lost."""
        return 1 - self.after / self.before

    def overlaps(self, other: "Damage") -> bool:
        """Whether both are of one event in one storey."""
        ends = (each.time + each.duration for each in (self, other))
        return self.storey == other.storey and max(self.time, other.time) <= min(ends) + SAME_EVENT


class Cue(NamedTuple):
    """Tells a tracker that a storey, counted from 0, has changed. The times are in samples."""

    storey: int
    onset: int
    found: int
    share: float
    """Of its stiffness, roughly."""


class Resolution(NamedTuple):
    """The smallest loss that a method can vouch for by itself."""

    since: float
    """Seconds from which on it could. Infinite if it cannot yet."""
    smallest_loss: Floats
    """A share for each storey, infinite where it cannot tell."""
