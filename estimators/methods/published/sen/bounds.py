"""The solution boundaries of the constrained filters."""

import numpy as np

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation
from estimators.methods.published.recursion import Values

MOST_DAMPING = 3.0
"""Times the first guess. Eq. 15 allows from nothing to three times the paper's dashpots."""


def parameter_bounds(frame: Equation, values: Values) -> tuple[Floats, Floats]:
    """The least and the most θ = [c, k]. The stiffness has the structure's `bounds`."""
    least, most = (bound * frame.structure.stiffness for bound in frame.structure.bounds)
    return np.r_[np.zeros(frame.n), least], np.r_[MOST_DAMPING * values.damping, most]
