"""How the sound frame behaves.

The baseline is a Bayesian regression for each equation, so it knows which motions it has not seen.
What it cannot explain is mostly narrow in band: a torsion mode, hum, integrated noise. A whitening
filter, fitted to the residual, gives those frequencies little weight.

Arrays of *ticks* are [equation, tick, sample, column], with the target in the last column.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage.equations import FREE, Equation
from estimators.damage.gains import TINY, Gains, Products, gains

ORDER = 16
"""Of the whitening filter. A tick brings this many earlier samples with it."""
DEPTH = 2e-5
"""The whitening filter takes the residual's spectrum to be at least this share of its mean."""
NOISY = 0.05
"""A tick with this share of its power unexplained counts half in the baseline."""


class Tick(NamedTuple):
    """A short stretch of clear motion."""

    start: int
    stop: int
    """In samples of the record."""
    columns: Floats
    """[equation, sample, column], with the `ORDER` kept samples that came before it."""


def columns(ticks: Sequence[Tick]) -> Floats:
    """As the baseline takes them: [equation, tick, sample, column]."""
    return np.stack([tick.columns for tick in ticks], axis=1)


class Baseline:
    """What has been learnt of the sound frame.

    Attributes:
        ticks: How many it has learnt from, where a noisy one counts little.
        exponents: A storey's part scales as its stiffness to this power. Zero if it has no part.
    """

    def __init__(self, equations: Sequence[Equation], storeys: int) -> None:
        count, width = len(equations), max(len(each.terms) for each in equations)
        parts = max(len(each.storeys) for each in equations)
        self._prior_sd, self._first_guess = np.ones((count, width)), np.zeros((count, width))
        self._owners = np.zeros((count, width, parts))
        self._places, self.exponents = np.zeros((count, parts, storeys)), np.zeros(storeys)
        for e, each in enumerate(equations):
            for j, term in enumerate(each.terms):
                self._prior_sd[e, j], self._first_guess[e, j] = term.prior_sd, term.prior_sd == FREE
                self._owners[e, j, : len(each.storeys)] = np.isin(each.storeys, term.storeys)
            self._places[e, range(len(each.storeys)), each.storeys] = 1
            self.exponents[list(each.storeys)] = each.exponent
        self._normal = np.zeros((count, width + 1, width + 1))
        self._correlation = np.zeros((count, ORDER + 1, ORDER + 1))
        self._whitening = np.eye(1, ORDER + 1).repeat(count, axis=0)
        self._toeplitz: Floats | None = None
        """The whitening filter as a matrix."""
        self._coefficients, self._covariance = self._first_guess, np.zeros((count, width, width))
        self._misfit = np.ones(count)
        """The whitened residual's usual power, over that of the target."""
        self._learnt = np.zeros(count)
        self.ticks = 0.0

    def whitened(self, ticks: Floats) -> Floats:
        """Ticks through the present whitening filter, which uses up their earlier samples."""
        length = ticks.shape[2] - ORDER
        if self._toeplitz is None:
            self._toeplitz = np.zeros((len(ticks), 1, length, length + ORDER))
            for row in range(length):
                self._toeplitz[:, 0, row, row : row + ORDER + 1] = self._whitening[:, ::-1]
        return np.asarray(self._toeplitz @ ticks)

    def learn(self, ticks: Floats) -> None:
        """Take in sound ticks."""
        white, earlier = self.whitened(ticks), self._normal
        for _ in range(1 if self.ticks else 3):  # the weights need a fit
            weights = self.products(white).weights()
            misfit = 1 / (weights * np.mean(white[..., -1] ** 2, axis=2) + 1e-9)
            quality = 1 / (1 + (misfit / NOISY) ** 2)
            rows = white * (quality * weights)[..., None, None] ** 0.5
            rows = rows.reshape(len(white), -1, white.shape[3])
            self._normal = earlier + rows.mT @ rows
            self._solve()
        self._learnt += (more := quality.sum(axis=1))
        self.ticks = float(self._learnt.max())
        share = np.minimum(2 * more / self._learnt, 1)  # early residuals are those of a poor fit
        typical = np.exp(np.sum(quality * np.log(misfit), axis=1) / more)
        self._misfit *= (typical / self._misfit) ** share
        residual = ticks[..., -1] - (ticks[..., :-1] @ self._coefficients[:, None, :, None])[..., 0]
        lagged = np.lib.stride_tricks.sliding_window_view(residual, ORDER + 1, axis=2)
        weights = quality / more[:, None] / (residual.var(axis=2) + TINY)
        self._whiten(lagged * weights[..., None, None] ** 0.5, share)

    def products(self, white: Floats) -> Products:
        """Set whitened ticks against their predictions."""
        signals = np.concatenate([*self._predicted(white), white[..., -1:]], axis=3)
        return Products.of(white[..., :-1], signals)

    def traces(self, white: Floats, storey: int) -> tuple[Floats, Floats]:
        """A storey's part of the predictions and their residual, as [sample, equation]."""
        parts, residual = self._predicted(white)
        own = np.sum(parts * self._places[:, None, None, :, storey], axis=3)
        weights = 1 / np.sqrt(self._misfit * np.mean(white[..., -1] ** 2, axis=(1, 2)) + TINY)
        return weights * own.reshape(len(white), -1).T, weights * residual.reshape(len(white), -1).T

    def _predicted(self, white: Floats) -> tuple[Floats, Floats]:
        terms, weights = white[..., :-1], self._coefficients[:, None, :, None]
        return terms @ (weights * self._owners[:, None]), white[..., -1:] - terms @ weights

    def compare(self, products: Products, windows: Floats) -> Gains:
        """The gains over windows, which are 1 or 0 for [window, tick]."""
        return gains(products, windows, self._covariance, self._misfit, self._places)

    def stiffness(self) -> Floats:
        """Each storey's over the first guess, roughly: the slope of its part on its main term."""
        parts = self._places.shape[1]
        normal = self._normal[:, :parts, :-1]
        slopes = np.sum(normal * (self._coefficients[..., None] * self._owners).mT, axis=2)
        slopes /= np.diagonal(normal, axis1=1, axis2=2) + TINY
        mean = np.einsum("ep,eps->s", slopes, self._places) / (self._places.sum((0, 1)) + TINY)
        return np.asarray(np.maximum(mean, 1e-6) ** self.exponents)

    def _solve(self) -> None:
        """The posterior. A prior is relative to the equation's main terms, whatever the guess."""
        normal, score = self._normal[:, :-1, :-1], self._normal[:, :-1, -1:]
        main = self._first_guess * np.abs(self._coefficients)
        size = main.sum(axis=1, keepdims=True) / self._first_guess.sum(axis=1, keepdims=True)
        sd = (self._prior_sd * np.maximum(size, 1e-3))[:, None]
        inverse = np.linalg.inv(sd.mT * normal * sd + np.eye(sd.shape[2]))
        self._covariance = sd.mT * inverse * sd
        self._coefficients = (self._covariance @ score)[..., 0]

    def _whiten(self, lagged: Floats, share: Floats) -> None:
        """Fit the filter that leaves of the residual what its own past does not predict."""
        rows = lagged.reshape(len(lagged), -1, ORDER + 1)[..., ::-1]
        latest = rows.mT @ rows
        self._correlation += share[:, None, None] * (latest - self._correlation)
        both = self._correlation + self._correlation[:, ::-1, ::-1]  # forwards and backwards
        both = both + (DEPTH * both[:, :1, :1] + TINY) * np.eye(ORDER + 1)
        self._whitening[:, 1:] = -np.linalg.solve(both[:, 1:, 1:], both[:, 1:, :1])[..., 0]
        self._toeplitz = None
