"""The extended Kalman filter (section 2.2): motion and parameters in one state, Z = [z, θ]."""

import numpy as np

from estimators.arrays import Floats
from estimators.kernels.algebra import Gain, apply, correct, new_gain
from estimators.kernels.base import Recursion, Samples, Trace, emit, score
from estimators.kernels.dynamics import (
    LAGS,
    Step,
    integrate,
    new_step,
    observe,
    spread,
    state_spread,
)
from estimators.kernels.jit import kernel, step
from estimators.model import Model


class ExtendedKalman(Recursion):
    """EKF and EKF-UI."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, leading=3 * len(model.mass) + LAGS)
        size = len(self.mean)
        self.work = new_step(model, size), new_gain(int(model.sensed.sum()), size)

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, *self.work, samples, trace)

    def wake(self, level: float) -> None:
        states = self.leading
        self.mean[:states] = self.cov[:states] = self.cov[:, :states] = 0
        self.cov[:states, :states] = np.diag(state_spread(self.model, level))


@step
def advance(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, t: int
) -> tuple[float, float]:
    """Predict and correct. Returns eᵀS⁻¹e and log det S."""
    states = len(work.jacobian)
    z, theta = mean[:states], mean[states:]
    integrate(model, theta, z, samples.signal[t, len(model.mass)], work)  # (18)
    spread(model, cov, cov, samples, t, work)  # (21)
    observe(model, z, samples, t, work)  # (23)
    log_det = correct(cov, work.h, work.noise, gain)  # (19), (20), (22)
    return apply(gain, work.residual, mean), log_det  # (16), (17)


@kernel
def _run(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, trace: Trace
) -> None:
    for t in range(len(samples.level)):
        square, log_det = advance(model, mean, cov, work, gain, samples, t)
        emit(model, mean, cov, len(work.jacobian), trace, t)
        score(model, square, log_det, mean[3 * len(model.mass)], samples, trace, t)
