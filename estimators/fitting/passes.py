"""A frame with yielding storeys fitted in time, by least squares on the filter's innovations.

A pass of the extended Kalman filter over all the samples, from the last pass's θ and with hardly
any weight on it, is a Gauss–Newton step. So the passes end where the whole record's gradient is
zero, and every sample has been linearised there, which no online estimate can do.
"""

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.solution import NoFitError, Solution, misfit
from estimators.methods.improved.huang.ekf import ExtendedKalman
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

PASSES = 12
FIRST_ERROR, LEAST_ERROR = 0.2, 0.002
"""The model error that the first pass assumes, and the least that any does."""
FORGETTING = 100.0
"""A pass starts with this many times the variance that the last one ended with."""
SETTLED = 0.2
"""The passes end once no stiffness moves by more than this share of its standard deviation."""
BLOCKS = 20


def fit_passes(model: Model, pieces: list[Samples]) -> Solution:
    """Each piece is an unbroken run of shaking."""
    state, n, error = ExtendedKalman(model), len(model.mass), FIRST_ERROR
    pieces = [piece._replace(signal=state.prepare(piece.signal)) for piece in pieces]
    level = np.concatenate([piece.level for piece in pieces])
    noise = np.concatenate([piece.noise[:, :n][:, model.sensed].mean(axis=1) for piece in pieces])
    theta, cov = state.mean[state.leading :], state.cov[state.leading :, state.leading :]
    for _ in range(PASSES):
        before, assumed = theta[:n].copy(), error
        trace = _run(state, pieces, error)
        if not (np.isfinite(theta).all() and (cov.diagonal() >= 0).all()):
            raise NoFitError("it did not converge")
        residual = np.sum(trace.misfit * (noise + error**2 * level))
        error = np.clip((residual - noise.sum()) / level.sum(), LEAST_ERROR**2, 1) ** 0.5
        variance = cov.diagonal() * _scatter(trace)
        if error > assumed / 2 and np.all((theta[:n] - before) ** 2 <= SETTLED**2 * variance[:n]):
            break
        room = model.guess_sd**2 / np.maximum(cov.diagonal(), 1e-300)
        widening = np.sqrt(np.minimum(room, FORGETTING))
        cov *= np.outer(widening, widening)
    variance[:n] = np.maximum(variance[:n], (theta[:n] - before) ** 2)
    return Solution(theta, variance, misfit(error**2, noise.sum() / level.sum()))


def _run(state: ExtendedKalman, pieces: list[Samples], error: float) -> Trace:
    trace, start = Trace.blank(sum(len(each.level) for each in pieces), len(state.model.guess)), 0
    for piece in pieces:
        state.wake(piece.level[0])
        rows = trace.rows(start, start := start + len(piece.level))
        state.run(piece._replace(model_variance=error**2 * piece.level), rows)
    return trace


def _scatter(trace: Trace) -> Floats:
    """How much more θ moved from block to block than its variance allows. At least 1."""
    ends = np.linspace(0, len(trace.theta) - 1, BLOCKS + 1).astype(int)
    gained, moved = -np.diff(trace.variance[ends], axis=0), np.diff(trace.theta[ends], axis=0) ** 2
    ratios = np.divide(moved, gained, out=np.ones_like(moved), where=gained > 0)
    return np.asarray(np.maximum(ratios.mean(axis=0), 1))
