"""Noise or a sine, held at a level in N or g by slow feedback."""

from collections import deque

import numpy as np

from drivers.rig import Floats
from labapp.control.excitation import Drive, source_of
from labapp.control.feedback.equaliser import Equalised, Inverse
from labapp.control.feedback.gains import DOUBT_DB, Gains
from labapp.control.feedback.probing import ProbedLevel
from labapp.control.level import LOWEST, STEPS, level_text, most_volts
from labapp.control.safety import AbortError
from labapp.setups.setup import Setup

RESPONSE = 1.5
"""The feedback's time constant, in windows."""
AUTHORITY = 2.0
"""Feedback may raise the drive to this multiple of what the probe's gain asked for."""
BEAT_WINDOWS = 3
"""Near a resonance a sine beats. The drive rises only if its peaks have been low for so long."""
LIMIT_DB, LIMITER_RATIO, MOST_LIMITED = 1.0, 4.0, 0.1
"""A resonance would outrun the slow feedback. So above this excess a sine on a floor is turned down
at once, by so many decibels for each further one, and to this share at most."""


class SteadyLevel(ProbedLevel):
    """Climbs by `STEPS`, and corrects the drive from the first of them on.

    A rise takes effect half a window late, by when `Gains` doubts a failing signal.
    """

    def __init__(self, setup: Setup, drive: Drive) -> None:
        super().__init__(setup, drive)
        self._step, self._due = -1, 0
        self._full_volts = 0.0
        """The RMS that the probe's gain asks for at the setup's level."""
        self._equalised: Equalised | None = None
        self._wanted = self._correction = self._limited = self._applied = 1.0
        self._lately, self._peaks = deque[tuple[int, float]](), deque[tuple[int, float]]()

    def change(self, decibels: float) -> None:
        if decibels > 0 and (self._probing or self._gains.lasting_fall > DOUBT_DB):
            self._log("warning", "The level stays until the feedback can be trusted.")
        elif self._probing:
            self._trim = max(self._trim + decibels, LOWEST)
        else:
            super().change(decibels)

    def expect_change(self) -> None:
        if not self._probing:
            self._gains.learn(valve=True)

    def _volts(self) -> float:
        return float(self._full_volts * 10 ** (self._trim / 20) * self._correction)

    def _volts_for(self, samples: np.ndarray, unit: Floats, share: Floats) -> Floats:
        goal = self._correction * self._limited
        correction = np.linspace(self._applied, goal, len(samples) + 1)[1:]
        self._applied = goal if len(samples) else self._applied
        waveform = share * self._equalised(samples) if self._equalised else unit
        return np.asarray(self._full_volts * correction * waveform)

    def _least_scale(self) -> float:
        """How a resonance answers a step is not known beforehand, so the climb has 6 dB more."""
        room = 0.0
        if self._step >= 0 and self._tolerance and self._tolerance.rings:
            room = 10 ** (min(STEPS[self._step] + 12, 6) / 20 + self._trim / 20) * self._climbing
        return max(super()._least_scale(), room)

    @property
    def _climbing(self) -> bool:
        return self._step < len(STEPS) - 1

    def _end_silence(self, silence: Floats) -> None:
        super()._end_silence(silence)
        self._gains = Gains(self._setup, silence)

    def _begin(self, rows: Floats, gain: float) -> None:
        setup, self._full_volts = self._setup, self._target / gain
        if setup.excitation.equalises:
            inverse = Inverse(setup, rows[:, -1], rows[:, self._column])
            for text in inverse.warnings:
                self._warn(text)
            volts = inverse.rms_for(source_of(setup))
            self._equalised = Equalised(source_of(setup), inverse, 1 / volts)
            self._full_volts = self._target * volts
        if self._volts() > most_volts(setup):
            fits = 20 * np.log10(0.95 * most_volts(setup) / self._full_volts)
            raise AbortError(
                f"A level of {level_text(setup, self._trim)} needs {self._volts():.2g} V RMS, for "
                f"which the ceiling of {setup.safety.drive_ceiling:g} V leaves no room. Lower the "
                f"level to {level_text(setup, fits, relative=False)}, or turn the amplifier up."
            )
        self._climb()

    def _follow(self, block: Floats, drive: Floats) -> None:
        if self._drive.closing:
            return
        if self._heard - len(block) < self._probed - self._window / 2 <= self._heard:
            self._gains.learn()
        self._gains.add(block, drive)
        if self._heard > self._probe_ends:
            self._regulate()
        if not (self._probing or self.held) and self._climbing and self._heard >= self._due:
            self._climb()

    def _climb(self) -> None:
        self._step += 1
        self._due = self._drive.position + self._window * 11 // 8
        self._announce(self._window // 4)

    def _announce(self, ramp: int | None = None) -> None:
        decibels, ramp = STEPS[self._step] + self._trim, ramp or self._drive.ramp
        self._ramp_to(10 ** (decibels / 20), ramp)
        self._log("level", f"Level {level_text(self._setup, decibels)}.")
        self._changed(ramp)
        self._gains.learn()

    def _regulate(self) -> None:
        count, gains = len(self._playing), self._gains
        self._wanted *= np.exp(self._error() * count / (2 * RESPONSE * self._window))
        if gains.doubted:
            self._lately.append((self._heard, self._correction))
            self._wanted = min(self._wanted, self._correction * 1.1)
        room = self._correction * most_volts(self._setup) / self._volts()
        lagging = self._climbing and self._setup.excitation.kind != "sine"  # and it would wind up
        most = min(1.0 if lagging else AUTHORITY, room)
        if self._wanted > most and self._correction >= 0.99 * most and not self._climbing:
            self._warn("The level is not reached: the drive may rise no further.")
        if gains.lasting_fall > DOUBT_DB:
            self._warn(
                "The control channel has fallen against the others, so the drive is not raised."
            )
        self._wanted = min(self._wanted, most)
        self._lately.append((self._heard, self._wanted))
        while self._lately[0][0] < self._heard - self._window // 2:
            self._lately.popleft()
        self._correction = min(wanted for _, wanted in self._lately)

    def _error(self) -> float:
        """The share of the power that is missing. It is negative if there is too much."""
        assert self._tolerance
        measured, asked = self._tolerance.power.mean(axis=0)
        if self._setup.excitation.kind != "sine":
            nominal = (self._target * self._playing[:, 2].max()) ** 2
            return float(max(1 - measured / nominal, -4))
        ratio = float(measured / asked)
        self._peaks.append((self._heard, ratio))
        while self._peaks[0][0] < self._heard - BEAT_WINDOWS * self._window:
            self._peaks.popleft()
        if not self._setup.controls_input:
            excess = max(ratio / 10 ** (LIMIT_DB / 10), 1)
            self._limited = max(excess ** (-LIMITER_RATIO / 2), MOST_LIMITED)
        if ratio < 1:
            return max(1 - max(peak for _, peak in self._peaks), 0)
        earlier = next(each for at, each in self._peaks if at >= self._heard - self._window / 4)
        ringing_down = ratio < earlier and not self._setup.controls_input
        return 0.0 if ringing_down else max(1 - ratio, -4)
