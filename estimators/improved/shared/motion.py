"""The equation of motion: its matrices, and what is left of it in a linearised model."""

import numpy as np

from estimators.algebra.covariance import clear
from estimators.algebra.jit import step
from estimators.arrays import Floats
from estimators.model import Model
from estimators.recursion import Samples

PERSISTENCE = 10.0
"""The samples over which an error of linearisation lasts. White noise must be this much larger."""
MOST_REMAINDER = 0.25
"""Caps that noise, as a share of the response's power. Uncapped, it can stop all learning."""


def motion_variance(model: Model, level: float) -> Floats:
    """Broad variances for [x, ẋ] in a motion of this mean square acceleration."""
    return np.repeat(25 * level / model.omega[0] ** np.array([4, 2]), len(model.mass))


@step
def assemble(model: Model, theta: Floats, matrices: Floats) -> None:
    """Set `matrices` to −[M⁻¹K, M⁻¹C], side by side: from [x, ẋ] to the acceleration."""
    (storeys, ends), n = model.ends.shape, len(model.mass)
    clear(matrices)
    for i in range(n):
        matrices[i, n + i] = -theta[2 * storeys]
    for s in range(storeys):
        for one in range(ends):
            for other in range(ends):
                i, j = model.ends[s, one], model.ends[s, other]
                share = model.shares[s, one] * model.signs[s, other]
                matrices[i, j] -= share * theta[s]
                matrices[i, n + j] -= share * theta[storeys + s]


@step
def add_slopes(model: Model, motion: Floats, slopes: Floats, row: int, column: int) -> None:
    """Add the derivative of the acceleration by θ, −M⁻¹φ(x, ẋ) of Eq. 2, from a row and column."""
    (storeys, ends), n = model.ends.shape, len(model.mass)
    for s in range(storeys):
        drift, rate = 0.0, 0.0
        for end in range(ends):
            drift += model.signs[s, end] * motion[model.ends[s, end]]
            rate += model.signs[s, end] * motion[n + model.ends[s, end]]
        for end in range(ends):
            i = row + model.ends[s, end]
            slopes[i, column + s] -= model.shares[s, end] * drift
            slopes[i, column + storeys + s] -= model.shares[s, end] * rate
    for i in range(n):
        slopes[row + i, column + 2 * storeys] -= motion[n + i]


@step
def model_noise(
    model: Model, z_cov: Floats, theta_cov: Floats, samples: Samples, t: int, noise: Floats
) -> None:
    """Set each floor's process noise: the model error, and what linearising k·drift leaves out.

    That remainder is δk·δdrift. It fades as either becomes known. Without it the first samples,
    when neither is, can drive a stiffness to zero. θ must be the end of `theta_cov`.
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
