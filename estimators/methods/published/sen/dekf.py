# ruff: noqa: N802, N803, N806
"""DEKF and cDEKF (Algorithm 2). The parameters θ are all the entries of the transition matrix A.

The paper's C is fixed, and it does not print it. With measured displacement the state is [x, ẋ]
and C = I. With accelerometers alone the state is the acceleration and its rate, which have the same
transition matrix, and C = [I, 0].
"""

from itertools import product

import numpy as np
from numpy.linalg import inv
from scipy.linalg import block_diag, expm

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.recursion import (
    PaperRecursion,
    Result,
    Sample,
    Values,
    diagonal,
    symmetric,
)
from estimators.methods.published.sen.bounds import parameter_bounds
from estimators.model.truss import Truss

ENVELOPE = 2.0
"""The state's bounds are "two times larger than the noisy signal band" (section 4.2)."""

Bounds = tuple[Floats, Floats]


class Dual(PaperRecursion):
    """DEKF. A measured input enters through the first guess's B, which is not estimated.

    ∂x̃/∂θ is carried from sample to sample, which section 4.1 names as what sets DEKF apart.
    """

    bounds: Bounds | None = None

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        n, v = frame.n, values
        self.on_states = not v.r_acceleration.any()
        if self.on_states:
            self.C, self.R_x = np.eye(2 * n), diagonal(v.r_displacement, v.r_velocity)
            T: Floats = self.C
        else:  # T takes [x, ẋ] to [ẍ, its rate]
            self.C, self.R_x = np.eye(n, 2 * n), diagonal(v.r_acceleration)
            T = block_diag(*[-frame.M_inv @ self._KC(v.theta)[:, :n]] * 2)
        self.A_0, B = self.discretise(v.theta)
        self.x, self.B = np.zeros(2 * n), T @ B
        self.P_x = T @ diagonal(v.p0_displacement, v.p0_velocity) @ T.T
        self.Q_x = T @ diagonal(v.q_displacement, v.q_velocity) @ T.T
        self.theta, self.P_theta = self.A_0.ravel(), self._entries(v.p0_stiffness, v.p0_damping)
        self.Q_theta = self._entries(v.q_stiffness, v.q_damping)
        self.x_theta = np.zeros((2 * n, len(self.theta)))
        self.u = np.zeros(frame.eta.shape[1])

    def step(self, sample: Sample) -> Result:
        C, A, y = self.C, self.theta.reshape(self.A_0.shape), self.y(sample)

        P_theta = self.P_theta + self.Q_theta  # step 2
        x = A @ self.x + self.B @ (self.u + sample.f) / 2  # step 3
        P_x = A @ self.P_x @ A.T + self.Q_x
        x_theta = A @ self.x_theta + np.kron(np.eye(len(x)), self.x)  # ∂x̃/∂θ
        e, R_theta = y - C @ x, C @ P_x @ C.T + self.R_x  # the paper gives no R_θ

        self.x, self.P_x, K = correct(x, P_x, C, self.R_x, e, self.state_bounds(y))  # step 4
        self.theta, self.P_theta, _ = correct(  # step 5
            self.theta, P_theta, C @ x_theta, R_theta, e, self.bounds
        )

        self.x_theta = x_theta - K @ C @ x_theta
        self.u = sample.f
        return Result(*self.read_off(), np.zeros(0), y, e)

    def y(self, sample: Sample) -> Floats:
        """The measured state, or the accelerations less what a measured input adds directly."""
        frame = self.frame
        return sample.X if self.on_states else -frame.M_inv @ frame.y(sample.acceleration, sample.f)

    def state_bounds(self, y: Floats) -> Bounds | None:
        """The least and the most that the state may be, given this measurement."""
        return None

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
        self.band = np.zeros(len(self.C))

    def state_bounds(self, y: Floats) -> Bounds:
        self.band = np.maximum(self.band, np.abs(y))
        most = np.concatenate([ENVELOPE * self.band, np.full(len(self.x) - len(y), np.inf)])
        return -most, most


def correct(
    mean: Floats, P: Floats, C: Floats, R: Floats, e: Floats, bounds: Bounds | None
) -> tuple[Floats, Floats, Floats]:
    """A measurement update, by the gain that leaves the least trace of P within bounds (14).

    The paper finds that gain with fmincon. It has a closed form: K + δ eᵀS⁻¹ / eᵀS⁻¹e, where δ
    leads from the free update to the nearest point within bounds. Joseph's form, with a plus for
    the paper's minus, then exceeds the free update's P by δδᵀ / eᵀS⁻¹e.

    Returns the new mean, its covariance, and the free gain K.
    """
    CP = C @ P
    S_inv = inv(CP @ C.T + R)
    K = CP.T @ S_inv
    mean, P = mean + K @ e, symmetric(P - K @ CP)
    if bounds and (delta := np.clip(mean, *bounds) - mean).any():
        mean, P = mean + delta, P + np.outer(delta, delta) / (e @ S_inv @ e)
    return mean, P, K
