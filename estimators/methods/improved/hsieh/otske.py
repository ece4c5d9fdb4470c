"""The optimal two-stage Kalman estimator of Hsieh, Liaw and Lin (2013), sections 4.2 and 6.1.

It is ASKF in two smaller filters, and serves as our form of both.
 `z_cov` is the paper's covariance of X̄, and `xi` is in turn its
Ū, U and V. `z` is the whole X̄ + V d of Eq. 24.
"""

from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import whitener
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.hsieh.nominal import Nominal, compare, predict, predict_covariance
from estimators.methods.improved.huang.qsse import Simulated
from estimators.methods.improved.shared.dynamics import Step
from estimators.methods.improved.shared.layout import layout
from estimators.methods.improved.shared.parameters import (
    random_walk,
    walk,
    write_estimates,
    write_fit,
)
from estimators.methods.improved.shared.two_step import State, Workspace, carry, update
from estimators.methods.recursion import Recursion, Samples, Trace
from estimators.model.system import Model

DEAD_ZONE = 0.03
"""The paper's ε(γs): a storey this close to its nominal stiffness is declared sound."""


class Blend(NamedTuple):
    """Scratch space for `_blend`."""

    square: Floats
    root: Floats
    pushed: Floats
    """Q Ūᵀ."""
    lost: Floats
    added: Floats


class TwoStage(Nominal, Simulated):
    """OTSKE. With `fast`, d walks as in the fast filter of MM-OTSKE."""

    def __init__(self, model: Model, fast: bool = False) -> None:
        super().__init__(model)
        self.process_noise = random_walk(model, fast)
        states, size = self.xi.shape
        shapes = (size, size), (size, size), (size, states), (size, states), (states, states)
        self._blend = Blend(*map(np.zeros, shapes))

    def run(self, samples: Samples, trace: Trace) -> None:
        scratch = self.step, self.work, self._blend
        _run(self.model, self.nominal, self.process_noise, self.state(), *scratch, samples, trace)


class MultipleModel(Recursion):
    """A slow OTSKE says which storeys are damaged, and a fast one says by how much."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._adopt(TwoStage(model), TwoStage(model, fast=True))
        self.process_noise, self.bias = self.fast.process_noise, self.fast.bias

    def run(self, samples: Samples, trace: Trace) -> None:
        extent = Trace.blank(*trace.theta.shape)
        self.slow.run(samples, trace)
        self.fast.run(samples, extent)
        self._combine(trace, extent)

    def hold(self, trace: Trace) -> None:
        extent = Trace.blank(*trace.theta.shape)
        self.slow.hold(trace)
        self.fast.hold(extent)
        self._combine(trace, extent)

    def wake(self, level: float) -> None:
        self.slow.wake(level)
        self.fast.wake(level)

    def inflate(self, variance: Floats) -> None:
        self.slow.inflate(variance)
        self.fast.inflate(variance)

    def afresh(self, stiffness: Floats, share: float, level: float) -> Self:
        twin = super().copy()
        twin._adopt(*(one.afresh(stiffness, share, level) for one in (self.slow, self.fast)))
        return twin

    def copy(self) -> Self:
        twin = super().copy()
        twin._adopt(self.slow.copy(), self.fast.copy())
        return twin

    def _adopt(self, slow: TwoStage, fast: TwoStage) -> None:
        self.slow, self.fast, self.mean, self.cov = slow, fast, slow.mean, slow.cov

    def _combine(self, trace: Trace, extent: Trace) -> None:
        """A storey that is declared sound has a band that reaches to its estimate."""
        k, sound = slice(len(self.model.deformation)), self.model.guess
        change = trace.theta[:, k] - sound[k]
        damaged = np.abs(change) > DEAD_ZONE * sound[k]  # (61)
        trace.theta[:, k] = np.where(damaged, extent.theta[:, k], sound[k])  # (62), as D·d
        masked = trace.variance[:, k] + change**2
        trace.variance[:, k] = np.where(damaged, extent.variance[:, k], masked)


@step
def _blend(state: State, process_noise: Floats, blend: Blend) -> None:
    """Let d walk: U = Ū − Ū Q P⁻¹ with the new P (27), and U Q Ūᵀ goes to X̄'s covariance (25)."""
    _, cov, _, z_cov, xi = state
    states, size = xi.shape
    walk(cov, process_noise)  # (26)
    for p in range(size):
        for q in range(size):
            blend.square[p, q] = cov[p, q] + (p == q and cov[p, p] == 0.0)  # a fixed parameter
        for i in range(states):
            blend.pushed[p, i] = process_noise[p] * xi[i, p]
    whitener(blend.square, blend.root)
    multiply(blend.root.T, blend.root, blend.square)
    multiply(blend.square, blend.pushed, blend.lost)
    for i in range(states):
        for p in range(size):
            xi[i, p] -= blend.lost[p, i]
    multiply(xi, blend.pushed, blend.added)
    for i in range(states):
        for j in range(states):
            z_cov[i, j] += (blend.added[i, j] + blend.added[j, i]) / 2


@kernel
def _run(
    model: Model,
    nominal: Floats,
    process_noise: Floats,
    state: State,
    motion: Step,
    work: Workspace,
    blend: Blend,
    samples: Samples,
    trace: Trace,
) -> None:
    n = len(model.mass)
    theta, cov, z, z_cov, xi = state
    for t in range(len(samples.level)):
        predict(model, nominal, theta, z, samples.signal[t, n], motion)  # (24), (25)
        carry(xi, motion.jacobian, work)  # Ū of (27)
        predict_covariance(model, z_cov, cov, samples, t, motion)
        _blend(state, process_noise, blend)
        compare(model, nominal, theta, z, samples, t, motion)
        square, log_det = update(
            state, motion.h, motion.noise, motion.innovation, work
        )  # (25)–(27)

        write_estimates(model, theta, cov, 0, trace, t)
        write_fit(model, square, log_det, z[layout(n).u], samples, trace, t)
