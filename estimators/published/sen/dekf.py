# ruff: noqa: N802, N803, N806
"""DEKF and cDEKF (Algorithm 2). The parameters θ are all the entries of the transition matrix A.

The paper's C is fixed, and it does not print it. With measured displacement it is the identity
here. With accelerometers alone it is −M⁻¹[K, C] of the first guess.
"""

from itertools import product

import numpy as np
from numpy.linalg import inv
from scipy.linalg import expm

from estimators.arrays import Floats
from estimators.published.equation import Equation
from estimators.published.recursion import (
    PaperRecursion,
    Result,
    Sample,
    Values,
    diagonal,
    symmetric,
)
from estimators.published.sen.bounds import parameter_bounds
from estimators.truss import Truss

ENVELOPE = 2.0
"""The state's bounds are "two times larger than the noisy signal band" (section 4.2)."""

Bounds = tuple[Floats, Floats]


class Dual(PaperRecursion):
    """DEKF. A measured input enters through the first guess's B, which is not estimated."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        n, v, KC = frame.n, values, self._KC(values.theta)
        self.A_0, self.B = self.discretise(values.theta)
        self.x, self.P_x = np.zeros(2 * n), diagonal(v.p0_displacement, v.p0_velocity)
        self.Q_x = diagonal(v.q_displacement, v.q_velocity)
        self.theta, self.P_theta = self.A_0.ravel(), self._entries(v.p0_stiffness, v.p0_damping)
        self.Q_theta = self._entries(v.q_stiffness, v.q_damping)
        self.on_states = not v.r_acceleration.any()
        self.C = np.eye(2 * n) if self.on_states else -frame.M_inv @ KC
        self.R_x = diagonal(
            *((v.r_displacement, v.r_velocity) if self.on_states else (v.r_acceleration,))
        )
        self.R_theta = self.R_x + self.C @ self.Q_x @ self.C.T
        self.u = np.zeros(frame.eta.shape[1])

    def step(self, sample: Sample) -> Result:
        C, A, y = self.C, self.theta.reshape(self.A_0.shape), self.y(sample)

        P_theta = self.P_theta + self.Q_theta  # step 2
        x = A @ self.x + self.B @ (self.u + sample.f) / 2  # step 3
        P_x = A @ self.P_x @ A.T + self.Q_x
        innovation, C_theta = y - C @ x, np.kron(C, self.x).astype(float)  # C ∂x̃/∂θ

        self.x, self.P_x = self.correct_state(x, P_x, y, innovation)  # step 4
        self.theta, self.P_theta = self.correct_parameters(P_theta, C_theta, innovation)  # step 5

        self.u = sample.f
        return Result(*self.read_off(), np.zeros(0), y, innovation)

    def y(self, sample: Sample) -> Floats:
        """The measured state, or the accelerations less what a measured input adds directly."""
        frame = self.frame
        return sample.X if self.on_states else -frame.M_inv @ frame.y(sample.acceleration, sample.f)

    def correct_state(self, x: Floats, P: Floats, y: Floats, e: Floats) -> tuple[Floats, Floats]:
        """Step 4."""
        return correct(x, P, self.C, self.R_x, e)

    def correct_parameters(self, P: Floats, C: Floats, e: Floats) -> tuple[Floats, Floats]:
        """Step 5."""
        return correct(self.theta, P, C, self.R_theta, e)

    def discretise(self, theta: Floats) -> tuple[Floats, Floats]:
        """A and B by a zero-order hold (3), (4), for the dashpots and stiffnesses [c, k]."""
        frame, size = self.frame, 2 * self.frame.n
        held = np.block([[frame.A(self._KC(theta)), frame.B], [np.zeros((frame.n, 3 * frame.n))]])
        step = expm(held * frame.dt)[:size]
        return step[:, :size], step[:, size:] @ frame.eta

    def read_off(self) -> tuple[Floats, Floats]:
        """[c, k] and their variances: from the logarithm of A, or on a truss by Eq. 20."""
        frame, n = self.frame, self.frame.n
        A, P = self.theta.reshape(2 * n, 2 * n), self.P_theta.reshape((2, n) * 4)
        if isinstance(frame.structure, Truss):
            per_entry = self.values.stiffness / self.A_0[n:].diagonal()
            variance = per_entry**2 * np.einsum("iiii->i", P[1, :, 0, :, 1, :, 0, :])
            return np.r_[np.full(n, np.nan), per_entry * A[n:].diagonal()], np.r_[
                np.full(n, np.nan), variance
            ]
        poles, modes = np.linalg.eig(A)
        KC = -frame.M @ (modes * np.log(poles + 0j) @ inv(modes)).real[n:] / frame.dt  # (3)
        above = inv(frame.structure.deformation).T  # the floors whose forces a storey carries
        theta = [np.diag(above @ KC[:, part] @ above.T) for part in (slice(n, None), slice(n))]
        slopes = (above @ frame.M)[:, :, None] * above[:, None, :] / frame.dt  # to first order
        slopes = slopes.reshape(n, n * n)
        blocks = (P[1, :, part, :, 1, :, part, :].reshape(n * n, n * n) for part in (1, 0))
        return np.concatenate(theta), np.concatenate(
            [np.sum(slopes @ b * slopes, 1) for b in blocks]
        )

    def _KC(self, theta: Floats) -> Floats:
        """[K, C]. A truss's stiffness matrix is full, and is scaled by its nodal stiffnesses."""
        frame, structure = self.frame, self.frame.structure
        if not isinstance(structure, Truss):
            return frame.KC(theta)
        c, k = np.split(theta, 2)
        root = np.sqrt(k / structure.stiffness)
        return np.hstack([root[:, None] * structure.stiffness_matrix() * root, np.diag(c)])

    def _entries(self, stiffness: Floats, damping: Floats) -> Floats:
        """The covariance of A's entries that these variances of K's and C's entries amount to."""
        dt, per_mass = self.frame.dt, self.frame.M_inv.diagonal()
        rows = np.concatenate([dt**2 / 2 * per_mass, dt * per_mass])
        return np.diag(np.kron(rows**2, np.concatenate([stiffness, damping])))


class ConstrainedDual(Dual):
    """cDEKF. A measured state whose R is zero is met exactly: the equality constraint."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        c, k = zip(*(np.split(each, 2) for each in parameter_bounds(frame, values)), strict=True)
        corners = [self.discretise(np.concatenate(pair))[0].ravel() for pair in product(c, k)]
        self.bounds = np.min([self.theta, *corners], axis=0), np.max([self.theta, *corners], axis=0)
        self.band = np.zeros(2 * frame.n)

    def correct_state(self, x: Floats, P: Floats, y: Floats, e: Floats) -> tuple[Floats, Floats]:
        if not self.on_states:  # the signals' band says nothing of the state
            return super().correct_state(x, P, y, e)
        self.band = np.maximum(self.band, np.abs(y))
        return correct(x, P, self.C, self.R_x, e, (-ENVELOPE * self.band, ENVELOPE * self.band))

    def correct_parameters(self, P: Floats, C: Floats, e: Floats) -> tuple[Floats, Floats]:
        return correct(self.theta, P, C, self.R_theta, e, self.bounds)


def correct(
    mean: Floats, P: Floats, C: Floats, R: Floats, e: Floats, bounds: Bounds | None = None
) -> tuple[Floats, Floats]:
    """A measurement update, by the gain that leaves the least trace of P within bounds (14).

    The paper finds that gain with fmincon. It has a closed form: K + δ eᵀS⁻¹ / eᵀS⁻¹e, where δ
    leads from the free update to the nearest point within bounds. Joseph's form, with a plus for
    the paper's minus, then exceeds the free update's P by δδᵀ / eᵀS⁻¹e.
    """
    CP = C @ P
    S_inv = inv(CP @ C.T + R)
    K = CP.T @ S_inv
    mean, P = mean + K @ e, symmetric(P - K @ CP)
    if bounds and (delta := np.clip(mean, *bounds) - mean).any():
        mean, P = mean + delta, P + np.outer(delta, delta) / (e @ S_inv @ e)
    return mean, P
