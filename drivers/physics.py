"""The motion of a simulated frame, its shaker and its air cylinders.

It shares no code with the estimators, so one mistake cannot cancel itself. Between samples the
drive is a straight line, and the step is the exact solution of the linear system. While a cylinder
vents, the stiffness changes, and each sample is cut into `SUBSTEPS` such steps.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from drivers.rig import Floats

SUBSTEPS = 10


@dataclass(frozen=True, kw_only=True)
class Cylinder:
    """A stiffness element. Storeys count from 1."""

    storey: int
    stiffness: float
    vent_time: float
    """Seconds from the valves opening until the cylinder adds nothing."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    """A shear frame with Rayleigh damping, and the shaker that moves it."""

    masses: tuple[float, ...]
    stiffness: tuple[float, ...]
    """The bare storeys'."""
    cylinders: tuple[Cylinder, ...] = ()
    damping_ratio: float
    """In the bare frame's lowest and highest modes."""
    shaker_at: int | Literal["base"]
    shaker_gain: float
    """N per volt, or m/s² per volt at the base."""
    shaker_bandwidth: float
    """Hz. The shaker is a second-order Butterworth low-pass."""


class Motion:
    """The state [x, ẋ, shaker output, its rate], from rest."""

    def __init__(self, frame: Frame, rate: float) -> None:
        self._frame, self._dt = frame, 1 / rate
        self._mass = mass = np.array(frame.masses)
        bare = _tridiagonal(np.array(frame.stiffness))
        pace = np.sqrt(np.linalg.eigvalsh(bare / np.sqrt(np.outer(mass, mass))))
        share = 2 * frame.damping_ratio / (pace[0] + pace[-1])
        self._damping = share * (pace[0] * pace[-1] * np.diag(mass) + bare)
        self._state, self._last_drive = np.zeros(2 * len(mass) + 2), 0.0
        self._opened = np.zeros(len(frame.cylinders), dtype=bool)
        self._vented = np.zeros(len(frame.cylinders))
        """How far each cylinder has vented, from 0 to 1. Closing its valves does not refill it."""
        self._step = self._discretise(self._dt)

    def set_valves(self, cylinder: int, *, opened: bool) -> None:
        """Start or stop venting."""
        self._opened[cylinder] = opened

    def stiffness(self) -> Floats:
        """Each storey's true stiffness now. Air leaves fastest at first."""
        stiffness = np.array(self._frame.stiffness, dtype=float)
        for cylinder, vented in zip(self._frame.cylinders, self._vented, strict=True):
            stiffness[cylinder.storey - 1] += cylinder.stiffness * (1 - vented) ** 2
        return stiffness

    def advance(self, drive: Floats) -> Floats:
        """One row a sample: the shaker's output, n absolute accelerations, n displacements."""
        rows = []
        while len(drive) and (self._opened & (self._vented < 1)).any():
            rows.append(self._vent(drive[0]))
            drive = drive[1:]
        rows.append(self._observe(self._run(self._step, drive)))
        return np.vstack(rows)

    def _vent(self, drive: float) -> Floats:
        dt = self._dt / SUBSTEPS
        pace = self._opened / np.array([max(c.vent_time, dt) for c in self._frame.cylinders])
        for value in np.linspace(self._last_drive, drive, SUBSTEPS + 1)[1:]:
            self._vented = np.minimum(self._vented + pace * dt, 1.0)
            states = self._run(self._discretise(dt), np.array([value]))
        self._step = self._discretise(self._dt)
        return self._observe(states)

    def _run(self, step: Floats, drive: Floats) -> Floats:
        line = np.concatenate([[self._last_drive], drive])
        states = np.outer(line[:-1], step[:, -2]) + np.outer(np.diff(line), step[:, -1])
        transition, state = np.ascontiguousarray(step[:, :-2]), self._state
        for row in states:
            row += transition @ state
            state = row
        self._state, self._last_drive = state.copy(), line[-1]
        return np.asarray(states)

    def _accelerations(self) -> Floats:
        """The matrix from the state to the floors' absolute accelerations."""
        n = len(self._mass)
        forces = np.hstack([-_tridiagonal(self.stiffness()), -self._damping, np.zeros((n, 2))])
        if self._frame.shaker_at != "base":
            forces[self._frame.shaker_at - 1, 2 * n] = 1
        return np.asarray(forces / self._mass[:, None])

    def _observe(self, states: Floats) -> Floats:
        n = len(self._mass)
        return np.hstack([states[:, [2 * n]], states @ self._accelerations().T, states[:, :n]])

    def _discretise(self, dt: float) -> Floats:
        """The matrix from [state, drive, the drive's change] to the next state."""
        n, corner = len(self._mass), 2 * np.pi * self._frame.shaker_bandwidth
        shaker, size = 2 * n, 2 * n + 2
        system = np.zeros((size + 2, size + 2))
        system[:n, n:shaker] = np.eye(n)
        system[n:shaker, :size] = self._accelerations()
        if self._frame.shaker_at == "base":
            system[n:shaker, shaker] = -1
        system[shaker, shaker + 1] = corner
        system[shaker + 1, shaker : size + 1] = -corner, -(2**0.5) * corner, corner
        system[shaker + 1, size] *= self._frame.shaker_gain
        system[size, size + 1] = 1 / dt
        return np.asarray(scipy.linalg.expm(system * dt)[:size])


def _tridiagonal(storeys: Floats) -> Floats:
    above = storeys[1:]
    coupling = np.diag(above, 1) + np.diag(above, -1)
    return np.asarray(np.diag(storeys + np.append(above, 0)) - coupling)
