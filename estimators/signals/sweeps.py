"""Notices a sweep: one tone, whose frequency glides.

A sweep shows a frame one frequency at a time, and each at another amplitude. What friction and
a wrong gain do then differs from moment to moment, and looks just like a change.
"""

import numpy as np

from estimators.arrays import Floats

SECONDS, CYCLES, HOPS = 4.0, 6.0, 4
"""The latest so many seconds, or cycles of the first mode, are judged so often in that time."""
BAND, SHARE = 0.3, 0.8
"""They are one tone if this share of their power lies within that share of the strongest line."""
GLIDE = 0.03
"""A tone glides if it has moved by this share over three hops, and always the same way."""


class Sweeps:
    """Call it on successive blocks of the input, or of the response if that is not measured.

    Attributes:
        sweeping: From when a tone glides until the motion is broad again, or the tone stands.
        possible: The same, from when there is a tone that is not yet known to stand.
    """

    def __init__(self, rate: float, first_frequency: float, channels: int) -> None:
        self._hop = max(round(rate * max(SECONDS, CYCLES / first_frequency) / HOPS), 8)
        self._taper = np.hanning(HOPS * self._hop)
        self._rows = np.zeros((self._hop, channels))  # so that the first answer comes sooner
        self._centres, self.sweeping, self.possible = np.full(4, np.nan), False, False

    def __call__(self, block: Floats) -> None:
        self._rows = np.concatenate([self._rows, block])
        while len(self._rows) >= len(self._taper):
            self._judge(self._rows[: len(self._taper)])
            self._rows = self._rows[self._hop :]

    def _judge(self, rows: Floats) -> None:
        power = (np.abs(np.fft.rfft(rows.T * self._taper)) ** 2).sum(axis=0)
        lines, peak = np.arange(len(power)), int(power.argmax())
        near = power * (np.abs(lines - peak) <= max(2, BAND * peak))
        tone = near.sum() > SHARE * power.sum() > 0
        centre = np.log(near @ lines / near.sum() + 1e-9) if tone else np.nan
        self._centres = np.r_[self._centres[1:], centre]
        steps = np.diff(self._centres)
        if np.isnan(self._centres[1:]).all() or np.abs(steps).sum() < GLIDE / 2:
            self.sweeping = self.possible = False
        elif abs(steps.sum()) > GLIDE and (np.sign(steps) == np.sign(steps[0])).all():
            self.sweeping = self.possible = True
        else:
            self.possible |= bool(tone) and np.isnan(steps).any().item()
