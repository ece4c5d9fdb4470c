"""Watches the floors that have two accelerometers, and says when their twist matters."""

import numpy as np

from drivers.rig import Floats
from labapp.setups.setup import Setup

CYCLES = 16
"""Of the first mode, in each window that is judged."""
PEAK = 10.0
"""Power above this many times a spectrum's median is motion, and not noise."""
SHAKEN = 0.3
"""A window counts if this share of a floor's power is motion."""
MATTERS = 0.1
"""The RMS twist at the farther sensor, over the floor's RMS translation."""
WINDOWS = 2
"""Of shaking, before it is judged."""


class TwistWatch:
    """The result does not depend on how a record is cut into blocks.

    Attributes:
        warnings: At most one for each floor, with the time at which it showed.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self.warnings = setup, list[tuple[float, str]]()
        self._totals = {floor: np.zeros(3) for floor in setup.sensing.pairs}
        """For each floor yet to be named: its power in translation and in twist, and a count."""
        cycle = setup.sample_rate / setup.stiffened().frequencies()[0] if self._totals else 0
        self._taper = np.hanning(max(round(CYCLES * cycle), 16))
        self._waiting, self._judged = np.zeros((0, len(setup.channels))), 0

    def add(self, block: Floats) -> None:
        """Take the next rows of all the channels."""
        if self._totals:
            self._waiting = np.vstack([self._waiting, block])
        while len(self._waiting) >= len(self._taper):
            window, self._waiting = np.split(self._waiting, [len(self._taper)])
            self._judged += len(window)
            for floor in list(self._totals):
                self._judge(floor, window)

    def _judge(self, floor: int, window: Floats) -> None:
        sensing, totals = self._setup.sensing, self._totals[floor]
        translation, twist = sensing.translation_and_twist(window, floor)
        both = np.array([translation, twist * np.abs(sensing.positions(floor)).max()])
        power = np.abs(np.fft.rfft(self._taper * (both - both.mean(axis=1, keepdims=True)))) ** 2
        motion = np.sum(power * (power > PEAK * np.median(power, axis=1, keepdims=True)), axis=1)
        if not motion.sum() > SHAKEN * power.sum():
            return
        totals += [*motion, 1]
        if totals[2] < WINDOWS or totals[1] <= MATTERS**2 * totals[0]:
            return
        one, other = (self._setup.channels[index].name for index in sensing.pairs[floor])
        share = (
            "more than"
            if totals[1] >= totals[0]
            else f"{100 * (totals[1] / totals[0]) ** 0.5:.0f} % of"
        )
        sentence = (
            f"{f'Floor {floor}' if floor else 'The base'} twists: channels {one!r} and {other!r} "
            f"show a twist that is {share} its translation. The methods use the translation, and "
            "know no torsion. Centre the shaker and the masses, or check both sensors' sign and "
            "sensitivity."
        )
        self.warnings = [*self.warnings, (self._judged / self._setup.sample_rate, sentence)]
        del self._totals[floor]
