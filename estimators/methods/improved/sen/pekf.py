"""The parameter EKF of Sen and Bhattacharya (2016), Eq. 8: θ is the only state that is filtered.

h(θ) is the model's response to the measured input, and no measurement ever corrects it.
"""

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import dot, whitener
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.huang.qsse import Simulated
from estimators.methods.improved.shared.dynamics import Step, integrate, observe, predict_covariance
from estimators.methods.improved.shared.layout import layout
from estimators.methods.improved.shared.parameters import (
    random_walk,
    walk,
    write_estimates,
    write_fit,
)
from estimators.methods.improved.shared.two_step import State, Workspace, carry, estimate
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

BIAS = 0.001
"""The residuals are correlated in time, which P does not know. This share makes up for it."""


class ParameterOnly(Simulated):
    """PEKF."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.process_noise, self.bias[:] = random_walk(model), BIAS

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.process_noise, self.state(), self.step, self.work, samples, trace)


@step
def _weigh(z_cov: Floats, motion: Step, work: Workspace) -> float:
    """R is the sensors' noise and the error of the uncorrected response. Returns log det R."""
    gain = work.z_gain
    multiply(motion.h, z_cov, gain.hp)
    for i in range(len(gain.s)):
        for j in range(i + 1):
            gain.s[i, j] = dot(gain.hp[i], motion.h[j]) + motion.noise[i] * (i == j)
    return whitener(gain.s, gain.root)


@kernel
def _run(
    model: Model,
    process_noise: Floats,
    state: State,
    motion: Step,
    work: Workspace,
    samples: Samples,
    trace: Trace,
) -> None:
    n = len(model.mass)
    theta, cov, z, z_cov, xi = state
    for t in range(len(samples.level)):
        walk(cov, process_noise)
        integrate(model, theta, z, samples.signal[t, n], motion)
        carry(xi, motion.jacobian, work)
        predict_covariance(model, z_cov, cov, samples, t, motion)
        observe(model, z, samples, t, motion)
        log_det = _weigh(z_cov, motion, work)
        square, more = estimate(state, motion.h, motion.innovation, work)
        for p in range(n, len(theta)):  # with negative damping the response would grow for ever
            theta[p] = max(theta[p], 0.0)
        for i in range(len(z)):  # to the response that the new θ would have given
            z[i] += dot(xi[i], work.shift)

        write_estimates(model, theta, cov, 0, trace, t)
        write_fit(model, square, log_det + more, z[layout(n).u], samples, trace, t)
