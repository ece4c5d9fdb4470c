"""When a change came, from how well its trace matches the residual at each moment."""

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.belief import Belief
from estimators.fitting.solver import solve
from estimators.fitting.stretch import Stretch

SUDDEN = 0.4
"""A change is sudden if the time before it shows less than this share of it."""
LEAST_BEFORE = 0.04
"""The share of the trace's energy that must lie before an onset, for that to be told."""


def step(trace: Floats, residual: Floats) -> tuple[int, bool]:
    """The row from which the residual holds the trace, and whether it clearly did not before."""
    shared, energy = (np.cumsum(np.sum(trace * e, axis=1)[::-1])[::-1] for e in (residual, trace))
    at = int(np.argmax(shared**2 / (energy + 1e-3 * energy[0] + 1e-300)))
    if not energy[0] - energy[at] > LEAST_BEFORE * energy[0]:
        return at, False
    earlier = (shared[0] - shared[at]) / (energy[0] - energy[at])
    return at, bool(earlier / (shared[at] / energy[at]) < SUDDEN)


def onset(belief: Belief, stretch: Stretch, x: Floats) -> int | None:
    """The sample of a stretch at which the unknowns went to x. None unless that was sudden."""
    stretch = stretch.last()
    fit = solve(belief.unknowns, stretch, belief.sd, belief.mean, errors=belief.errors, rounds=1)
    (piece,), (part,) = stretch.pieces, fit.parts
    length = piece.run.stop - piece.run.start
    lines = np.zeros((2, length // 2 + 1, stretch.floors), dtype=complex)
    rows = np.rint(piece.omega * length / belief.unknowns.sensors.rate / (2 * np.pi)).astype(int)
    lines[:, rows] = part.jacobian @ (x - belief.mean)[belief.free], part.residual
    at, sudden = step(*np.fft.irfft(lines, length, axis=1))
    return piece.run.start + at if sudden else None
