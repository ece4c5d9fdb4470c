"""The drive signal, made a block at a time. It does not depend on the size of the blocks."""

from collections.abc import Callable

import numpy as np
import scipy

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.formats.importing import read_motion
from labapp.setups.files import Problem, record_path
from labapp.setups.setup import Setup

Source = Callable[[Floats], Floats]
"""Gives the signal for a level of 1 at the next times, which are in seconds."""

BURST_EDGE = 0.05
"""The share of a burst over which it fades in, and out."""
SHAPING_CYCLES, MOST_TAPS = 8, 16_384
"""The filter that shapes a spectrum spans so many cycles of its lowest point."""
TAPER = 1.25
"""A band fades out over this factor beyond each of its ends."""


class Drive:
    """The setup's signal in volts, faded in and out.

    For a level in N or g it is the waveform that is wanted, at a level of 1, and is not faded in.

    Attributes:
        position: The samples taken so far.
        end: The sample from which the drive is zero.
        ramp: The samples that a fade takes.
    """

    def __init__(self, setup: Setup) -> None:
        excitation, self._rate = setup.excitation, setup.sample_rate
        if problem := beyond_nyquist(setup):
            raise LabError(problem.sentence)
        self._source = source_of(setup)
        self.ramp = max(round(excitation.ramp * self._rate), 1)
        self._volts, self._head_start = (1.0, self.ramp) if setup.target else (excitation.level, 0)
        self.position, self.end = 0, max(round(setup.seconds * self._rate), 1)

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
        return np.asarray(self._volts * self.share(samples) * self._source(samples / self._rate))

    def share(self, samples: np.ndarray) -> Floats:
        """How far it is faded in at these samples."""
        return fade(np.minimum(samples + self._head_start, self.end - 1 - samples) / self.ramp)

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


def source_of(setup: Setup) -> Source:
    """The setup's signal from its start, which for a replicated one is a lead-in of zeros."""
    source, excitation = _SOURCES[setup.excitation.kind](setup), setup.excitation
    if not (lead_in := excitation.lead_in):
        return source
    ramp = excitation.ramp if excitation.kind == "sweep" else 1e-9
    return lambda times: (
        fade((times - lead_in) / ramp) * source(np.clip(times - lead_in, 0, setup.duration))
    )


def band_taper(hertz: Floats, band: tuple[float, float]) -> Floats:
    """1 within a band, and fading to 0 outside it."""
    outside = np.log(np.maximum(band[0] / (hertz + 1e-12), hertz / band[1])) / np.log(TAPER)
    return fade(1 - outside)


def noise(
    setup: Setup, band: tuple[float, float], shaping: Floats | None = None, stream: int = 0
) -> Source:
    """Noise of 1 RMS in a band. Each `stream` gives other noise for the same seed."""
    rate = setup.sample_rate
    sections = scipy.signal.butter(4, band, "bandpass", fs=rate, output="sos")
    sections = sections if shaping is None else np.vstack([sections, shaping])
    grid = np.geomspace(band[0] / 20, rate / 2, 8192)
    power = np.abs(scipy.signal.sosfreqz(sections, grid, fs=rate)[1]) ** 2
    gain = np.sqrt(np.trapezoid(power, grid) * 2 / rate)
    random = np.random.default_rng([setup.excitation.seed, 0, *[stream] * bool(stream)])
    memory = np.zeros((len(sections), 2))

    def source(times: Floats) -> Floats:
        white = random.standard_normal(len(times))
        filtered, memory[:] = scipy.signal.sosfilt(sections, white, zi=memory)
        return np.asarray(filtered / gain)

    return source


def _noise(setup: Setup) -> Source:
    """Flat, or with the setup's spectrum: straight lines between its points, on log–log axes."""
    points, decibels = setup.excitation.spectrum_hertz, setup.excitation.spectrum_decibels
    flat, rate = noise(setup, setup.band), setup.sample_rate
    if not points:
        return flat
    count = 2 * round(min(SHAPING_CYCLES * rate / points[0], MOST_TAPS) / 2)
    hertz = np.fft.rfftfreq(count, 1 / rate)
    gains = 10 ** (np.interp(np.log(hertz + 1e-12), np.log(points), decibels) / 20)
    sections = scipy.signal.butter(4, setup.band, "bandpass", fs=rate, output="sos")
    power = np.abs(scipy.signal.sosfreqz(sections, hertz, fs=rate)[1]) ** 2
    gains /= np.average(gains**2, weights=power) ** 0.5
    taps = np.roll(np.fft.irfft(gains), count // 2) * np.hanning(count)
    past = [flat(np.zeros(count - 1))]

    def source(times: Floats) -> Floats:
        joined = np.concatenate([past[0], flat(times)])
        past[0] = joined[len(times) :]
        return np.asarray(scipy.signal.convolve(joined, taps, "valid"))

    return source


def _kanai_tajimi(setup: Setup) -> Source:
    """Noise that has passed through a layer of soil. The filter's corner is prewarped."""
    rate, hertz = setup.sample_rate, setup.excitation.frequency or 2.5
    omega = 2 * rate * np.tan(np.pi * hertz / rate)
    soil = [2 * setup.excitation.ground_damping * omega, omega**2]
    return noise(setup, setup.band, np.concatenate(scipy.signal.bilinear(soil, [1, *soil], rate)))


def _burst(setup: Setup) -> Source:
    steady, on, off = _noise(setup), setup.excitation.burst, setup.excitation.pause

    def source(times: Floats) -> Floats:
        phase = times % (on + off)
        return steady(times) * fade(np.minimum(phase, on - phase) / (BURST_EDGE * on))

    return source


def _sine(setup: Setup) -> Source:
    hertz = setup.excitation.frequency or 0.0
    return lambda times: np.asarray(2**0.5 * np.sin(2 * np.pi * hertz * times))


def _sweep(setup: Setup) -> Source:
    (low, high), seconds = setup.band, setup.duration
    return lambda times: (
        2**0.5 * scipy.signal.chirp(times, low, seconds, high, "logarithmic", phi=-90)
    )


def read_record(setup: Setup) -> tuple[Floats, list[str]]:
    """The setup's record at the test's rate, and the warnings on how its file was read."""
    excitation = setup.excitation
    rate = setup.sample_rate * excitation.time_scale
    return read_motion(record_path(excitation.file or ""), excitation.column, rate)


def record_motion(setup: Setup) -> Floats:
    """The setup's record with a peak of 1, at the test's rate. In N or g it is cut to the band."""
    rate, excitation = setup.sample_rate, setup.excitation
    motion = read_record(setup)[0]
    motion = motion / np.abs(motion).max()
    if not excitation.replicated:
        return np.asarray(motion)
    count = scipy.fft.next_fast_len(len(motion) + round(10 * rate / setup.band[0]))
    taper = band_taper(np.arange(count // 2 + 1) * rate / count, setup.band)
    return np.fft.irfft(np.fft.rfft(motion, count) * taper, count)[: len(motion)]


def _record(setup: Setup) -> Source:
    """It is zero once it is over."""
    rate, motion = setup.sample_rate, np.append(record_motion(setup), 0.0)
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
