"""How much each storey's part of the predictions would have to grow to fit some ticks.

For one equation with the parts S and the residual r, the gain is N⁻¹ Sᵀr with N = SᵀS. Its
covariance is N⁻¹ (seen + unseen) N⁻¹. `seen` comes from the residual that no gain explains, and
`unseen` from the coefficients that the baseline has not yet pinned down. The equations are then
pooled by their precision.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats

SYSTEMATIC = 0.05
"""The share of the RMS residual that looks like a change, however long one averages."""
UNFORESEEN = 0.2
"""The same for a residual beyond `USUAL` times the baseline's. After damage it fits again."""
USUAL = 1.8
ATTENUATION = 0.4
"""Noise in the terms lowers a gain, by about this much of the share of power left unexplained."""
INCOMPLETE = 1.5
"""The terms only approximate a real frame, so the coefficients are this much less certain."""
ENTANGLED = 1.6
"""An equation of two storeys can mistake one for the other, so its variance counts this much."""
NO_SAY_ABOVE_MISFIT = 0.15
"""With more than this share of its power unexplained, an equation soon has no say."""
LEAST_MISFIT = 1e-3
"""No sample is taken to be more exact than this share of the RMS."""
UNKNOWN = 10.0
"""The standard deviation of a gain that no equation tells of."""
TINY = 1e-300


class Gains(NamedTuple):
    """One row a window, and one column a storey."""

    gain: Floats
    variance: Floats
    novelty: Floats
    """The share of the variance that is there because the baseline has not seen such motion."""


class Products(NamedTuple):
    """Sums of products over each tick's samples, as [equation, tick, ...]."""

    sums: Floats
    """The columns are the parts, the residual and the target. The rows are the terms, and then
    those again."""
    left: Floats
    """The mean square residual that no gain explains."""
    samples: int

    @classmethod
    def of(cls, terms: Floats, signals: Floats) -> "Products":
        """From [equation, tick, sample, column]."""
        own, samples = signals.mT @ signals, signals.shape[2]
        left = np.maximum(_left(own), LEAST_MISFIT**2 * own[..., -1, -1]) + TINY
        sums = np.concatenate([terms.mT @ signals, own], axis=2)
        return cls(sums, left / (samples - signals.shape[3] + 2), samples)

    def joined(self, later: "Products") -> "Products":
        """These ticks, and then those."""
        sums = np.concatenate([self.sums, later.sums], axis=1)
        return Products(sums, np.concatenate([self.left, later.left], axis=1), self.samples)

    def weights(self) -> Floats:
        """One over each tick's variance. A tick is never trusted more than those around it."""
        left = self.left
        beside = np.concatenate([left[:, :1], left, left[:, -1:]], axis=1)
        return np.asarray(1 / np.maximum(left, (beside[:, :-2] + left + beside[:, 2:]) / 3))


def gains(
    products: Products, windows: Floats, covariance: Floats, misfit: Floats, places: Floats
) -> Gains:
    """Over several windows at once.

    Args:
        windows: 1 or 0 for [window, tick].
        covariance: That of each equation's coefficients.
        misfit: The share of its power that each equation usually leaves unexplained.
        places: 1 or 0 for [equation, part, storey].
    """
    (count, ticks, *shape), parts = products.sums.shape, places.shape[1]
    weighted = windows * products.weights()[:, None]
    sums = (weighted @ products.sums.reshape(count, ticks, -1)).reshape(count, -1, *shape)
    slopes, own = sums[:, :, : -parts - 2, :parts], sums[:, :, -parts - 2 :]
    normal, score = own[..., :parts, :parts], own[..., :parts, parts : parts + 1]
    left, power = _left(own), own[..., -1, -1] + TINY
    usual = misfit[:, None] * power
    worst = np.maximum(left, usual)

    noise = np.maximum(left / (windows.sum(axis=1) * products.samples - parts), 1)
    noise += SYSTEMATIC**2 * worst + UNFORESEEN**2 * np.maximum(left - USUAL**2 * usual, 0)
    noise *= 1 + (worst / (NO_SAY_ABOVE_MISFIT * power)) ** 4
    noise *= np.where(places[:, 1:].any(axis=(1, 2)), ENTANGLED, 1)[:, None]
    predicted = power - 2 * own[..., -2, -1] + own[..., -2, -2]  # far less, after a heavy loss
    attenuation = ATTENUATION**2 * (left - usual) ** 2 * np.clip(predicted / power, 0, 1) + 1e-9
    seen = noise[..., None, None] * normal + attenuation[..., None, None] * np.eye(parts)
    unseen = INCOMPLETE * slopes.mT @ covariance[:, None] @ slopes

    scaled, places = _solve(np.array([seen + unseen, seen]), normal).mT, places[:, None]
    pooled = (places.mT @ (scaled[0] @ score)).sum(axis=0)
    if parts == 1:  # no storey shares an equation with another
        variance = 1 / (((scaled * normal)[..., 0] * places[..., 0, :]).sum(axis=1) + UNKNOWN**-2)
        gain = variance[0] * pooled[..., 0]
    else:
        information = (places.mT @ (scaled @ normal) @ places).sum(axis=1)
        inverse = np.linalg.inv(information + np.eye(places.shape[-1]) / UNKNOWN**2)
        gain, variance = (inverse[0] @ pooled)[..., 0], np.diagonal(inverse, axis1=2, axis2=3)
    return Gains(gain, variance[0], 1 - variance[1] / variance[0])


def _left(own: Floats) -> Floats:
    """The residual's sum of squares, less what gains on the parts explain of it."""
    parts = own.shape[-1] - 2
    normal, score = own[..., :parts, :parts], own[..., :parts, parts : parts + 1]
    ridge = (1e-9 * own[..., -1:, -1:] + TINY) * np.eye(parts)
    explained = (score.mT @ _solve(normal + ridge, score))[..., 0, 0]
    return np.asarray(np.maximum(own[..., parts, parts] - explained, 0))


def _solve(matrix: Floats, right: Floats) -> Floats:
    return np.asarray(right / matrix if matrix.shape[-1] == 1 else np.linalg.solve(matrix, right))
