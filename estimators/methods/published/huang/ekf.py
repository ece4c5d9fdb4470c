# ruff: noqa: N803, N806
"""AEKF and AEKF-UI: a Kalman filter on the extended state Z = [x, ẋ, θ] (section 2.2)."""

import numpy as np
from numpy.linalg import inv

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation, runge_kutta, transition
from estimators.methods.published.huang.adaptive import FILTERED_STATE, AdaptiveFactors
from estimators.methods.published.recursion import (
    PaperRecursion,
    Result,
    Sample,
    Values,
    diagonal,
    symmetric,
)


class ExtendedKalman(PaperRecursion):
    """With every input measured, D* has no columns, and this is the usual EKF."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        v = values
        self.Z = np.concatenate([np.zeros(2 * frame.n), v.theta])  # (12)
        self.P = diagonal(v.p0_displacement, v.p0_velocity, v.p0_damping, v.p0_stiffness)
        self.Q = diagonal(v.q_displacement, v.q_velocity, v.q_damping, v.q_stiffness)
        self.R = np.diag(frame.sensed @ v.r_acceleration)
        self.R_inv = inv(self.R)
        self.f, self.f_star = np.zeros((3, frame.eta.shape[1])), np.zeros(frame.eta_star.shape[1])
        self.at_X, self.at_theta = slice(2 * frame.n), slice(2 * frame.n, None)
        self.factors = AdaptiveFactors(frame, frame.D_star, self.R, FILTERED_STATE)

    def step(self, sample: Sample) -> Result:
        frame, P, R, R_inv, D = self.frame, self.P, self.R, self.R_inv, self.frame.D_star
        y = frame.sensed @ sample.acceleration
        I_y, I_Z = np.eye(len(y)), np.eye(len(P))

        Z, Phi = self.predict(sample.f)  # (18)
        h = frame.h(Z[self.at_X], Z[self.at_theta], sample.f, self.f_star)  # (14)
        H = self.jacobian(Z)  # (23)
        P = Phi @ P @ Phi.T
        if self.values.adaptive:
            Lambda = self.factors(y - h, H, Z, P)
            P, self.inflated = Lambda @ P @ Lambda.T, self.factors.inflated  # (24)
        P = P + self.Q  # (21)
        K = P @ H.T @ inv(H @ P @ H.T + R)  # (19)
        S = inv(D.T @ R_inv @ (I_y - H @ K) @ D)  # (20)
        f_star = S @ D.T @ R_inv @ (I_y - H @ K) @ (y - h + D @ self.f_star)  # (17)
        innovation = y - h - D @ (f_star - self.f_star)
        Z = Z + K @ innovation  # (16)
        P = (I_Z + K @ D @ S @ D.T @ R_inv @ H) @ (I_Z - K @ H) @ P  # (22)

        self.Z, self.P, self.f_star = Z, symmetric(P), f_star
        return Result(Z[self.at_theta], P.diagonal()[self.at_theta], f_star, y, innovation)

    def predict(self, f: Floats) -> tuple[Floats, Floats]:
        """Z at the next sample, and Φ from Eq. 13, linearised halfway there."""
        frame, X, theta = self.frame, self.Z[self.at_X], self.Z[self.at_theta]
        A, B, self.f = frame.A(frame.KC(theta)), frame.B, np.concatenate([self.f[1:], [f]])
        forces = self.f @ frame.eta.T + frame.eta_star @ self.f_star
        moved = runge_kutta(lambda X, force: A @ X + B @ force, X, forces, frame.dt)
        F = np.zeros_like(self.P)
        F[self.at_X, self.at_X], F[self.at_X, self.at_theta] = A, -B @ frame.phi((X + moved) / 2)
        return np.concatenate([moved, theta]), transition(F, frame.dt)

    def jacobian(self, Z: Floats) -> Floats:
        """H = ∂h/∂Z."""
        frame = self.frame
        forces = np.concatenate([frame.KC(Z[self.at_theta]), frame.phi(Z[self.at_X])], axis=1)
        return -frame.sensed @ frame.M_inv @ forces
