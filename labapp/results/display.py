"""Stretches of signal, prepared for looking at."""

import numpy as np
import scipy

from drivers.rig import Floats


def spectrum(block: Floats, rate: float) -> tuple[Floats, Floats]:
    """Each column's power spectral density, by Welch's method with half-overlapping thirds."""
    padded = np.nan_to_num(np.pad(block, [(max(12 - len(block), 0), 0), (0, 0)]))
    hertz, density = scipy.signal.welch(padded, rate, nperseg=len(padded) // 3, axis=0)
    return hertz[1:], density[1:]


def above(values: Floats, rate: float, hertz: float) -> Floats:
    """A signal without what is well below a frequency, and with no change of phase.

    Accelerometers cannot see a slow force, so a recovered one wanders below the band.
    """
    known = np.isfinite(values)
    if not known.any():
        return values
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    mirrored = np.concatenate([filled, filled[::-1]])
    ratio = (np.fft.rfftfreq(len(mirrored), 1 / rate) / hertz) ** 8
    passed = np.fft.irfft(np.fft.rfft(mirrored) * ratio / (1 + ratio), len(mirrored))
    return np.where(known, passed[: len(values)], np.nan)
