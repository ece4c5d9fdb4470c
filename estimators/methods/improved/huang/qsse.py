"""Quadratic sum-squares error (section 2.4): least squares on the model's response X(θ)."""

from estimators.jit import kernel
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
from estimators.methods.improved.shared.two_step import State, TwoStep, Workspace, carry, update
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model


class Simulated(TwoStep):
    """A two-step recursion whose state is that of `dynamics`."""

    def __init__(self, model: Model) -> None:
        states = model.state.size
        super().__init__(model, states, equations=int(model.sensed.sum()))
        self.step = new_step(model, states)

    def wake(self, level: float) -> None:
        self.restart(state_variance(self.model, level))
        self.start_references(level)


class QuadraticSumSquares(Simulated):
    """QSSE and QSSE-UI, with a Kalman update of the state."""

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.state(), self.step, self.work, samples, trace)


@kernel
def _run(
    model: Model, state: State, motion: Step, work: Workspace, samples: Samples, trace: Trace
) -> None:
    n = len(model.mass)
    theta, cov, z, z_cov, xi = state
    for t in range(len(samples.level)):
        predict(model, theta, z, samples.signal[t, n:], motion, motion.stages)  # (41)
        carry(xi, motion.jacobian, work)
        predict_covariance(model, z_cov, cov, samples, t, motion)
        observe(model, z, samples, t, motion)  # (35)
        square, log_det = update(
            state, motion.h, motion.noise, motion.innovation, work
        )  # (36)–(40)

        tend(model, z, theta, cov, xi, motion.stages)
        write_estimates(model, theta, cov, 0, trace, t)
        write_fit_of(model, square, log_det, z, samples, trace, t)
