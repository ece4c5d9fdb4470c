"""Recursive least squares (section 2.1) on the measured motion."""

from estimators.arrays import Floats
from estimators.jit import kernel
from estimators.methods.algebra.covariance import add_outer, apply, clear, correct, whitener
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.shared.layout import columns
from estimators.methods.improved.shared.motion import add_slopes, assemble
from estimators.methods.improved.shared.parameters import write_estimates
from estimators.methods.improved.shared.regression import (
    Regression,
    Work,
    compensate,
    error_covariance,
    set_entries,
    whitened,
)
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

BROADER = 1e3
"""Widens an unknown input's prior. No state can drift here, so it may be as good as infinite."""


class LeastSquares(Regression):
    """LSE and LSE-UI."""

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, self.work, samples, trace)


@kernel
def _run(
    model: Model, theta: Floats, cov: Floats, work: Work, samples: Samples, trace: Trace
) -> None:
    n, inputs, first = len(model.mass), len(model.inputs), model.state.u
    at = columns(n, inputs)
    for t in range(len(samples.level)):
        noise, model_variance = samples.noise[t], samples.model_variance[t] * work.modal[2]
        fit, plain = samples.signal[t, : at.plain], samples.signal[t, at.plain :]
        assemble(model, theta, work.matrices)
        set_entries(model, work)
        error_covariance(work.modal, noise, model_variance, work)
        for j in range(inputs):
            if model.inputs[j]["unknown"]:  # weigh out η*f*, as (9) and (10) do
                for i in range(n):
                    work.innovation[i] = work.matrices[i, first + j]
                add_outer(work.errors, work.innovation, BROADER * noise[n + j])
        whitener(work.errors, work.root)

        whitened(model, fit, work)
        clear(work.phi)
        add_slopes(model, work.z, work.phi, 0, 0)
        multiply(work.root, work.phi, work.white_phi)
        log_det = correct(cov, work.white_phi, work.ones, work.gain)  # (8), (10)
        square = apply(work.gain, work.innovation, theta)  # (6)
        error_covariance(work.total, noise, model_variance, work)
        expected = compensate(model, theta, cov, work)

        trace.input[t] = plain[n]
        if model.unknown_input:
            assemble(model, theta, work.matrices)
            whitened(model, plain, work)
            for row in range(n):
                for i in range(row + 1):
                    weight = BROADER * noise[n] * work.matrices[i, first] * work.root[row, i]
                    trace.input[t] += weight * work.innovation[row]  # (7)
        write_estimates(model, theta, cov, 0, trace, t)
        trace.misfit[t], trace.cost[t] = square / expected, square + log_det
