"""Damage, as a reader of the paper's plots would take it from an adaptive method's track.

The paper has no rule for a report, so this one is ours. It never acts on the recursion.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats
from estimators.model.changes import Damage

LEAST_LOSS = 0.05
"""The share of its stiffness that a storey must lose. A track is only good to a few per cent."""
SETTLING = 2.0
"""Seconds without an inflation after which a change is over. A loss is reported from then on."""
STEADY = 0.02
"""A track that moved by more than this share in the `SETTLING` before was still converging."""


@dataclass
class _Change:
    first: float
    last: float
    before: Floats
    after: Floats


class Changes:
    """Each run of inflations is one change, which lasts until the next."""

    def __init__(self, dt: float) -> None:
        self._changes: list[_Change] = []
        self._recent: deque[Floats] = deque([np.array(np.nan)], maxlen=round(SETTLING / dt) + 1)
        self._time = 0.0

    def add(self, time: float, stiffness: Floats, *, inflated: bool) -> None:
        """Take a sample's estimates, which are NaN where the data do not support them."""
        if inflated and (not self._changes or time > self._changes[-1].last + SETTLING):
            earlier, latest = self._recent[0], self._recent[-1]
            before = np.where(np.abs(latest - earlier) < STEADY * latest, latest, np.nan)
            self._changes.append(_Change(time, time, before, stiffness))
        if self._changes:
            self._changes[-1].after = stiffness
            if inflated:
                self._changes[-1].last = time
        self._time = time
        self._recent.append(stiffness)

    @property
    def damage(self) -> list[Damage]:
        """The losses so far, in order of time."""
        return [
            Damage(c.first, int(s) + 1, float(c.before[s]), float(c.after[s]), detected=c.first)
            for c in self._changes
            if self._time >= c.first + SETTLING
            for s in np.flatnonzero(c.after < (1 - LEAST_LOSS) * c.before)
        ]
