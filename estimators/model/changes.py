"""Changes in a frame, and the one rule for which of them stand."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from estimators.arrays import Floats
from estimators.model.structure import Sensor

LEAST_LOSS = 0.02
"""A smaller share of the stiffness is followed, but is never called damage."""
LASTS = 15.0
"""Seconds. A loss that is made good within them is withdrawn; a later gain is a repair."""
SAME_EVENT = 1.0
"""Seconds. Changes that are this close are one event."""
MADE_GOOD = 0.3
"""A change is made good if less than this share of it is left."""
SMALL_STEP = 0.05
"""Smaller steps than this, or than twice what could be seen, add up to one gradual change."""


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


Kind = Literal["stiffness", "mass", "damping", "sensor", "unexplained"]


@dataclass(frozen=True)
class Change:
    """Something that has changed, as the judge or a method has found it. Times are in seconds.

    Attributes:
        place: A storey, or for a mass or beams a floor, counted from 1. Or a sensor.
        ratio: Its size after, over that before. A reversed sensor's is negative.
        time: The onset. Zero if it came before the record.
        duration: Zero if it was sudden.
        member: "columns", "beams" or "braces", if the ratio is that member's.
        storeys: For a stiffness: each storey that it changes, its N/m before, and its ratio.
        delay: By which a sensor has become later.
        rivals: Other causes that would explain it as well.
        threshold: The smallest loss that could be seen then.
        lowest: For a loss that has partly recovered, the ratio at its worst, and else None.
        withdrawn: When it turned out not to last, if it did.
    """

    kind: Kind
    place: int | Sensor
    ratio: float
    _: KW_ONLY
    time: float = 0.0
    duration: float = 0.0
    detected: float = 0.0
    member: str = ""
    storeys: tuple[tuple[int, float, float], ...] = ()
    delay: float = 0.0
    rivals: tuple["Change", ...] = ()
    threshold: float = 0.0
    lowest: float | None = None
    withdrawn: float | None = None

    @classmethod
    def of_storey(cls, storey: int, before: float, ratio: float, **more: Any) -> Self:
        """A change of one storey's stiffness as a whole."""
        return cls("stiffness", storey, ratio, storeys=((storey, before, ratio),), **more)

    @property
    def subject(self) -> tuple[object, ...]:
        """What it is a change of."""
        return self.kind, self.place, self.member, bool(self.delay)

    def losses(self) -> list[Damage]:
        """Those of the storeys that it has left softer."""
        return [
            Damage(
                self.time,
                storey,
                k,
                k * ratio,
                self.detected,
                self.duration,
                threshold=self.threshold,
            )
            for storey, k, ratio in self.storeys
            if ratio < 1 - LEAST_LOSS
        ]


def settled(changes: Iterable[Change]) -> tuple[list[Change], list[Change]]:
    """Those that stand, and those that are withdrawn, of changes in order of time.

    One that is soon made good is withdrawn. Steps of one gradual change are joined. A loss that
    is later made good, wholly or in part, has recovered.
    """
    standing: list[Change] = []
    withdrawn: list[Change] = []
    for change in changes:
        last = next((each for each in standing[::-1] if each.subject == change.subject), None)
        if change.withdrawn is not None:
            withdrawn.append(change)
        elif not last or not (_undoes(change, last) or _prolongs(change, last)):
            standing.append(change)
        elif _undoes(change, last) and _is_brief(change, last):
            standing.remove(last)
            withdrawn.append(replace(last, withdrawn=change.detected))
        else:
            standing[standing.index(last)] = _joined(last, change)
    return standing, withdrawn


def _size(change: Change) -> float:
    return change.delay or math.log(max(change.ratio, 1e-9))


def _undoes(change: Change, last: Change) -> bool:
    return _size(change) * _size(last) < 0 and (_size(last) < 0 or _is_brief(change, last))


def _is_brief(change: Change, last: Change) -> bool:
    whole = abs(_size(change) + _size(last)) < MADE_GOOD * abs(_size(last))
    return whole and change.time - last.time < LASTS and last.time > 0


def _prolongs(change: Change, last: Change) -> bool:
    """Whether both are steps of one gradual change, or of one that took a moment."""
    gap, same_way = change.time - last.time - last.duration, _size(change) * _size(last) > 0
    small, was_small = (abs(_size(e)) < max(SMALL_STEP, 2 * e.threshold) for e in (change, last))
    slow = last.duration > SAME_EVENT or (gap < LASTS and (was_small or change.duration > 0))
    return last.kind == "unexplained" or (same_way and (gap < SAME_EVENT or (small and slow)))


def _joined(last: Change, change: Change) -> Change:
    ratio, later = last.ratio * change.ratio, {storey: r for storey, _, r in change.storeys}
    storeys = tuple((storey, k, r * later.get(storey, 1)) for storey, k, r in last.storeys)
    joined = replace(last, ratio=ratio, storeys=storeys, delay=last.delay + change.delay)
    if _undoes(change, last):
        return replace(joined, lowest=min(last.ratio, last.lowest or 1))
    lasted = change.time + change.duration - last.time
    lowest = last.lowest if last.lowest and last.lowest < ratio else None
    return replace(joined, duration=lasted * (lasted > SAME_EVENT and last.time > 0), lowest=lowest)


class Resolution(NamedTuple):
    """The smallest loss that a method can vouch for by itself."""

    since: float
    """Seconds from which on it could. Infinite if it cannot yet."""
    smallest_loss: Floats
    """A share for each storey, infinite where it cannot tell."""
