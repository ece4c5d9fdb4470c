"""The equation of motion: its matrices, and what is left of it in a linearised model."""

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import clear
from estimators.methods.recursion import Samples
from estimators.model.system import Model

PERSISTENCE = 10.0
"""The samples over which an error of linearisation lasts. White noise must be this much larger."""
MOST_REMAINDER = 0.25
"""Caps that noise, as a share of the response's power. Uncapped, it can stop all learning."""
PLASTIC_NOISE = 0.1
"""A plastic drift gains this share of the model error's variance, as a displacement, in a radian of
the first mode. No real storey flows quite by the rule, and without it a filter can diverge."""


def motion_variance(model: Model, level: float) -> Floats:
    """Broad variances for [x, ẋ, p] in a motion of this mean square acceleration."""
    sizes = len(model.mass), len(model.mass), len(model.yielding)
    return np.repeat(level * np.array([25, 25, 0.1]) / model.omega[0] ** np.array([4, 2, 4]), sizes)


@step
def assemble(model: Model, theta: Floats, matrices: Floats) -> None:
    """Set `matrices` to A(θ), from z to ẍ. It starts with −[M⁻¹K, M⁻¹C], and may end there."""
    for i in range(len(matrices)):
        for j in range(matrices.shape[1]):
            matrices[i, j] = model.fixed[i, j]
    for term in model.terms:
        matrices[term["floor"], term["column"]] += term["weight"] * theta[term["parameter"]]


@step
def add_slopes(model: Model, z: Floats, slopes: Floats, row: int, column: int) -> None:
    """Add the derivative of the acceleration by θ, −M⁻¹φ(x, ẋ) of Eq. 2, from a row and column."""
    top, left = np.uint64(row), np.uint64(column)  # unsigned, so that no index is tested for sign
    for term in model.terms:
        slopes[top + term["floor"], left + term["parameter"]] += term["weight"] * z[term["column"]]


@step
def model_noise(
    model: Model, z_cov: Floats, theta_cov: Floats, samples: Samples, t: int, noise: Floats
) -> None:
    """Set each floor's process noise: the model error, and what linearising k·drift leaves out.

    That remainder is δk·δdrift. It fades as either becomes known. Without it the first samples,
    when neither is, can drive a stiffness to zero. θ must be the end of `theta_cov`.
    The plastic drifts' noise is added to `z_cov` at once.
    """
    (storeys, ends), n = model.ends.shape, len(model.mass)
    first = len(theta_cov) - len(model.guess)
    clear(noise)
    for s in range(storeys):
        drift = 0.0
        for one in range(ends):
            for other in range(ends):
                both = z_cov[model.ends[s, one], model.ends[s, other]]
                drift += model.signs[s, one] * both * model.signs[s, other]
        remainder = PERSISTENCE * theta_cov[first + s, first + s] * drift
        for end in range(ends):
            noise[model.ends[s, end]] += model.shares[s, end] ** 2 * remainder
    for i in range(n):
        noise[i] = samples.model_variance[t] + min(noise[i], MOST_REMAINDER * samples.level[t])
        noise[i] += model.ambient[i] * samples.level[t]
    for p in range(model.state.plastic, model.state.w):
        z_cov[p, p] += PLASTIC_NOISE * samples.model_variance[t] * model.dt / model.omega[0] ** 3
