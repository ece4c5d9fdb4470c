"""Notices when the frame is shaken by a single tone.

One frequency gives one equation in the stiffnesses for each accelerometer, less one for an unknown
input. With more storeys than that, a recursion slides along what it cannot see while its
covariance, fed by noise, goes on shrinking.
"""

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.model.system import Model

CYCLES = 24
"""Of the first mode, in each stretch that is judged."""
LINES = 4
"""To each side of the peak that belong to it."""
PURE = 0.003
"""A stretch is one tone if less than this share of its power, besides noise, lies elsewhere."""


class Tones:
    """Says at each sample whether most of the motion so far, by power, was one tone."""

    def __init__(self, model: Model, unknowns: int) -> None:
        self._matters = unknowns > model.redundancy
        length = CYCLES * 2 * np.pi / model.omega[0] / model.dt
        unit = 2 ** max(int(np.log2(length)) - 3, 0)  # a large prime factor would slow the FFT
        self._taper = np.hanning(unit * round(length / unit))
        self._stretch = np.zeros((len(self._taper), len(model.mass)))
        self._filled, self._balance = 0, 0.0

    def __call__(self, acceleration: Floats) -> Flags:
        narrow, done = np.zeros(len(acceleration), dtype=bool), 0
        while self._matters and done < len(narrow):
            rows = acceleration[done : done + len(self._taper) - self._filled]
            self._stretch[self._filled : self._filled + len(rows)] = rows
            narrow[done : done + len(rows)] = self._balance > 0
            done, self._filled = done + len(rows), (self._filled + len(rows)) % len(self._taper)
            if not self._filled:
                self._judge()
        return narrow

    def _judge(self) -> None:
        power = (np.abs(np.fft.rfft(self._stretch.T * self._taper)) ** 2).sum(axis=0)
        power -= np.median(power)
        peak, total = int(power.argmax()), power.sum()
        pure = power[max(peak - LINES, 0) : peak + LINES + 1].sum() > (1 - PURE) * total
        self._balance += total if pure else -total
