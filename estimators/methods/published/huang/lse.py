# ruff: noqa: N806
"""ALSE and ALSE-UI: least squares on the measured motion (section 2.1)."""

import numpy as np
from numpy.linalg import inv

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.huang.adaptive import MEASURED_STATE, AdaptiveFactors
from estimators.methods.published.recursion import (
    PaperRecursion,
    Result,
    Sample,
    Values,
    diagonal,
    symmetric,
)


class LeastSquares(PaperRecursion):
    """The paper's I is 1 kN², so forces are counted in `unit`, which is √R."""

    has_noise_variance = False

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.theta, self.P = values.theta, diagonal(values.p0_damping, values.p0_stiffness)
        self.unit = np.sqrt(values.r_force)
        self.eta_star = frame.eta_star / self.unit[:, None]
        self.factors = AdaptiveFactors(frame, self.eta_star, np.eye(frame.n), MEASURED_STATE)

    def step(self, sample: Sample) -> Result:
        return self.update(self.frame.phi(sample.X), self.frame.y(sample.acceleration, sample.f))

    def update(self, phi: Floats, y: Floats) -> Result:
        """Eqs. 6 to 11, for φθ + ε = η* f* + y (3)."""
        phi, y = phi / self.unit[:, None], y / self.unit
        theta, P, eta = self.theta, self.P, self.eta_star
        I_y, I_theta = np.eye(len(y)), np.eye(len(theta))

        if self.values.adaptive:
            Lambda = self.factors(y - phi @ theta, phi, theta, P)
            P, self.inflated = Lambda @ P @ Lambda.T, self.factors.inflated  # (11)
        K = P @ phi.T @ inv(I_y + phi @ P @ phi.T)  # (8)
        S = inv(eta.T @ (I_y - phi @ K) @ eta)  # (9)
        f_star = -S @ eta.T @ (I_y - phi @ K) @ (y - phi @ theta)  # (7)
        innovation = y - phi @ theta + eta @ f_star
        theta = theta + K @ innovation  # (6)
        P = (I_theta + K @ eta @ S @ eta.T @ phi) @ (I_theta - K @ phi) @ P  # (10)

        self.theta, self.P = theta, symmetric(P)
        return Result(theta, P.diagonal(), f_star, y, innovation)
