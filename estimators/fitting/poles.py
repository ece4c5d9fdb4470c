"""Each mode's frequency and damping ratio from the lines near it, with no model of the frame."""

import numpy as np
import scipy

from estimators.arrays import Floats

MOST_MISFIT = 0.25
"""The share of the RMS response near a mode that its pole may leave unexplained."""


def poles(rate: float, given: Floats, acceleration: Floats, expected: Floats) -> Floats:
    """The frequencies, and then the damping ratios, near those `expected`. NaN if none fits."""
    spectra = [np.fft.rfft(np.nan_to_num(each), axis=0) for each in (given, acceleration)]
    hertz = np.arange(len(spectra[0])) * rate / len(given)
    edges = np.sqrt(np.r_[expected[0] / 2, expected] * np.r_[expected, 2 * expected[-1]])
    lows, highs = np.maximum(edges[:-1], 0.7 * expected), np.minimum(edges[1:], 1.3 * expected)
    return np.transpose([_pole(hertz, spectra, *band) for band in zip(lows, highs, strict=True)])


def _pole(hertz: Floats, spectra: list[np.ndarray], low: float, high: float) -> tuple[float, float]:
    """A term for the transient stands in for a window, which would inflate the damping."""
    near = (hertz > low) & (hertz < high)
    if near.sum() < 12:
        return np.nan, np.nan
    f, u, y = hertz[near, None], *(each[near].reshape(near.sum(), -1) for each in spectra)

    def left(pole: Floats) -> Floats:
        resonance = 1 / (pole[0] ** 2 - f**2 + 2j * pole[1] * pole[0] * f)
        basis = np.column_stack([u * resonance, resonance, u, u * f, u * f**2, f**0])
        residual = y - basis @ np.linalg.lstsq(basis, y, rcond=None)[0]
        return np.asarray(np.r_[residual.real, residual.imag].ravel() / (np.linalg.norm(y) or 1))

    start = min(
        (np.array([each, 0.02]) for each in np.linspace(low, high, 20)[1:-1]),
        key=lambda pole: left(pole) @ left(pole),
    )
    fit = scipy.optimize.least_squares(left, start, bounds=([low, 1e-4], [high, 0.3]))
    found = 2 * fit.cost < MOST_MISFIT**2 and not fit.active_mask.any() and y.any()
    return (fit.x[0], fit.x[1]) if found else (np.nan, np.nan)
