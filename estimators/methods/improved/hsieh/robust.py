"""EDKF and RTSKF of Hsieh, Liaw and Lin (2013), sections 5 and 6.2.

Damage d is estimated anew at every sample, with no prior at all, and the stiffness is its effective
mean. Every floor has an accelerometer, so Ĥ has full column rank (Remarks 2 and 4).

Ĥ d is written S f, where f holds each storey's unexplained shear, and S is constant. That is the
same estimate, and it stays finite when a drift passes through zero. S f then joins w in the state
of `dynamics`, which carries it into the next step as Ĝ d.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats, records
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import (
    Gain,
    apply,
    clear,
    correct,
    dot,
    new_gain,
    whitener,
)
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.hsieh.nominal import Nominal
from estimators.methods.improved.shared.dynamics import (
    Step,
    carry_over,
    integrate,
    new_step,
    renew,
    state_variance,
)
from estimators.methods.improved.shared.kinematics import Kinematics
from estimators.methods.improved.shared.layout import columns, layout
from estimators.methods.improved.shared.parameters import write_estimates
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

THRESHOLD = 1.5
"""The paper's ε: a sample's |d| above this counts as an excess, and is left out of the mean."""
FIRST_SCATTER = 0.25
"""The variance of one sample's d, until it has been measured."""
FIRST_WEIGHT = 10
"""The samples that `FIRST_SCATTER` counts for."""
BIAS = 0.012
"""Each d is a ratio of noisy values, so their mean is out by about this share."""


class Work(NamedTuple):
    """The observation ``y = Φ z + S f + v`` of the accelerations and displacements, and scratch."""

    gains: Floats
    phi: Floats
    s: Floats
    innovation: Floats
    noise: Floats
    f: Floats
    f_cov: Floats
    gain: Gain
    white_s: Floats
    root: Floats
    v: Floats
    """Vᵀ of (51), and then that times the root of f's covariance."""
    white_v: Floats


class RobustTwoStage(Nominal):
    """RTSKF, which serves as our form of EDKF too: that gives the same estimate by more work.

    Attributes:
        moments: For each storey, the samples in its mean, their scatter, and the excess count.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.kinematics, self.bias[:] = Kinematics(model), BIAS
        self.settling = self.kinematics.settling
        n = len(model.mass)
        states = layout(n).size
        self.estimated[n:] = False
        self.z, self.z_cov = np.zeros(states), np.zeros((states, states))
        self.moments = records(n, "count seen excess", scatter=FIRST_SCATTER)
        self._step, self._work = (
            new_step(model, states),
            Work(
                gains=self.kinematics.modal,
                phi=np.eye(2 * n, states, -n),
                s=np.vstack([-model.deformation.T / model.mass[:, None], np.zeros((n, n))]),
                innovation=np.zeros(2 * n),
                noise=np.zeros(2 * n),
                f=np.zeros(n),
                f_cov=np.zeros((n, n)),
                gain=new_gain(2 * n, states),
                white_s=np.zeros((2 * n, n)),
                root=np.zeros((n, n)),
                v=np.zeros((n, states)),
                white_v=np.zeros((n, states)),
            ),
        )

    def prepare(self, signal: Floats) -> Floats:
        return self.kinematics(signal)

    def run(self, samples: Samples, trace: Trace) -> None:
        state = self.nominal, self.mean, self.cov, self.moments, self.z, self.z_cov
        _run(self.model, *state, self._step, self._work, samples, trace)

    def wake(self, level: float) -> None:
        self.z[:], self.z_cov[:] = 0, np.diag(state_variance(self.model, level))

    def inflate(self, variance: Floats) -> None:
        """The mean forgets as many samples as makes it this much less sure."""
        n = len(self.moments)
        self.moments["count"] /= 1 + variance[:n] / self.cov.diagonal()[:n]
        super().inflate(variance)

    def afresh(self, stiffness: Floats, share: float, level: float) -> Self:
        twin = super().afresh(stiffness, share, level)
        twin.moments[:] = 0, 0, 0, FIRST_SCATTER
        return twin

    def remarks(self) -> tuple[str, ...]:
        counts = ", ".join(f"{count:.0f}" for count in self.moments["excess"])
        return (f"Excess count, from storey 1 up: {counts}.",) * bool(self.moments["seen"].any())


@step
def _observe(model: Model, z: Floats, samples: Samples, t: int, motion: Step, work: Work) -> None:
    """Set Φ, R and y − Φ X̄, for the accelerations and then the displacements (6)."""
    n, noise = len(model.mass), samples.noise[t]
    at = layout(n)
    for i in range(n):
        for j in range(2 * n):
            work.phi[i, j] = motion.matrices[i, j]
        work.phi[i, at.w + i], work.phi[i, at.u] = 1.0, model.drive[i] + model.ground
        work.innovation[i] = samples.signal[t, i] - dot(z, work.phi[i])
        work.innovation[n + i] = samples.signal[t, columns(n).motion + i] - z[i]
        work.noise[i], work.noise[n + i] = work.gains[2] * noise[i], work.gains[0] * noise[i]
        if model.displacement_measured:
            work.noise[n + i] += work.gains[3] * noise[n + 1 + i]


@step
def _two_stages(z: Floats, cov: Floats, work: Work) -> None:
    """Filter the state as if there were no damage, estimate f, and then blend it in."""
    n, gain = len(work.f), work.gain
    at = layout(n)
    correct(cov, work.phi, work.noise, gain)  # (49), (53)
    apply(gain, work.innovation, z)
    multiply(gain.root, work.s, work.white_s)
    multiply(work.white_s.T, work.white_s, work.f_cov)
    whitener(work.f_cov, work.root)
    multiply(work.root.T, work.root, work.f_cov)  # (50)
    clear(work.f)
    for row in range(2 * n):
        white = dot(work.innovation, gain.root[row])
        for i in range(n):
            work.f[i] += dot(work.f_cov[i], work.white_s[row]) * white
    multiply(work.white_s.T, gain.white_hp, work.v)
    for i in range(n):
        for j in range(len(z)):  # (51), and S f into w
            work.v[i, j] = (work.s[j - at.w, i] if at.w <= j < at.u else 0.0) - work.v[i, j]
            z[j] += work.v[i, j] * work.f[i]  # (54)
    multiply(work.root, work.v, work.white_v)
    multiply(work.white_v.T, work.white_v, gain.loss)
    for i in range(len(z)):
        for j in range(len(z)):
            cov[i, j] += gain.loss[i, j]  # (57)


@step
def average(moments: np.void, nominal: float, mean: float, instant: float) -> float:
    """Take one sample's stiffness into the effective mean (68), or into the excess count (71)."""
    moments["seen"] += 1
    if not abs(instant / nominal - 1) <= THRESHOLD:
        moments["excess"] += 1
        return mean
    moments["count"] += 1
    moments["scatter"] += (((instant - mean) / nominal) ** 2 - moments["scatter"]) / (
        moments["seen"] + FIRST_WEIGHT
    )
    return float(mean + (instant - mean) / moments["count"])


@kernel
def _run(
    model: Model,
    nominal: Floats,
    theta: Floats,
    cov: Floats,
    moments: np.ndarray,
    z: Floats,
    z_cov: Floats,
    motion: Step,
    work: Work,
    samples: Samples,
    trace: Trace,
) -> None:
    n = len(model.mass)
    at = layout(n)
    for t in range(len(samples.level)):
        integrate(model, theta, z, samples.signal[t, n], motion)  # (34), (49)
        carry_over(z_cov, motion)
        for i in range(n):
            motion.vector[i] = samples.model_variance[t]
        renew(z_cov, samples, t, motion)
        _observe(model, z, samples, t, motion, work)
        _two_stages(z, z_cov, work)

        square, log_det = 0.0, 0.0
        for s in range(n):
            drift = dot(model.deformation[s], z)
            variance = work.f_cov[s, s] + cov[s, s] * drift**2
            square, log_det = square + work.f[s] ** 2 / variance, log_det + math.log(variance)
            theta[s] = average(moments[s], nominal[s], theta[s], theta[s] + work.f[s] / drift)
            cov[s, s] = (
                moments[s]["scatter"] * nominal[s] ** 2 / max(moments[s]["count"], FIRST_SCATTER)
            )
        write_estimates(model, theta, cov, 0, trace, t)
        trace.input[t], trace.misfit[t], trace.cost[t] = z[at.u], square / n, square + log_det
