"""Undoes what a calibration has found the sensors to do: their places, gains, signs and delays."""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.model.calibrated import Calibrated, Notch
from estimators.model.structure import Sensor

LEAST_DELAY = 0.002
"""Samples. A shorter one is left alone."""


class Correction:
    """Call it on successive blocks. Every channel is made as late as the latest.

    Args:
        columns: The sensor in each column, or None where nothing is read.
        turn: The radians a sample at which a fraction of a sample is delayed exactly.

    Attributes:
        sources: The column that each is taken from.
    """

    def __init__(
        self,
        model: Calibrated,
        columns: Sequence[Sensor | None],
        rate: float,
        turn: float,
    ) -> None:
        self.sources, self.gains, delays = model.corrections(columns)
        read = np.array([sensor is not None for sensor in columns])
        self._whole, part = np.divmod(read * (delays[read].max() - delays) * rate, 1)
        share = np.tan(part * min(turn, 1) / 2) / np.tan(min(turn, 1) / 2)
        poles = np.where(part > LEAST_DELAY, (1 - share) / (1 + share), 1.0)
        self._sections = np.zeros((1 + len(model.notches), 5, len(columns)))
        self._sections[0, [0, 3]], self._sections[0, 1] = poles, 1
        for section, notch in zip(self._sections[1:], model.notches, strict=True):
            section[:] = _biquad(notch, rate)[:, None]
        self._earlier = np.zeros((int(self._whole.max()), len(columns)))
        self._memory = np.zeros((len(self._sections), 2, len(columns)))

    def __call__(self, block: Floats) -> Floats:
        rows = np.concatenate([self._earlier, block[:, self.sources] / self.gains])
        corrected, self._earlier = np.empty(block.shape), rows[len(block) :]
        _filter(np.ascontiguousarray(rows), self._whole, self._sections, self._memory, corrected)
        return corrected


def _biquad(notch: Notch, rate: float) -> Floats:
    """[b0, b1, b2, a1, a2]."""
    w = np.tan(notch.omega / rate / 2)
    zeros, poles = (
        np.array([1 + 2 * ratio * w + w * w, 2 * w * w - 2, 1 - 2 * ratio * w + w * w])
        for ratio in notch[1:]
    )
    return np.asarray(np.r_[zeros, poles[1:]] / poles[0])


@brief
def _filter(rows: Floats, whole: Floats, sections: Floats, memory: Floats, out: Floats) -> None:
    """Delay by whole samples. The first section is an all-pass for the rest."""
    for t in range(len(out)):
        for c in range(len(whole)):
            value = rows[len(rows) - len(out) + t - int(whole[c]), c]
            for i in range(len(sections)):
                result = sections[i, 0, c] * value + memory[i, 0, c]
                memory[i, 0, c] = sections[i, 1, c] * value - sections[i, 3, c] * result
                memory[i, 0, c] += memory[i, 1, c]
                memory[i, 1, c] = sections[i, 2, c] * value - sections[i, 4, c] * result
                value = result
            out[t, c] = value
