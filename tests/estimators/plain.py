"""Each recursion once more, in plain NumPy: whole matrices, explicit inverses, exact steps.

Derivatives are taken by complex steps, so nothing here shares a derivation with the kernels.
"""

import numpy as np
from numpy.linalg import inv
from scipy.linalg import expm

from estimators.methods.improved.shared.motion import MOST_REMAINDER, PERSISTENCE


def derivative(function, at):
    steps = 1e-20 * np.maximum(np.abs(at), 1e-6)
    columns = [function(at + 1j * step).imag for step in np.diag(steps)]
    return np.column_stack(columns) / steps


def restoring(model, theta):
    """The matrix from [x, ẋ] to the floors' acceleration."""
    b, n = model.deformation, len(model.mass)
    stiffness = b.T @ np.diag(theta[:n]) @ b
    damping = b.T @ np.diag(theta[n : 2 * n]) @ b + theta[-1] * np.diag(model.mass)
    return -np.hstack([stiffness, damping]) / model.mass[:, None]


def advance(model, z, theta, new_input):
    """The exact response to the cubic through four inputs. z is [x, ẋ, w, u, u₋₁, u₋₂]."""
    n, dt = len(model.mass), model.dt
    cubic = inv(np.vander([0, -1, -2, 1], increasing=True)) @ np.r_[z[3 * n :], new_input]
    system = np.zeros((3 * n + 4, 3 * n + 4), dtype=complex)
    system[:n, n : 2 * n] = system[n : 2 * n, 2 * n : 3 * n] = dt * np.eye(n)
    system[n : 2 * n, : 2 * n] = dt * restoring(model, theta)
    system[n : 2 * n, 3 * n] = dt * model.drive
    system[3 * n : -1, 3 * n + 1 :] = np.diag([1, 2, 3])
    moved = expm(system) @ np.r_[z[: 3 * n], cubic]
    return np.r_[moved[: 2 * n], np.zeros(n), new_input, z[3 * n : -1]]


def reading(model, z, theta):
    n = len(model.mass)
    direct = (model.drive + model.ground) * z[3 * n]
    return (restoring(model, theta) @ z[: 2 * n] + z[2 * n : 3 * n] + direct)[model.sensed]


def model_noise(model, z_cov, theta_cov, model_variance, level):
    b, n = model.deformation, len(model.mass)
    products = np.diag(theta_cov)[:n] * np.diag(b @ z_cov[:n, :n] @ b.T)
    remainder = PERSISTENCE * (b**2).T @ products / model.mass**2
    return model_variance + np.minimum(remainder, MOST_REMAINDER * level)


def linearised_step(model, z, theta, new_input):
    """The next z, and its derivatives by z, by θ and by the new input."""
    states, every = len(z), np.r_[z, theta, new_input]
    slopes = derivative(lambda v: advance(model, v[:states], v[states:-1], v[-1]), every)
    return advance(model, z, theta, new_input).real, *np.split(slopes, [states, -1], axis=1)


def slopes_of(function, z, theta):
    whole = derivative(lambda v: function(v[: len(z)], v[len(z) :]), np.r_[z, theta])
    return np.split(whole, [len(z)], axis=1)


def two_steps(state, by_z, by_theta, noise, residual):
    """Weighted least squares for θ, and then the Kalman update of z for that θ."""
    theta, cov, z, z_cov, xi = state
    weight = by_z @ z_cov @ by_z.T + np.diag(noise)
    data = by_z @ xi + by_theta
    gain = cov @ data.T @ inv(weight + data @ cov @ data.T)
    shift, z_gain = gain @ residual, z_cov @ by_z.T @ inv(weight)
    z = z + xi @ shift + z_gain @ (residual - data @ shift)
    return (
        theta + shift,
        cov - gain @ data @ cov,
        z,
        z_cov - z_gain @ by_z @ z_cov,
        xi - z_gain @ data,
    )


def qsse(model, state, samples):
    n = len(model.mass)
    for signal, noise, level, model_variance in zip(*samples, strict=True):
        theta, cov, z, z_cov, xi = state
        z, phi, by_theta, loading = linearised_step(model, z, theta, signal[n])
        z_cov = phi @ z_cov @ phi.T
        z_cov[2 * n : 3 * n, 2 * n : 3 * n] = np.diag(
            model_noise(model, z_cov, cov, model_variance, level)
        )
        state = theta, cov, z, z_cov + noise[n] * loading @ loading.T, phi @ xi + by_theta
        slopes = slopes_of(lambda z, theta: reading(model, z, theta), z, theta)
        residual = signal[:n][model.sensed] - reading(model, z, theta)
        state = two_steps(state, *slopes, noise[:n][model.sensed], residual)
        yield state[0], np.diag(state[1]), state[2][3 * n]


def snlse(model, state, samples, beta=1 / 12):
    """z is [x, ẋ, a, u]."""
    n, dt = len(model.mass), model.dt

    def newmark(z, new):
        old, fresh = (v[:n] - model.ground * v[n] for v in (z[2 * n :], new))
        x = z[:n] + dt * z[n : 2 * n] + dt**2 * ((0.5 - beta) * old + beta * fresh)
        return np.r_[x, z[n : 2 * n] + dt / 2 * (old + fresh), new]

    def imbalance(z, theta):
        direct = (model.drive + model.ground) * z[-1]
        return restoring(model, theta) @ z[: 2 * n] + direct - z[2 * n : -1]

    for signal, noise, level, model_variance in zip(*samples, strict=True):
        theta, cov, z, z_cov, xi = state
        phi, loading = slopes_of(newmark, z, signal)
        z, z_cov = newmark(z, signal), phi @ z_cov @ phi.T + loading @ np.diag(noise) @ loading.T
        unexplained = model_noise(model, z_cov, cov, model_variance, level)
        slopes, state = slopes_of(imbalance, z, theta), (theta, cov, z, z_cov, phi @ xi)
        state = two_steps(state, *slopes, unexplained, -imbalance(z, theta))
        yield state[0], np.diag(state[1]), state[2][-1]


def regression(model, row):
    """φ and y of Eq. 2, over the mass, from the columns [a, u, x, ẋ]."""
    n = len(model.mass)
    phi = -derivative(lambda theta: restoring(model, theta) @ row[n + 1 : 3 * n + 1], model.guess)
    return phi, (model.drive + model.ground) * row[n] - row[:n]


def lse(model, theta, cov, samples, modal, total, broader):
    n, b = len(model.mass), model.deformation

    def moments(gains, noise, model_variance):
        """cov(ε) and cov(ε, x), summed over the channels' noise."""
        springs, direct = restoring(model, theta)[:, :n], model.drive + model.ground
        paths = [(unit, -unit, gains[:3], noise[i]) for i, unit in enumerate(np.eye(n))]
        if not model.unknown_input:
            paths += [(np.full(n, -model.ground), direct, gains[:3], noise[n])]
        paths += [
            (u, 0 * u, (gains[3], 0, 0), v) for u, v in zip(np.eye(n), noise[n + 1 :], strict=False)
        ]
        errors, cross = model_variance * modal[2] * np.eye(n), np.zeros((n, n))
        for into_x, into_y, (xx, xy, yy), variance in paths:
            both = np.column_stack([springs @ into_x, into_y])
            errors += variance * both @ [[xx, xy], [xy, yy]] @ both.T
            cross += variance * np.outer(both @ [xx, xy], into_x)
        return errors, cross

    for signal, noise, _, model_variance in zip(*samples, strict=True):
        unknown = broader * noise[n] * model.unknown_input
        weight = moments(modal, noise, model_variance)[0] + unknown * np.outer(
            model.drive, model.drive
        )
        cross = moments(total, noise, model_variance)[1]
        phi, y = regression(model, signal)
        gain = cov @ phi.T @ inv(weight + phi @ cov @ phi.T)
        theta, cov = theta + gain @ (y - phi @ theta), cov - gain @ phi @ cov
        theta = theta - cov[:, :n] @ np.diag((b / model.mass) @ inv(weight) @ cross @ b.T)
        phi, y = regression(model, signal[3 * n + 1 :])
        force = signal[4 * n + 1] - unknown * model.drive @ inv(weight) @ (y - phi @ theta)
        yield theta, np.diag(cov), force
