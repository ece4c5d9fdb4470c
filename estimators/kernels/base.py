"""What every recursion takes, keeps and gives."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.kernels.jit import step
from estimators.model import Model

STIFFNESS_RANGE = (0.01, 25.0)
"""Estimates are kept within these multiples of the first guess."""
WALK = 0.0003
"""Where a paper has θ walk at random, the walk is this slow. The adaptation rule does the jumps."""


class Samples(NamedTuple):
    """Conditioned measurements, one row a sample.

    The columns of `signal` and `noise` are the n floors' absolute accelerations, the input, and
    any displacements. What is not measured reads zero, with a broad noise.
    """

    signal: Floats
    noise: Floats
    """The variance of each column."""
    level: Floats
    """The floors' mean square acceleration lately. Zero where the estimates are to hold."""
    slack: Floats
    """The variance of the acceleration that the model cannot explain."""

    def rows(self, start: int, stop: int) -> "Samples":
        """A view of some rows."""
        signal, noise, level, slack = self
        return Samples(signal[start:stop], noise[start:stop], level[start:stop], slack[start:stop])


class Trace(NamedTuple):
    """A recursion's output, one row a sample."""

    theta: Floats
    variance: Floats
    input: Floats
    misfit: Floats
    """The residual's squared size, over what the noise alone would give."""
    cost: Floats
    """Minus twice the sample's log-likelihood, less a constant."""

    @classmethod
    def blank(cls, length: int, parameters: int) -> "Trace":
        """Room for `length` samples."""
        return cls(*np.zeros((2, length, parameters)), *np.zeros((3, length)))

    def rows(self, start: int, stop: int) -> "Trace":
        """A view of some rows."""
        theta, variance, u, misfit, cost = self
        at = slice(start, stop)
        return Trace(theta[at], variance[at], u[at], misfit[at], cost[at])


class Recursion(ABC):
    """The running state of one method.

    `mean` and `cov` end with θ. Any attribute that is an array is part of the state, and is copied
    when the adaptation rule rewinds. `run` must give the same result however the samples are cut.
    """

    def __init__(self, model: Model, leading: int = 0) -> None:
        self.model = model
        self.settling = 0.0
        """Seconds after the start, or a gap in the data, before `prepare` can be trusted."""
        self.bias = np.zeros(len(model.guess))
        """The share of each parameter by which it may be out, beyond what `cov` covers."""
        self.wander = np.zeros(len(model.guess))
        """The variance that `run` adds to each parameter at every sample."""
        self.unknowns = int(np.count_nonzero(model.spread[: len(model.deformation)]))
        """How many stiffnesses it needs the data to tell apart."""
        self.estimated = model.spread > 0
        """Which parameters it estimates. The others are never shown."""
        self.leading = leading
        self.mean = np.concatenate([np.zeros(leading), model.guess])
        self.cov = np.diag(np.concatenate([np.zeros(leading), model.spread**2]))

    def prepare(self, signal: Floats) -> Floats:
        """Turn a new block of signals into what `run` needs. This is never rewound."""
        return signal

    @abstractmethod
    def run(self, samples: Samples, trace: Trace) -> None:
        """Take in the samples, and fill the trace."""

    def remarks(self) -> tuple[str, ...]:
        """What else the method has found so far, in sentences."""
        return ()

    def wake(self, level: float) -> None:  # noqa: B027 (a recursion need not have a motion)
        """Forget the motion after a pause, and expect one of this mean square acceleration."""

    def hold(self, trace: Trace) -> None:
        """Fill the trace with the estimates as they stand."""
        trace.theta[:] = self.mean[self.leading :]
        trace.variance[:] = self.cov.diagonal()[self.leading :]
        trace.input[:] = np.nan
        trace.misfit[:] = trace.cost[:] = 0

    def inflate(self, variance: Floats) -> None:
        """Add to each parameter's variance: the work of Λ in Eqs. 11 and 24."""
        self.cov[self.leading :, self.leading :] += np.diag(variance)

    def afresh(self, stiffness: Floats, share: float, level: float) -> Self:
        """A state that knows only this guess at the stiffness, to this share of itself."""
        twin, model, first = self.copy(), self.model, self.leading
        guess, spread = model.guess.copy(), model.spread.copy()
        free = np.flatnonzero(spread[: len(stiffness)])
        guess[free], spread[free] = stiffness[free], share * stiffness[free]
        twin.mean[first:], twin.cov[:] = guess, 0
        twin.cov[first:, first:] = np.diag(spread**2)
        twin.wake(level)
        return twin

    def copy(self) -> Self:
        """An independent state."""
        twin = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, np.ndarray) else value)
        return twin


def random_walk(model: Model, share: float = WALK) -> Floats:
    """A `wander` by which each stiffness moves this share of its guess in a first-mode cycle."""
    stiffness = np.arange(len(model.guess)) < len(model.deformation)
    cycles = float(model.pace[0]) * model.dt / (2 * np.pi)
    return np.where(stiffness, (share * model.guess) ** 2 * cycles, 0.0)


def motion_spread(model: Model, level: float) -> Floats:
    """Broad variances for [x, ẋ] in a motion of this mean square acceleration."""
    return np.repeat(25 * level / model.pace[0] ** np.array([4, 2]), len(model.mass))


@step
def walk(cov: Floats, wander: Floats) -> None:
    """Add one sample's `wander` to θ, which is the end of `cov`."""
    first = len(cov) - len(wander)
    for p in range(len(wander)):
        cov[first + p, first + p] += wander[p]


@step
def emit(model: Model, mean: Floats, cov: Floats, first: int, trace: Trace, t: int) -> None:
    """Keep the stiffness in range, and write θ, which starts at `first`, to the trace."""
    for j in range(len(model.deformation)):
        low, high = STIFFNESS_RANGE[0] * model.guess[j], STIFFNESS_RANGE[1] * model.guess[j]
        mean[first + j] = min(max(mean[first + j], low), high)
    for j in range(len(model.guess)):
        trace.theta[t, j] = mean[first + j]
        trace.variance[t, j] = cov[first + j, first + j]


@step
def score(
    model: Model, square: float, log_det: float, u: float, samples: Samples, trace: Trace, t: int
) -> None:
    """Write the input and the fit to the trace. The size of an unknown input is no misfit."""
    explained = u * u / samples.noise[t, len(model.mass)] if model.unknown_input else 0.0
    trace.input[t] = u
    trace.misfit[t] = max(square - explained, 0.0) / model.redundancy
    trace.cost[t] = square + log_det
