"""What a record's spectrum says by itself, however wrong the first guess is."""

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensors, Structure
from estimators.signals.storeys import Storeys

SEGMENT = 5.0
"""Seconds that are transformed at once, at least."""
STRONG = 0.01
"""Lines with this share of the strongest one's power are fitted."""
FITS = 0.7
"""A storey's line must explain this share of its shear's power."""
MAINS = 50.0, 60.0
"""Hz. A weak peak there is hum."""
PROMINENCE = 10.0
"""A peak has this many times the power of the valleys beside it."""


class AveragedSpectrum:
    """Call it on successive blocks of the channels of `Sensors.signals`."""

    def __init__(self, structure: Structure, sensors: Sensors) -> None:
        frame = Storeys(structure, sensors)
        self._structure, self._floors = structure, int(sensors.sensed(structure).sum())
        self._shear, self._drift = frame.shear.T, frame.drift.T
        self._taper = np.hanning(2 ** int(np.ceil(np.log2(max(SEGMENT * sensors.rate, 64)))))
        self._hertz = np.fft.rfftfreq(len(self._taper), 1 / sensors.rate)
        self._waiting = np.zeros((0, len(self._shear)))
        self._powers = np.zeros((len(self._hertz), len(self._shear)))
        self._storeys = np.zeros((3, len(self._hertz), structure.floors))
        """The shear's power, the drift's, and their product."""

    def __call__(self, block: Floats) -> None:
        block, size = np.concatenate([self._waiting, block]), len(self._taper)
        while len(block) >= size:
            piece, block = np.nan_to_num(block[:size].T, posinf=0, neginf=0), block[size:]
            piece = np.clip(piece - piece.mean(axis=1, keepdims=True), -1e30, 1e30)
            lines = np.fft.rfft(piece * self._taper).T
            shear, drift = lines @ self._shear, lines @ self._drift
            self._powers = self._powers + np.abs(lines) ** 2
            products = np.array([shear * shear.conj(), drift * drift.conj(), shear * drift.conj()])
            self._storeys = self._storeys + products.real
        self._waiting = block

    def frequencies(self) -> Floats:
        """Of the clearest peaks of the response, at most one for each floor, in Hz."""
        from scipy.signal import find_peaks  # slow to load, and seldom needed

        response, inputs = np.split(self._powers[2:], [self._floors], axis=1)
        power = response.sum(axis=1)
        if inputs.size:  # a peak of the input is none of the frame's
            power = power / (inputs[:, 0] + inputs[:, 0].mean() / 10 + 1e-300)
        level = np.log(np.convolve(power, [1, 2, 1], "same") + power.max() / 1e4 + 1e-300)
        peaks, found = find_peaks(level, prominence=np.log(PROMINENCE) / 2)
        off_mains = np.abs(self._hertz[peaks + 2, None] - MAINS).min(axis=1) > 2 * self._hertz[1]
        real = off_mains | (power[peaks] > STRONG * power.max())
        order = np.argsort(-found["prominences"][real])
        best = np.sort(peaks[real][order[: self._structure.floors]])
        left, top, right = level[best - 1], level[best], level[best + 1]
        offset = (left - right) / (2 * (left + right) - 4 * top - 1e-300)
        return np.asarray((best + 2 + offset) * self._hertz[1])

    def stiffness(self) -> Floats:
        """Each storey's, from its shear against its drift. NaN where that is no straight line."""
        power = self._powers[:, : self._floors].sum(axis=1)
        strong = 3 + np.flatnonzero(power[3:] > STRONG * power[3:].max())
        square = (2 * np.pi * self._hertz[strong]) ** 2
        shear, drift, product = self._storeys[:, strong]
        shear, drift, product = square @ shear, (1 / square) @ drift, -product.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            fits = (product > 0) & (product**2 > FITS * shear * drift)
            return np.where(fits, self._structure.stiffness * product / drift, np.nan)
