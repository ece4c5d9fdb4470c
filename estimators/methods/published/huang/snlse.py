# ruff: noqa: N806
"""ASNLSE and ASNLSE-UI-UO: least squares for θ, and then for the state (section 2.3).

The paper leaves Φ, B₁, B₂ and K̄ to Yang and Huang (2007). Here the first three are Newmark's
method, which it names, and K̄ is the gain of recursive least squares on Eq. 25.
"""

import numpy as np
from numpy.linalg import inv

from estimators.methods.published.equation import Equation
from estimators.methods.published.huang.adaptive import SIMULATED_STATE, AdaptiveFactors
from estimators.methods.published.huang.lse import LeastSquares
from estimators.methods.published.recursion import Result, Sample, Values, diagonal, symmetric

BETA, GAMMA = 1 / 4, 1 / 2
"""Newmark's constant average acceleration."""


class SequentialLeastSquares(LeastSquares):
    """The unknowns f̄ of a sample are the input f*, and the accelerations ẍ* without a sensor."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        n, dt, identity = frame.n, frame.dt, np.eye(frame.n)
        self.unsensed = identity[:, ~frame.sensed.any(axis=0)]
        eta_bar = np.hstack([frame.eta_star, frame.M @ -self.unsensed])  # (25)
        self.eta_star = eta_bar / self.unit[:, None]
        self.factors = AdaptiveFactors(frame, self.eta_star, identity, SIMULATED_STATE)
        self.X, self.acceleration = np.zeros(2 * n), np.zeros(n)
        self.P_bar = diagonal(values.p0_displacement, values.p0_velocity)
        self.Q_bar = diagonal(values.q_displacement, values.q_velocity)
        self.Phi = np.kron([[1, dt], [0, 1]], identity)
        self.B1 = np.kron([[(1 / 2 - BETA) * dt**2], [(1 - GAMMA) * dt]], identity)
        self.B2 = np.kron([[BETA * dt**2], [GAMMA * dt]], identity)

    def step(self, sample: Sample) -> Result:
        frame, Phi, inputs = self.frame, self.Phi, self.frame.eta_star.shape[1]
        measured = sample.acceleration - frame.ground @ sample.f
        held = self.unsensed @ self.unsensed.T @ (self.acceleration - measured)
        X = Phi @ self.X + self.B1 @ self.acceleration + self.B2 @ (measured + held)  # (32)

        # Step I: Eqs. 26 to 30 are Eqs. 6 to 10, with φ(X) for φ and η̄ for η*.
        result = self.update(frame.phi(X), frame.y(sample.acceleration, sample.f))
        f_bar = result.f_star
        found = self.unsensed @ f_bar[inputs:]
        X = X + self.B2 @ (found - held)  # (32) again, now that ẍ* is known

        # Step II
        Psi = frame.KC(self.theta) / self.unit[:, None]  # ∂ŷ/∂X, so that ŷ = Ψ X
        P_bar = Phi @ self.P_bar @ Phi.T + self.Q_bar
        K_bar = P_bar @ Psi.T @ inv(np.eye(frame.n) + Psi @ P_bar @ Psi.T)
        self.X = X + K_bar @ (result.y - Psi @ X)  # (31)
        self.P_bar, self.acceleration = symmetric(P_bar - K_bar @ Psi @ P_bar), measured + found
        return result._replace(f_star=f_bar[:inputs])
