"""The drive signal, made a block at a time. It does not depend on the size of the blocks."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.formats.importing import read_motion
from labapp.setups.files import Problem
from labapp.setups.setup import Setup

Source = Callable[[Floats], Floats]
"""Gives the signal for a level of 1 at the next times, which are in seconds."""

BURST_EDGE = 0.05
"""The share of a burst over which it fades in, and out."""


class Drive:
    """The setup's signal in volts, faded in and out.

    For a level in N or g it is 1 V RMS and is not faded in: `ControlledLevel` brings it up.

    Attributes:
        position: The samples taken so far.
        end: The sample from which the drive is zero.
        ramp: The samples that a fade takes.
    """

    def __init__(self, setup: Setup) -> None:
        excitation, self._rate = setup.excitation, setup.sample_rate
        if problem := beyond_nyquist(setup):
            raise LabError(problem.sentence)
        self._source = _SOURCES[excitation.kind](setup)
        self.ramp = max(round(excitation.ramp * self._rate), 1)
        self._volts, self._head_start = (1.0, self.ramp) if setup.target else (excitation.level, 0)
        self.position, self.end = 0, max(round(setup.duration * self._rate), 1)

    @property
    def closing(self) -> bool:
        """Whether the closing ramp has begun."""
        return self.position >= self.end - self.ramp

    def take(self, count: int) -> Floats:
        """The next samples."""
        samples = np.arange(self.position, self.position + count)
        self.position += count
        if not count:
            return np.zeros(0)
        share = fade(np.minimum(samples + self._head_start, self.end - 1 - samples) / self.ramp)
        return np.asarray(self._volts * share * self._source(samples / self._rate))

    def fade_out(self) -> None:
        """Start the closing ramp now, from whatever level the drive has reached."""
        risen = min(self.position + self._head_start, self.ramp)
        self.end = min(self.end, self.position + risen + 1)


def beyond_nyquist(setup: Setup) -> Problem | None:
    """What is wrong, if the rate cannot carry the excitation."""
    rate, hertz = setup.sample_rate, setup.excitation.frequency or 0
    if (highest := max(setup.band[1], hertz)) < rate / 2:
        return None
    return Problem(
        ("excitation", "frequency" if highest == hertz else "band"),
        f"the excitation reaches {highest:g} Hz, but a rate of {rate:g} Hz carries only less than "
        f"{rate / 2:g} Hz",
    )


def fade(progress: Floats) -> Floats:
    """From 0 to 1, with no corner at either end."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2)


def _noise(setup: Setup, shaping: Floats | None = None) -> Source:
    rate = setup.sample_rate
    sections = scipy.signal.butter(4, setup.band, "bandpass", fs=rate, output="sos")
    sections = sections if shaping is None else np.vstack([sections, shaping])
    grid = np.geomspace(setup.band[0] / 20, rate / 2, 8192)
    power = np.abs(scipy.signal.sosfreqz(sections, grid, fs=rate)[1]) ** 2
    gain = np.sqrt(np.trapezoid(power, grid) * 2 / rate)
    random = np.random.default_rng([setup.excitation.seed, 0])
    memory = np.zeros((len(sections), 2))

    def source(times: Floats) -> Floats:
        white = random.standard_normal(len(times))
        filtered, memory[:] = scipy.signal.sosfilt(sections, white, zi=memory)
        return np.asarray(filtered / gain)

    return source


def _kanai_tajimi(setup: Setup) -> Source:
    """Noise that has passed through a layer of soil. The filter's corner is prewarped."""
    rate, hertz = setup.sample_rate, setup.excitation.frequency or 2.5
    omega = 2 * rate * np.tan(np.pi * hertz / rate)
    soil = [2 * setup.excitation.ground_damping * omega, omega**2]
    return _noise(setup, np.concatenate(scipy.signal.bilinear(soil, [1, *soil], rate)))


def _burst(setup: Setup) -> Source:
    noise, on, off = _noise(setup), setup.excitation.burst, setup.excitation.pause

    def source(times: Floats) -> Floats:
        phase = times % (on + off)
        return noise(times) * fade(np.minimum(phase, on - phase) / (BURST_EDGE * on))

    return source


def _sine(setup: Setup) -> Source:
    hertz = setup.excitation.frequency or 0.0
    return lambda times: np.asarray(2**0.5 * np.sin(2 * np.pi * hertz * times))


def _sweep(setup: Setup) -> Source:
    (low, high), seconds = setup.band, setup.duration
    return lambda times: (
        2**0.5 * scipy.signal.chirp(times, low, seconds, high, "logarithmic", phi=-90)
    )


def _record(setup: Setup) -> Source:
    """A motion from a file with a peak of 1, and zero once it is over."""
    rate = setup.sample_rate
    motion = read_motion(Path(setup.excitation.file or ""), setup.excitation.column, rate)
    motion = np.append(motion / np.abs(motion).max(), 0.0)
    return lambda times: motion[np.minimum(np.round(times * rate).astype(int), len(motion) - 1)]


_SOURCES: dict[str, Callable[[Setup], Source]] = {
    "noise": _noise,
    "sine": _sine,
    "sweep": _sweep,
    "burst": _burst,
    "kanai-tajimi": _kanai_tajimi,
    "record": _record,
    "ambient": lambda setup: np.zeros_like,  # the shaker stays still
}
