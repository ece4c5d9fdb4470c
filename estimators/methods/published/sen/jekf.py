"""JEKF (Algorithm 1), and the two bounded JEKFs of section 4.1."""

from abc import abstractmethod

import numpy as np
from scipy.special import erfcx

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.huang.ekf import ExtendedKalman
from estimators.methods.published.recursion import Result, Sample, Values
from estimators.methods.published.sen.bounds import parameter_bounds

REALISATIONS = 1000
"""That the clipped filter draws. The paper gives no number."""
MOST_CUTS = 100
"""That the curtailed filter makes at one sample."""


class Joint(ExtendedKalman):
    """JEKF. Algorithm 1 is Huang's Eqs. 16 to 22 with no unknown input, and θ walks by Q (9)."""


class Bounded(Joint):
    """A JEKF that acts whenever its θ leaves the bounds."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        free = np.full(2 * frame.n, np.inf)
        low, high = parameter_bounds(frame, values)
        self.low, self.high = np.concatenate([-free, low]), np.concatenate([free, high])

    def step(self, sample: Sample) -> Result:
        result = super().step(sample)
        if self.outside().size:
            self.bound()
        at = self.at_theta
        return result._replace(theta=self.Z[at], variance=self.P.diagonal()[at])

    def outside(self) -> np.ndarray:
        """The entries of Z that have left their bounds."""
        return np.flatnonzero((self.low > self.Z) | (self.high < self.Z))

    @abstractmethod
    def bound(self) -> None:
        """Bring Z and P back."""


class Clipped(Bounded):
    """Realisations are clipped to the bounds, and give the new moments."""

    def __init__(self, frame: Equation, values: Values) -> None:
        super().__init__(frame, values)
        self.random = np.random.default_rng(0)

    def bound(self) -> None:
        sd = np.sqrt(self.P.diagonal())
        correlation = self.P / np.outer(sd, sd)
        normal = self.random.multivariate_normal(
            np.zeros(len(sd)), correlation, REALISATIONS, check_valid="ignore", method="eigh"
        )
        realisations = np.clip(self.Z + sd * normal, self.low, self.high)
        self.Z, self.P = realisations.mean(axis=0), np.cov(realisations.T)


class Curtailed(Bounded):
    """The density is cut off at each bound that was crossed, one after the other."""

    def bound(self) -> None:
        for _ in range(MOST_CUTS):  # a cut can drag a correlated entry outside
            if not self.outside().size:
                break
            j = self.outside()[0]
            sd = np.sqrt(self.P[j, j])
            side, edge = (1, self.low[j]) if self.Z[j] < self.low[j] else (-1, self.high[j])
            mean, variance = tail_moments(side * (edge - self.Z[j]) / sd)
            slope: Floats = self.P[j] / sd
            self.Z = self.Z + side * mean * slope
            self.P = self.P + (variance - 1) * np.outer(slope, slope)


def tail_moments(edge: float) -> tuple[float, float]:
    """The mean and the variance of a standard normal that is known to lie above `edge`."""
    mean = float(np.sqrt(2 / np.pi) / erfcx(edge / np.sqrt(2)))
    return mean, 1 - mean * (mean - edge)
