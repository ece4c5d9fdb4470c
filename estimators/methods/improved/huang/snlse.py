"""Sequential non-linear least squares (section 2.3).

The motion comes from integrating the measured accelerations, and the equation of motion is the
observation. The state is ``z = [x, ẋ, p, a, u]``, with the absolute accelerations a in place of w.
A floor with no sensor is an unknown output: like an unknown input, it has a broad prior.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import add_outer, clear, dot, forget_state, propagate
from estimators.methods.improved.shared.bouc_wen import flow, tend
from estimators.methods.improved.shared.motion import (
    add_slopes,
    assemble,
    model_noise,
    motion_variance,
)
from estimators.methods.improved.shared.parameters import write_estimates, write_fit_of
from estimators.methods.improved.shared.two_step import State, TwoStep, Workspace, carry, update
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

BETA = 1 / 12
"""Newmark's β. With γ = ½ it is the one value whose displacement is right to fourth order."""


class Heun(NamedTuple):
    """Room for the plastic drifts' step. The columns are derivatives by [z, θ], and the value."""

    rows: Floats
    slopes: Floats


class Newmark(NamedTuple):
    """Eq. 32 as ``z ← Φ z + Gᵀ [a, u]``, and room for the equation of motion."""

    transition: Floats
    """Φ, padded with ∂z/∂θ, which is zero except where a storey yields."""
    loading: Floats
    matrices: Floats
    h: Floats
    innovation: Floats
    noise: Floats
    scratch: Floats
    heun: Heun | None


class SequentialLeastSquares(TwoStep):
    """SNLSE and SNLSE-UI-UO."""

    fastest_turn = 1.4

    def __init__(self, model: Model) -> None:
        n, dt = len(model.mass), model.dt
        at, inputs = model.state, len(model.inputs)
        states, width = at.older, at.older + model.parts.size
        super().__init__(model, states, equations=n)
        turn = model.omega[-1] * dt  # Newmark errs by turn⁴/240 in x, and by turn²/12 in ẋ
        self.bias[n:], self.bias[:n] = turn**2 / 12, np.hypot(self.bias[:n], turn**4 / 720)
        relative = np.hstack([np.eye(n), np.tile(-model.inputs["ground"], (n, 1))])
        transition = np.zeros((states, width))
        transition[: 2 * n, : 2 * n] = np.kron([[1, dt], [0, 1]], np.eye(n))
        transition[: 2 * n, at.w : states] = np.kron([[(0.5 - BETA) * dt**2], [dt / 2]], relative)
        loading = np.zeros((states, n + inputs))
        loading[: 2 * n] = np.kron([[BETA * dt**2], [dt / 2]], relative)
        loading[at.w :] = np.eye(n + inputs)
        plastic = len(model.yielding)
        heun = Heun(np.zeros((at.w, width + 1)), np.zeros((2, plastic, width + 1)))
        self._newmark = Newmark(
            transition=transition,
            loading=np.ascontiguousarray(loading.T),
            matrices=np.zeros((n, states)),
            h=np.zeros((n, transition.shape[1])),
            innovation=np.zeros(n),
            noise=np.zeros(n),
            scratch=np.zeros((states, states)),
            heun=heun if plastic else None,
        )

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.state(), self._newmark, self.work, samples, trace)

    def wake(self, level: float) -> None:
        readings = np.full(len(self._newmark.loading), level)
        self.restart(np.concatenate([motion_variance(self.model, level), readings]))
        self.start_references(level)


@step
def _predict(
    model: Model, theta: Floats, z: Floats, readings: Floats, newmark: Newmark, heun: Heun | None
) -> None:
    """Φ is upper triangular in the motion, so z can be overwritten from the top."""
    if heun is not None:
        _begin_flow(model, theta, z, heun)
    for i in range(len(z)):
        total = 0.0
        for j in range(i, len(z)):
            total += newmark.transition[i, j] * z[j]
        for f in range(len(newmark.loading)):
            total += newmark.loading[f, i] * readings[f]
        z[i] = total
    if heun is not None:
        _end_flow(model, theta, z, newmark.transition, heun)


@step
def _begin_flow(model: Model, theta: Floats, z: Floats, heun: Heun) -> None:
    """Take the plastic drifts to the step's end along their slope at its start."""
    clear(heun.rows)
    for i in range(len(heun.rows)):
        heun.rows[i, i], heun.rows[i, -1] = 1.0, z[i]
    for index in range(len(model.yielding)):
        row, slope = heun.rows[model.state.plastic + index], heun.slopes[0, index]
        flow(model, theta, index, heun.rows, slope, len(z))
        for c in range(len(row)):
            row[c] += model.dt * slope[c]


@step
def _end_flow(model: Model, theta: Floats, z: Floats, transition: Floats, heun: Heun) -> None:
    """Correct them by the slope at the new motion, and set their rows of Φ."""
    at = model.state
    for i in range(at.plastic):
        for c in range(len(z)):
            heun.rows[i, c] = transition[i, c]
        heun.rows[i, -1] = z[i]
    for index in range(len(model.yielding)):
        row, before, after = heun.rows[at.plastic + index], heun.slopes[0], heun.slopes[1]
        flow(model, theta, index, heun.rows, after[index], len(z))
        for c in range(len(row)):
            row[c] += model.dt / 2 * (after[index, c] - before[index, c])
        for c in range(transition.shape[1]):
            transition[at.plastic + index, c] = row[c]
        z[at.plastic + index] = row[-1]


@step
def _balance(model: Model, theta: Floats, z: Floats, newmark: Newmark) -> None:
    """Set each floor's equation of motion, over its mass, as an observation of zero."""
    at, h = model.state, newmark.h
    assemble(model, theta, newmark.matrices)
    clear(h)
    add_slopes(model, z, h, 0, len(z))
    for i in range(len(h)):
        for j in range(len(z)):
            h[i, j] = newmark.matrices[i, j]
        h[i, at.w + i] = -1.0
        for j in range(len(model.inputs)):
            h[i, at.u + j] += model.inputs[j]["ground"]
        newmark.innovation[i] = -dot(z, h[i])


@kernel
def _run(
    model: Model, state: State, newmark: Newmark, work: Workspace, samples: Samples, trace: Trace
) -> None:
    theta, cov, z, z_cov, xi = state
    for t in range(len(samples.level)):
        _predict(model, theta, z, samples.signal[t], newmark, newmark.heun)  # (32)
        carry(xi, newmark.transition, work)
        propagate(z_cov, newmark.transition[: model.state.w], newmark.scratch)
        for reading in range(model.state.w, len(z)):
            forget_state(z_cov, reading)
        for f in range(len(newmark.loading)):
            add_outer(z_cov, newmark.loading[f], samples.noise[t, f])
        _balance(model, theta, z, newmark)  # (25)
        model_noise(model, z_cov, cov, samples, t, newmark.noise)
        square, log_det = update(
            state, newmark.h, newmark.noise, newmark.innovation, work
        )  # (26)–(31)

        tend(model, z, theta, cov, xi, newmark.heun)
        write_estimates(model, theta, cov, 0, trace, t)
        write_fit_of(model, square, log_det, z, samples, trace, t)
