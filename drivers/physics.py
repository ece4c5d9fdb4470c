"""The motion of a simulated structure, its shakers and its air cylinders.

It shares no code with the estimators, so one mistake cannot cancel itself. Between samples the
drive is a straight line, and the step is the exact solution of the linear system. While a cylinder
vents, the stiffness changes, and each sample is cut into `SUBSTEPS` such steps. So is every
sample of a frame with nonlinear storeys.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from drivers.bodies import Body
from drivers.rig import Floats

if TYPE_CHECKING:
    from drivers.nonlinear import NonlinearStoreys

SUBSTEPS = 10


class Motion:
    """The state [x, ẋ, the shakers' outputs, their rates], from rest."""

    def __init__(self, body: Body, rate: float, storeys: "NonlinearStoreys | None" = None) -> None:
        self._body, self._dt, self._storeys = body, 1 / rate, storeys
        self._substeps = SUBSTEPS if storeys else 1
        self._mass, self._damping, self._loads = body.mass(), body.damping(), body.loads()
        self.shakers = self._loads.shape[1]
        self._state = np.zeros(2 * len(self._mass) + 2 * self.shakers)
        self._last_drive = np.zeros(self.shakers)
        self._opened = np.zeros(len(body.cylinders), dtype=bool)
        self._vented = np.zeros(len(body.cylinders))
        """How far each cylinder has vented, from 0 to 1. Closing its valves does not refill it."""
        n = len(self._mass)
        self._extra = (np.eye(n, k=1) - np.eye(n))[:, : n if storeys else 0] / self._mass[:, None]
        """The matrix from the nonlinear storeys' extra shears to the accelerations."""
        self._step = self._discretise(self._dt / self._substeps)

    def set_valves(self, cylinder: int, *, opened: bool) -> None:
        """Start or stop venting."""
        self._opened[cylinder] = opened

    def stiffness(self) -> Floats:
        """Each storey's, or member's, true stiffness now. Air leaves fastest at first."""
        stiffness = np.array(self._body.stiffness, dtype=float)
        for cylinder, vented in zip(self._body.cylinders, self._vented, strict=True):
            stiffness[cylinder.storey - 1] += cylinder.stiffness * (1 - vented) ** 2
        return stiffness

    def advance(self, drive: Floats) -> Floats:
        """Take a row of drive a sample, with a column for each shaker if there are several.

        Gives a row a sample: the first shaker's output, and then the absolute acceleration, the
        displacement and the velocity of each point that is watched, and last the other shakers'
        outputs.
        """
        rows, drive = [], drive.reshape(len(drive), self.shakers)
        while len(drive) and (self._opened & (self._vented < 1)).any():
            rows.append(self._vent(drive[0]))
            drive = drive[1:]
        if (cuts := self._substeps) > 1:
            change = np.diff(drive, axis=0, prepend=self._last_drive[None])[:, None]
            between = drive[:, None] - change * np.arange(cuts)[::-1, None] / cuts
            drive = between.reshape(-1, self.shakers)
        rows.append(self._observe(self._run(self._step, drive)[cuts - 1 :: cuts]))
        return np.vstack(rows)

    def _vent(self, drive: Floats) -> Floats:
        dt = self._dt / SUBSTEPS
        speed = self._opened / np.array([max(c.vent_time, dt) for c in self._body.cylinders])
        for value in np.linspace(self._last_drive, drive, SUBSTEPS + 1)[1:]:
            self._vented = np.minimum(self._vented + speed * dt, 1.0)
            states = self._run(self._discretise(dt), value[None])
        self._step = self._discretise(self._dt / self._substeps)
        return self._observe(states)

    def _run(self, step: Floats, drive: Floats) -> Floats:
        """A row a step: the state, and then any extra shears."""
        line, size = np.vstack([self._last_drive, drive]), len(step)
        driven = slice(size, size + 2 * self.shakers)
        states = np.hstack([line[:-1], np.diff(line, axis=0)]) @ step[:, driven].T
        transition, state = np.delete(step, driven, axis=1).copy(), self._state
        if self._storeys:
            states = np.hstack(self._storeys.run(transition, state, states))
        else:
            for row in states:
                row += transition @ state
                state = row
        if len(states):
            self._state, self._last_drive = states[-1, :size].copy(), line[-1]
        return np.asarray(states)

    def _observe(self, states: Floats) -> Floats:
        n, at = len(self._mass), self._body.watched()
        accelerations = states @ np.hstack([self._accelerations, self._extra])[at].T
        outputs = states[:, 2 * n : 2 * n + self.shakers].copy()
        if "base" in (places := self._body.places()):
            outputs[:, places.index("base")] -= (
                accelerations @ self._mass[at] / self._body.table_mass
            )
        first, others = np.hsplit(outputs, [1])
        others = others[:, : len(self._body.other_shakers)]
        return np.hstack([first, accelerations, states[:, at], states[:, n + at], others])

    def _discretise(self, dt: float) -> Floats:
        """The matrix to the next state from [state, drive, its change, extra shears, theirs]."""
        n, corner = len(self._mass), 2 * np.pi * self._body.shaker_bandwidth
        forces = [
            -self._body.matrix(self.stiffness()),
            -self._damping,
            self._loads,
            0 * self._loads,
        ]
        self._accelerations = np.hstack(forces) / self._mass[:, None]
        """The matrix from the state to the absolute accelerations."""
        size = len(self._state)
        driven, extra = size + 2 * self.shakers, self._extra.shape[1]
        system = np.zeros((driven + 2 * extra,) * 2)
        system[n : 2 * n, driven : driven + extra] = self._extra
        system[driven : driven + extra, driven + extra :] = np.eye(extra) / dt
        system[:n, n : 2 * n] = np.eye(n)
        system[n : 2 * n, :size] = self._accelerations
        if "base" in (places := self._body.places()):
            system[n : 2 * n] += self._mass @ system[n : 2 * n] / self._body.table_mass
            system[n : 2 * n, 2 * n + places.index("base")] -= 1
        shaker = [
            [0, corner, 0, 0],
            [-corner, -(2**0.5) * corner, corner, 0],
            [0, 0, 0, 1 / dt],
            [0, 0, 0, 0],
        ]
        system[2 * n : driven, 2 * n : driven] = np.kron(np.array(shaker), np.eye(self.shakers))
        system[size - self.shakers : size, size : size + self.shakers] *= self._body.gains()
        return np.asarray(scipy.linalg.expm(system * dt)[:size])
