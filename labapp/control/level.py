"""The level of the drive in volts, and the timing of one in N or g, which `feedback/` holds.

A `Level` scales the drive on its way out, and hears what came of it some samples later.
"""

from collections import deque

import numpy as np

from drivers.rig import Floats
from labapp.control.excitation import Drive, fade
from labapp.events import Event
from labapp.setups.drive import EQUALISING_PROBE
from labapp.setups.setup import Setup

STEPS = (-12.0, -6.0, 0.0)
"""Decibels of the level, on the way up."""
PROBE = 1 / 40
"""Of the ceiling, by default."""
LINES, CYCLES = 38, 6
"""A window is long enough for so many spectral lines in the band, or so many cycles of a sine."""
LEAST_WINDOW, MOST_WINDOW = 2.0, 10.0
"""Seconds."""
LOWEST = -40.0
"""Decibels that the operator can turn the level down to."""


def most_volts(setup: Setup) -> float:
    """The highest level that the ceiling leaves room for. Noise needs three times its RMS."""
    crest = {"sine": 2**0.5, "sweep": 2**0.5, "record": 1.0}.get(setup.excitation.kind, 3.0)
    return setup.safety.drive_ceiling / crest


def probe_volts(setup: Setup) -> float:
    """The RMS at which the gain is measured."""
    return setup.excitation.probe or PROBE * setup.safety.drive_ceiling


def level_text(setup: Setup, decibels: float = 0.0, *, relative: bool = True) -> str:
    """The setup's level, or one so many decibels from it, such as "10 N RMS (-6 dB)"."""
    excitation = setup.excitation
    size = float(f"{excitation.level * 10 ** (decibels / 20):.3g}")
    step = f" ({decibels:+g} dB)" * bool(decibels and relative)
    return f"{size:g} {excitation.unit} {excitation.measure}{step}"


def window_of(setup: Setup) -> int:
    """The samples over which feedback measures a gain."""
    low, high = setup.driven_band
    seconds = CYCLES / low if low == high else LINES / (high - low)
    seconds = LEAST_WINDOW if setup.excitation.replicated else seconds
    return max(round(float(np.clip(seconds, LEAST_WINDOW, MOST_WINDOW)) * setup.sample_rate), 16)


def probe_samples(setup: Setup) -> tuple[int, int]:
    """When the probe begins, after the silence, and when it has been heard for long enough."""
    window = window_of(setup)
    least = round(EQUALISING_PROBE * setup.sample_rate) * setup.excitation.equalises
    return window // 2, window // 2 + max(window * 3 // 2, least)


def climb_seconds(setup: Setup) -> float:
    """How long the drive takes to reach its level."""
    if setup.target is None or setup.excitation.replicated:
        return setup.excitation.lead_in
    return (probe_samples(setup)[1] + 3 * window_of(setup)) / setup.sample_rate


class Level:
    """A level in volts, which only the operator changes.

    Attributes:
        held: While set, the level takes no step of its own.
        events: What is yet to be logged. The controller empties it.
    """

    def __init__(self, setup: Setup, drive: Drive) -> None:
        self._setup, self._drive = setup, drive
        self._trim, self.held, self._stopped = 0.0, False, False
        self._ramp = 1.0, 1.0, 0, 1
        self.events = deque[Event]()

    def take(self, count: int) -> Floats:
        """The next samples of drive, in volts."""
        scale = self._scale(np.arange(count) + self._drive.position)
        return scale * self._drive.take(count)

    def change(self, decibels: float) -> None:
        """Ramp the level up or down, unless the ceiling leaves no room."""
        if decibels > 0 and self._volts() * 10 ** (decibels / 20) > most_volts(self._setup):
            ceiling = self._setup.safety.drive_ceiling
            self._log("warning", f"The level stays: more would pass the ceiling of {ceiling:g} V.")
        else:
            self._trim = max(self._trim + decibels, LOWEST)
            self._announce()

    def played(self, count: int) -> Floats | None:
        """For the samples that have just come in: the wanted waveform, and the level in dB.

        None for a level in volts.
        """
        return None

    def halt(self) -> None:
        """Hear that the drive has been cut."""
        self._stopped = True

    def summary(self) -> list[Event]:
        """For the log, once the test is over."""
        return []

    def hear(self, block: Floats, drive: Floats) -> None:
        """Take the next rows of the channels, NaN where clipped, and the drive that was played."""

    def expect_change(self) -> None:
        """Hear that a valve has switched."""

    def _volts(self) -> float:
        return float(self._setup.excitation.level * 10 ** (self._trim / 20))

    def _announce(self, ramp: int | None = None) -> None:
        self._ramp_to(10 ** (self._trim / 20), ramp or self._drive.ramp)
        self._log("level", f"Level {level_text(self._setup, self._trim)}.")

    def _scale(self, samples: np.ndarray) -> Floats:
        start, goal, first, length = self._ramp
        return start + (goal - start) * fade((samples - first) / length)

    def _ramp_to(self, goal: float, length: int) -> None:
        now = self._drive.position
        self._ramp = float(self._scale(np.array([now]))[0]), goal, now, length

    def _log(self, kind: str, text: str) -> None:
        self.events.append(Event(self._drive.position, kind, text))


class Silence(Level):
    """The shaker is off. On a simulated rig it stands in for a hammer."""

    def __init__(self, setup: Setup, drive: Drive) -> None:
        super().__init__(setup, drive)
        self._pulse = deque[float]()
        self._log("level", "Level off, with the shaker still.")

    def take(self, count: int) -> Floats:
        self._drive.position += count
        return np.array([self._pulse.popleft() if self._pulse else 0.0 for _ in range(count)])

    def tap(self) -> None:
        """Queue a half sine that is short enough to ring every mode in the band."""
        samples = max(round(self._setup.sample_rate / self._setup.band[1] / 2), 2)
        self._pulse.extend(most_volts(self._setup) * np.sin(np.linspace(0, np.pi, samples + 1)))
