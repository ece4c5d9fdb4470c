# ruff: noqa: N803, N806
"""PKF and PKF-UI: a Kalman filter whose only state is θ, on the measured motion.

Without the damping ratios θ = [βk, k, α], and the observation is linear (section 3.1). With them
θ = k, and α and β follow from the first two frequencies (section 3.2).
"""

import numpy as np
from numpy.linalg import inv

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
from estimators.model.system import rayleigh


class Parametric(PaperRecursion):
    """With the input measured, ηᵘ has no columns, and Eqs. 10 to 19 are Eqs. 4 to 6."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.ratios = frame.structure.damping_ratios
        if self.ratios:
            self.theta, self.P = values.stiffness, diagonal(values.p0_stiffness)
        else:  # α starts at zero, and is as uncertain as a dashpot for each floor's mass
            p0_alpha = np.mean(values.p0_damping / frame.M.diagonal() ** 2, keepdims=True)
            self.theta = np.append(values.theta, 0)
            self.P = diagonal(values.p0_damping, values.p0_stiffness, p0_alpha)
        self.R, self.R_inv = np.diag(values.r_force), np.diag(1 / values.r_force)

    def step(self, sample: Sample) -> Result:
        theta, P, R, R_inv, eta = self.theta, self.P, self.R, self.R_inv, self.frame.eta_star
        y = -self.frame.y(sample.acceleration, sample.f)  # M ẍ, less any measured force
        h, phi = self.nonlinear(sample.X, self.ratios) if self.ratios else self.linear(sample.X)
        I_y, I_theta = np.eye(len(y)), np.eye(len(theta))

        K = P @ phi.T @ inv(phi @ P @ phi.T + R)  # (18)
        S = inv(eta.T @ R_inv @ (I_y - phi @ K) @ eta)
        f_u = S @ eta.T @ R_inv @ (I_y - phi @ K) @ (y - h)  # (13), (27)
        innovation = y - h - eta @ f_u
        theta = theta + K @ innovation  # (10), (24)
        P = (I_theta + K @ eta @ S @ eta.T @ R_inv @ phi) @ (I_theta - K @ phi) @ P  # (19)

        self.theta, self.P, both = theta, symmetric(P), np.array([theta, P.diagonal()])
        both = np.hstack([np.nan * both, both]) if self.ratios else both[:, :-1]
        return Result(both[0], both[1], f_u, y, innovation)

    def linear(self, X: Floats) -> tuple[Floats, Floats]:
        """φθ (33), and φ (34)."""
        frame = self.frame
        phi = -np.column_stack([frame.phi(X), frame.M @ X[frame.n :]])
        return phi @ self.theta, phi

    def nonlinear(self, X: Floats, ratios: tuple[float, float]) -> tuple[Floats, Floats]:
        """h = −(αM + βK) ẋ − K x (21), and φ = ∂h/∂k (23a)."""
        frame, k, B = self.frame, self.theta, self.frame.structure.deformation
        root = frame.M_inv**0.5
        squares, shapes = np.linalg.eigh(root @ B.T @ (k[:, None] * B) @ root)
        omega, squares_by_k = np.sqrt(squares[:2]), (B @ root @ shapes[:, :2]).T ** 2
        alpha, beta = rayleigh(ratios, *omega)
        alpha_by_k, beta_by_k = np.linalg.solve(  # from α + βω² = 2ζω
            np.column_stack([np.ones(2), squares[:2]]),
            (ratios / omega - beta)[:, None] * squares_by_k,
        )
        by_c, by_k = np.split(frame.phi(X), 2, axis=1)
        inertia, by_k = frame.M @ X[frame.n :], by_k + beta * by_c
        phi = -by_k - np.outer(inertia, alpha_by_k) - np.outer(by_c @ k, beta_by_k)
        return -alpha * inertia - by_k @ k, phi
