"""How far a sound storey's gain can stray, beyond what the baseline itself foresees."""

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.damage.gains import UNKNOWN, Gains

LEAST_SD = 0.005
"""No gain is known better than this: a real frame stays a little softer after hard shaking."""
VAGUE = 0.1
"""A gain that tells the loss worse than this says nothing of its storey."""
CROSSTALK = 0.05
"""A change in one storey adds this share of itself to the others' standard deviation."""
CLEAR = 5.0
"""Standard deviations beyond which a gain counts as such a change."""
SHARED, MOST_SHARED = 0.4, 0.012
"""A new level moves all the storeys a little, and damage seldom does. So this share of the typical
storey's gain is added to every standard deviation, up to a limit."""
MEMORY, TREND_MEMORY = 100, 24
"""Ticks over which the scatter, and the gains' mean, are averaged."""
OUTLIER = 3.0
"""One tick counts as at most so many standard deviations."""


def foreseen(gains: Gains) -> Floats:
    """The gains' variance, before anything is known of their scatter."""
    return gains.variance + LEAST_SD**2


class Scatter:
    """The variance that the gains of these storeys have had, over that which was foreseen."""

    def __init__(self, covered: Flags) -> None:
        self._covered, self._factor = covered, np.ones(len(covered))
        self._trend = np.zeros(len(covered))
        """Their mean lately. It is no scatter, or a slow loss would raise its own threshold."""

    def add(self, score: Floats) -> None:
        """Learn from a sound tick's gains, in foreseen standard deviations."""
        self._trend += (score - self._trend) / TREND_MEMORY
        square = np.minimum((score - self._trend) ** 2, OUTLIER**2 * self._factor)
        self._factor = np.maximum(self._factor + (square - self._factor) / MEMORY, 1)

    def deviation(self, gains: Gains) -> Floats:
        """The gains' standard deviation.

        Their error grows with the drift. So a large one is scaled to count as its log would.
        """
        size = np.abs(gains.gain)
        changes = np.minimum(size, 1) * (size**2 > CLEAR**2 * gains.variance)
        variance = self._factor * foreseen(gains)
        variance += (CROSSTALK * changes.max(axis=1, keepdims=True)) ** 2
        if (count := np.count_nonzero(self._covered)) > 2:
            typical = np.sort(size[:, self._covered])[:, (count - 1) // 2]
            variance += np.minimum(SHARED * typical, MOST_SHARED)[:, None] ** 2
        grown = np.maximum(1 + gains.gain, 1 + 1e-6)
        sd = np.sqrt(variance) * (grown - 1) / (grown * np.log(grown))
        return np.where(gains.variance > (VAGUE * grown**2) ** 2, UNKNOWN, sd)
