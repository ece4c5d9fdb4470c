"""The extended Kalman filter (section 2.2): motion and parameters in one state, Z = [z, θ]."""

import numpy as np

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import Gain, apply, correct, new_gain
from estimators.methods.improved.shared.any_frame import AnyFrame
from estimators.methods.improved.shared.bouc_wen import tend
from estimators.methods.improved.shared.dynamics import (
    Step,
    new_step,
    observe,
    predict,
    predict_covariance,
    state_variance,
)
from estimators.methods.improved.shared.parameters import write_estimates, write_fit_of
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model


class ExtendedKalman(AnyFrame):
    """EKF and EKF-UI."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, leading=model.state.size)
        size = len(self.mean)
        self.work = new_step(model, size), new_gain(int(model.sensed.sum()), size)

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, *self.work, samples, trace)

    def wake(self, level: float) -> None:
        states = self.leading
        self.mean[:states] = self.cov[:states] = self.cov[:, :states] = 0
        self.cov[:states, :states] = np.diag(state_variance(self.model, level))
        self.start_references(level)

    def inflate(self, variance: Floats) -> None:
        super().inflate(self.reopened(variance))


@step
def advance(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, t: int
) -> tuple[float, float]:
    """Predict and correct. Returns eᵀS⁻¹e and log det S."""
    states = len(work.jacobian)
    z, theta = mean[:states], mean[states:]
    predict(model, theta, z, samples.signal[t, len(model.mass) :], work, work.stages)  # (18)
    predict_covariance(model, cov, cov, samples, t, work)  # (21)
    observe(model, z, samples, t, work)  # (23)
    log_det = correct(cov, work.h, work.noise, gain)  # (19), (20), (22)
    return apply(gain, work.innovation, mean), log_det  # (16), (17)


@kernel
def _run(
    model: Model, mean: Floats, cov: Floats, work: Step, gain: Gain, samples: Samples, trace: Trace
) -> None:
    states = model.state.size
    for t in range(len(samples.level)):
        square, log_det = advance(model, mean, cov, work, gain, samples, t)
        tend(model, mean, mean[states:], cov, cov[:0], work.stages)
        write_estimates(model, mean, cov, states, trace, t)
        write_fit_of(model, square, log_det, mean, samples, trace, t)
