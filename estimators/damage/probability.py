"""The probability of damage when masses or damping are uncertain (Liu, Su and Lei 2017, section 4).

Any method will do: it is run again with each uncertain value moved either way.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from estimators.arrays import Floats

Distribution = Literal["normal", "lognormal"]

STEP = 0.05
"""Of a central difference, as a share of the uncertain value."""
REACH = 12.0
POINTS = 2001
"""A density is tabulated at so many points, to `REACH` standard deviations on each side."""


@dataclass(frozen=True)
class Uncertain:
    """A factor with a mean of 1 and a standard deviation of `scatter`."""

    scatter: float
    distribution: Distribution = "normal"

    def below(self, factors: Floats) -> Floats:
        """The chance that it is less than each of these."""
        if self.distribution == "normal":
            return np.asarray(scipy.special.ndtr((factors - 1) / self.scatter))
        variance = np.log1p(self.scatter**2)
        logs = np.log(np.maximum(factors, 1e-300))
        return np.asarray(scipy.special.ndtr((logs + variance / 2) / np.sqrt(variance)))


@dataclass(frozen=True)
class Densities:
    """Each storey's stiffness as a random variable: one row a storey, NaN if it is not known."""

    mean: Floats
    stiffness: Floats
    """Evenly spaced values, and `chances` has the probability of the interval around each."""
    chances: Floats

    @property
    def spacing(self) -> Floats:
        """The width of each storey's intervals, as a column."""
        return self.stiffness[:, 1:2] - self.stiffness[:, :1]

    @property
    def density(self) -> Floats:
        """The probability for each N/m."""
        return self.chances / self.spacing

    def quantile(self, share: float) -> Floats:
        """The stiffness below which each storey has this share of its probability."""
        rows = zip(self.chances.cumsum(axis=1), self.stiffness + self.spacing / 2, strict=True)
        return np.where(np.isnan(self.mean), np.nan, [np.interp(share, *row) for row in rows])

    def below(self, limits: Floats) -> Floats:
        """The chance that each storey is softer than its limit."""
        rows = zip(
            limits, self.stiffness + self.spacing / 2, self.chances.cumsum(axis=1), strict=True
        )
        return np.where(
            np.isnan(self.mean), np.nan, np.clip([np.interp(*row) for row in rows], 0, 1)
        )


def propagate(
    identify: Callable[[Floats], tuple[Floats, Floats]], uncertain: Sequence[Uncertain]
) -> Densities:
    """Carry independent uncertain factors through a method, to first order (Eqs. 28 and 36).

    `identify` takes a value for each factor, and gives the stiffness and the method's own standard
    deviation of it. That adds to the scatter, which the paper leaves out.
    """
    ones = np.ones(len(uncertain))
    mean, own = identify(ones)
    slopes = [
        (identify(ones + move)[0] - identify(ones - move)[0]) / (2 * STEP)
        for move in STEP * np.eye(len(uncertain))
    ]
    factors, weights = [*uncertain, Uncertain(1.0)], np.column_stack([*slopes, own])
    total = np.linalg.norm(weights * [factor.scatter for factor in factors], axis=1)
    offsets = np.outer(total, np.linspace(-REACH, REACH, POINTS))
    chances = np.full(offsets.shape, np.nan)
    for storey in np.flatnonzero(total > 0):
        edges = total[storey] * np.linspace(-REACH, REACH, POINTS + 1) * POINTS / (POINTS - 1)
        chances[storey] = offsets[storey] == offsets[storey, POINTS // 2]
        for factor, weight in zip(factors, weights[storey], strict=True):
            if weight:
                term = np.abs(np.diff(factor.below(1 + edges / weight)))
                chances[storey] = np.convolve(chances[storey], term, "same")
    return Densities(np.where(total > 0, mean, np.nan), mean[:, None] + offsets, chances)


def probability_of_damage(sound: Densities, damaged: Densities, confidence: float) -> Floats:
    """The chance that each storey is now below what it exceeded with this confidence (29, 30)."""
    return damaged.below(sound.quantile(1 - confidence))


def damage_extent(sound: Densities, damaged: Densities) -> Floats:
    """The share of its stiffness that each storey has lost (Eq. 31)."""
    return 1 - damaged.mean / sound.mean
