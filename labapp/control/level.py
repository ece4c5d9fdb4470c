"""The level of the drive: set in volts, or held in N or g by slow feedback.

A `Level` scales the drive on its way out, and hears what came of it some samples later.
"""

from collections import deque

import numpy as np

from drivers.rig import Floats
from labapp.control.excitation import Drive, fade
from labapp.control.feedback import DOUBT, Feedback
from labapp.control.safety import AbortError
from labapp.events import Event
from labapp.setups.setup import Setup

STEPS = (-12.0, -6.0, 0.0)
"""Decibels of the level, on the way up."""
PROBE = 1 / 40
"""Of the ceiling, by default."""
RESPONSE = 1.5
"""The feedback's time constant, in windows."""
AUTHORITY = 2.0
"""Feedback may raise the drive to this multiple of what the measured gain asked for."""
LOWEST = -40.0
"""Decibels that the operator can turn the level down to."""


def most_volts(setup: Setup) -> float:
    """The highest level that the ceiling leaves room for. Noise needs three times its RMS."""
    crest = {"sine": 2**0.5, "sweep": 2**0.5, "record": 1.0}.get(setup.excitation.kind, 3.0)
    return setup.safety.drive_ceiling / crest


def probe_volts(setup: Setup) -> float:
    """The RMS at which the gain is measured."""
    return setup.excitation.probe or PROBE * setup.safety.drive_ceiling


def level_text(setup: Setup, decibels: float = 0.0) -> str:
    """The setup's level, or one so many decibels from it, such as "10 N RMS (-6 dB)"."""
    excitation = setup.excitation
    size = float(f"{excitation.level * 10 ** (decibels / 20):.3g}")
    measure = "peak" if excitation.kind == "record" else "RMS"
    return f"{size:g} {excitation.unit} {measure}" + f" ({decibels:+g} dB)" * bool(decibels)


def climb_seconds(setup: Setup) -> float:
    """How long the drive takes to reach its level."""
    if setup.target is None:
        return 0.0
    return 5 * Feedback(setup).window / setup.sample_rate


class Level:
    """A level in volts, which only the operator changes.

    Attributes:
        held: While set, the level takes no step of its own.
        events: What is yet to be logged. The controller empties it.
    """

    def __init__(self, setup: Setup, drive: Drive) -> None:
        self._setup, self._drive = setup, drive
        self._trim, self.held = 0.0, False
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

    def hear(self, block: Floats, drive: Floats) -> None:
        """Take the next rows of the channels, NaN where clipped, and the drive that was played."""

    def expect_change(self) -> None:
        """Hear that a valve has switched."""

    def _volts(self) -> float:
        return float(self._setup.excitation.level * 10 ** (self._trim / 20))

    def _announce(self) -> None:
        self._ramp_to(10 ** (self._trim / 20), self._drive.ramp)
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


class ControlledLevel(Level):
    """A level in N or g. It listens in silence, probes, climbs by `STEPS`, and then holds.

    Each step is set from the gains measured so far. At full level an integrator corrects
    the drive. A rise takes effect half a window late, by when `Feedback` doubts a failing signal.
    """

    def __init__(self, setup: Setup, drive: Drive) -> None:
        super().__init__(setup, drive)
        assert setup.target
        self._target, self._column = setup.target, setup.control_column
        self._feedback = Feedback(setup)
        self._window = self._feedback.window
        self._ramp = 0.0, 0.0, 0, 1
        self._stage, self._due, self._heard = -2, self._window // 2, 0
        """-2 is the silence, -1 the probe, and the rest are places in `STEPS`."""
        self._gains, self._gain, self._warned = list[float](), np.nan, set[str]()
        self._wanted = self._correction = self._applied = 1.0
        self._lately = deque[tuple[int, float]]()
        self._planned = np.zeros((0, 2))
        """For the samples not heard yet: the RMS in volts, and that asked of the channel."""
        self._log("level", "Level 0 V, to hear the noise.")

    def take(self, count: int) -> Floats:
        samples = np.arange(count) + self._drive.position
        correction = np.linspace(self._applied, self._correction, count + 1)[1:]
        self._applied = self._correction if count else self._applied
        scale = self._scale(samples)
        volts = np.minimum(scale * correction, most_volts(self._setup))
        self._planned = np.vstack([self._planned, np.column_stack([volts, scale * self._gain])])
        return np.asarray(volts * self._drive.take(count))

    def change(self, decibels: float) -> None:
        if decibels > 0 and (self._stage < 0 or self._feedback.lasting_fall > DOUBT):
            self._log("warning", "The level stays until the feedback can be trusted.")
        elif self._stage < 0:
            self._trim = max(self._trim + decibels, LOWEST)
        else:
            super().change(decibels)

    def expect_change(self) -> None:
        self._feedback.expect_change()

    def hear(self, block: Floats, drive: Floats) -> None:
        (volts, asked), self._planned = self._planned[: len(block)].T, self._planned[len(block) :]
        signal, climbing = block[:, self._column], self._stage < len(STEPS) - 1
        if self._drive.closing:
            return
        self._feedback.add(signal, drive, volts)
        self._heard += len(block)
        if self._stage == -1:
            self._limit_probe()
        if self._heard >= self._due and not climbing:
            self._regulate(signal - self._feedback.mean, asked)
        elif self._heard >= self._due and not self.held:
            self._climb()

    def _decibels(self) -> float:
        return STEPS[self._stage] + self._trim

    def _volts(self) -> float:
        return float(self._target / self._gain * 10 ** (self._trim / 20) * self._correction)

    def _announce(self) -> None:
        climbing = self._due > self._drive.position
        length = self._window // 4 if climbing else self._drive.ramp
        self._ramp_to(self._target * 10 ** (self._decibels() / 20) / self._gain, length)
        self._log("level", f"Level {level_text(self._setup, self._decibels())}.")
        self._feedback.expect_change()

    def _limit_probe(self) -> None:
        """A probe that is no low level for this rig is turned down to the first step."""
        if self._heard >= self._due - 0.75 * self._window:
            volts = self._target * 10 ** (STEPS[0] / 20) / (self._feedback.gain() or np.nan)
            if volts < 0.7 * self._ramp[1]:
                self._ramp_to(volts, self._window // 8)

    def _climb(self) -> None:
        window, now = self._window, self._drive.position
        if self._stage == -2:
            self._feedback.note_silence(window // 2)
            self._ramp_to(volts := probe_volts(self._setup), window // 4)
            self._log("level", f"Level {volts:.2g} V RMS, to measure the gain.")
            self._stage, self._due = -1, now + window * 5 // 4
            return
        if self._stage == -1:
            self._feedback.verify(self._ramp[1])
        gain = self._feedback.gain()
        self._gains.append(max(gain, self._gain) if self._feedback.doubted else gain)
        self._gain = float(np.sqrt(np.mean(np.square(self._gains))))
        if self._volts() > most_volts(self._setup):
            raise AbortError(
                f"A level of {level_text(self._setup, self._trim)} needs {self._volts():.2g} V RMS"
                f", for which the ceiling of {self._setup.safety.drive_ceiling:g} V leaves no "
                "room. Lower the level, or turn the amplifier up."
            )
        self._stage += 1
        self._due = now + window * (11 if self._stage < len(STEPS) - 1 else 2) // 8
        self._announce()

    def _regulate(self, signal: Floats, asked: Floats) -> None:
        full = self._target * 10 ** (self._trim / 20)
        error = np.sum(asked**2 - signal**2) / max(full, asked.max()) ** 2
        most = min(AUTHORITY, self._correction * most_volts(self._setup) / self._volts())
        self._wanted *= np.exp(max(error, -4 * len(signal)) / (2 * RESPONSE * self._window))
        faint = self._feedback.gain(self._window // 4) < self._gain / 3
        if self._feedback.doubted or faint:
            self._lately.append((self._heard, self._correction))
            self._wanted = min(self._wanted, self._correction * 1.1)
        if self._wanted > most and self._correction >= 0.99 * most:
            self._warn("The level is not reached: the drive may rise no further.")
        if self._feedback.lasting_fall > DOUBT:
            self._warn("The control channel has fallen against the drive, which is not raised.")
        self._wanted = min(self._wanted, most)
        self._lately.append((self._heard, self._wanted))
        while self._lately[0][0] < self._heard - self._window // 2:
            self._lately.popleft()
        self._correction = min(wanted for _, wanted in self._lately)

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._log("warning", text)
