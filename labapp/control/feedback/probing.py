"""How every level in N or g begins: a silence, and then a probe that measures the rig's gain."""

from collections import deque

import numpy as np

from drivers.rig import Floats
from labapp.control.excitation import Drive, fade, noise
from labapp.control.feedback.balance import force_factor
from labapp.control.feedback.caused import CausedPower
from labapp.control.feedback.tolerance import LEAST_SHARE, Mean, Tolerance
from labapp.control.level import STEPS, Level, probe_samples, probe_volts, window_of
from labapp.control.safety import REPEAT, AbortError
from labapp.events import Event
from labapp.setups.setup import Setup

RISE_DB = 30.0
"""The probe comes up by so much, in case it is no low level for this rig."""
ANSWERS_ABOVE = 1.0
"""The power that the probe must cause in the control channel, over that of its noise."""
AUDIBLE = 5.0
"""To give so many times the noise's RMS, the probe may go beyond the first step."""
FORCE_OFF_BY = 1.6
"""The factor by which a force may differ from what the masses and accelerations give."""
WIDER = 1.3
"""A probe for an equaliser reaches beyond the band by this factor."""
KEPT_WINDOWS = 7


class ProbedLevel(Level):
    """Listens, probes, and watches the tolerance throughout. A subclass makes the drive after that.

    `_scale` is the share of the setup's level that is asked for. It is zero during the probe.
    """

    def __init__(self, setup: Setup, drive: Drive) -> None:
        super().__init__(setup, drive)
        self._target, self._column = setup.target or 0.0, setup.control_column or 0
        self._window, self._ramp = window_of(setup), (0.0, 0.0, 0, 1)
        self._silent, self._probed = probe_samples(setup)
        self._nominal = self._target
        """The RMS at the full level."""
        self._probe_band = setup.band
        if setup.excitation.equalises:
            low, high = setup.band
            self._probe_band = low / WIDER, min(high * WIDER, 0.45 * setup.sample_rate)
        self._noise = noise(setup, self._probe_band, stream=1)
        self._probe = self._probe_applied = probe_volts(setup)
        self._probing, self._probe_ends = True, np.inf
        self._resonates = setup.excitation.kind == "sine" and not setup.controls_input
        self._rise = self._window // (1 if self._resonates else 2)
        self._heard, self._rows = 0, deque[Floats]()
        self._planned, self._playing = np.zeros((0, 3)), np.zeros((0, 3))
        """For each sample: the waveform that is wanted, what the probe may add, and the scale."""
        self._tolerance: Tolerance | None = None
        self._settled_at, self._warned = np.inf, dict[str, int]()
        self._since_change, self._reached, self._most = np.zeros(2), np.nan, -np.inf
        self._log("level", "Level 0 V, to hear the noise.")

    def take(self, count: int) -> Floats:
        samples = np.arange(count) + self._drive.position
        share, scale, unit = (
            self._drive.share(samples),
            self._scale(samples),
            self._drive.take(count),
        )
        volts, allowed = scale * self._volts_for(samples, unit, share), np.zeros(count)
        if count and samples[0] < self._probe_ends:
            ending = fade((self._probe_ends - samples) / (self._window // 4))
            waveform = ending * self._probe_waveform(samples, unit, share)
            volts, allowed = (
                volts + self._probe_volts(samples) * waveform,
                self._first_step * waveform,
            )
        planned = np.column_stack([self._target * scale * unit, allowed, scale])
        self._planned = np.vstack([self._planned, planned])
        return volts

    def played(self, count: int) -> Floats:
        self._playing, self._planned = np.split(self._planned, [count])
        if self._stopped or self._probing or not self._tolerance:
            return np.tile([0.0, np.nan], (count, 1))
        return np.column_stack([self._playing[:, 0], np.full(count, self._tolerance.decibels)])

    def hear(self, block: Floats, drive: Floats) -> None:
        if not np.isfinite(block[:, self._column]).all():
            raise AbortError(f"The control channel {self._name!r} is lost or clipped.")
        self._heard += len(block)
        if self._probing:
            self._rows.append(np.column_stack([block, drive]))
        if not self._tolerance:
            if self._heard >= self._silent:
                self._end_silence(np.vstack(self._rows)[:, :-1])
            return
        wanted, allowed, scale = self._playing.T
        nominal = self._nominal * max(scale.max(), self._least_scale())
        self._tolerance.check(block, drive, wanted + allowed, nominal)
        self._note_level(self._tolerance)
        self._follow(block, drive)
        if self._probing and not self._drive.closing:
            self._hear_probe(block, drive)

    def summary(self) -> list[Event]:
        if np.isnan(self._reached):
            return []
        unit, size = self._setup.excitation.unit, self._setup.excitation.level / self._target
        text = f"Reached {float(f'{self._reached * size:.3g}'):g} {unit} {self._measure}"
        text += " (only the probe)." if self._probing else "."
        if np.isfinite(self._most) and not self._stopped:
            text += f" The level was never more than {self._most:.1f} dB from what was asked."
        return [Event(self._heard, "reached", text)]

    # What a subclass gives

    def _volts_for(self, samples: np.ndarray, unit: Floats, share: Floats) -> Floats:
        """The drive for the full level. `unit` is the wanted waveform, and `share` its fade."""
        raise NotImplementedError

    def _begin(self, rows: Floats, gain: float) -> None:
        """Go on from the probe's channels and drive. `gain` is the control channel's RMS a volt."""
        raise NotImplementedError

    def _follow(self, block: Floats, drive: Floats) -> None:
        """Hear a block that is within the tolerance."""

    def _least_scale(self) -> float:
        """The least `_scale` for the abort level. The probe may come up to the full level."""
        probing = self._heard < self._probe_ends + self._window / 2
        return float(probing * 10 ** (self._trim / 20) / LEAST_SHARE)

    # The probe

    @property
    def _name(self) -> str:
        return self._setup.channels[self._column].name

    @property
    def _measure(self) -> str:
        return "RMS" if self._probing else self._setup.excitation.measure

    @property
    def _first_step(self) -> float:
        return float(self._nominal * 10 ** ((STEPS[0] + self._trim) / 20))

    def _probe_waveform(self, samples: np.ndarray, unit: Floats, share: Floats) -> Floats:
        """A sine in N gets noise beside it, for one line cannot be checked against the masses."""
        excitation = self._setup.excitation
        if not (excitation.equalises or (excitation.kind, excitation.unit) == ("sine", "N")):
            return unit
        broad = share * self._noise(samples / self._setup.sample_rate)
        return broad if excitation.equalises else np.asarray((unit + broad) / 2**0.5)

    def _probe_volts(self, samples: np.ndarray) -> Floats:
        most = np.linspace(self._probe_applied, self._probe, len(samples) + 1)[1:]
        self._probe_applied, risen = self._probe, (samples - self._silent) / self._rise
        rising = fade(4 * risen) * 10 ** (RISE_DB / 20 * (np.clip(risen, 0, 1) - 1))
        return np.asarray(np.minimum(rising * probe_volts(self._setup), most))

    def _end_silence(self, silence: Floats) -> None:
        setup, shaker = self._setup, self._setup.shaker_column
        self._silence, self._tolerance = silence, Tolerance(setup, silence)
        self._columns = [self._column, self._column if shaker is None else shaker]
        heard = np.column_stack([silence[:, self._columns], np.zeros(len(silence))])
        band = self._probe_band if setup.excitation.equalises else setup.driven_band
        self._caused = CausedPower(heard, setup.sample_rate, band, tracking=True)
        self._quickly, self._steadily = Mean(self._window // 4), Mean(self._window)
        self._most_sent = self._gain = 0.0
        self._rows.clear()
        self._log("level", f"Level {self._probe:.2g} V RMS, to measure the gain.")

    def _hear_probe(self, block: Floats, drive: Floats) -> None:
        assert self._tolerance
        power = self._caused(np.column_stack([block[:, self._columns], drive]))
        (control, _, sent), noise_power = self._quickly(power), self._caused.noise[0]
        self._most_sent = max(self._most_sent, sent)  # or a ring-down would pass for a high gain
        if control > max(AUDIBLE**2 * noise_power, (self._first_step / 8) ** 2) / 2:
            most = max(self._first_step, min(AUDIBLE * noise_power**0.5, self._nominal))
            self._probe = min(most * (self._most_sent / control) ** 0.5, probe_volts(self._setup))
            self._probe *= min(most**2 / control, 1) if self._resonates else 1
        control, given, sent = self._steadily(power)
        self._reached = max(control, 0) ** 0.5
        gain = (max(control, 0) / sent) ** 0.5 if sent > 0 else 0.0
        heard_enough = self._setup.controls_input and self._heard > self._probed - self._window / 2
        self._gain = max(gain, self._gain * heard_enough)  # in case the sensor comes loose just now
        while len(self._rows) * len(block) > max(KEPT_WINDOWS * self._window, 2 * self._probed):
            self._rows.popleft()
        if self._heard < self._probed or self.held:
            return
        rows = np.vstack(self._rows)
        self._verify(rows[:, :-1], answers=control > ANSWERS_ABOVE * noise_power, given=given)
        self._tolerance.learn(rows[:, :-1], rows[:, -1])
        self._begin(rows, self._gain)
        self._probing, self._rows = False, deque()
        self._probe_ends = min(self._probe_ends, self._drive.position + self._window // 4)

    def _verify(self, probed: Floats, *, answers: bool, given: float) -> None:
        setup, sine = self._setup, self._setup.excitation.kind == "sine"
        if not answers:
            node = sine and not setup.controls_input and given > self._caused.noise[1]
            why = "The frame may hardly move there at this frequency. " * bool(node)
            raise AbortError(
                f"The control channel {self._name!r} does not answer a drive of {self._probe:.2g} "
                f"V. {why}Check the amplifier and the sensor, or raise the probe level."
            )
        if setup.excitation.unit != "N":
            return
        factor = force_factor(setup, self._silence, probed[self._window // 4 :], self._window)
        if (off := max(factor, 1 / factor)) > FORCE_OFF_BY:
            raise AbortError(
                f"The control channel {self._name!r} reads about {float(f'{off:.2g}'):g} times too "
                f"{'low' if factor < 1 else 'high'} for the masses and their accelerations. Check "
                "its sensor, its sensitivity and unit, and the masses."
            )

    # The tolerance

    def _changed(self, ramp: int) -> None:
        """Say that another level is asked for, after so many samples."""
        assert self._tolerance
        self._settled_at = self._drive.position + ramp + self._tolerance.span
        self._since_change = np.zeros(2)

    def _note_level(self, tolerance: Tolerance) -> None:
        if self._probing or self._drive.closing:
            return
        if self._heard > self._settled_at - tolerance.span:
            self._since_change += tolerance.power[:, 0].sum(), len(tolerance.power)
            self._reached = self._level_reached()
        if self._heard < self._settled_at or np.isnan(off := tolerance.decibels):
            return
        self._most = max(self._most, abs(off))
        if abs(off) > (warn := self._setup.safety.level_warn):
            side = "above" if off > 0 else "below"
            self._warn(f"The level is more than {warn:g} dB {side} what was asked.")

    def _level_reached(self) -> float:
        return float(np.sqrt(max(self._since_change[0], 0) / self._since_change[1]))

    def _warn(self, text: str) -> None:
        if self._heard - self._warned.get(text, -np.inf) > REPEAT * self._setup.sample_rate:
            self._warned[text] = self._heard
            self.events.append(Event(self._heard, "warning", text))
