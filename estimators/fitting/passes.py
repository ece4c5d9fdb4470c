"""A frame with yielding storeys fitted in time, by least squares on the filter's innovations.

A pass of the extended Kalman filter over all the samples, from the last pass's θ and with hardly
any weight on it, is a Gauss–Newton step. So the passes end where the whole record's gradient is
zero, and every sample has been linearised there, which no online estimate can do.
"""

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.recent import screened
from estimators.fitting.solution import NoFitError, Solution, misfit
from estimators.fitting.stretch import FEWEST_CYCLES, runs
from estimators.methods.adaptation.storeys import StoreyStiffness
from estimators.methods.improved.huang.ekf import ExtendedKalman
from estimators.methods.plan import Plan
from estimators.methods.recursion import Samples, Trace
from estimators.signals.conditioning import Conditioner

PASSES = 12
FIRST_ERROR, LEAST_ERROR = 0.2, 0.002
"""The model error that the first pass assumes, and the least that any does."""
FORGETTING = 100.0
"""A pass starts with this many times the variance that the last one ended with."""
SETTLED = 0.2
"""The passes end once no stiffness moves by more than this share of its standard deviation."""
BLOCKS = 20


def fit_passes(plan: Plan, signals: Floats) -> Solution:
    """To the channels of `Sensors.signals`. θ comes with the storeys' stiffness in place of k."""
    model, pieces = plan.model, _pieces(plan, signals)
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
    theta, variance = StoreyStiffness(model).of(theta, variance)
    return Solution(theta, variance, misfit(error**2, noise.sum() / level.sum()))


def _pieces(plan: Plan, signals: Floats) -> list[Samples]:
    """Each unbroken run of shaking."""
    model, good = plan.model, screened(plan.structure, plan.sensors, signals).good
    block = np.zeros((len(signals), len(model.mass) + len(model.inputs)))
    block[:, plan.sensors.places(plan.structure)] = signals
    block[:, len(model.mass) :][:, ~model.inputs["read"]] = 0
    data = Conditioner(model, 0.0)(block)
    signal = block - block[good].mean(axis=0)  # a running mean would bend the loops
    samples = Samples(signal, data.noise, data.level, data.level)
    fewest = FEWEST_CYCLES * 2 * np.pi / model.omega[0] / model.dt
    return [samples.rows(run.start, run.stop) for run in runs(good & (data.level > 0), fewest)]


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
