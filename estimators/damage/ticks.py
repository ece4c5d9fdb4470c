"""Cuts a stream of samples into ticks, and keeps those in which the frame clearly moves."""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.damage.baseline import ORDER, Tick
from estimators.damage.equations import Equation
from estimators.damage.gains import TINY
from estimators.damage.regressors import Regressors
from estimators.model.structure import Sensors, Structure
from estimators.signals.screening import Screen

TICK = 0.25
"""Seconds, unless that is fewer than `LEAST_TICK` of the samples that are kept."""
LEAST_TICK = 6
COHERENT = 0.6
"""The frame moves if the main terms explain this much of the target in a third of the equations."""
LEAST_SPAN = 4
"""Ticks over which that is judged."""
AT_ONCE = 64
"""Ticks that are filtered together, at most."""
SETTLING = 2.0
"""Cycles of the first mode, after the start or a bad sample, before the filters can be trusted."""


class Ticks:
    """Call it on successive blocks of the channels. The ticks do not depend on the blocks."""

    def __init__(self, structure: Structure, sensors: Sensors, found: Sequence[Equation]) -> None:
        hertz, channels = structure.frequencies(), len(sensors.signals(structure))
        self._regressors = Regressors(found, hertz, sensors.rate)
        step, cycle = self._regressors.step, sensors.rate / hertz[0]
        self._kept = max(round(TICK * sensors.rate / step), LEAST_TICK)
        self.length, self._count = self._kept * step, 0
        self._screen = Screen(channels, range(int(sensors.sensed(structure).sum()), channels))
        self._trusted_from = self._settling = SETTLING * cycle + ORDER * step
        self._waiting = np.zeros((0, channels))
        self._earlier = np.zeros((ORDER, len(found), 1 + max(len(each.terms) for each in found)))
        span = max(ceil(SETTLING * cycle / self.length), LEAST_SPAN)
        self._products = np.zeros((span - 1, 2, len(found), 3, 3))

    def __call__(self, block: Floats) -> Iterator[Tick]:
        block, length = np.concatenate([self._waiting, block]), self.length
        whole = len(block) - len(block) % length
        self._waiting = block[whole:].copy()
        for first in range(0, whole, AT_ONCE * length):
            piece = block[first : min(first + AT_ONCE * length, whole)]
            self._screen(piece, np.zeros_like(piece), np.zeros(len(piece)))
            bad = np.isnan(piece.reshape(len(piece) // length, -1).sum(axis=1))
            rows = np.concatenate([self._earlier, self._regressors(piece)])
            self._earlier = rows[-ORDER:]
            for i, moves in enumerate(self._moves(rows[ORDER - 1 :])):
                start, self._count = self._count, self._count + length
                if bad[i]:
                    self._trusted_from = self._count + self._settling
                elif moves and start >= self._trusted_from:
                    own = rows[i * self._kept : (i + 1) * self._kept + ORDER]
                    yield Tick(start, self._count, own.swapaxes(0, 1).copy())

    def _moves(self, rows: Floats) -> Flags:
        """For each tick. The lowest mode rules the rows, and the others their differences."""
        main = rows[:, :, [0, 1, -1]]
        both = np.array([main[1:], main[1:] - main[:-1]])
        both = both.reshape(2, -1, self._kept, *main.shape[1:]).transpose(1, 0, 3, 2, 4)
        products = both.mT @ both
        products = np.concatenate([self._products, products / (products[..., 2:, 2:] + TINY)])
        sums = sum(products[i : i + len(both)] for i in range(len(self._products) + 1))
        self._products = products[len(both) :]
        (a, b, u), (_, c, v), (_, _, power) = np.transpose(sums)
        explained = (c * u * u - 2 * b * u * v + a * v * v) / (a * c - b * b + TINY)
        clear = (explained > COHERENT * power).any(axis=1)
        return np.asarray(3 * clear.sum(axis=0) >= len(clear))
