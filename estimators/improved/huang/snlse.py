"""Sequential non-linear least squares (section 2.3).

The motion comes from integrating the measured accelerations, and the equation of motion is the
observation. The state is ``z = [x, ẋ, a, u]``, with the absolute accelerations a in the place of w.
A floor with no sensor is an unknown output: like an unknown input, it has a broad prior.
"""

from typing import NamedTuple

import numpy as np

from estimators.algebra.covariance import add_outer, clear, propagate
from estimators.algebra.jit import kernel, step
from estimators.arrays import Floats
from estimators.improved.shared.layout import layout
from estimators.improved.shared.motion import add_slopes, assemble, model_noise, motion_variance
from estimators.improved.shared.parameters import write_estimates, write_fit
from estimators.improved.shared.two_step import State, TwoStep, Workspace, carry, update
from estimators.model import Model
from estimators.recursion import Samples, Trace

BETA = 1 / 12
"""Newmark's β. With γ = ½ it is the one value whose displacement is right to fourth order."""


class Newmark(NamedTuple):
    """Eq. 32 as ``z ← Φ z + Gᵀ [a, u]``, and room for the equation of motion."""

    transition: Floats
    """Φ, padded with ∂z/∂θ, which is zero."""
    loading: Floats
    matrices: Floats
    h: Floats
    innovation: Floats
    noise: Floats
    scratch: Floats


class SequentialLeastSquares(TwoStep):
    """SNLSE and SNLSE-UI-UO."""

    def __init__(self, model: Model) -> None:
        n, dt = len(model.mass), model.dt
        at = layout(n)
        states = at.u + 1
        super().__init__(model, states, equations=n)
        turn = model.omega[-1] * dt  # Newmark errs by turn⁴/240 in x, and by turn²/12 in ẋ
        self.bias[:], self.bias[:n] = turn**2 / 12, turn**4 / 720
        relative = np.hstack([np.eye(n), np.full((n, 1), -model.ground)])
        transition = np.zeros((states, states + len(model.guess)))
        transition[: 2 * n, : 2 * n] = np.kron([[1, dt], [0, 1]], np.eye(n))
        transition[: 2 * n, at.w : states] = np.kron([[(0.5 - BETA) * dt**2], [dt / 2]], relative)
        loading = np.vstack([BETA * dt**2 * relative, dt / 2 * relative, np.eye(n + 1)])
        self._newmark = Newmark(
            transition=transition,
            loading=np.ascontiguousarray(loading.T),
            matrices=np.zeros((n, 2 * n)),
            h=np.zeros((n, transition.shape[1])),
            innovation=np.zeros(n),
            noise=np.zeros(n),
            scratch=np.zeros((states, states)),
        )

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.state(), self._newmark, self.work, samples, trace)

    def wake(self, level: float) -> None:
        readings = np.full(len(self.model.mass) + 1, level)
        self.restart(np.concatenate([motion_variance(self.model, level), readings]))


@step
def _predict(z: Floats, newmark: Newmark, readings: Floats) -> None:
    """Φ is upper triangular, so z can be overwritten from the top."""
    for i in range(len(z)):
        total = 0.0
        for j in range(i, len(z)):
            total += newmark.transition[i, j] * z[j]
        for f in range(len(newmark.loading)):
            total += newmark.loading[f, i] * readings[f]
        z[i] = total


@step
def _balance(model: Model, theta: Floats, z: Floats, newmark: Newmark) -> None:
    """Set each floor's equation of motion, over its mass, as an observation of zero."""
    n, h = len(model.mass), newmark.h
    at = layout(n)
    assemble(model, theta, newmark.matrices)
    clear(h)
    add_slopes(model, z, h, 0, len(z))
    for i in range(n):
        h[i, at.w + i], h[i, at.u] = -1.0, model.drive[i] + model.ground
        imbalance = h[i, at.u] * z[at.u] - z[at.w + i]
        for j in range(2 * n):
            h[i, j] = newmark.matrices[i, j]
            imbalance += h[i, j] * z[j]
        newmark.innovation[i] = -imbalance


@kernel
def _run(
    model: Model, state: State, newmark: Newmark, work: Workspace, samples: Samples, trace: Trace
) -> None:
    n = len(model.mass)
    theta, cov, z, z_cov, xi = state
    for t in range(len(samples.level)):
        _predict(z, newmark, samples.signal[t])  # (32)
        carry(xi, newmark.transition, work)
        propagate(z_cov, newmark.transition, newmark.scratch)
        for f in range(n + 1):
            add_outer(z_cov, newmark.loading[f], samples.noise[t, f])
        _balance(model, theta, z, newmark)  # (25)
        model_noise(model, z_cov, cov, samples, t, newmark.noise)
        square, log_det = update(
            state, newmark.h, newmark.noise, newmark.innovation, work
        )  # (26)–(31)

        write_estimates(model, theta, cov, 0, trace, t)
        write_fit(model, square, log_det, z[layout(n).u], samples, trace, t)
