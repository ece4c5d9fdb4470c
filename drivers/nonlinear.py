"""Storeys whose shear is not proportional to their drift.

What a storey carries besides its linear springs is one more force on the linear frame. A step takes
that force as a straight line: predicted as constant, and then corrected once.
"""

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


class NonlinearStoreys:
    """The storeys' extra shear, and what they remember of their motion.

    Args:
        typical_drift: Each storey's RMS drift in m, to which the frame's flaws are relative.
    """

    def __init__(self, frame: Frame, typical_drift: Floats) -> None:
        stiffness = np.array(frame.stiffness, dtype=float)
        self._laws = Laws(
            stiffness=stiffness,
            softening=frame.softening / (1 - frame.softening) / typical_drift,
            friction_stiffness=stiffness * frame.friction / SLIP_DRIFT,
            slip_drift=SLIP_DRIFT * typical_drift,
        )
        self._slipped, self._shear = np.zeros((2, len(stiffness)))

    def run(self, step: Floats, state: Floats, pushes: Floats) -> tuple[Floats, Floats]:
        """The state, and the extra shears, after each step.

        Args:
            step: The matrix from [state, extra shears, their change] to the next state.
            pushes: What the drive adds to the state in each step. It is overwritten.
        """
        shears = np.zeros((len(pushes), len(self._shear)))
        _run(self._laws, step, state.copy(), self._slipped, self._shear, pushes, shears)
        return pushes, shears


@register_jitable  # type: ignore[untyped-decorator]
def _extra_shear(laws: Laws, s: int, state: Floats, slipped: float) -> tuple[float, float]:
    """Storey s's extra shear, and how far its friction element has then slipped."""
    drift = state[s] - (state[s - 1] if s else 0.0)
    slipped = min(max(slipped, drift - laws.slip_drift[s]), drift + laws.slip_drift[s])
    lost = 1 - 1 / (1 + laws.softening[s] * abs(drift))
    friction = laws.friction_stiffness[s] * (drift - slipped)
    return friction - lost * laws.stiffness[s] * drift, slipped


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _run(
    laws: Laws,
    step: Floats,
    state: Floats,
    slipped: Floats,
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
        for s in range(n):
            shears[t, s] = _extra_shear(laws, s, new, slipped[s])[0] - shear[s]
        for i in range(size):
            for s in range(n):
                new[i] += step[i, size + n + s] * shears[t, s]
            state[i] = new[i]
        for s in range(n):
            shear[s], slipped[s] = _extra_shear(laws, s, new, slipped[s])
            shears[t, s] = shear[s]
