"""The power of the part of some signals that the drive can have caused.

That is what lies in the drive's band, less the mains, any other tone that was there in silence,
and the noise. Coherence would not do: a lightly damped frame rings for longer than any window that
is quick enough, so it would read low, and the controller would shake harder.
"""

import copy

import numpy as np
import scipy

from drivers.rig import Floats
from drivers.sensors import Filter

MAINS = 50.0, 60.0
NOTCH_HERTZ = 2.0
MOST_TONES = 3
TONE_OVER_MEDIAN = 30.0
"""The ratio of powers by which a tone stands out of the silence's spectrum."""
QUICK_HERTZ = 12.0
"""A lower corner than this would delay a surge."""
TRACKING_SHARE, MOST_TRACKING_HERTZ = 0.2, 1.0
"""A sine is measured within this share of its frequency to each side, and at most so many Hz."""


class CausedPower:
    """Call it on successive blocks. It gives each sample's power, whose mean is the mean square.

    Args:
        silence: The same columns with the drive at zero.
        band: In Hz. A sine's two ends are the same.
        tracking: Whether to keep close to the band, or to the sine. That is slower.

    Attributes:
        noise: What is taken off each column.
    """

    def __init__(
        self, silence: Floats, rate: float, band: tuple[float, float], *, tracking: bool = False
    ) -> None:
        (low, high), columns = band, silence.shape[1]
        self._offsets, self._count = silence.mean(axis=0), 0
        sections = [scipy.signal.butter(2, low / 4, "high", fs=rate, output="sos")]
        if (top := max(1.5 * high, QUICK_HERTZ * (not tracking))) < 0.45 * rate:
            sections.append(scipy.signal.butter(6, top, fs=rate, output="sos"))
        for hertz in (*MAINS, *_tones(silence - self._offsets, rate)):
            if hertz < rate / 2 and not (low == high and abs(hertz - low) < NOTCH_HERTZ):
                notch = scipy.signal.iirnotch(hertz, hertz / min(NOTCH_HERTZ, rate / 50), rate)
                sections.append(np.concatenate(notch)[None])
        self._band, self._turn = Filter(np.vstack(sections), columns), 2 * np.pi * low / rate
        self._envelope = None
        if tracking and low == high:
            corner = min(TRACKING_SHARE * low, MOST_TRACKING_HERTZ)
            self._envelope = Filter(
                scipy.signal.butter(2, corner, fs=rate, output="sos"), 2, columns
            )
        self.noise = np.zeros(columns)
        self.noise = np.maximum(
            self._white(silence), self(silence)[len(silence) // 3 :].mean(axis=0)
        )

    def __call__(self, block: Floats) -> Floats:
        passed = self._band(np.nan_to_num(block - self._offsets))
        if not self._envelope:
            return passed**2 - self.noise
        phase = self._turn * (self._count + np.arange(len(block)))
        self._count += len(block)
        parts = np.column_stack([np.cos(phase), np.sin(phase)])[..., None] * passed[:, None]
        return np.asarray(2 * np.sum(self._envelope(parts) ** 2, axis=1) - self.noise)

    def _white(self, silence: Floats) -> Floats:
        """The power of white noise like the silence's. A narrow band hears too little of that."""
        impulse = np.eye(4 * len(silence), 1) + self._offsets
        spectrum = scipy.signal.periodogram(np.nan_to_num(silence), window="hann", axis=0)[1]
        variance = np.median(spectrum, axis=0) / (2 * np.log(2))
        return np.asarray(variance * copy.deepcopy(self)(impulse).sum(axis=0))


def _tones(silence: Floats, rate: float) -> list[float]:
    """The frequencies of the strongest steady tones in the first column."""
    signal = np.nan_to_num(silence[:, 0])
    hertz, power = scipy.signal.periodogram(signal, rate, "blackmanharris", 16 * len(signal))
    least = max(TONE_OVER_MEDIAN * np.median(power), 1e-6 * power.max())
    peaks, _ = scipy.signal.find_peaks(power, least, distance=64)
    strongest = peaks[np.argsort(-power[peaks])[:MOST_TONES]]
    return [float(each) for each in hertz[strongest] if each > 4 * rate / len(signal)]
