"""The samples that a fit is given: screened, cut into unbroken runs, and transformed."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Complex, Flags, Floats
from estimators.fitting.solution import NoFitError
from estimators.model.calibrated import Calibrated
from estimators.model.structure import Sensor, Sensors, Structure

FEWEST_CYCLES = 6
"""Of the first mode, in a run of samples that is worth fitting."""
BAND = 0.4, 1.6
"""The lines used: from this share of the first mode to this multiple of the last."""
STRONG = 10.0
"""A line is used where the response has this many times the noise's power."""
FAINTEST = 1e-4
"""It must also have this share of the power of the strong lines, in case the noise is coloured."""
QUIET = 1e-4
"""The share of the energy that may be cut from each end."""
NEAR_LINE = 0.1
"""In the log of the frequency."""
GROUP = 16
"""Neighbouring lines that share one figure for their power, and one for the model error."""


class Screened(NamedTuple):
    """Samples of the channels of `Sensors.signals`, and what they say by themselves."""

    samples: Floats
    displacement: Floats
    """One column a floor, or none."""
    noise: Floats
    """Each channel's variance."""
    good: Flags
    """The samples that have nothing wrong with them."""
    level: Floats
    """The floors' mean square acceleration lately. Zero where the frame is not shaken."""
    start: int
    """The sample in the first row."""

    def shaking(self) -> Self:
        """Without the quiet before and after, which would only add noise."""
        energy = np.cumsum(self.level)
        first, last = np.searchsorted(energy, energy[-1] * np.array([QUIET, 1 - QUIET]))
        rows = slice(max(first - (last - first) // 10, 0), last + (last - first) // 10 + 1)
        return self._replace(
            samples=self.samples[rows],
            displacement=self.displacement[rows],
            good=self.good[rows],
            level=self.level[rows],
            start=self.start + int(rows.start),
        )

    @property
    def typical(self) -> float:
        """The `level` of its shaking."""
        return float(self.level.sum() / self.strong)

    @property
    def strong(self) -> float:
        """How many samples of steady shaking it is worth."""
        return float(self.level.sum() ** 2 / np.sum(self.level**2))


def runs(usable: Flags, fewest: float) -> list[slice]:
    """Each unbroken run of at least so many samples."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    found = [slice(start, stop) for start, stop in edges.tolist() if stop - start >= fewest]
    if not found:
        raise NoFitError(f"it needs {FEWEST_CYCLES} unbroken cycles of the first mode")
    return found


@dataclass(frozen=True)
class Piece:
    """The strong lines of an unbroken run of samples, scaled so that white noise keeps its size.

    Attributes:
        lines: One column for each of `Sensors.signals`.
        power: The mean power of the response around each line.
        shares: What a line's power counts for in the mean square of the shaking.
        run: Its samples, counted from the start of the record.
    """

    omega: Floats
    lines: Complex
    power: Floats
    shares: Floats
    run: slice

    def where(self, kept: Flags) -> Self:
        """Some of the lines."""
        return type(self)(
            self.omega[kept], self.lines[kept], self.power[kept], self.shares[kept], self.run
        )


@dataclass(frozen=True)
class Stretch:
    """All the pieces of a time during which the frame did not change, and each channel's noise."""

    pieces: tuple[Piece, ...]
    noise: Floats
    signals: tuple[Sensor, ...]
    floors: int
    """How many of `signals` are the floors' accelerometers."""
    raw: "Stretch | None" = None
    """What it was before it was corrected."""

    @classmethod
    def of(
        cls, structure: Structure, sensors: Sensors, data: Screened, cycles: float = FEWEST_CYCLES
    ) -> Self:
        """Raises `NoFitError` unless some run has so many cycles, and strong lines."""
        modes, floors = 2 * np.pi * structure.frequencies(), int(sensors.sensed(structure).sum())
        pieces = []
        for run in runs(data.good, cycles * 2 * np.pi * sensors.rate / modes[0]):
            omega = 2 * np.pi * np.fft.rfftfreq(run.stop - run.start, 1 / sensors.rate)
            top = min(BAND[1] * modes[-1], 0.9 * omega[-1])
            inside = (omega > BAND[0] * min(modes[0], top / 2)) & (omega < top)
            lines = np.fft.rfft(data.samples[run], axis=0, norm="ortho")[inside]
            power = _power(lines[:, :floors])
            least = max(STRONG * data.noise[:floors].mean(), FAINTEST * power.max(initial=0))
            shares = np.full(len(power), 2 / data.strong)
            whole = slice(data.start + run.start, data.start + run.stop)
            pieces.append(Piece(omega[inside], lines, power, shares, whole).where(power > least))
        fewest = max(GROUP * cycles / FEWEST_CYCLES / 2, 6)
        if not (strong := tuple(piece for piece in pieces if len(piece.omega) >= fewest)):
            raise NoFitError("the frame was not shaken enough")
        return cls(strong, data.noise, sensors.signals(structure), floors)

    @property
    def omega(self) -> Floats:
        """Of every line, in rad/s."""
        return np.concatenate([piece.omega for piece in self.pieces])

    def corrected(self, model: Calibrated) -> Self:
        """As sound sensors would have given it."""
        order, gains, delays = model.corrections(self.signals)
        raw, pieces = self.raw or self, []
        for piece in raw.pieces:
            lines = piece.lines[:, order] * np.exp(1j * np.outer(piece.omega, delays)) / gains
            pieces.append(replace(piece, lines=lines, power=_power(lines[:, : self.floors])))
        noise = raw.noise[order] / gains**2
        noise[: self.floors] += max(model.noise - noise[: self.floors].mean(), 0)
        return replace(self, pieces=tuple(pieces), noise=noise, raw=raw)

    def far_from(self, omega: Floats) -> Flags:
        """Which of its lines have none of these frequencies near them."""
        return np.asarray(np.abs(np.log(self.omega[:, None] / omega)).min(axis=1) > NEAR_LINE)

    def last(self) -> Self:
        """Only its latest piece."""
        return replace(self, pieces=self.pieces[-1:])

    def thinned(self, most: int) -> Self:
        """About so many lines. The low ones, of which an octave has few, are kept first."""
        omega = self.omega
        if len(omega) <= most:
            return self
        corners = np.geomspace(omega.min() * most / len(omega), omega.max(), 60)
        corner = np.interp(most, np.minimum(corners[:, None] / omega, 1).sum(axis=1), corners)
        pieces = []
        for piece in self.pieces:
            chance = np.minimum(corner / piece.omega, 1)
            taken = np.diff(np.cumsum(chance) // 1, prepend=0) > 0
            pieces.append(replace(piece, shares=piece.shares / chance).where(taken))
        kept = tuple(piece for piece in pieces if len(piece.omega) >= GROUP / 2)
        return replace(self, pieces=kept or (max(self.pieces, key=lambda each: each.power.sum()),))


def _power(lines: Complex) -> Floats:
    return grouped(np.mean(np.abs(lines) ** 2, axis=1))


def grouped(values: Floats) -> Floats:
    """Each value's mean over its group of lines."""
    groups = np.arange(len(values)) * max(len(values) // GROUP, 1) // max(len(values), 1)
    return np.asarray(np.bincount(groups, values) / np.bincount(groups))[groups]
