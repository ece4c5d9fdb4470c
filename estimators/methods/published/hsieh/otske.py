# ruff: noqa: N806
"""OTSKE, which is ASKF in two smaller filters (section 4.2), and its multiple-model form (6.1)."""

import numpy as np
from numpy.linalg import inv

from estimators.methods.published.equation import Equation
from estimators.methods.published.hsieh.system import DamageFilter
from estimators.methods.published.recursion import PaperRecursion, Result, Sample, Values, symmetric

SMALL_TO_LARGE = 0.001 / 1000
"""The paper's γs over its γl."""
DEAD_ZONE = 0.03
"""The paper's ε(γs)."""


class TwoStage(DamageFilter):
    """OTSKE."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.X_bar, self.P_X = np.zeros(2 * frame.n), self.P0_X
        self.d, self.P_d, self.V = np.zeros(frame.n), self.P0_d, np.zeros((2 * frame.n, frame.n))

    def step(self, sample: Sample) -> Result:
        A_s, Phi, y, d = self.A_s, self.Phi, self.y(sample), self.d
        X = self.X_bar + self.V @ d  # (24)
        G, H = self.G(X), self.H(X)

        P_d = self.P_d + self.Q_d  # (26)
        U_bar = A_s @ self.V + G  # (27)
        U = U_bar @ self.P_d @ inv(P_d)
        S = Phi @ U + H

        X_bar = A_s @ self.X_bar + self.B_s @ self.u + (U_bar - U) @ d  # (25)
        P_X = A_s @ self.P_X @ A_s.T + self.Q_X + U @ self.Q_d @ U_bar.T
        R_bar = Phi @ P_X @ Phi.T + self.R
        K_X = P_X @ Phi.T @ inv(R_bar)
        residual = y - self.D @ sample.f - Phi @ X_bar
        self.X_bar = X_bar + K_X @ residual
        self.P_X = symmetric(P_X - K_X @ Phi @ P_X)

        K_d = P_d @ S.T @ inv(S @ P_d @ S.T + R_bar)  # (26)
        self.d = d + K_d @ (residual - S @ d)
        self.P_d = symmetric(P_d - K_d @ S @ P_d)

        self.V, self.u = U - K_X @ S, sample.f  # (27)
        return self.result(self.d, self.P_d.diagonal(), y, residual - S @ d)


class MultipleModel(PaperRecursion):
    """An OTSKE with a small Q says which storeys are damaged, and one with a large Q how much."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        small = values._replace(q_stiffness=SMALL_TO_LARGE * values.q_stiffness)
        self.small, self.large = TwoStage(frame, small), TwoStage(frame, values)

    def step(self, sample: Sample) -> Result:
        self.small.step(sample)
        large = self.large.step(sample)
        D = np.abs(self.small.d) > DEAD_ZONE  # (61)
        d = D * self.large.d  # (62), which prints min(D, d)
        return self.large.result(d, self.large.P_d.diagonal(), large.y, large.innovation)
