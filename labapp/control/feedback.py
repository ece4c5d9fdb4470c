"""What the control channel says of the drive: the rig's gain, and whether it can be believed.

The RMS of a resonant frame swings by several decibels on its own, so it cannot show that a sensor
is failing. The gain at each spectral line, the control channel over the drive, can. A loose or dead
sensor lowers every line alike, and a resonance that swells or moves changes only a few. So the
fall is the median, over the lines, of how far each is below the gain that was learnt for it.
"""

from collections import deque

import numpy as np
import scipy

from drivers.rig import Floats
from labapp.control.safety import AbortError
from labapp.setups.setup import Setup
from labapp.tracking.history import Ring

LINES, CYCLES = 38, 6
"""A window is long enough for so many spectral lines in the band, or so many cycles of a sine."""
LEAST_WINDOW, MOST_WINDOW = 2.0, 10.0
"""Seconds."""
LOOKS = 8
"""At the lines' gains, in each window."""
ABOVE_NOISE = 10.0
"""The ratio of powers by which a line must stand out of the channel's noise."""
DOUBT, SAG, LOSS = 0.5, 3.0, 6.0
"""Decibels. A fall of the first keeps the drive from rising. One of the second aborts
once it has lasted two windows, and the third at once."""


class Feedback:
    """Takes each block of the control channel with the drive that caused it.

    Attributes:
        window: The samples over which a gain is measured.
        doubted: Whether the signal may be failing, so that the drive must not rise.
    """

    def __init__(self, setup: Setup) -> None:
        self._rate, self._name = setup.sample_rate, setup.channels[setup.control_column or 0].name
        tone = setup.excitation.frequency if setup.excitation.kind == "sine" else None
        seconds = CYCLES / tone if tone else LINES / (setup.band[1] - setup.band[0])
        seconds = float(np.clip(seconds, LEAST_WINDOW, MOST_WINDOW))
        self.window = max(round(seconds * self._rate), 2 * LOOKS)
        hertz = np.fft.rfftfreq(self.window, 1 / self._rate)
        low, high = (tone, tone) if tone else setup.band
        self._lines = (hertz >= low - hertz[1] / 2) & (hertz <= high + hertz[1] / 2)
        self._rows, self._noise = Ring(self.window, 3), 0.0
        self._looks = deque[Floats](maxlen=2 * LOOKS)
        self._falls = deque[float](maxlen=2 * LOOKS)
        self._learnt = np.full(self._lines.sum(), np.nan)
        self._next_look, self._learn_until = np.inf, 0
        self.doubted = False

    @property
    def lasting_fall(self) -> float:
        """The decibels by which the signal has been down throughout two windows."""
        return min(self._falls) if len(self._falls) == 2 * LOOKS else 0.0

    def add(self, signal: Floats, drive: Floats, volts: Floats) -> None:
        """`volts` is the RMS that the drive was meant to have. Raises `AbortError` at a loss."""
        if not np.isfinite(signal).all():
            raise AbortError(f"The control channel {self._name!r} is lost or clipped.")
        self._rows.add(np.column_stack([signal, drive, volts]))
        if self._rows.end >= self._next_look:
            self._next_look = self._rows.end + self.window / LOOKS
            self._look()

    def note_silence(self, samples: int) -> None:
        """Take the latest samples as the channel's noise."""
        self._noise = float(self._density(self._latest(samples)[0]).mean())

    def verify(self, volts: float) -> None:
        """Abort unless the latest window, the probe's, answers the drive. Watch it from now on."""
        if not self._density(self._latest(self.window)[0]).mean() > ABOVE_NOISE * self._noise:
            raise AbortError(
                f"The control channel {self._name!r} does not answer a drive of {volts:.2g} V. "
                "Check the amplifier and the sensor, or raise the probe level."
            )
        self._next_look = 0

    def expect_change(self) -> None:
        """Learn the gains anew, for a valve or another level changes the frame.

        A signal that was already falling is not excused.
        """
        if min(list(self._falls)[-LOOKS:], default=0) <= DOUBT:
            self._learn_until = self._rows.end + 3 * self.window

    def gain(self, samples: int | None = None) -> float:
        """The signal's RMS for each volt, over the latest window. NaN if the drive was silent."""
        signal, _, volts = self._latest(samples or self.window)
        return float(signal.std() / np.sqrt(np.mean(volts**2))) if volts.any() else np.nan

    @property
    def mean(self) -> float:
        """The signal's offset."""
        return float(self._latest(self.window)[0].mean())

    def _latest(self, samples: int) -> Floats:
        end = self._rows.end
        return self._rows.read(max(end - samples, 0), end).T

    def _density(self, values: Floats) -> Floats:
        density = scipy.signal.periodogram(values, self._rate, "hann", self.window)[1]
        return np.asarray(density[self._lines] + 1e-300)

    def _look(self) -> None:
        heard, sent = map(self._density, self._latest(self.window)[:2])
        decibels, audible = 10 * np.log10(heard / sent), ABOVE_NOISE * self._noise
        due = sent * 10 ** (self._learnt / 10) > audible
        fall = float(np.median((self._learnt - decibels)[due])) if due.any() else 0.0
        self._falls.append(fall)
        if fall > LOSS or self.lasting_fall > SAG:
            raise AbortError(
                f"The control channel {self._name!r} fell by {min(fall, 99):.0f} dB against the "
                "drive. Check the sensor, the amplifier and the stinger."
            )
        self.doubted = fall > DOUBT
        if self._rows.end <= self._learn_until:
            self._looks.append(np.where(heard > audible, decibels, np.nan))
            looks = np.array(self._looks)
            seen = np.isfinite(looks).any(axis=0)
            self._learnt[seen] = np.nanmedian(looks[:, seen], axis=0)
