"""What simulated sensors make of the true motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from drivers.rig import Floats, Quantity

TORSION_DAMPING = 0.02


@dataclass(frozen=True, kw_only=True)
class Imperfections:
    """The sensors' flaws. Sizes are multiples of each channel's RMS in a typical test."""

    noise: float
    offset: float
    """The standard deviation of the offsets over the sensors."""
    full_scale: float
    bits: int
    noise_band: float | None = None
    """Hz. The corner of an anti-alias filter that the noise has passed."""
    sensitivity_error: float = 0.0
    """The standard deviation of the sensors' gains."""
    skew: float = 0.0
    """Seconds by which the force, or the base's acceleration, is late."""
    hum: float = 0.0
    mains: float = 50.0
    torsion: float = 0.0
    """How much of a torsion mode the floors' accelerometers see, because they sit off centre."""
    torsion_frequency: float = 0.0
    flaw_seed: int = 1
    """Draws what stays the same from test to test: the gains, and where the sensors sit."""
    arms: tuple[float | None, ...] = ()
    """For each sensor whose place is known, the share of `torsion` that it sees, with its sign."""


class Filter:
    """Second-order sections that remember their state from block to block."""

    def __init__(self, sections: Floats, *columns: int) -> None:
        self._sections, self._state = sections, np.zeros((len(sections), 2, *columns))

    def __call__(self, block: Floats) -> Floats:
        if len(block):
            block, self._state = scipy.signal.sosfilt(self._sections, block, 0, self._state)
        return block


class SimulatedSensors:
    """Reads blocks of true values, one column a sensor. The same seed gives the same readings.

    Args:
        typical: The true values in a typical stretch of test, and `typical_push` the shaker's
            output then.

    Attributes:
        ranges: Each channel's full scale.
    """

    def __init__(
        self,
        sensors: Sequence[tuple[Quantity, int]],
        flaws: Imperfections,
        rate: float,
        typical: Floats,
        typical_push: Floats,
        seed: int,
    ) -> None:
        rms, count = typical.std(axis=0), len(sensors)
        self._random, self._flaws, self._rate = np.random.default_rng([seed, 1]), flaws, rate
        self._noise = flaws.noise * rms
        self._offset = flaws.offset * rms * self._random.standard_normal(count)
        self.ranges = flaws.full_scale * rms
        self._count, self._samples = self.ranges / 2 ** (flaws.bits - 1), 0

        rig = np.random.default_rng([flaws.flaw_seed, 3])
        self._gain = 1 + flaws.sensitivity_error * rig.standard_normal(count)
        self._hum, self._hum_phase = 2**0.5 * flaws.hum * rms, rig.uniform(0, 2 * np.pi, count)
        on_floor = np.array([each == "acceleration" and floor > 0 for each, floor in sensors])
        self._late = np.array([e[0] == "force" or e == ("acceleration", 0) for e in sensors])
        self._delay = Filter(_delay(flaws.skew * rate), self._late.sum()) if flaws.skew else None
        self._anti_alias = self._torsion = None
        if flaws.noise_band and flaws.noise_band < rate / 2:
            sections = scipy.signal.butter(8, flaws.noise_band, fs=rate, output="sos")
            self._anti_alias = Filter(sections, count)
            self._noise /= (2 * flaws.noise_band / rate) ** 0.5
        if flaws.torsion:
            mode = _resonance(min(flaws.torsion_frequency / rate, 0.45))
            self._torsion, twist = Filter(mode), Filter(mode)(typical_push).std()
            known = np.array(flaws.arms or [None] * count, dtype=float)
            arms = np.where(np.isnan(known), rig.choice([-1, 1], count), known)
            self._arm = flaws.torsion * rms / twist * on_floor * arms

    def read(self, truth: Floats, push: Floats) -> Floats:
        """The readings, given the true values and the shaker's output, which twists the frame."""
        reading, noise = truth * self._gain, self._random.standard_normal(truth.shape)
        if self._torsion:
            reading += np.outer(self._torsion(push), self._arm)
        if self._delay:
            reading[:, self._late] = self._delay(reading[:, self._late])
        if self._flaws.hum:
            cycles = self._flaws.mains * (self._samples + np.arange(len(truth))) / self._rate
            reading += self._hum * np.sin(2 * np.pi * cycles[:, None] + self._hum_phase)
        noise = self._anti_alias(noise) if self._anti_alias else noise
        reading = np.clip(reading + self._offset + self._noise * noise, -self.ranges, self.ranges)
        self._samples += len(truth)
        return np.asarray(np.round(reading / self._count) * self._count)


def _delay(samples: float) -> Floats:
    """Whole samples, and a first-order all-pass (Thiran's) for the rest."""
    whole = max(int(samples - 0.5), 0)
    pole = (1 - samples + whole) / (1 + samples - whole)
    return np.array([[pole, 1, 0, 1, pole, 0], *[[0, 1, 0, 1, 0, 0]] * whole], dtype=float)


def _resonance(cycles_a_sample: float) -> Floats:
    """A mode's acceleration under its load."""
    omega = 2 * np.tan(np.pi * cycles_a_sample)
    mode = scipy.signal.bilinear([1, 0, 0], [1, 2 * TORSION_DAMPING * omega, omega**2], 1)
    return np.concatenate(mode)[None]
