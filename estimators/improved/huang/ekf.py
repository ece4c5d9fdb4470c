"""The extended Kalman filter (section 2.2): motion and parameters in one state, Z = [z, θ]."""

import numpy as np

from estimators.algebra.covariance import Gain, apply, correct, new_gain
from estimators.algebra.jit import kernel, step
from estimators.arrays import Floats
from estimators.improved.shared.dynamics import (
    Step,
    integrate,
    new_step,
    observe,
    predict_covariance,
    state_variance,
)
from estimators.improved.shared.layout import layout
from estimators.improved.shared.parameters import write_estimates, write_fit
from estimators.model import Model
from estimators.recursion import Recursion, Samples, Trace


class ExtendedKalman(Recursion):
    """EKF and EKF-UI."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, leading=layout(len(model.mass)).size)
        size = len(self.mean)
        self.work = new_step(model, size), new_gain(int(model.sensed.sum()), size)

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, *self.work, samples, trace)

    def wake(self, level: float) -> None:
        states = self.leading
        self.mean[:states] = self.cov[:states] = self.cov[:, :states] = 0
        self.cov[:states, :states] = np.diag(state_variance(self.model, level))


@step
def advance(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, t: int
) -> tuple[float, float]:
    """Predict and correct. Returns eᵀS⁻¹e and log det S."""
    states = len(work.jacobian)
    z, theta = mean[:states], mean[states:]
    integrate(model, theta, z, samples.signal[t, len(model.mass)], work)  # (18)
    predict_covariance(model, cov, cov, samples, t, work)  # (21)
    observe(model, z, samples, t, work)  # (23)
    log_det = correct(cov, work.h, work.noise, gain)  # (19), (20), (22)
    return apply(gain, work.innovation, mean), log_det  # (16), (17)


@kernel
def _run(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, trace: Trace
) -> None:
    for t in range(len(samples.level)):
        square, log_det = advance(model, mean, cov, work, gain, samples, t)
        write_estimates(model, mean, cov, len(work.jacobian), trace, t)
        write_fit(model, square, log_det, mean[layout(len(model.mass)).u], samples, trace, t)
