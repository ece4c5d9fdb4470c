"""What the plots and tables need of a test, in memory that does not grow while it runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from drivers.rig import Floats
from estimators import CONDITIONS, METHODS
from estimators.arrays import Flags
from labapp.ring import Ring
from labapp.setups.setup import Setup

if TYPE_CHECKING:
    from estimators import Estimates

MOST_VALUES = 120_000
"""Of one method's stiffness, over all storeys. A longer test is thinned to fit."""
MOST_GROWTH = 8
"""A test that may be extended is thinned as one that is not, unless it may grow more than this."""
USABLE_SD = 0.15
"""A stiffness whose standard deviation is more than this share of it is not shown."""
USABLE_DAMPING_SD = 1.0
"""Likewise for a dashpot, as a share of a storey's dashpot at 2 % damping."""


def supported(estimates: "Estimates") -> Flags:
    """Which of the stiffnesses may be shown."""
    return estimates.stiffness_sd <= USABLE_SD * estimates.stiffness


def supported_stiffness(estimates: "Estimates") -> Floats:
    """The stiffnesses, NaN where they may not be shown."""
    return np.where(supported(estimates), estimates.stiffness, np.nan)


def median(rows: Sequence[Floats], storeys: int) -> Floats:
    """Each storey's over the rows that have a value for it. NaN if none has."""
    columns = (each[np.isfinite(each)] for each in np.reshape(rows, (len(rows), storeys)).T)
    return np.array([np.median(each) if len(each) else np.nan for each in columns])


class Track(NamedTuple):
    """Rows of one method's estimates, NaN where the data do not support them."""

    time: Floats
    stiffness: Floats
    stiffness_sd: Floats
    damping: Floats
    damping_sd: Floats


class History:
    """Every method's estimates over a whole test of known length, with `room` to run on.

    Attributes:
        recovered: The latest `recent` samples of each unknown-input method's force.
    """

    def __init__(self, setup: Setup, length: int, recent: int, room: int = 0) -> None:
        self._rate, self.floors = setup.sample_rate, setup.floors
        thinned_for = max(length, room // MOST_GROWTH)
        self._stride = max(-(-thinned_for * setup.floors // MOST_VALUES), 1)
        shape = (max(length, room) // self._stride + 1, 4, setup.floors)
        self._rows = {name: np.full(shape, np.nan, dtype=np.float32) for name in setup.methods}
        self._conditions = {name: np.ones(shape[0], dtype=np.uint8) for name in setup.methods}
        self._latest = {name: (0, np.full(shape[1:], np.nan), 1) for name in setup.methods}
        self._typical_damping = 0.02 / np.pi / setup.first_guess().frequencies()[0]
        self.recovered = {
            name: Ring(max(recent, 1), dtype=np.float32)
            for name in setup.methods
            if METHODS[name].unknown_input
        }

    def add(self, method: str, start: int, estimates: "Estimates") -> None:
        """Keep a method's next block. Only that method's thread calls this."""
        stiffness, damping_sd = estimates.stiffness, estimates.damping_sd
        rows = np.stack([stiffness, estimates.stiffness_sd, estimates.damping, damping_sd], axis=1)
        usable = supported(estimates)
        damped = usable & (damping_sd <= USABLE_DAMPING_SD * self._typical_damping * stiffness)
        rows = np.where(np.stack([usable, usable, damped, damped], axis=1), rows, np.nan)
        kept, first = slice(-start % self._stride, None, self._stride), -(-start // self._stride)
        self._rows[method][first : first + len(rows[kept])] = rows[kept]
        self._conditions[method][first : first + len(rows[kept])] = estimates.condition[kept]
        if method in self.recovered:
            self.recovered[method].add(np.where(usable.any(axis=1), estimates.input, np.nan))
        self._latest[method] = start + len(rows), rows[-1], int(estimates.condition[-1])

    def reached(self, method: str) -> int:
        """The samples that a method has estimates for."""
        return self._latest[method][0]

    def track(self, method: str, start: int, stop: int, most: int | None = None) -> Track:
        """The rows kept between two samples, thinned to at most so many."""
        first, last = -(-start // self._stride), -(-min(stop, self.reached(method)) // self._stride)
        at = np.arange(first, last, max(-(-(last - first) // most), 1) if most else 1)
        rows = self._rows[method][at].astype(float)
        return Track(at * self._stride / self._rate, *rows.transpose(1, 0, 2))

    def before(self, method: str, sample: int) -> Track:
        """The last row before a sample, or the latest there is. Each field is then one row."""
        reached, row, _ = self._latest[method]
        last = max(min(sample, reached) - 1, 0)
        if sample < reached:
            last -= last % self._stride
            row = self._rows[method][last // self._stride].astype(float)
        return Track(np.array(last / self._rate), *row)

    def condition(self, method: str, sample: int) -> str:
        """One of `estimators.CONDITIONS`, just before a sample."""
        reached, _, latest = self._latest[method]
        at = max(sample - 1, 0) // self._stride
        return CONDITIONS[latest if sample >= reached else int(self._conditions[method][at])]
