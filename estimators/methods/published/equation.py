# ruff: noqa: N802, N803, N806
"""The linear equation of motion that all four papers start from, in SI units.

    M ẍ + C ẋ + K x = η f + η* f*,      X = [x, ẋ],      θ = [c, k],      C ẋ + K x = φ(X) θ

f is the measured input and f* the unknown one. Either may have no entries at all, and then the
terms that hold it vanish: that is how one recursion serves with and without the input.
"""

from collections.abc import Callable

import numpy as np

from estimators.arrays import Floats
from estimators.methods.requirements import ASSUMED_DAMPING_RATIO
from estimators.model.structure import Sensors, Structure
from estimators.model.system import rayleigh


class Equation:
    """A structure's matrices, and what its accelerometers read.

    Attributes:
        eta: η. Under base motion it is −M 1.
        eta_star: η*. Unknown base motion reaches absolute accelerations only as a force on floor 1.
        ground: The share of f in each floor's absolute acceleration: 1 under base motion.
        sensed: The rows of the identity that belong to the floors with an accelerometer.
        B: [0, M⁻¹]ᵀ, which takes forces on the floors into Ẋ.
        D_star: ∂h/∂f*.
    """

    def __init__(self, structure: Structure, sensors: Sensors, *, unknown_input: bool) -> None:
        self.structure, self.dt = structure, 1 / sensors.rate
        self.n = n = structure.floors
        self.M: Floats = np.diag(structure.masses)
        self.M_inv: Floats = np.diag(1 / structure.masses)
        self.sensed = np.eye(n)[sensors.sensed(structure)]
        self.eta = self.eta_star = self.ground = np.zeros((n, 0))
        if sensors.input_at == "base" and not unknown_input:
            self.eta, self.ground = -structure.masses[:, None], np.ones((n, 1))
        elif not isinstance(sensors.input_at, tuple):
            at = np.eye(n)[:, [0 if sensors.input_at == "base" else sensors.input_at - 1]]
            if unknown_input:
                self.eta_star = at
            else:
                self.eta, self.ground = at, np.zeros((n, 1))

        B, zero = structure.deformation, np.zeros((n, n))
        self._forces: Floats = np.hstack([B.T, B.T])
        if sensors.input_at == "base" and unknown_input:  # f* stands for all of storey 1's shear
            self._forces[:, [0, n]] = 0
        self._drifts: Floats = np.block([[zero, B], [B, zero]])
        self._velocities = np.eye(n, 2 * n, n)
        self.B: Floats = self._velocities.T @ self.M_inv
        self.D_star = self.sensed @ self.M_inv @ self.eta_star

    def phi(self, X: Floats) -> Floats:
        """The data matrix φ(X)."""
        return self._forces * (self._drifts @ X)

    def KC(self, theta: Floats) -> Floats:
        """[K, C], so that φ(X) θ = [K, C] X."""
        return (self._forces * theta) @ self._drifts

    def A(self, KC: Floats) -> Floats:
        """The matrix of Ẋ = A X + B (η f + η* f*)."""
        return np.concatenate([self._velocities, -self.M_inv @ KC])

    def h(self, X: Floats, theta: Floats, f: Floats, f_star: Floats) -> Floats:
        """What the accelerometers read."""
        force = self.eta @ f + self.eta_star @ f_star - self.phi(X) @ theta
        return self.sensed @ (self.M_inv @ force + self.ground @ f)

    def y(self, acceleration: Floats, f: Floats) -> Floats:
        """η f − M ẍ, from every floor's absolute acceleration."""
        return self.eta @ f - self.M @ (acceleration - self.ground @ f)

    def rayleigh(self, K: Floats) -> Floats:
        """C = αM + βK, from the damping ratios of the first two modes."""
        ratios = self.structure.damping_ratios or (ASSUMED_DAMPING_RATIO,) * 2
        omega = np.sqrt(np.linalg.eigvalsh(self.M_inv**0.5 @ K @ self.M_inv**0.5))
        if self.n == 1:
            return np.asarray(2 * ratios[0] * omega[0] * self.M)
        alpha, beta = rayleigh(ratios, omega[0], omega[1])
        return alpha * self.M + beta * K


def runge_kutta(
    g: Callable[[Floats, Floats], Floats], X: Floats, forces: Floats, dt: float
) -> Floats:
    """X + ∫ g(X, force) dt from sample k to k + 1.

    `forces` has a row each for k − 1, k and k + 1, and the force follows the parabola through them.
    """
    earlier, before, after = forces
    middle = (6 * before + 3 * after - earlier) / 8
    g1 = g(X, before)
    g2 = g(X + dt / 2 * g1, middle)
    g3 = g(X + dt / 2 * g2, middle)
    g4 = g(X + dt * g3, after)
    return X + dt / 6 * (g1 + 2 * (g2 + g3) + g4)


def transition(F: Floats, dt: float) -> Floats:
    """Φ = exp(F Δt), to the same order as `runge_kutta`."""
    Phi = identity = np.eye(len(F))
    for order in (4, 3, 2, 1):
        Phi = identity + dt / order * F @ Phi
    return Phi
