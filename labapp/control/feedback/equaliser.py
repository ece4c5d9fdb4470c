"""The response from the drive to the control channel, and the filter that undoes it.

The response is fitted line by line, over a few neighbouring lines, with a term for the transient.
So no window blurs it. Where the frame pushes back on the shaker it has a notch, which a straight
line cannot follow, and there the fit gets a pole: the *local rational method*.
"""

from collections.abc import Callable

import numpy as np
import scipy

from drivers.rig import Floats
from labapp.control.excitation import Source, band_taper
from labapp.control.safety import AbortError
from labapp.setups.setup import Setup

NEIGHBOURS = 8
"""Lines to each side."""
POLE_LEAVES = 0.5
"""A pole is taken if it leaves at most this share of the residual."""
POOR_COHERENCE, GOOD_COHERENCE = 0.4, 0.7
"""The inverse fades in between the two."""
MOST_BOOST = 50.0
"""No line is raised to more than so many times the drive of the typical one."""
AHEAD = 0.15
"""The share of the filter that comes before its input."""
WARN_BELOW_SHARE = 0.95
"""Of the band's lines, that should be equalised."""


def response(drive: Floats, signal: Floats) -> tuple[np.ndarray, Floats]:
    """The FRF and the coherence, at the lines of `rfft`."""
    u, y = (np.fft.rfft(each - each.mean()) for each in (drive, signal))
    centres, width = np.arange(len(u)), 2 * NEIGHBOURS + 1
    lines = np.clip(centres - NEIGHBOURS, 1, len(u) - width)[:, None] + np.arange(width)
    r, u, y = (lines - centres[:, None]) / NEIGHBOURS, u[lines], y[lines]
    u, y, size = u / np.abs(u).max(), y / np.abs(y).max(), np.abs(y).max() / np.abs(u).max()
    terms = [u, u * r, np.ones_like(u)]
    straight, left = _fit(np.stack(terms, axis=2), y)
    curved, _ = _fit(np.stack([*terms, u * r**2, r + 0j, -y * r], axis=2), y)
    over = np.sum(np.stack([*terms, u * r**2, r], axis=2) * curved[:, None, :-1], axis=2)
    remains = np.sum(np.abs(y - over / (1 + curved[:, -1:] * r)) ** 2, axis=1) / (width - 6)
    pole = remains < POLE_LEAVES * (left := left / (width - 3))
    noise = np.where(pole, remains, left)
    coherence = 1 - noise / (np.mean(np.abs(y) ** 2, axis=1) + 1e-300)
    return size * np.where(pole, curved[:, 0], straight[:, 0]), np.clip(coherence, 0, 1)


def _fit(terms: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, Floats]:
    normal = terms.conj().mT @ terms
    ridge = (1e-10 * np.diagonal(normal, axis1=1, axis2=2)[..., None] + 1e-300) * np.eye(
        terms.shape[2]
    )
    solved = np.linalg.solve(normal + ridge, terms.conj().mT @ y[..., None])
    return solved[..., 0], np.sum(np.abs(y - (terms @ solved)[..., 0]) ** 2, axis=1)


class Inverse:
    """A filter from what is wanted of the control channel to volts, from a probe's samples.

    Attributes:
        taps: Its impulse response, of which the first `ahead` come before the impulse.
        gain: The rig's typical gain within the band.
        warnings: On any part of the band that it leaves out.
    """

    def __init__(self, setup: Setup, drive: Floats, signal: Floats) -> None:
        self.rate, (low, high), count = setup.sample_rate, setup.band, len(drive)
        hertz, (frf, coherence) = np.fft.rfftfreq(count, 1 / self.rate), response(drive, signal)
        coherence = scipy.ndimage.median_filter(coherence, 2 * NEIGHBOURS + 1)
        trust = np.clip((coherence - POOR_COHERENCE) / (GOOD_COHERENCE - POOR_COHERENCE), 0, 1)
        inside = (hertz >= low) & (hertz <= high)
        if not (trust[inside] > 0.5).any():
            raise AbortError(
                "The control channel is too noisy to equalise with. Raise the probe level."
            )
        self.gain = float(np.median(np.abs(frf[inside & (trust > 0.5)])))
        inverse = frf.conj() / np.maximum(np.abs(frf), self.gain / MOST_BOOST) ** 2
        self.ahead = round(AHEAD * count)
        taps = np.fft.irfft(
            trust * band_taper(np.asarray(hertz, float), setup.band) * inverse, count
        )
        self.taps = np.roll(taps, self.ahead) * scipy.signal.windows.tukey(count, AHEAD)
        self.warnings = []
        if np.mean(trust[inside] > 0.5) < WARN_BELOW_SHARE:
            lost = hertz[inside & (trust <= 0.5)]
            self.warnings.append(
                f"The probe was too faint between {lost.min():.2g} and {lost.max():.2g} Hz, so "
                "some of that is not played. Raise the probe level."
            )

    def of(self, wanted: Floats) -> Floats:
        """The volts for a whole waveform."""
        return np.asarray(scipy.signal.oaconvolve(wanted, self.taps)[self.ahead :][: len(wanted)])

    def rms_for(self, source: Source) -> float:
        """The RMS of the volts for a steady signal."""
        return float(self.of(source(np.arange(4 * len(self.taps)) / self.rate)).std())


class Equalised:
    """Call it with rising sample numbers, for a source through an inverse, times a factor."""

    def __init__(
        self, source: Callable[[Floats], Floats], inverse: Inverse, factor: float = 1.0
    ) -> None:
        self._source, self._inverse, self._factor = source, inverse, factor
        self._ready, self._tail = np.zeros(0), np.zeros(len(inverse.taps) - 1)
        self._first, self._taken = -inverse.ahead, 0

    def __call__(self, samples: np.ndarray) -> Floats:
        taps = self._inverse.taps
        while len(samples) and samples[-1] >= self._first + len(self._ready):
            times = (self._taken + np.arange(len(taps))) / self._inverse.rate
            volts = self._factor * scipy.signal.oaconvolve(self._source(times), taps)
            volts[: len(self._tail)] += self._tail
            used = int(np.clip(samples[0] - self._first, 0, len(self._ready)))
            self._ready = np.concatenate([self._ready[used:], volts[: len(taps)]])
            self._tail, self._first, self._taken = (
                volts[len(taps) :],
                self._first + used,
                self._taken + len(taps),
            )
        return np.asarray(self._ready[samples - self._first])
