"""A record or a sweep in N or g, played through the inverse of the rig's response."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from labapp.control.excitation import Drive, source_of
from labapp.control.feedback.equaliser import Equalised, Inverse
from labapp.control.feedback.probing import ProbedLevel
from labapp.control.level import LOWEST, level_text, probe_samples
from labapp.control.safety import AbortError
from labapp.errors import LabError
from labapp.events import Ending
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup

MOST_SAMPLES = 400_000
"""Of a sweep, that are tried against the ceiling. A record is worked out whole."""
CORRECTED = 0.8
"""The share of the last run's error that a repeat takes out. The rest may be noise."""


class Earlier(NamedTuple):
    """An earlier run of the same record, as for a level of 1."""

    drive: Floats
    error: Floats
    gain: float
    """The rig's, by that run's probe."""


def earlier_run(setup: Setup) -> Earlier | None:
    """The run that the setup is to improve on, if any. Raises `LabError` if it cannot serve."""
    if not (name := setup.excitation.improve_on) or not setup.excitation.replicated:
        return None
    session, drive = open_session(Path(name)), Drive(setup)
    own, wanted = session.setup, drive.take(drive.end)
    if session.ended != Ending.COMPLETED or not (session.control and session.drive and own.target):
        raise LabError(f"{Path(name).name} is no completed test of a record in N or g.")
    target = session.control(0, session.length)[:, 0] / own.target
    same = own.excitation.at == setup.excitation.at and own.excitation.unit == setup.excitation.unit
    if not (same and len(target) == len(wanted) and np.allclose(target, wanted, atol=1e-3)):
        raise LabError(f"{Path(name).name} played another record, or played it in another way.")
    volts, probe = session.drive(0, session.length), slice(*probe_samples(setup))
    signal = session.read(0, session.length)[:, own.control_column]
    gain = Inverse(setup, volts[probe], signal[probe]).gain
    playing = np.arange(len(target)) >= probe.stop + setup.sample_rate / 2
    error = target - (signal - signal.mean()) / own.target
    return Earlier(playing * volts / own.target, playing * error, gain)


class ReplicatedLevel(ProbedLevel):
    """The waveform begins after `Excitation.lead_in`. No feedback acts while it plays."""

    def __init__(self, setup: Setup, drive: Drive) -> None:
        super().__init__(setup, drive)
        self._earlier, self._peak_volts, self._peak = earlier_run(setup), 0.0, 0.0
        self._probe_ends = self._probed + self._window // 4
        self._times = (
            np.arange(drive.end) / setup.sample_rate if setup.excitation.kind == "record" else None
        )
        self._play: Equalised | Floats | None = None
        if self._times is not None:
            power = np.cumsum(source_of(setup)(self._times) ** 2)
            strongest = np.max(power[self._window :] - power[: -self._window]) / self._window
            self._nominal = self._target * float(strongest) ** 0.5

    def change(self, decibels: float) -> None:
        if not self._probing:
            super().change(decibels)
        elif decibels > 0:
            self._log("warning", "The level stays until the rig's gain has been measured.")
        else:
            self._trim = max(self._trim + decibels, LOWEST)

    def _volts(self) -> float:
        """The peak, as the RMS of a signal with this kind's crest factor."""
        crest = 2**0.5 if self._setup.excitation.kind == "sweep" else 1.0
        return float(self._peak_volts * 10 ** (self._trim / 20) / crest)

    def _volts_for(self, samples: np.ndarray, unit: Floats, share: Floats) -> Floats:
        if (play := self._play) is None:
            return np.zeros(len(samples))
        volts = play(samples) if callable(play) else play[np.minimum(samples, len(play) - 1)]
        return np.asarray(self._target * share * volts)

    def _begin(self, rows: Floats, gain: float) -> None:
        setup, ceiling = self._setup, self._setup.safety.drive_ceiling
        inverse = Inverse(setup, rows[:, -1], rows[:, self._column])
        for text in inverse.warnings:
            self._warn(text)
        if self._times is None:
            play: Equalised | Floats = Equalised(source_of(setup), inverse)
            spread = np.linspace(0, self._drive.end, min(self._drive.end, MOST_SAMPLES))
            volts = inverse.of(source_of(setup)(spread / setup.sample_rate))
            if self._drive.end > MOST_SAMPLES:
                volts = 2**0.5 * np.abs(np.fft.rfft(inverse.taps))
        elif earlier := self._earlier:
            known = earlier.drive * earlier.gain / inverse.gain
            volts = play = known + CORRECTED * inverse.of(earlier.error)
        else:
            volts = play = inverse.of(source_of(setup)(self._times))
        self._peak_volts = self._target * float(np.abs(volts).max())
        if (needed := self._peak_volts * 10 ** (self._trim / 20)) > ceiling:
            fits = level_text(
                setup, 20 * np.log10(0.95 * ceiling / self._peak_volts), relative=False
            )
            raise AbortError(
                f"A level of {level_text(setup, self._trim)} needs a peak of {needed:.2g} V, and "
                f"the ceiling is {ceiling:g} V. Lower the level to {fits}, or turn the amplifier "
                "up."
            )
        self._play = play
        self._announce(self._window // 4)

    def _announce(self, ramp: int | None = None) -> None:
        self._ramp_to(10 ** (self._trim / 20), ramp := ramp or self._drive.ramp)
        self._log("level", f"Level {level_text(self._setup, self._trim)}.")
        self._changed(ramp)

    def _follow(self, block: Floats, drive: Floats) -> None:
        moved = block[:, self._column] - self._silence[:, self._column].mean()
        self._peak = max(self._peak, np.abs(moved).max()) * (self._heard > self._probe_ends)

    def _level_reached(self) -> float:
        if self._times is not None:
            return self._peak
        played = self._heard - self._setup.excitation.lead_in * self._setup.sample_rate
        return float(np.sqrt(max(self._since_change[0], 0) / max(played, self._window)))
