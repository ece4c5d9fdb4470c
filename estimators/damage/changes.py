"""The changes that the monitor finds, and which of them stand."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from estimators.model.changes import LASTS, SAME_EVENT

BARELY = 2.0
"""A loss of less than so many times its threshold was barely seen, so its time is uncertain."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """A storey has become softer or stiffer. Times are in samples.

    Attributes:
        storey: Counted from 0.
        stiffness: Roughly its stiffness before, in N/m.
        ratio: Its stiffness after, over that before.
        threshold: The smallest loss that could be seen when it was found.
        onset: By when it had changed.
        sound_until: When it last seemed as before. For a sudden change, that is `onset`.
        found: When the change was noticed.
        withdrawn: When it turned out not to last, if it did.
    """

    storey: int
    stiffness: float
    ratio: float
    threshold: float
    onset: int
    sound_until: int
    found: int
    withdrawn: int | None = None


def settled(changes: Iterable[Change], now: int, rate: float) -> tuple[list[Change], list[Change]]:
    """Those that stood after so many samples, with a gradual loss as one, and those withdrawn."""
    standing: list[Change] = []
    withdrawn: list[Change] = []
    for change in (each for each in changes if each.found <= now):
        last = next((each for each in standing[::-1] if each.storey == change.storey), None)
        if change.withdrawn is not None and change.withdrawn <= now:
            withdrawn.append(change)
        elif last and _undoes(change, last, rate):
            standing.remove(last)
            withdrawn.append(replace(last, withdrawn=change.found))
        elif last and _prolongs(change, last, rate):
            longer = replace(last, ratio=last.ratio * change.ratio, onset=change.onset)
            standing[standing.index(last)] = longer
        else:
            standing.append(change)
    return standing, withdrawn


def _undoes(change: Change, last: Change, rate: float) -> bool:
    soon = change.onset - last.onset < LASTS * rate
    return soon and abs(math.log(change.ratio * last.ratio)) < abs(math.log(last.ratio)) / 2


def _prolongs(change: Change, last: Change, rate: float) -> bool:
    """Whether both are steps of one gradual loss, or of one that took a moment."""
    gap = (change.sound_until - last.onset) / rate
    small = 1 - change.ratio < BARELY * change.threshold
    gradual = last.onset - last.sound_until > SAME_EVENT * rate
    barely_seen = gap < LASTS and 1 - last.ratio < BARELY * last.threshold
    softer = max(change.ratio, last.ratio) < 1
    return softer and (gap < SAME_EVENT or (small and (gradual or barely_seen)))
