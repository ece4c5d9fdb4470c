"""Whether the control channel can be believed, by its gain from the drive and the others'.

The RMS of a resonant frame swings by several decibels on its own, so it cannot show that a sensor
is failing. The gain at each spectral line can. A loose sensor lowers every line alike, and a
resonance that swells or moves changes only a few. So a channel's change is its median over the
lines. The amplifier changes every channel, and a sensor only its own.
"""

import warnings
from collections import deque

import numpy as np
import scipy

from drivers.rig import Flags, Floats
from labapp.control.level import window_of
from labapp.control.safety import AbortError
from labapp.ring import Ring
from labapp.setups.setup import Setup

LOOKS = 8
"""At the lines' gains, in each window."""
ABOVE_NOISE, SINE_ABOVE_NOISE = 10.0, 100.0
"""The ratio of powers by which a line must stand out of its channel's noise. A sine has one."""
LEAST_LINES, WELL_DRIVEN = 0.35, 0.3
"""A change is told from this share of the lines, each learnt with that share of the usual drive."""
DOUBT_DB, SAG_DB, LOSS_DB = 0.5, 2.0, 6.0
"""A fall of the control channel alone by the first keeps the drive from rising. One by the second
aborts once it has lasted two windows. Any fall of the input by the third aborts at once."""
RISE_DB = 3.0
"""The input's gain may rise by so much more than the abort level. A frame that pushes back hard can
hide a rise from the level itself."""
ALIKE = 0.35
"""The floors bear out a fall of the input if theirs is the same to within this share."""
FRAME_DB = 2.0
"""By so much a valve or another level can lower one floor against the others."""
LEARNING_WINDOWS = 3


class Gains:
    """Takes every block from the end of the silence on. It judges once it has been told to `learn`.

    Attributes:
        doubted: Whether the control channel may be failing, so that the drive must not rise.
    """

    def __init__(self, setup: Setup, silence: Floats) -> None:
        self._setup, self._window = setup, window_of(setup)
        control, shaker = setup.control_column or 0, setup.shaker_column
        floors = [at for at in setup.columns("acceleration").values() if at != control]
        self._columns = [control, control if shaker is None else shaker, *floors]
        self._sine = setup.excitation.kind == "sine"
        self._one_line = self._sine and not setup.controls_input
        hertz = np.fft.rfftfreq(self._window, 1 / setup.sample_rate)
        low, high = setup.driven_band
        self._lines = (hertz >= low - hertz[1] / 2) & (hertz <= high + hertz[1] / 2)
        noise = np.median(self._density(silence[:, self._columns])[hertz < 2 * high + 5], axis=0)
        self._audible = (SINE_ABOVE_NOISE if self._sine else ABOVE_NOISE) * noise / np.log(2)
        self._rows = Ring(self._window, len(self._columns) + 1)
        self._learnt = np.full((self._lines.sum(), len(self._columns)), np.nan)
        self._looks = deque[Floats](maxlen=2 * LOOKS)
        self._falls = deque[float](maxlen=2 * LOOKS)
        self._next_look, self._learn_until, self._valve_until = np.inf, 0, 0
        self.doubted = False

    @property
    def lasting_fall(self) -> float:
        """The decibels by which the control channel alone has been down throughout two windows."""
        return min(self._falls) if len(self._falls) == 2 * LOOKS else 0.0

    def add(self, block: Floats, drive: Floats) -> None:
        """Raises `AbortError` if the control channel or the shaker has failed."""
        self._rows.add(np.column_stack([block[:, self._columns], drive]))
        if self._rows.end >= self._next_look:
            self._next_look = self._rows.end + self._window / LOOKS
            self._look()

    def learn(self, *, valve: bool = False) -> None:
        """Take small changes for the frame's own for a while, as after a step or a valve."""
        self._learn_until = self._rows.end + LEARNING_WINDOWS * self._window
        self._next_look = min(self._next_look, self._rows.end)
        self._valve_until = self._learn_until if valve else self._valve_until

    def _density(self, rows: Floats) -> Floats:
        rows, rate = np.nan_to_num(rows), self._setup.sample_rate
        return np.asarray(scipy.signal.periodogram(rows, rate, "hann", self._window, axis=0)[1])

    def _look(self) -> None:
        end = self._rows.end
        density = self._density(self._rows.read(end - self._window, end))[self._lines] + 1e-300
        heard, sent = density[:, :-1], density[:, -1:]
        decibels = 10 * np.log10(heard / sent)
        due = sent * 10 ** (self._learnt / 10) > self._audible
        due &= (due.mean(axis=0) >= LEAST_LINES) | self._sine
        learnable = self._stands_out(heard, sent)
        if self._one_line:  # the floors ring together, so each is taken against the control channel
            decibels[:, 2:] -= decibels[:, :1]
            due[:, 2:], learnable[:, 2:] = learnable[:, 2:], learnable[:, 2:] & learnable[:, :1]
        with warnings.catch_warnings(action="ignore"):  # of a channel with no such line
            changes = np.nanmedian(np.where(due, decibels - self._learnt, np.nan), axis=0)
            control, given = np.nan_to_num(changes[:2]).tolist()
            fall = self._judge(control, given, float(np.nanmedian(changes[2:])))
            most = DOUBT_DB if self._setup.controls_input else FRAME_DB
            if end <= self._learn_until and fall < most:
                self._looks.append(np.where(learnable, decibels, np.nan))
                learnt = np.nanmedian(self._looks, axis=0)
                self._learnt = np.where(np.isnan(learnt), self._learnt, learnt)

    def _stands_out(self, heard: Floats, sent: Floats) -> Flags:
        """The lines to learn from. One that noise alone has made audible would read high."""
        typical = scipy.ndimage.median_filter(heard / sent, size=(7, 1), mode="nearest")
        driven = sent > WELL_DRIVEN * np.median(sent)
        return np.asarray(driven & (sent * typical > self._audible) & (heard > self._audible / 2))

    def _judge(self, control: float, given: float, floors: float) -> float:
        """From the changes in decibels. Returns by how much the control channel alone is down."""
        if self._setup.controls_input:
            fall = -control * (not abs(control - floors) < max(DOUBT_DB, ALIKE * -control))
        elif self._one_line:
            fall = floors if np.isfinite(floors) else 0.0
        else:
            fall = min(
                -control, (given if self._columns[0] != self._columns[1] else floors) - control
            )
        if given > self._setup.safety.level_abort + RISE_DB and not self._sine:
            raise AbortError(f"The shaker's gain rose by {given:.0f} dB. Check the amplifier.")
        self._falls.append(fall)
        self.doubted = fall > DOUBT_DB
        if self._sine and fall > FRAME_DB and self._rows.end < self._valve_until:
            self._valve_until = self._rows.end + self._window  # an antiresonance has moved here
        excused = self._sine and self._rows.end < self._valve_until
        measured = not self._one_line or self._columns[0] != self._columns[1]
        if measured and given < -LOSS_DB and control < 0:
            self._abort(-given, alone=fall > LOSS_DB / 2)
        sag = SAG_DB + FRAME_DB / 2 * (not self._setup.controls_input)
        if not excused and (self.lasting_fall > sag or fall > LOSS_DB * (1 + self._one_line)):
            self._abort(fall, alone=True)
        return fall

    def _abort(self, decibels: float, *, alone: bool) -> None:
        name = self._setup.channels[self._columns[0]].name
        fell = f"The control channel {name!r} fell by {min(decibels, 99):.0f} dB against the drive"
        raise AbortError(
            f"{fell}, and the other channels did not. Check its sensor and its cable."
            if alone
            else f"{fell}. Check the amplifier and the stinger."
        )
