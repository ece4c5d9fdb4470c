"""A recording's loops of shear against drift, and the energy that its storeys have dissipated."""

import numpy as np

from drivers.rig import Floats
from estimators.signals.loops import Loops, margin, storey_loops
from labapp.recording import Recording
from labapp.setups.setup import Setup

PIECE = 4
"""Margins in each piece whose energy is kept."""
ENERGY_UNITS = ("kJ", 1e3), ("J", 1.0), ("mJ", 1e-3)
NO_LOOP = (
    "A storey's loop needs the acceleration of every floor from the one below it up, and every "
    "input that acts on them."
)


def energy_text(joules: float) -> str:
    """An energy in a unit that suits it."""
    unit, size = next((each for each in ENERGY_UNITS if abs(joules) >= each[1]), ENERGY_UNITS[-1])
    return f"{joules / size:.{3 if abs(joules) >= 1e-4 else 1}g} {unit}"


def peak_drifts(recording: Recording) -> Floats:
    """Each storey's largest, in m. NaN where the sensors do not give it."""
    peaks = np.full(recording.setup.floors, np.nan)
    if recording.setup.truss:
        return peaks
    reader = LoopReader(recording.setup)
    for start in range(0, recording.length, piece := 50 * reader.lag):
        drift = reader.loops(recording, start, min(start + piece, recording.length)).drift
        peaks = np.fmax(peaks, np.fmax.reduce(np.abs(drift), axis=0))
    return peaks


class LoopReader:
    """Reads one recording, which may still be growing.

    Attributes:
        storeys: Those that have a loop, counted from 0.
        has_drifts: Whether the sensors give every storey's drift.
        lag: The samples by which loops and energy are behind the latest sample.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._structure, self._sensors = setup, setup.stiffened(), setup.sensors()
        self.lag = margin(self._structure, self._sensors)
        self._piece, self._energy = PIECE * self.lag, [np.zeros(setup.floors)]
        trial = self._loops(np.zeros((2 * self.lag + 1, len(setup.channels))))
        self.has_drifts = bool(np.isfinite(trial.drift[0]).all())
        self.storeys: list[int] = np.flatnonzero(np.isfinite(trial.work[0])).tolist()

    def loops(self, recording: Recording, start: int, stop: int) -> Loops:
        """Between two samples. Beyond the recording's ends, the samples count as missing."""
        first, last = start - self.lag, max(stop, start + 1) + self.lag
        block = recording.read(max(first, 0), max(min(last, recording.length), 0))
        before = min(max(-first, 0), last - first)
        rows = (before, last - first - before - len(block))
        return self._loops(np.pad(block, [rows, (0, 0)], constant_values=np.nan))

    def energy(self, recording: Recording, until: int, most: int | None = None) -> Floats | None:
        """Each storey's in J, from the start. None if that takes `most` new pieces or more."""
        whole = max(min(until, recording.length - self.lag), 0) // self._piece
        for piece in range(len(self._energy) - 1, whole)[:most]:
            loops = self.loops(recording, piece * self._piece, (piece + 1) * self._piece)
            self._energy.append(self._energy[-1] + np.nansum(loops.work, axis=0))
        if whole >= len(self._energy):
            return None
        rest = self.loops(recording, whole * self._piece, until).work
        return np.asarray(self._energy[whole] + np.nansum(rest, axis=0))

    def busiest(self, length: int) -> int:
        """The start of the stretch of this length that dissipated most, as far as `energy` read."""
        totals, pieces = np.sum(self._energy, axis=1), max(length // self._piece, 1)
        gains = totals[pieces:] - totals[:-pieces]
        return int(gains.argmax()) * self._piece if len(gains) else 0

    def _loops(self, block: Floats) -> Loops:
        return storey_loops(self._structure, self._sensors, *self._setup.split(block))
