"""What every recursion takes, keeps and gives."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.model.system import Model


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
    model_variance: Floats
    """The variance of the model error: the acceleration that the model cannot explain."""

    @property
    def slack(self) -> Floats:
        """`model_variance`, under the name that other packages' recursions may use."""
        return self.model_variance

    def rows(self, start: int, stop: int) -> "Samples":
        """A view of some rows."""
        signal, noise, level, model_variance = self
        at = slice(start, stop)
        return Samples(signal[at], noise[at], level[at], model_variance[at])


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

    fastest_turn = np.inf
    """The radians a sample above which it cannot follow a mode."""

    def __init__(self, model: Model, leading: int = 0) -> None:
        self.model = model
        self.settling = 0.0
        """Seconds after the start, or a gap in the data, before `prepare` can be trusted."""
        self.bias = np.zeros(len(model.guess))
        """The share of each parameter by which it may be out, beyond what `cov` covers."""
        self.process_noise = np.zeros(len(model.guess))
        """The variance that `run` adds to each parameter at every sample."""
        self.unknowns = int(np.count_nonzero(model.guess_sd[: len(model.deformation)]))
        """How many stiffnesses it needs the data to tell apart."""
        self.estimated = model.guess_sd > 0
        """Which parameters it estimates. The others are never shown."""
        self.leading = leading
        self.mean = np.concatenate([np.zeros(leading), model.guess])
        self.cov = np.diag(np.concatenate([np.zeros(leading), model.guess_sd**2]))

    @property
    def wander(self) -> Floats:
        """`process_noise`, under the name that other packages' recursions may use."""
        return self.process_noise

    @wander.setter
    def wander(self, variance: Floats) -> None:
        self.process_noise = variance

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
        guess, sd = model.guess.copy(), model.guess_sd.copy()
        free = np.flatnonzero(sd[: len(stiffness)])
        guess[free], sd[free] = stiffness[free], share * stiffness[free]
        twin.mean[first:], twin.cov[:] = guess, 0
        twin.cov[first:, first:] = np.diag(sd**2)
        twin.wake(level)
        return twin

    def copy(self) -> Self:
        """An independent state."""
        twin = object.__new__(type(self))
        twin.__dict__ = own = vars(self).copy()
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                own[name] = value.copy()
        return twin
