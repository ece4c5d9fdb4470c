"""What the shaker gives for a drive, by a short filter that is learnt from the probe."""

import numpy as np
import scipy

from drivers.rig import Floats


class Shaker:
    """Call it on successive blocks of drive, for the force or base motion that they should give.

    Over a short time, only that says how strong the noise from a slow shaker should be.

    Args:
        noise: The variance of the channel that is `given`.

    Attributes:
        ringing: The power that it cannot foresee, over that which it can. A frame that pushes back
            adds that.
        gain: Its RMS for each volt of the drive that it was learnt from.
    """

    def __init__(self, drive: Floats, given: Floats, taps: int, noise: float) -> None:
        given, late = np.nan_to_num(given - np.nanmean(given)), taps // 16
        cross = scipy.signal.csd(drive, given, nperseg=taps)[1]
        power = scipy.signal.welch(drive, nperseg=taps)[1]
        self._taps = np.roll(np.fft.irfft(cross / (power + 1e-4 * power.max()), taps), late)
        self._past = np.zeros(taps - 1)
        foreseen = self(drive)
        left = np.var(given[: len(given) - late] - foreseen[late:]) - noise
        self.ringing = float(np.clip(left / foreseen.var(), 0, 1))
        self.gain = float(foreseen.std() / drive.std())
        self._past = np.zeros(taps - 1)

    def __call__(self, block: Floats) -> Floats:
        joined = np.concatenate([self._past, block])
        self._past = joined[len(block) :]
        return np.convolve(joined, self._taps, "valid")
