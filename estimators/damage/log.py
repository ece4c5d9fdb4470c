"""What the monitor could see as a record went on, in a few bytes a tick."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.damage.monitor import Reading

SHAKING = 0.2
"""Ticks with less than this share of the strong motion's RMS are a decay or a pause."""
MOST_ROWS = 4000
"""A longer span is thinned to so many ticks."""


class Readings(NamedTuple):
    """The fields of `Reading`, one row a tick."""

    sample: Floats
    power: Floats
    unfamiliar: Flags
    nonlinear: Flags
    smallest_loss: Floats
    score: Floats

    def shaking(self) -> "Readings":
        """Only the ticks of the shaking itself."""
        if not len(self.power):
            return self
        strong = np.quantile(self.power, 0.5, weights=self.power, method="inverted_cdf")
        kept = self.power >= SHAKING**2 * strong
        return Readings._make(column[kept] for column in self)


class Log:
    """One thread adds to it, and any may read."""

    def __init__(self, storeys: int) -> None:
        self._rows = self._room = np.zeros((0, 4 + 2 * storeys))

    def add(self, readings: list[Reading]) -> None:
        """Append the next ticks."""
        count, more = len(self._rows), len(readings)
        if count + more > len(self._room):
            self._room = np.resize(self._rows, (2 * (count + more), self._rows.shape[1]))
        for row, each in zip(self._room[count:], readings, strict=False):
            row[:4] = each.sample, each.power, each.unfamiliar, each.nonlinear
            row[4:] = *each.smallest_loss, *each.score
        self._rows = self._room[: count + more]

    def between(self, start: float, stop: float) -> Readings:
        """The ticks that ended after one sample, up to another."""
        rows = self._rows
        first, last = np.searchsorted(rows[:, 0], [start, stop], side="right")
        rows = rows[first : last : 1 + max(last - first, 0) // MOST_ROWS]
        smallest, score = np.split(rows[:, 4:], 2, axis=1)
        return Readings(rows[:, 0], rows[:, 1], rows[:, 2] > 0, rows[:, 3] > 0, smallest, score)
