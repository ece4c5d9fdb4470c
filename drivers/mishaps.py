"""What can go wrong with a simulated rig in the middle of a test."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from drivers.rig import Floats

KNOB_SECONDS = 0.02
"""Over which a gain changes."""


class Mishap(NamedTuple):
    """From `at` seconds on. `size` is a factor on a gain, or the RMS of hum or noise in SI."""

    kind: Literal["amplifier", "sensor", "hum", "noise"]
    at: float
    size: float
    column: int = 0


class Mishaps:
    """Spoils the drive before the shaker, and the readings after the sensors."""

    def __init__(self, mishaps: Sequence[Mishap], rate: float, mains: float, seed: int) -> None:
        self._mishaps, self._rate, self._mains = mishaps, rate, mains
        self._randoms = [np.random.default_rng([seed, 6, at]) for at in range(len(mishaps))]

    def amplified(self, drive: Floats, start: int) -> Floats:
        """The drive of a block that begins at this sample."""
        for mishap in (each for each in self._mishaps if each.kind == "amplifier"):
            drive = drive * (1 + (mishap.size - 1) * self._begun(mishap, start, len(drive)))
        return drive

    def read(self, block: Floats, start: int) -> Floats:
        """The readings of such a block, which are changed in place."""
        for mishap, random in zip(self._mishaps, self._randoms, strict=True):
            begun, column = self._begun(mishap, start, len(block)), block[:, mishap.column]
            if mishap.kind == "sensor":
                column *= 1 + (mishap.size - 1) * begun
            elif mishap.kind == "hum":
                cycles = self._mains * (start + np.arange(len(block))) / self._rate
                column += begun * mishap.size * 2**0.5 * np.sin(2 * np.pi * cycles + 0.7)
            elif mishap.kind == "noise":
                column += begun * mishap.size * random.standard_normal(len(block))
        return block

    def _begun(self, mishap: Mishap, start: int, count: int) -> Floats:
        times = (start + np.arange(count)) / self._rate
        return np.clip((times - mishap.at) / KNOB_SECONDS + 1, 0, 1)
