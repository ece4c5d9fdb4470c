# ruff: noqa: N802, N803, N806
"""The state-space model of section 3, in which the damage d is an unknown input.

    X(k+1) = A_s X(k) + B_s u(k) + Ĝ(k) d(k) + w(k),      y(k) = Φ X(k) + D u(k) + Ĥ(k) d(k) + v(k)

The paper's A_s = I + AT is unstable at its own rate, so the step is exact for a held u and Ĝd.
"""

import numpy as np
from scipy.linalg import expm

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.recursion import PaperRecursion, Result, Sample, Values, diagonal


class DamageFilter(PaperRecursion):
    """What the paper's filters share. The sound frame has the stiffness `Values.stiffness`.

    They observe the accelerations, and the displacements too if these are given an R (6).
    """

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        n, v, self.k = frame.n, values, values.stiffness
        K = frame.KC(np.concatenate([np.zeros(n), self.k]))[:, :n]
        KC = np.hstack([K, frame.rayleigh(K)])
        held = np.block([[frame.A(KC), frame.B], [np.zeros((n, 3 * n))]])  # (8)
        step: Floats = expm(held * frame.dt)[: 2 * n]
        self.A_s, self._push = step[:, : 2 * n], step[:, 2 * n :]
        self.B_s = self._push @ frame.eta

        H_d = np.eye(n if v.r_displacement.all() else 0, 2 * n)
        self._H_a: Floats = np.vstack([frame.sensed, np.zeros((len(H_d), n))])
        self._H_d: Floats = np.vstack([np.zeros((len(frame.sensed), 2 * n)), H_d])
        self.Phi = self._H_d - self._H_a @ frame.M_inv @ KC  # (11)
        self.D = self._H_a @ (frame.M_inv @ frame.eta + frame.ground)
        self.R = diagonal(frame.sensed @ v.r_acceleration, v.r_displacement[: len(H_d)])
        self.Q_X = diagonal(v.q_displacement, v.q_velocity)
        self.P0_X = diagonal(v.p0_displacement, v.p0_velocity)
        self.Q_d, self.P0_d = (
            np.diag(v.q_stiffness / self.k**2),
            np.diag(v.p0_stiffness / self.k**2),
        )
        self.u = np.zeros(frame.eta.shape[1])

    def y(self, sample: Sample) -> Floats:
        """The measurements (6)."""
        y = self._H_a @ sample.acceleration
        return y + self._H_d @ sample.X if sample.X.size else y

    def F(self, X: Floats) -> Floats:
        """Each storey's forces on the floors, for a d of 1 (5)."""
        return self.frame.phi(X)[:, self.frame.n :] * self.k

    def G(self, X: Floats) -> Floats:
        """Ĝ (12)."""
        return -self._push @ self.F(X)

    def H(self, X: Floats) -> Floats:
        """Ĥ (12). The filters give it the state of the sample before."""
        return -self._H_a @ self.frame.M_inv @ self.F(X)

    def result(self, d: Floats, variance: Floats, y: Floats, innovation: Floats) -> Result:
        """The stiffness that goes with d (3)."""
        unknown, rows = np.full(len(d), np.nan), len(self.frame.sensed)
        theta = np.concatenate([unknown, self.k * (1 + d)])
        variance = np.concatenate([unknown, self.k**2 * variance])
        return Result(theta, variance, np.zeros(0), y[:rows], innovation[:rows])
