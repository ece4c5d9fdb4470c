# ruff: noqa: N803, N806
"""AQSSE and AQSSE-UI: least squares for θ, with the state as a function of θ (section 2.4).

Eqs. 33 to 41 never correct the state. After Eq. 41 the paper says that the original AQSSE does, by
a Kalman update, and that this is usually not necessary. From Table 1's start it is, so that update
is made unless `state_update` is off.
"""

import numpy as np
from numpy.linalg import inv

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation, runge_kutta, transition
from estimators.methods.published.huang.adaptive import SIMULATED_STATE, AdaptiveFactors
from estimators.methods.published.recursion import (
    PaperRecursion,
    Result,
    Sample,
    Values,
    diagonal,
    symmetric,
)


class QuadraticSumSquares(PaperRecursion):
    """`X_theta` is ∂X/∂θ, the paper's X_θ, which starts at zero."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.theta, self.P = values.theta, diagonal(values.p0_damping, values.p0_stiffness)
        self.X, self.X_theta = np.zeros(2 * frame.n), np.zeros((2 * frame.n, len(self.theta)))
        self.R = np.diag(frame.sensed @ values.r_acceleration)
        self.R_inv = inv(self.R)
        self.f, self.f_star = np.zeros((3, frame.eta.shape[1])), np.zeros(frame.eta_star.shape[1])
        self.f_star_theta = np.zeros((len(self.f_star), len(self.theta)))
        self.P_bar = diagonal(values.p0_displacement, values.p0_velocity)
        self.Q_bar = diagonal(values.q_displacement, values.q_velocity)
        self.factors = AdaptiveFactors(frame, frame.D_star, self.R, SIMULATED_STATE)

    def step(self, sample: Sample) -> Result:
        frame, theta, P, R, R_inv = self.frame, self.theta, self.P, self.R, self.R_inv
        y, D, KC = frame.sensed @ sample.acceleration, frame.D_star, frame.KC(theta)
        I_y, I_theta = np.eye(len(y)), np.eye(len(theta))

        X, X_theta = self.predict(KC, sample.f)  # (41)
        h = frame.h(X, theta, sample.f, self.f_star)  # (33)
        H = -frame.sensed @ frame.M_inv @ (frame.phi(X) + KC @ X_theta)  # (35)
        if self.values.adaptive:
            Lambda = self.factors(y - h, H, theta, P)
            P, self.inflated = Lambda @ P @ Lambda.T, self.factors.inflated
        K = P @ H.T @ inv(R + H @ P @ H.T)  # (38)
        S = inv(D.T @ R_inv @ (I_y - H @ K) @ D)  # (39)
        f_star = S @ D.T @ R_inv @ (I_y - H @ K) @ (y - h + D @ self.f_star)  # (37)
        innovation = y - h - D @ (f_star - self.f_star)
        theta = theta + K @ innovation  # (36)
        P = (I_theta + K @ D @ S @ D.T @ R_inv @ H) @ (I_theta - K @ H) @ P  # (40)

        self.theta, self.P, self.X, self.X_theta = theta, symmetric(P), X, X_theta
        self.f_star = f_star
        self.f_star_theta = -S @ D.T @ R_inv @ (I_y - H @ K) @ H  # the derivative of (37) by θ
        if self.values.state_update:
            self.update_state(y - frame.h(X, theta, sample.f, f_star), H)
        return Result(theta, P.diagonal(), f_star, y, innovation)

    def update_state(self, residual: Floats, H: Floats) -> None:
        """A Kalman update of X with the new θ. `H` is the measurements' whole derivative by θ."""
        frame, KC, D = self.frame, self.frame.KC(self.theta), self.frame.D_star
        Phi, H_bar = transition(frame.A(KC), frame.dt), -frame.sensed @ frame.M_inv @ KC
        P_bar = Phi @ self.P_bar @ Phi.T + self.Q_bar
        W = inv(self.R + H_bar @ P_bar @ H_bar.T)
        W = W - W @ D @ inv(D.T @ W @ D) @ D.T @ W  # what f* explains says nothing of X
        K_bar = P_bar @ H_bar.T @ W
        self.X, self.X_theta = self.X + K_bar @ residual, self.X_theta - K_bar @ H
        self.P_bar = symmetric(P_bar - K_bar @ H_bar @ P_bar)

    def predict(self, KC: Floats, f: Floats) -> tuple[Floats, Floats]:
        """X at the next sample, and X_θ from the derivative of the same equation by θ."""
        frame = self.frame
        A, B, self.f = frame.A(KC), frame.B, np.concatenate([self.f[1:], [f]])
        forces = self.f @ frame.eta.T + frame.eta_star @ self.f_star
        unknown_theta = frame.eta_star @ self.f_star_theta

        def g(both: Floats, force: Floats) -> Floats:
            force_theta = unknown_theta - frame.phi(both[:, 0])
            return np.asarray(A @ both + B @ np.concatenate([force[:, None], force_theta], axis=1))

        both = np.concatenate([self.X[:, None], self.X_theta], axis=1)
        both = runge_kutta(g, both, forces, frame.dt)
        return both[:, 0], both[:, 1:]
