"""Stretches of signal, prepared for looking at."""

import numpy as np

from drivers.rig import Floats


def spectrum(block: Floats, rate: float) -> tuple[Floats, Floats]:
    """Each column's power spectral density, by Welch's method with half-overlapping thirds."""
    size = max(len(block) // 3, 4)
    taper = np.hanning(size)
    padded = np.nan_to_num(np.pad(block, [(max(size - len(block), 0), 0), (0, 0)]))
    pieces = np.lib.stride_tricks.sliding_window_view(padded, size, axis=0)[:: size // 2]
    lines = np.fft.rfft(taper * (pieces - pieces.mean(axis=2, keepdims=True)))
    density = 2 * np.mean(np.abs(lines) ** 2, axis=0).T / (rate * taper @ taper)
    return np.fft.rfftfreq(size, 1 / rate)[1:].astype(float), density[1:]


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
