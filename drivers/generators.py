"""The noise generator of a simulated shaker that the app does not drive."""

import numpy as np
import scipy

from drivers.bodies import Shaker
from drivers.rig import Floats
from drivers.sensors import Filter

FOLLOWS = 0.2
"""Seconds over which it takes up the drive's level."""


class Generator:
    """Noise that is independent of the drive, but as strong. Both start and end together."""

    def __init__(self, shaker: Shaker, rate: float, seed: list[int]) -> None:
        low, high = shaker.band[0], min(shaker.band[1], 0.45 * rate)
        self._random, self._scale = np.random.default_rng(seed), (rate / 2 / (high - low)) ** 0.5
        self._band = Filter(scipy.signal.butter(4, [low, high], "band", fs=rate, output="sos"))
        kept = np.exp(-1 / (FOLLOWS * rate))
        self._power = Filter(np.array([[1 - kept, 0, 0, 1, -kept, 0]]))

    def __call__(self, drive: Floats) -> Floats:
        noise = self._scale * self._band(self._random.standard_normal(len(drive)))
        return np.asarray(noise * np.sqrt(self._power(drive**2)))
