"""What both kinds of batch fit give."""

from typing import NamedTuple

from estimators.arrays import Floats

MISFIT_SD = 0.35
"""A misfit of ε, all of it in step with a drift, would put a stiffness out by ε. The 95 % band
takes two thirds of that, so its standard deviation gains this share of the misfit."""


class Solution(NamedTuple):
    """θ, as `Model` lays it out."""

    theta: Floats
    variance: Floats
    """From the noise, and from how far different parts of the data disagree."""
    misfit: float
    """The RMS acceleration that neither the model nor the noise explains, over the response's."""


def misfit(unexplained: float, noise: float) -> float:
    """`Solution.misfit` from two shares of the power. The noise is known only to about a tenth."""
    return float(max(unexplained - noise / 10, 0) ** 0.5)


class NoFitError(ValueError):
    """The samples allow no fit. The message says why."""
