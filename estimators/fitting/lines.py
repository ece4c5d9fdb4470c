"""A linear frame fitted to the lines of a record's spectrum, by maximum likelihood.

At each line, with s = iω, the equation of `model.equation` gives the floors' accelerations

    H (L u + w + transient),     H = (I − Aₓ/s² − Aᵥ/s)⁻¹.

The inputs u are read with noise, or not at all, and w is the model error. The readings have one
too, and both are learnt band by band. The *transient* is a polynomial in s that stands for the
motion at the two ends of the record. With it the equation is exact, so no window blurs the
resonances and no sample is wasted.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from estimators.arrays import Floats
from estimators.fitting.solution import MISFIT_SD, NoFitError, Solution, misfit
from estimators.model.system import Model

Complex = NDArray[Any]

BAND = 0.4, 1.6
"""The lines used: from this share of the first mode to this multiple of the last."""
STRONG = 10.0
"""A line is used where the response has this many times the noise's power."""
FAINTEST = 1e-4
"""It must also have this share of the power of the strong lines, in case the noise is coloured."""
GROUP = 16
"""Neighbouring lines that share one figure for their power, and one for the model error."""
TRANSIENT = -2, -1, 0, 1
"""Its powers of s."""
BROAD = 1e3
"""An unknown input's prior variance, over the one that would give the response's power."""
FIRST_ERRORS = 1.0, 1e-3
"""`Piece.errors` at first, over the response's power."""
LEAST_ERROR = 1e-6
FEWEST_ROUNDS, ROUNDS = 5, 40
LARGEST_STEP = 0.4
"""The share of itself by which a stiffness may change in one round."""
SETTLED = 0.1
"""The rounds end once no stiffness moves by more than this share of its standard deviation."""
LEARNT = 0.02
"""The misfit must then have changed by less than this share of itself."""
CLUSTERS = 12
SPURIOUS = 2.0
"""The information that noise alone gives is taken off this many times, for it varies."""


class Linearised(NamedTuple):
    """A piece at one θ. The first two are whitened, and have the transient taken out."""

    residual: Complex
    jacobian: Complex
    motion: Complex
    """The likeliest true acceleration of each floor, relative to the base if that is measured."""
    response: Complex
    """The same per unit of each input."""
    unexplained: float
    """The power of the likeliest model error."""


@dataclass
class Piece:
    """The strong lines of an unbroken run of samples, scaled so that white noise keeps its size."""

    omega: Floats
    response: Complex
    inputs: Complex
    power: Floats
    """The mean power of the response around each line."""
    errors: Floats
    """Two rows: the variance of the model error in the equation, and in the readings."""

    @classmethod
    def of(cls, model: Model, samples: Floats, noise: Floats) -> "Piece":
        """From the columns [every floor's acceleration, inputs], and their noise variance."""
        n = len(model.mass)
        omega = 2 * np.pi * np.fft.rfftfreq(len(samples), model.dt)
        top = min(BAND[1] * model.omega[-1], 0.9 * omega[-1])
        inside = (omega > BAND[0] * model.omega[0]) & (omega < top)
        lines = np.fft.rfft(samples, axis=0, norm="ortho")[inside]
        response = lines[:, :n][:, model.sensed]
        power = _grouped(np.mean(np.abs(response) ** 2, axis=1))
        least = STRONG * noise[:n][model.sensed].mean()
        strong = power > max(least, FAINTEST * power.max(initial=0))
        power, errors = power[strong], np.outer(FIRST_ERRORS, power[strong])
        return cls(omega[inside][strong], response[strong], lines[strong, n:], power, errors)

    def linearise(self, model: Model, slopes: Floats, theta: Floats, noise: Floats) -> Linearised:
        """Also learns the model error from what is left."""
        n, at, sensed, s = len(model.mass), model.state, model.sensed, 1j * self.omega[:, None]
        a = model.fixed + np.tensordot(theta, slopes, 1)
        per_s = 1 / s[:, None]
        h = np.linalg.inv(np.eye(n) - per_s * (per_s * a[:, :n] + a[:, at.velocity : at.plastic]))
        driven = h @ a[:, at.u :]
        seen, g = h[:, sensed], driven[:, sensed] + model.inputs["ground"]
        broad = BROAD * self.power[:, None] / model.inputs["push"]
        input_variance = np.where(model.inputs["unknown"], broad, noise[n:])
        cov = np.diag(noise[:n][sensed]) + (g * input_variance[:, None]) @ _adjoint(g)
        in_equation, in_readings = self.errors[..., None, None]
        cov += in_equation * seen @ _adjoint(seen) + in_readings * np.eye(sensed.sum())
        root = np.linalg.inv(np.linalg.cholesky(cov))
        white_h = root @ seen

        powers = (s / model.omega[0]) ** np.array(TRANSIENT)
        basis = _real((white_h[..., None] * powers[:, None, None]).reshape(*seen.shape[:2], -1))
        solve = (
            np.linalg.pinv(basis / (sizes := np.linalg.norm(basis, axis=0)), 1e-7) / sizes[:, None]
        )
        residual = _times(root, self.response - _times(g, self.inputs))
        transient = powers @ (solve @ _real(residual)).reshape(n, -1).T
        residual -= _times(white_h, transient)

        w, unexplained = self._learn(residual, white_h, root)
        u = self.inputs + input_variance * _times(_adjoint(root @ g), residual)
        motion = _times(driven, u) + _times(h, w + transient)
        z = np.hstack([motion / s**2, motion / s, np.zeros_like(motion), u])
        jacobian = white_h @ np.tensordot(z, slopes, (1, 2)).swapaxes(1, 2)
        leak = (solve @ _real(jacobian)).reshape(n, len(TRANSIENT), -1)
        jacobian -= white_h @ np.tensordot(powers, leak, (1, 1))

        return Linearised(residual, jacobian, motion, driven, unexplained)

    def _learn(self, residual: Complex, *loadings: Complex) -> tuple[Complex, float]:
        """Update `errors` by MacKay's rule. Returns the likeliest w, and both errors' power."""
        likeliest, learnt = [], []
        for variance, loading in zip(self.errors, loadings, strict=True):
            pull = _times(_adjoint(loading), residual)
            found, expected = np.sum(np.abs(pull) ** 2, 1), np.sum(np.abs(loading) ** 2, (1, 2))
            likeliest.append(variance[:, None] * pull)
            learnt.append(variance * _grouped(found) / _grouped(expected))
        self.errors = np.clip(learnt, LEAST_ERROR * self.power, self.power)
        return likeliest[0], float(np.sum(np.abs(np.hstack(likeliest)) ** 2))


def fit_lines(
    model: Model, pieces: list[Piece], noise: Floats
) -> tuple[Solution, list[Linearised]]:
    """Gauss–Newton, from the first guess. The model error starts as large as the response.

    That makes the first rounds a fit of the equation's error, which converges from far away.
    """
    n, free, slopes, theta = len(model.mass), model.guess_sd > 0, model.slopes(), model.guess.copy()
    scale, prior = model.guess_sd[free], np.eye(int(free.sum()))
    omega = np.concatenate([piece.omega for piece in pieces])
    power = sum(np.sum(np.abs(piece.response) ** 2) for piece in pieces)
    noise_share = len(omega) * noise[:n][model.sensed].sum() / power
    fitted = np.inf
    for done in range(ROUNDS):
        parts = [piece.linearise(model, slopes, theta, noise) for piece in pieces]
        residual = np.concatenate([part.residual for part in parts])
        jacobian = np.concatenate([part.jacobian for part in parts])[..., free] * scale
        information, score = _normal(jacobian, residual)
        cov, step, variance = np.linalg.inv(information + prior), *np.zeros((2, len(theta)))
        step[free] = scale * (cov @ (score - (theta - model.guess)[free] / scale))
        variance[free] = scale**2 * cov.diagonal()
        theta += step / max(np.max(np.abs(step[:n]) / theta[:n]) / LARGEST_STEP, 1)
        before, fitted = (
            fitted,
            misfit(sum(part.unexplained for part in parts) / power, noise_share),
        )
        band = variance[:n] + (MISFIT_SD * fitted * theta[:n]) ** 2
        learnt = done >= FEWEST_ROUNDS and abs(fitted - before) <= LEARNT * fitted + 1e-3
        if learnt and np.all(step[:n] ** 2 <= SETTLED**2 * band):
            break
    else:
        if np.any(step[:n] ** 2 > band):
            raise NoFitError("it did not converge")

    information += prior
    spurious = _of_noise(model, pieces, slopes, theta, noise)[..., free] * scale
    real, shapes = scipy.linalg.eigh(
        information - SPURIOUS * _normal(spurious, residual)[0], information
    )
    variance[free] = scale**2 * np.minimum(shapes**2 @ np.maximum(real, 1e-6) ** -2, 1)
    by_mode = np.searchsorted(np.sqrt(model.omega[1:] * model.omega[:-1]), omega)
    for clusters in (by_mode, np.argsort(np.argsort(omega)) * CLUSTERS // len(omega)):
        scatter = scale**2 * _sandwich(jacobian, residual, cov, clusters)
        variance[free] = np.maximum(variance[free], scatter)
    return Solution(theta, variance, fitted), parts


def _of_noise(
    model: Model, pieces: list[Piece], slopes: Floats, theta: Floats, noise: Floats
) -> Complex:
    """The Jacobian that noise alone would give. Under a single tone it can pass for information."""
    random, n, jacobians = np.random.default_rng(0), len(model.mass), []
    for piece in pieces:
        lines = (
            random.standard_normal((len(piece.omega), len(noise), 2)) @ [1, 1j] * np.sqrt(noise / 2)
        )
        twin = replace(
            piece,
            response=lines[:, :n][:, model.sensed],
            inputs=lines[:, n:] * model.inputs["read"],
        )
        jacobians.append(twin.linearise(model, slopes, theta, noise).jacobian)
    return np.concatenate(jacobians)


def _sandwich(
    jacobian: Complex, residual: Complex, cov: NDArray[Any], clusters: NDArray[np.intp]
) -> Floats:
    """The variance that follows from how far each cluster of lines pulls the fit its own way."""
    members = [clusters == cluster for cluster in np.unique(clusters)]
    moves = np.array([cov @ _normal(jacobian[own], residual[own])[1] for own in members])
    return np.asarray(np.sum(moves**2, axis=0) * len(moves) / max(len(moves) - 1, 1))


def _normal(jacobian: Complex, residual: Complex) -> tuple[Floats, Floats]:
    """The information and the score. Each half of a whitened line has the variance ½."""
    rows = _real(jacobian)
    return 2 * rows.T @ rows, 2 * rows.T @ _real(residual)


def _real(values: Complex) -> Floats:
    """One row for each line, sensor, and real or imaginary part."""
    flat = values.reshape(-1, *values.shape[2:])
    return np.concatenate([flat.real, flat.imag])


def _times(matrices: Complex, vectors: Complex) -> Complex:
    return np.asarray(np.einsum("lij,lj->li", matrices, vectors))


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(1, 2)


def _grouped(values: Floats) -> Floats:
    """Each value's mean over its group."""
    groups = np.arange(len(values)) * max(len(values) // GROUP, 1) // max(len(values), 1)
    return np.asarray(np.bincount(groups, values) / np.bincount(groups))[groups]
