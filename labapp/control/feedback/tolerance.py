"""The level's tolerance: what the control channel measures, against what is asked of it."""

from collections import deque

import numpy as np

from drivers.rig import Floats
from labapp.control.feedback.caused import CausedPower
from labapp.control.feedback.shaker import Shaker
from labapp.control.level import window_of
from labapp.control.safety import AbortError
from labapp.setups.setup import Setup

RINGING_WINDOWS = 5
"""Noise on a floor swells and fades by itself, so its level is taken over so many windows."""
RINGS_ABOVE, RINGING_PEAKS = 0.3, 3.0
"""So is that of an input with more than this `Shaker.ringing`. For a moment the ringing can have so
many times its usual power."""
LIGHTEST_DAMPING = 0.003
"""When less is asked, a floor is given as long to ring down as it would need with this ratio."""
LEAST_SHARE = 0.5
"""Of the nominal RMS. Where less than this is asked for a moment, the limits stay as for this."""
SURGE_SECONDS, SURGE_DB, RINGING_SURGE_DB = 0.2, 3.0, 8.0
"""For so short a time a channel may pass the abort level by the first, or the second if it is
on a floor."""
NOISE_PEAKS = 6.0
"""In that time the noise's power can be so many times its mean."""
LOST_DB = 12.0
"""An input that stays so far below a record or a sweep is not following it at all."""


class Mean:
    """Each column's mean over at least the latest so many samples."""

    def __init__(self, samples: float) -> None:
        self._samples, self._sums = samples, deque[tuple[int, Floats]]()
        self._count, self._total = 0, np.zeros(1)

    def __call__(self, block: Floats) -> Floats:
        self._sums.append((len(block), total := block.sum(axis=0)))
        self._count, self._total = self._count + len(block), self._total + total
        while self._count - self._sums[0][0] >= self._samples:
            count, total = self._sums.popleft()
            self._count, self._total = self._count - count, self._total - total
        return np.asarray(self._total / self._count)


class Tolerance:
    """Takes every block from the end of the silence on.

    Attributes:
        span: The samples over which the level is taken.
        rings: Whether the control channel has resonances of the frame in it.
        decibels: By which the level is above what is asked. NaN where too little is.
        power: Each sample's in the last block: that of the control channel, and that asked of it.
    """

    def __init__(self, setup: Setup, silence: Floats) -> None:
        self._setup, self._window, rate = setup, window_of(setup), setup.sample_rate
        self._control, self._on_floor = setup.control_column or 0, not setup.controls_input
        self._input = self._control if setup.shaker_column is None else setup.shaker_column
        heard = np.pad(silence[:, [self._control, self._input]], [(0, 0), (0, 2)])
        self._caused = CausedPower(heard[:, [0, 2]], rate, setup.driven_band, tracking=True)
        self._quick, self._quiet = CausedPower(heard, rate, setup.driven_band), heard[:, 1].var()
        self._moment, self._lately = Mean(SURGE_SECONDS * rate), Mean(3 * SURGE_SECONDS * rate)
        self._steadily = Mean(self._window)
        self._noise = not (setup.excitation.replicated or setup.excitation.kind == "sine")
        self._choose_spans(rings=self._on_floor)
        first = 2 * np.pi * float(setup.stiffened().frequencies()[0])
        self._decay = np.exp(-2 * LIGHTEST_DAMPING * first / rate) * self._on_floor
        self._shaker: Shaker | None = None
        self._allowed, self._settling = 0.0, 0
        self.decibels, self.power = np.nan, np.zeros((0, 2))

    def learn(self, probed: Floats, drive: Floats) -> None:
        """Take the shaker's response from the probe's samples."""
        self._shaker = Shaker(drive, probed[:, self._input], self._window // 4, self._quiet)
        self._settling = self._window // 2
        if self._shaker.ringing > RINGS_ABOVE and self._noise and not self._on_floor:
            self._choose_spans(rings=True)

    def check(self, block: Floats, drive: Floats, wanted: Floats, nominal: float) -> None:
        """Raises `AbortError` at the abort level.

        Args:
            wanted: The waveform that is asked of the control channel.
            nominal: The RMS that the abort level counts from, unless that waveform has more.
        """
        excitation, least = self._setup.excitation, (LEAST_SHARE * nominal) ** 2
        shaker, self._settling = self._shaker, self._settling - len(block)
        if shaker and self._on_floor:
            drive = shaker(drive)
        elif shaker and self._noise and not excitation.equalises:
            wanted = shaker(wanted) / shaker.gain
        self.power = self._caused(np.column_stack([block[:, self._control], wanted]))
        measured, asked = self._mean(self.power)
        self.decibels = _decibels(measured, asked) if asked > least else np.nan
        if shaker and self._noise and self.span == self._window:
            least = max(least, asked * (1 + RINGING_PEAKS * shaker.ringing))
        measured, asked = self._briefly(self.power)
        self._allowed = max(asked, least, self._allowed * self._decay ** len(block))
        self._check_surge(np.column_stack([block[:, [self._control, self._input]], wanted, drive]))
        if (over := _decibels(measured, self._allowed)) > self._setup.safety.level_abort:
            raise AbortError(self._too_high("The level", over))
        if excitation.replicated and not self._on_floor and self.decibels < -LOST_DB:
            raise AbortError(
                f"The level fell {-self.decibels:.0f} dB below what was asked. Check the control "
                "channel's sensor, the amplifier and the stinger."
            )

    def _choose_spans(self, *, rings: bool) -> None:
        """An input follows the drive closely, so a short time is enough for its abort."""
        self.rings, brief = rings, not (rings or self._setup.excitation.replicated)
        self.span = self._window * (RINGING_WINDOWS if rings and self._noise else 1)
        self._mean, self._briefly = Mean(self.span), Mean(self.span / (4 if brief else 1))

    def _check_surge(self, columns: Floats) -> None:
        """The columns are the control channel, the input, and what is expected of each."""
        power, abort = self._quick(columns), self._setup.safety.level_abort
        moment, steady = self._moment(power), self._steadily(power)
        control, given = moment[:2] - NOISE_PEAKS * self._quick.noise[:2]
        wanted, due = np.maximum(moment, self._lately(power))[2:]
        margin = RINGING_SURGE_DB if self._on_floor else SURGE_DB
        if (over := _decibels(control, max(wanted, self._allowed))) > abort + margin:
            raise AbortError(self._too_high("The level", over))
        if self._shaker and self._settling < 0 and self._input != self._control:
            due += RINGING_PEAKS * self._shaker.ringing * steady[3]
            margin = RINGING_SURGE_DB if self._shaker.ringing > RINGS_ABOVE else SURGE_DB
            if (over := _decibels(given, max(due, self._quick.noise[1]))) > abort + margin:
                name = self._setup.channels[self._input].name
                raise AbortError(self._too_high(f"Channel {name!r}", over))

    def _too_high(self, what: str, decibels: float) -> str:
        resonance = ", and whether a resonance has moved" * (self.rings and what == "The level")
        return (
            f"{what} rose to {decibels:.0f} dB above what was asked, and the abort level is "
            f"+{self._setup.safety.level_abort:g} dB. Check the amplifier's gain{resonance}."
        )


def _decibels(power: float, over: float) -> float:
    return float(10 * np.log10(max(power, 1e-30) / max(over, 1e-30)))
