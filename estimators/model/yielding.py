"""A yielding storey: a Bouc–Wen element, written so that its parameters can start from nothing.

The usual form has the shear ``k (α d + (1 − α) z)`` at a drift d, where z saturates at the yield
drift. Here the state is the *plastic drift* ``p = (1 − α)(d − z)``, so that

    shear = k (d − p),     z = d − (1 + h) p,     ṗ = |z / r|ⁿ (β |ḋ| sign z + γ ḋ).

h is the hardening, α / (1 − α). The shear stays linear in the state, and β = γ = 0 is a storey that
has not been seen to yield. The reference drift r is no unknown. It follows the largest |z| so far,
so β + γ is the share of its stiffness that the storey loses there, whatever the size of the frame.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.model.equation import BETA, BOUC_WEN, EXPONENT, GAMMA, HARDENING, REFERENCE

GUESS = 0.0, 0.0, 2.0, 0.1, 0.0
GUESS_SD = 0.3, 0.3, 0.7, 0.15, 0.0
"""In the order of `BOUC_WEN`."""
SEEN = 0.25
"""A storey has been seen to yield once it has lost this share of its tangent stiffness."""


class Yielding(NamedTuple):
    """Bouc–Wen parameters in the usual terms. NaN until a storey has been seen to yield."""

    yield_drift: Floats
    """In m. The yield shear is this times the initial stiffness."""
    post_yield_ratio: Floats
    """The stiffness far beyond yield, over the initial one."""
    exponent: Floats
    """The larger it is, the sharper is the loop's corner."""


def in_usual_terms(values: Floats) -> Yielding:
    """From θ's Bouc–Wen part, along the last axis, to one value for each yielding storey."""
    each = np.moveaxis(values.reshape(*values.shape[:-1], -1, len(BOUC_WEN)), -1, 0)
    lost, hardening = each[BETA] + each[GAMMA], each[HARDENING]
    seen = np.where(lost > SEEN, 1.0, np.nan)
    drift = each[REFERENCE] * (seen * lost * (1 + hardening)) ** (-1 / each[EXPONENT])
    return Yielding(drift, seen * hardening / (1 + hardening), seen * each[EXPONENT])


def sentences(storeys: list[int], values: Yielding) -> tuple[str, ...]:
    """The parameters of these storeys, which count from 0, in words."""
    return tuple(
        f"Storey {storey + 1} has not been seen to yield."
        if np.isnan(drift)
        else f"Storey {storey + 1} yields at a drift of about {1000 * drift:.2g} mm, and keeps "
        f"about {100 * ratio:.0f} % of its stiffness beyond that (exponent {exponent:.1f})."
        for storey, drift, ratio, exponent in zip(storeys, *values, strict=True)
    )
