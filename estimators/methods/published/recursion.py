"""What every published recursion takes and gives."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation


class Values(NamedTuple):
    """`PaperSettings` with the defaults filled in: one entry a storey, and 0 for what is unused."""

    adaptive: bool
    state_update: bool
    stiffness: Floats
    damping: Floats
    p0_displacement: Floats
    p0_velocity: Floats
    p0_damping: Floats
    p0_stiffness: Floats
    q_displacement: Floats
    q_velocity: Floats
    q_damping: Floats
    q_stiffness: Floats
    r_acceleration: Floats
    r_force: Floats
    r_displacement: Floats
    r_velocity: Floats

    @property
    def theta(self) -> Floats:
        """θ₀ = [c, k]."""
        return np.concatenate([self.damping, self.stiffness])


def diagonal(*blocks: Floats) -> Floats:
    """A diagonal matrix, as the papers write diag[I₉, 10² I₃]."""
    return np.diag(np.concatenate(blocks))


def symmetric(matrix: Floats) -> Floats:
    """A covariance without the asymmetry that rounding gives it, which would otherwise grow."""
    return (matrix + matrix.T) / 2


class Sample(NamedTuple):
    """The measurements at one instant."""

    acceleration: Floats
    """Every floor's, absolute. Zero where there is no accelerometer."""
    f: Floats
    """The measured input: one entry, or none."""
    X: Floats
    """The measured [x, ẋ], or nothing."""


class Result(NamedTuple):
    """What a recursion knows after a sample."""

    theta: Floats
    """[c, k]. The dashpots are NaN if it does not estimate them."""
    variance: Floats
    f_star: Floats
    y: Floats
    """What it set out to explain."""
    innovation: Floats
    """What of that it could not predict, once any unknown input is allowed for."""


class PaperRecursion(ABC):
    """One method's running state.

    Attributes:
        inflated: Whether Λ differed from the identity at the latest sample.
    """

    has_noise_variance = True
    """False for plain least squares, whose P is a covariance only once it is multiplied by the
    residual's variance."""

    def __init__(self, frame: Equation, values: Values) -> None:
        self.frame, self.values, self.inflated = frame, values, False

    @abstractmethod
    def step(self, sample: Sample) -> Result:
        """Take in the next sample."""

    def remarks(self) -> tuple[str, ...]:
        """What else the method has found so far, in sentences."""
        return ()
