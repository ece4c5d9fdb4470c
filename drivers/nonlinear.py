"""Storeys whose shear is not proportional to their drift.

What a storey carries besides its linear springs is one more force on the linear frame. A step takes
that force as a straight line: predicted as constant, and then corrected once.
"""

from contextlib import suppress
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from drivers.bodies import Frame
from drivers.rig import Floats

SLIP_DRIFT = 0.3
"""Friction slips after this share of a storey's typical RMS drift."""


class Laws(NamedTuple):
    """One value a storey, in SI units."""

    stiffness: Floats
    softening: Floats
    """The secant stiffness is ``stiffness / (1 + softening * |drift|)``."""
    friction_stiffness: Floats
    slip_drift: Floats
    yield_drift: Floats
    """Infinite for a storey that does not yield."""
    exponent: Floats
    plastic: Floats
    """The matrix to the shears that are lost, from each storey's drift less its Bouc–Wen z."""


DRIFT, SLIPPED, Z = range(3)
"""The rows of what the storeys remember."""


class NonlinearStoreys:
    """The storeys' extra shear, and what they remember of their motion.

    Args:
        typical_drift: Each storey's RMS drift in m, to which the frame's flaws are relative.
    """

    def __init__(self, frame: Frame, typical_drift: Floats) -> None:
        stiffness = np.array(frame.stiffness, dtype=float)
        drift, exponent, lost = np.outer([np.inf, 1, 0], np.ones(len(stiffness)))
        for each in frame.yielding:
            s = each.storey - 1
            drift[s], exponent[s], lost[s] = each.drift, each.exponent, 1 - each.post_yield_ratio
        self.laws = Laws(
            stiffness=stiffness,
            softening=frame.softening / (1 - frame.softening) / typical_drift,
            friction_stiffness=stiffness * frame.friction / SLIP_DRIFT,
            slip_drift=SLIP_DRIFT * typical_drift,
            yield_drift=drift * typical_drift,
            exponent=exponent,
            plastic=frame.shears(stiffness) * lost,
        )
        self._memory, self._shear = np.zeros((3, len(stiffness))), np.zeros(len(stiffness))

    def run(self, step: Floats, state: Floats, pushes: Floats) -> tuple[Floats, Floats]:
        """The state, and the extra shears, after each step.

        Args:
            step: The matrix from [state, extra shears, their change] to the next state.
            pushes: What the drive adds to the state in each step. It is overwritten.
        """
        shears, trial = np.zeros((len(pushes), len(self._shear))), self._memory.copy()
        _run(self.laws, step, state.copy(), self._memory, trial, self._shear, pushes, shears)
        return pushes, shears


@register_jitable  # type: ignore[untyped-decorator]
def _bouc_wen(z: float, move: float, yield_drift: float, exponent: float) -> float:
    """z after a small move of the drift. With β = γ a storey unloads along a straight line."""
    middle = z
    for _ in range(2):  # the midpoint rule
        slope = 1 - (abs(middle) / yield_drift) ** exponent if middle * move > 0 else 1.0
        middle = z + move * slope / 2
    return min(max(2 * middle - z, -yield_drift), yield_drift)


@register_jitable  # type: ignore[untyped-decorator]
def _extra_shears(laws: Laws, state: Floats, before: Floats, after: Floats, shears: Floats) -> None:
    """Set the extra shears in a new state, and what the storeys then remember."""
    for s in range(len(shears)):
        drift, slip = state[s] - (state[s - 1] if s else 0.0), laws.slip_drift[s]
        if laws.yield_drift[s] < np.inf:
            move = drift - before[DRIFT, s]
            after[Z, s] = _bouc_wen(before[Z, s], move, laws.yield_drift[s], laws.exponent[s])
        after[DRIFT, s] = drift
        after[SLIPPED, s] = min(max(before[SLIPPED, s], drift - slip), drift + slip)
        lost = 1 - 1 / (1 + laws.softening[s] * abs(drift))
        friction = laws.friction_stiffness[s] * (drift - after[SLIPPED, s])
        shears[s] = friction - lost * laws.stiffness[s] * drift
    for s in range(len(shears)):
        if laws.yield_drift[s] < np.inf:
            for other in range(len(shears)):
                shears[other] -= laws.plastic[other, s] * (after[DRIFT, s] - after[Z, s])


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _run(
    laws: Laws,
    step: Floats,
    state: Floats,
    memory: Floats,
    trial: Floats,
    shear: Floats,
    states: Floats,
    shears: Floats,
) -> None:
    size, n = len(state), len(shear)
    for t in range(len(states)):
        new = states[t]
        for i in range(size):
            for j in range(size):
                new[i] += step[i, j] * state[j]
            for s in range(n):
                new[i] += step[i, size + s] * shear[s]
        _extra_shears(laws, new, memory, trial, shears[t])
        for i in range(size):
            for s in range(n):
                new[i] += step[i, size + n + s] * (shears[t, s] - shear[s])
            state[i] = new[i]
        _extra_shears(laws, new, memory, memory, shear)
        for s in range(n):
            shears[t, s] = shear[s]


with suppress(RuntimeError):  # with nowhere to write, it is compiled at every start
    _run.enable_caching()
