"""Finds the likeliest unknowns for a stretch, by Gauss–Newton steps, and how well they are known.

The model error starts as large as the response. That makes the first rounds a fit of the equation's
error, which converges from far away. It is then learnt, and the fit becomes one of the output.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from estimators.arrays import Complex, Flags, Floats
from estimators.fitting.lines import Likelihood, Linearised
from estimators.fitting.solution import misfit
from estimators.fitting.stretch import Piece, Stretch, grouped
from estimators.fitting.unknowns import Unknowns

FAR, NEAR = [1.0, 1e-3, 1e-3], [0.01, 1e-3, 1e-3]
"""`Linearised.errors` at first, over the response's power: far from the frame, and near it."""
FEWEST_ROUNDS, MOST_ROUNDS = 4, 25
LARGEST_STEP = 0.6
"""Of a log, in one round."""
SETTLED_CHI_SQUARE = 0.3
SETTLED_MISFIT_CHANGE = 0.03
STILL_FALLING = 0.85
INDEPENDENT_LINES = 60
"""A model's error is much the same from line to line, so no more than these average it down."""
TAILS = 10.0
"""The degrees of freedom of Student's t, for unknowns of which one may be far from its prior."""
CLUSTERS = 12
SPURIOUS = 2.0
"""The information that noise alone gives is taken off this many times, for it varies."""


class Normal(NamedTuple):
    """A normal distribution of unknowns."""

    mean: Floats
    cov: Floats


Profile = tuple[Floats, Floats]
"""Frequencies, and the rows of `Linearised.errors` at each as shares of the response's power."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The likeliest x.

    Attributes:
        sd: The prior standard deviations. The unknowns that have one are `free`.
        information: What the lines say of the free unknowns, and `score` where they pull them.
        precision: What the prior says of them.
        misfit: The share of the RMS response that neither the model nor the noise explains.
        weight: What each line counts for, as a share of an independent one.
    """

    unknowns: Unknowns
    stretch: Stretch
    x: Floats
    sd: Floats
    parts: list[Linearised]
    information: Floats
    score: Floats
    precision: Floats
    misfit: float
    weight: float

    @property
    def free(self) -> Flags:
        """The unknowns that were fitted."""
        return self.sd > 0

    @property
    def plain_misfit(self) -> float:
        """`misfit`, or that of the median line if it is less, as beside a torsion mode or hum."""
        pairs = zip(self.parts, self.stretch.pieces, strict=True)
        shares = np.concatenate([grouped(part.unexplained) / piece.power for part, piece in pairs])
        return min(self.misfit, float(np.median(shares) / self.stretch.floors) ** 0.5)

    def error_profile(self) -> Profile:
        """The model error that was learnt, for another fit to start from."""
        pairs, order = (
            zip(self.parts, self.stretch.pieces, strict=True),
            self.stretch.omega.argsort(),
        )
        shares = np.hstack([part.errors / piece.power for part, piece in pairs])
        return self.stretch.omega[order], shares[:, order]

    def drifts(self) -> Floats:
        """Each storey's RMS drift while it was shaken."""
        return np.asarray(np.sqrt(np.sum([part.drift_power for part in self.parts], axis=0)))

    def covariance(self) -> Floats:
        """That of all the unknowns, zero for the fixed ones."""
        return self._whole(np.linalg.inv(self.information + self.precision).astype(float))

    def variance_of(self, slopes: Floats) -> Floats:
        """That of some functions of x, given as [function, unknown].

        It is the larger of what the likelihood says, and of how far groups of lines disagree.
        """
        slopes, whole = slopes[:, self.free], self.information + self.precision
        residual, jacobian = _joined(self.parts)
        noise = _real(self._of_noise())
        kept, shapes = scipy.linalg.eigh(
            whole - 2 * SPURIOUS * self.weight * noise.T @ noise, whole
        )
        of_prior = np.sum(shapes * (self.precision @ shapes), axis=0)
        variance = (slopes @ shapes) ** 2 @ np.minimum(np.maximum(kept, 1e-6) ** -2, 1 / of_prior)

        omega, modes = self.stretch.omega, 2 * np.pi * self.unknowns.start.structure.frequencies()
        pulls = 2 * self.weight * np.einsum("lip,li->lp", jacobian.conj(), residual).real
        moves = pulls @ np.linalg.solve(whole, slopes.T)
        by_mode = np.searchsorted(np.sqrt(modes[1:] * modes[:-1]), omega)
        for clusters in (by_mode, np.argsort(np.argsort(omega)) * CLUSTERS // len(omega)):
            sums = np.array([moves[clusters == each].sum(axis=0) for each in np.unique(clusters)])
            variance = np.maximum(variance, len(sums) * sums.var(axis=0, ddof=len(sums) > 1))
        return np.asarray(variance)

    def _of_noise(self) -> Complex:
        """The Jacobian that noise alone would give. Under one tone it can pass for information."""
        random, noise = np.random.default_rng(0), self.stretch.noise
        likelihood, model = Likelihood(self.unknowns, noise), self.unknowns.matrices(self.x)
        jacobians = []
        for piece, part in zip(self.stretch.pieces, self.parts, strict=True):
            lines = random.standard_normal((*piece.lines.shape, 2)) @ [1, 1j] * np.sqrt(noise / 2)
            twin = replace(piece, lines=lines)
            jacobians.append(likelihood.linearise(model, twin, part.errors, self.free).jacobian)
        return np.concatenate(jacobians)

    def _whole(self, matrix: Floats) -> Floats:
        whole = np.zeros((len(self.x), len(self.x)))
        whole[np.ix_(self.free, self.free)] = matrix
        return whole


def solve(
    unknowns: Unknowns,
    stretch: Stretch,
    sd: Floats,
    start: Floats | None = None,
    *,
    errors: Profile | list[float] = FAR,
    rounds: int = MOST_ROUNDS,
    give_up_above: float = np.inf,
    prior: Normal | None = None,
) -> Fit:
    """Raises `LinAlgError` if the steps lead to a model that is none.

    Args:
        sd: Each unknown's prior standard deviation about zero. Those with none stay at `start`.
        errors: The model error to start with: as `FAR`, or an earlier fit's.
        give_up_above: The rounds end once the misfit has nearly stopped falling above this.
        prior: In place of the one that `sd` gives. Its covariance is of the free unknowns alone.
    """
    x, free = np.zeros(unknowns.size) if start is None else start.copy(), sd > 0
    stretch = stretch.corrected(unknowns.start)
    likelihood, pieces, at = Likelihood(unknowns, stretch.noise), stretch.pieces, unknowns.at
    fewest, variances = FEWEST_ROUNDS, [_variances(errors, piece) for piece in pieces]
    if isinstance(errors, tuple):
        fewest = 1
    limited, tailed = np.ones((2, len(x)), dtype=bool)
    limited[at["drag"].start : at["dashpots"].stop] = tailed[: at["braces"].start] = False
    floors, lines = stretch.floors, len(stretch.omega)
    mean, precision = (prior.mean, np.linalg.inv(prior.cov)) if prior else (0 * x, np.eye(0))
    before = np.inf
    for done in range(1, rounds + 1):
        model = unknowns.matrices(x)
        parts = [
            likelihood.linearise(model, *each, free) for each in zip(pieces, variances, strict=True)
        ]
        variances = [part.errors for part in parts]
        power = sum(np.sum(np.abs(part.motion) ** 2) for part in parts) * floors / len(model.masses)
        noise = lines * likelihood.corrected(model, pieces[0])[1][:floors].sum() / power
        left = misfit(sum(part.unexplained.sum() for part in parts) / power, noise)
        weight = 1 / (1 + lines / INDEPENDENT_LINES * left**2 / (left**2 + noise + 1e-12))

        residual, rows = map(_real, _joined(parts))
        information = 2 * weight * (rows.T @ rows)
        score = 2 * weight * (residual @ rows - sum(part.chance for part in parts))
        if not prior:
            variance = np.where(tailed, (TAILS * sd**2 + x**2) / (TAILS + 1), sd**2)
            precision = np.diag(1 / variance[free])
        whole, step = information + precision, np.zeros(len(x))
        pull = score - precision @ (x - mean)[free]
        step[free] = _step(whole, pull, (unknowns.least - x)[free])
        learnt = done >= fewest and abs(left - before) <= SETTLED_MISFIT_CHANGE * left + 1e-3
        hopeless = done >= fewest and left > max(give_up_above, STILL_FALLING * before)
        settled, before = learnt and step[free] @ whole @ step[free] < SETTLED_CHI_SQUARE, left
        if not np.isfinite(step).all():
            raise np.linalg.LinAlgError
        if settled or hopeless or done == rounds:
            break
        x = x + step / max(np.abs(step[limited]).max() / LARGEST_STEP, 1)
    return Fit(
        unknowns=unknowns,
        stretch=stretch,
        x=x,
        sd=sd,
        parts=parts,
        information=information,
        score=score,
        precision=np.asarray(precision, float),
        misfit=left,
        weight=weight,
    )


def _variances(errors: Profile | list[float], piece: Piece) -> Floats:
    if isinstance(errors, list):
        return np.outer(errors, piece.power)
    return np.array([np.interp(piece.omega, errors[0], row) * piece.power for row in errors[1]])


def _step(information: Floats, gradient: Floats, least: Floats) -> Floats:
    """Newton's. The entries that would go below their `least` stop there."""
    step, moving = least.copy(), np.ones(len(least), dtype=bool)
    while True:
        pull = gradient - information[:, ~moving] @ least[~moving]
        step[moving] = np.linalg.solve(information[np.ix_(moving, moving)], pull[moving])
        if not (step < least).any():
            return step
        moving &= step >= least
        step = np.maximum(step, least)


def _joined(parts: list[Linearised]) -> tuple[Complex, Complex]:
    residuals, jacobians, *_ = zip(*parts, strict=True)
    return np.concatenate(residuals), np.concatenate(jacobians)


def _real(values: Complex) -> Floats:
    """One row for each line, sensor, and real or imaginary part."""
    flat = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
    return np.concatenate([flat.real, flat.imag])
