"""The dual EKF of Sen and Bhattacharya (2016), Algorithm 2, with and without its constraints.

One filter follows the state X = [x, ẋ], which is measured (C = I). The other follows every entry
of the transition matrix, with two more columns for a measured input. Each row of the matrix
explains one measurement, so the entries' covariance is one block a row.
"""

import math
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import (
    Gain,
    add_outer,
    apply,
    clear,
    correct,
    dot,
    new_gain,
    propagate,
)
from estimators.methods.improved.sen.transition import (
    Logarithm,
    discretise,
    logarithm,
    new_logarithm,
)
from estimators.methods.improved.shared.kinematics import Kinematics, MotionSource
from estimators.methods.improved.shared.layout import columns
from estimators.methods.improved.shared.motion import motion_variance
from estimators.methods.improved.shared.parameters import random_walk, write_estimates
from estimators.methods.recursion import Recursion, Samples, Trace
from estimators.model.system import Model

ENVELOPE = 2.0
"""The constrained state stays within this many times the largest value measured so far."""
BIAS = 0.005
"""What noise in the regressors and the integrated velocity cost a stiffness, as a share of it."""
AMBIENT_BIAS = 0.04
"""Filtered, an ambient force is no longer white, and is partly taken for stiffness."""
CROSS_TERM_SDS = 3.0
"""Free entries fit any linear system, even a miswired one. So a storey's shear that follows its
neighbour's drift, by more than this many standard deviations, goes into the band."""
LEAST_SQUARE, LEAST_PEAK = 1e-9, 1e-300
"""These keep a zero innovation, and a silent signal, from giving 0/0 and 0·∞."""


class State(NamedTuple):
    """Both filters' arrays."""

    a: Floats
    """[A, B₀, B₁]."""
    a_cov: Floats
    x: Floats
    """X, and then the last input and the new one."""
    x_cov: Floats
    peaks: Floats


class Work(NamedTuple):
    """Constants, and scratch space."""

    gains: Floats
    limits: Floats
    """The least and the most of each entry. Infinite with no constraints."""
    envelope: float
    above: Floats
    """Row s weighs the floors' forces into the shear of storey s: B⁻ᵀ."""
    per_entry: Floats
    """On a truss, each node's stiffness for a unit of its entry of A. Zero on a frame."""
    identity: Floats
    prior: Floats
    low: Floats
    """With `high`, the bounds on the state at this sample."""
    high: Floats
    innovation: Floats
    noise: Floats
    vector: Floats
    scratch: Floats
    gain: Gain
    logarithm: Logarithm


class Dual(Recursion):
    """DEKF. `mean` and the diagonal of `cov` are read off the transition matrix."""

    constrained = False

    def __init__(self, model: Model, kinematics: MotionSource | None = None) -> None:
        super().__init__(model)
        n, size = len(model.mass), 2 * len(model.mass)
        self.kinematics = kinematics or Kinematics(model)
        self.settling, self.process_noise = self.kinematics.settling, random_walk(model)
        self.bias[:n], self.unknowns = AMBIENT_BIAS if model.ambient.any() else BIAS, n * n
        self.x, self.x_cov, self.peaks = np.zeros(size + 2), np.zeros((size, size)), np.zeros(size)
        self.estimated[n:] = not model.coupling.any()
        self._guess(1.0)
        per_entry = model.guess[:n] / self.a[n:].diagonal() if model.coupling.any() else np.zeros(n)
        self._work = Work(
            gains=self.kinematics.modal,
            limits=self._limits(),
            envelope=ENVELOPE if self.constrained else np.inf,
            above=np.ascontiguousarray(np.linalg.inv(model.deformation).T),
            per_entry=per_entry,
            identity=np.eye(size),
            prior=np.zeros(size),
            low=np.zeros(size),
            high=np.zeros(size),
            innovation=np.zeros(size),
            noise=np.zeros(size),
            vector=np.zeros(size + 2),
            scratch=np.zeros((size, size)),
            gain=new_gain(size, size),
            logarithm=new_logarithm(size),
        )

    def prepare(self, signal: Floats) -> Floats:
        return self.kinematics(signal)

    def run(self, samples: Samples, trace: Trace) -> None:
        state = State(self.a, self.a_cov, self.x, self.x_cov, self.peaks)
        _run(self.model, self.process_noise, self.mean, self.cov, state, self._work, samples, trace)

    def wake(self, level: float) -> None:
        self.x[:], self.x_cov[:] = np.nan, np.diag(motion_variance(self.model, level))

    def inflate(self, variance: Floats) -> None:
        super().inflate(variance)
        _add_entry_variance(self.model, self.a_cov, variance)

    def afresh(self, stiffness: Floats, share: float, level: float) -> Self:
        twin = super().afresh(stiffness, share, level)
        twin._guess(share)
        return twin

    def _guess(self, share: float) -> None:
        """Every entry is as uncertain as the largest of its row and kind."""
        n, self.a = len(self.model.mass), discretise(self.model, self.mean)
        moved = np.abs(self.a - discretise(self.model, 0 * self.mean, 0.0))
        kinds = (moved[:, :n], moved[:, n:-2], np.abs(self.a[:, -2:]))
        sd = np.hstack([0 * kind + share * kind.max(axis=1, keepdims=True) for kind in kinds])
        self.a_cov = sd[:, :, None] ** 2 * np.eye(2 * n + 2)

    def _limits(self) -> Floats:
        """From the models at the corners of the bounds on stiffness and damping (section 4)."""
        limits, model, n = np.full((2, *self.a.shape), np.inf), self.model, len(self.model.mass)
        limits[0] *= -1
        if self.constrained:
            corners = [
                discretise(model, np.r_[k[:n], c[n:]], k[0] / model.guess[0])
                for k, c in product(model.limits, repeat=2)
            ]
            limits[..., :-2] = np.quantile([self.a, *corners], [0, 1], axis=0)[..., :-2]
        return limits


class ConstrainedDual(Dual):
    """cDEKF."""

    constrained = True


@step
def constrain(
    mean: Floats, cov: Floats, low: Floats, high: Floats, square: float, move: Floats
) -> None:
    """Replace an update by that of the best gain which keeps low ≤ mean ≤ high (14).

    With δ the move to the nearest point within bounds, that gain is ``K + δ eᵀS⁻¹ / eᵀS⁻¹e``, and
    Joseph's form adds ``δδᵀ / eᵀS⁻¹e`` to P. `square` is eᵀS⁻¹e. Equal bounds are an equality.
    """
    for i in range(len(mean)):
        move[i] = min(max(mean[i], low[i]), high[i]) - mean[i]
        mean[i] += move[i]
    add_outer(cov, move[: len(mean)], 1 / max(square, LEAST_SQUARE))


@step
def _add_entry_variance(model: Model, a_cov: Floats, variance: Floats) -> None:
    """Add to the entries' covariance what these variances of θ mean for them, to first order."""
    (storeys, ends), n, dt = model.ends.shape, len(model.mass), model.dt
    for p in range(2 * storeys):
        s, first = p % storeys, n * (p // storeys)
        if variance[p] <= 0:
            continue
        for end in range(ends):
            row, size = model.ends[s, end], variance[p] * (dt * model.shares[s, end]) ** 2
            for one in range(ends):
                for other in range(ends):
                    i, j = first + model.ends[s, one], first + model.ends[s, other]
                    both = size * model.signs[s, one] * model.signs[s, other]
                    a_cov[n + row, i, j] += both
                    a_cov[row, i, j] += both * dt**2 / 4


@step
def _predict(model: Model, state: State, samples: Samples, t: int, work: Work) -> None:
    """Step 3, and the measurement with its noise. Qx is a force that is held over the step."""
    n, dt, noise, gains = len(model.mass), model.dt, samples.noise[t], work.gains
    propagate(state.x_cov, state.a, work.scratch)
    for i in range(2 * n):
        work.prior[i] = dot(state.x, state.a[i])
        work.innovation[i] = samples.signal[t, columns(n).motion + i] - work.prior[i]
    for i in range(n):
        push = samples.model_variance[t] + model.ambient[i] * samples.level[t] + noise[i]
        push = gains[2] * (push + model.drive[i] ** 2 * noise[n])
        clear(work.vector)
        work.vector[i], work.vector[n + i] = dt**2 / 2, dt
        add_outer(state.x_cov, work.vector[: 2 * n], push)
        work.noise[i] = gains[0] * noise[i]
        if model.displacement_measured:
            work.noise[i] += gains[3] * noise[n + 1 + i]
        work.noise[n + i] = work.noise[i] * model.omega[0] * model.omega[-1]


@step
def _learn(state: State, row: int, noise: float, work: Work) -> tuple[float, float]:
    """Step 5 for one row, before its bounds. Returns e²/S, and S."""
    cov, ph = state.a_cov[row], work.vector
    for i in range(len(ph)):
        ph[i] = dot(cov[i], state.x)
    s = noise + dot(ph, state.x)
    for i in range(len(ph)):
        state.a[row, i] += ph[i] * work.innovation[row] / s
    add_outer(cov, ph, -1 / s)
    return work.innovation[row] ** 2 / s, s


@step
def _shear(model: Model, work: Work, first: int, storey: int, other: int) -> float:
    """An entry of B⁻ᵀ K B⁻¹, or of B⁻ᵀ C B⁻¹, less what a calibrated model has fixed of it."""
    n, total = len(model.mass), 0.0
    for i in range(n):
        row = work.logarithm.result[n + i, first:]
        own = dot(work.above[other], row) - model.dt * dot(
            work.above[other], model.fixed[i, first:]
        )
        total -= work.above[storey, i] * model.mass[i] * own
    return total / model.dt


@step
def _read_off(model: Model, theta: Floats, cov: Floats, state: State, work: Work) -> None:
    """θ from the logarithm, which holds −Δt M⁻¹[K, C]. On a truss, from the entries, as in (20)."""
    n = len(model.mass)
    if work.per_entry[0]:
        for s in range(n):
            theta[s] = work.per_entry[s] * state.a[n + s, s]
            cov[s, s] = work.per_entry[s] ** 2 * state.a_cov[n + s, s, s]
        return
    logarithm(state.a, work.logarithm)
    for p in range(2 * n):
        s, first, variance = p % n, n * (p // n), 0.0
        above = work.above[s]
        for i in range(n):
            weight = above[i] * model.mass[i] / model.dt
            if weight == 0.0:
                continue
            for j in range(n):
                variance += weight**2 * above[j] * dot(above, state.a_cov[n + i, first + j, first:])
        theta[p], cross_term = _shear(model, work, first, s, s), 0.0
        for other in range(max(s - 1, 0), min(s + 2, n)):  # zero in a shear frame
            cross_term = max(cross_term, (other != s) * _shear(model, work, first, s, other) ** 2)
        cov[p, p] = variance + max(cross_term - CROSS_TERM_SDS**2 * variance, 0.0)


@kernel
def _run(
    model: Model,
    process_noise: Floats,
    theta: Floats,
    cov: Floats,
    state: State,
    work: Work,
    samples: Samples,
    trace: Trace,
) -> None:
    n, (a, a_cov, x, x_cov, peaks) = len(model.mass), state
    for t in range(len(samples.level)):
        measured, square, log_det = (
            samples.signal[t, columns(n).motion : columns(n).plain],
            0.0,
            0.0,
        )
        x[-2], x[-1] = x[-1], samples.signal[t, n]
        if math.isnan(x[0]):  # just woken
            for i in range(2 * n):
                x[i] = measured[i]
            write_estimates(model, theta, cov, 0, trace, t)
            trace.input[t], trace.misfit[t], trace.cost[t] = x[-1], 0.0, 0.0
            continue
        _add_entry_variance(model, a_cov, process_noise)  # step 2
        _predict(model, state, samples, t, work)

        for row in range(2 * n):
            one, s = _learn(state, row, x_cov[row, row] + work.noise[row], work)
            x_cov[row, row] = s - work.noise[row]  # the entries add to it
            square, log_det = square + one, log_det + math.log(s)
        for row in range(2 * n):
            constrain(
                a[row], a_cov[row], work.limits[0, row], work.limits[1, row], square, work.vector
            )

        correct(x_cov, work.identity, work.noise, work.gain)  # step 4
        size = apply(work.gain, work.innovation, work.prior)
        for i in range(2 * n):
            x[i], peaks[i] = work.prior[i], max(peaks[i], abs(measured[i]), LEAST_PEAK)
            low, high = -work.envelope * peaks[i], work.envelope * peaks[i]
            exact = work.noise[i] == 0.0  # a noise-free signal is an equality constraint
            work.low[i], work.high[i] = (measured[i], measured[i]) if exact else (low, high)
        constrain(x[: 2 * n], x_cov, work.low, work.high, size, work.vector)

        _read_off(model, theta, cov, state, work)
        write_estimates(model, theta, cov, 0, trace, t)
        trace.input[t], trace.misfit[t], trace.cost[t] = x[-1], square / (2 * n), square + log_det
