"""Damage, as a reader of the paper's plots would take it from an adaptive method's track.

The paper has no rule for a report, so this one is ours. It never acts on the recursion.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Floats
from estimators.model.changes import Change, Damage, settled

LEAST_LOSS = 0.05
"""The share of its stiffness that a storey must lose. A track is only good to a few per cent."""
SETTLING = 2.0
"""Seconds without an inflation after which a change is over. A loss is reported from then on."""
STEADY = 0.02
"""A track that moved by more than this share in the `SETTLING` before was still converging."""


@dataclass
class _Episode:
    first: float
    last: float
    before: Floats
    after: Floats


class Changes:
    """Each run of inflations is one change, which lasts until the next."""

    def __init__(self, dt: float) -> None:
        self._episodes: list[_Episode] = []
        self._recent: deque[Floats] = deque([np.array(np.nan)], maxlen=round(SETTLING / dt) + 1)
        self._time = 0.0

    def add(self, time: float, stiffness: Floats, *, inflated: bool) -> None:
        """Take a sample's estimates, which are NaN where the data do not support them."""
        if inflated and (not self._episodes or time > self._episodes[-1].last + SETTLING):
            earlier, latest = self._recent[0], self._recent[-1]
            before = np.where(np.abs(latest - earlier) < STEADY * latest, latest, np.nan)
            self._episodes.append(_Episode(time, time, before, stiffness))
        if self._episodes:
            self._episodes[-1].after = stiffness
            if inflated:
                self._episodes[-1].last = time
        self._time = time
        self._recent.append(stiffness)

    @property
    def damage(self) -> list[Damage]:
        """The losses so far, in order of time."""
        changes = (
            Change.of_storey(
                s + 1,
                float(e.before[s]),
                float(e.after[s] / e.before[s]),
                time=e.first,
                detected=e.first,
            )
            for e in self._episodes
            if self._time >= e.first + SETTLING
            for s in np.flatnonzero(np.abs(e.after - e.before) > LEAST_LOSS * e.before).tolist()
        )
        return [loss for change in settled(changes)[0] for loss in change.losses()]
