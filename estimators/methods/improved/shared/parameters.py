"""What every kernel does with θ: let it walk, keep it in range, and write it to the trace."""

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

STIFFNESS_RANGE = (0.01, 25.0)
"""Estimates are kept within these multiples of the first guess."""


def random_walk(model: Model, fast: bool = False) -> Floats:
    """The `process_noise` of a stiffness that walks as `Tuning` says."""
    share = model.walks[fast]
    stiffness = np.arange(len(model.guess)) < len(model.deformation)
    cycles = float(model.omega[0]) * model.dt / (2 * np.pi)
    return np.where(stiffness, (share * model.guess) ** 2 * cycles, 0.0)


@step
def walk(cov: Floats, process_noise: Floats) -> None:
    """Add one sample's `process_noise` to θ, which is the end of `cov`."""
    first = len(cov) - len(process_noise)
    for p in range(len(process_noise)):
        cov[first + p, first + p] += process_noise[p]


@step
def write_estimates(
    model: Model, mean: Floats, cov: Floats, first: int, trace: Trace, t: int
) -> None:
    """Keep the stiffness in range, and write θ, which starts at `first`, to the trace."""
    for j in range(len(model.deformation)):
        low, high = STIFFNESS_RANGE[0] * model.guess[j], STIFFNESS_RANGE[1] * model.guess[j]
        mean[first + j] = min(max(mean[first + j], low), high)
    for j in range(len(model.guess)):
        trace.theta[t, j] = mean[first + j]
        trace.variance[t, j] = cov[first + j, first + j]


@step
def write_fit(
    model: Model, square: float, log_det: float, u: float, samples: Samples, trace: Trace, t: int
) -> None:
    """Write the first input and the fit to the trace."""
    trace.input[t] = u
    trace.misfit[t] = max(square - _explained(model, 0, u, samples, t), 0.0) / model.redundancy
    trace.cost[t] = square + log_det


@step
def write_fit_of(
    model: Model, square: float, log_det: float, z: Floats, samples: Samples, trace: Trace, t: int
) -> None:
    """`write_fit`, for a state with any number of inputs."""
    others = 0.0
    for j in range(1, len(model.inputs)):
        others += _explained(model, j, z[model.state.u + j], samples, t)
    write_fit(model, square - others, log_det + others, z[model.state.u], samples, trace, t)


@step
def _explained(model: Model, j: int, u: float, samples: Samples, t: int) -> float:
    """The part of eᵀS⁻¹e that is only the size of an unknown input, and so no misfit."""
    if not model.inputs[j]["unknown"]:
        return 0.0
    column = len(model.mass) + j
    return float((u - samples.signal[t, column]) ** 2 / samples.noise[t, column])
