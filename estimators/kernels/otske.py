"""The optimal two-stage Kalman estimator of Hsieh, Liaw and Lin (2013), sections 4.2 and 6.1.

It is ASKF in two smaller filters. `z_cov` is the paper's covariance of X̄, and `xi` is in turn its
Ū, U and V. `z` is the whole X̄ + V d of Eq. 24.
"""

from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.kernels.algebra import whitener
from estimators.kernels.askf import Nominal, compare, predict, spread
from estimators.kernels.base import WALK, Recursion, Samples, Trace, emit, random_walk, score, walk
from estimators.kernels.dynamics import Step
from estimators.kernels.jit import kernel, step
from estimators.kernels.product import multiply
from estimators.kernels.qsse import Simulated
from estimators.kernels.two_step import State, Workspace, carry, update
from estimators.model import Model

FAST_WALK = 10 * WALK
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
    """OTSKE. `pace` is that of the random walk."""

    def __init__(self, model: Model, pace: float = WALK) -> None:
        super().__init__(model)
        self.wander = random_walk(model, pace)
        states, size = self.xi.shape
        shapes = (size, size), (size, size), (size, states), (size, states), (states, states)
        self._blend = Blend(*map(np.zeros, shapes))

    def run(self, samples: Samples, trace: Trace) -> None:
        room = self.step, self.work, self._blend
        _run(self.model, self.nominal, self.wander, self.state(), *room, samples, trace)


class MultipleModel(Recursion):
    """A slow OTSKE says which storeys are damaged, and a fast one says by how much."""

    def __init__(self, model: Model, paces: tuple[float, float] = (WALK, FAST_WALK)) -> None:
        super().__init__(model)
        self._adopt(*(TwoStage(model, pace) for pace in paces))
        self.wander, self.bias = self.fast.wander, self.fast.bias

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
def _blend(state: State, wander: Floats, blend: Blend) -> None:
    """Let d walk: U = Ū − Ū Q P⁻¹ with the new P (27), and U Q Ūᵀ goes to X̄'s covariance (25)."""
    _, cov, _, z_cov, xi = state
    states, size = xi.shape
    walk(cov, wander)  # (26)
    for p in range(size):
        for q in range(size):
            blend.square[p, q] = cov[p, q] + (p == q and cov[p, p] == 0.0)  # a fixed parameter
        for i in range(states):
            blend.pushed[p, i] = wander[p] * xi[i, p]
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
    wander: Floats,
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
        spread(model, z_cov, cov, samples, t, motion)
        _blend(state, wander, blend)
        compare(model, nominal, theta, z, samples, t, motion)
        square, log_det = update(state, motion.h, motion.noise, motion.residual, work)  # (25)–(27)

        emit(model, theta, cov, 0, trace, t)
        score(model, square, log_det, z[3 * n], samples, trace, t)
