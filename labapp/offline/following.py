"""How closely a test in N or g followed what was asked: in time, in level and in spectrum."""

from typing import NamedTuple

import numpy as np
import scipy

from drivers.rig import GRAVITY, Floats
from labapp.offline.traces import envelope
from labapp.recording import Recording

DAMPING = 0.05
FREQUENCIES, POINTS = 60, 2400
MOST_SAMPLES = 400_000
"""The latest so many are shown."""


class Following(NamedTuple):
    """The last axis of `motions` and `spectra` has the target, and then what was achieved.

    Attributes:
        unit: That of the level, and of those two.
        decibels: By which the level was above what was asked, at `times`.
        spectra: The peak response of an oscillator at each of `hertz`, with 5 % damping.
    """

    unit: str
    times: Floats
    motions: Floats
    decibels: Floats
    hertz: Floats
    spectra: Floats

    @property
    def sentence(self) -> str:
        """How far apart the two spectra are, if there is a target yet."""
        if not self.spectra[:, 0].all():
            return ""
        off = 100 * (self.spectra[:, 1] / self.spectra[:, 0] - 1)
        return (
            f"The achieved response spectrum is within {off.min():+.0f} and {off.max():+.0f} % of "
            f"the target's, from {self.hertz[0]:.2g} to {self.hertz[-1]:.3g} Hz."
        )


def following(recording: Recording, stop: int) -> Following | None:
    """Up to a sample. None unless the test's level was in N or g."""
    setup, start = recording.setup, max(stop - MOST_SAMPLES, 0)
    if not (recording.control and setup.target):
        return None
    control, signal = recording.control(start, stop), recording.read(start, stop)
    signal = signal[: len(control), setup.control_column]
    signal = np.nan_to_num(signal - (np.nanmean(signal) if len(signal) else 0))
    both = np.nan_to_num(np.column_stack([control[: len(signal), 0], signal]))
    both /= GRAVITY if setup.excitation.unit == "g" else 1
    at, drawn = envelope(np.column_stack([both, control[: len(signal), 1]]), POINTS)
    hertz = np.geomspace(*setup.band, FREQUENCIES)
    playing = both[int(np.argmax(both[:, 0] != 0)) :] if len(both) else both
    spectra = response_spectrum(playing, recording.rate, hertz)
    times = (start + at) / recording.rate
    return Following(setup.excitation.unit, times, drawn[:, :2], drawn[:, 2], hertz, spectra)


def response_spectrum(motions: Floats, rate: float, hertz: Floats) -> Floats:
    """Each column's peak absolute acceleration response, by Smallwood's recursion."""
    peaks = np.zeros((len(hertz), motions.shape[1]))
    for row, turn in enumerate(2 * np.pi * hertz / rate if len(motions) else ()):
        decay, damped = np.exp(-DAMPING * turn), turn * np.sqrt(1 - DAMPING**2)
        cosine, sine = decay * np.cos(damped), decay * np.sin(damped) / damped
        over, under = [1 - sine, 2 * (sine - cosine), decay**2 - sine], [1, -2 * cosine, decay**2]
        peaks[row] = np.abs(scipy.signal.lfilter(over, under, motions, axis=0)).max(axis=0)
    return peaks
