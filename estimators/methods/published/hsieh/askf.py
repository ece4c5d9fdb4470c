# ruff: noqa: N806
"""ASKF: one Kalman filter on the state and on d, which walks at random (section 4.1)."""

import numpy as np
from numpy.linalg import inv
from scipy.linalg import block_diag

from estimators.methods.published.equation import Equation
from estimators.methods.published.hsieh.system import DamageFilter
from estimators.methods.published.recursion import Result, Sample, Values, symmetric


class Augmented(DamageFilter):
    """ASKF."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.X_a, self.P = np.zeros(3 * frame.n), block_diag(self.P0_X, self.P0_d)
        self.Q = block_diag(self.Q_X, self.Q_d)  # (20)

    def step(self, sample: Sample) -> Result:
        n, y, identity = self.frame.n, self.y(sample), np.eye(len(self.P))
        at_X, at_d = slice(2 * n), slice(2 * n, None)
        G, H = self.G(self.X_a[at_X]), self.H(self.X_a[at_X])
        A_bar = np.vstack([np.hstack([self.A_s, G]), identity[at_d]])  # (17)
        H_bar = np.hstack([self.Phi, H])  # (18)

        X_a = A_bar @ self.X_a + identity[:, at_X] @ self.B_s @ self.u  # (19)
        P = A_bar @ self.P @ A_bar.T + self.Q
        K = P @ H_bar.T @ inv(H_bar @ P @ H_bar.T + self.R)
        innovation = y - self.D @ sample.f - H_bar @ X_a
        self.X_a = X_a + K @ innovation
        self.P = symmetric((identity - K @ H_bar) @ P)

        self.u = sample.f
        return self.result(self.X_a[at_d], self.P.diagonal()[at_d], y, innovation)  # (21)
