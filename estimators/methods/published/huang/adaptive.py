# ruff: noqa: N803, N806
"""The adaptive factor matrix Λ of Eqs. 11 and 24. This is our reconstruction.

The paper leaves Λ to Yang and Lin (2004, 2005), which we do not have. Here it is the identity until
the innovations' covariance V over the last few samples far exceeds what the filter predicts. Then

    V = C + σ² H ΛPΛ Hᵀ      (averaged over those samples)

is met in its trace by one λⱼ > 1, with the others at 1. Of the parameters j that meet the whole
matrix about equally well, the one that would change least, by |Δθⱼ/θⱼ|, is taken. The papers' R = I
is no sensor's noise, so C is the innovations' usual covariance, and σ² is C's size in units of R.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.linalg import cholesky, inv, norm, solve

from estimators.arrays import Floats
from estimators.methods.published.equation import Equation

WINDOW = 10
"""The "last few samples"."""
LEAST_PAST, MOST_PAST = 60, 200
"""The windows over which C is measured."""
OUTLIER = 2.0
"""A window counts towards C with at most this many times the median power."""
TOLERANCE = 0.1
"""Matches that differ by less than this share of V's excess are equally good."""


class Pacing(NamedTuple):
    """How readily a method is inflated. That depends on how soon its innovation follows θ."""

    threshold: float
    """V must be this many times what is predicted."""
    largest: float
    """The most that one λ may be."""
    pause: float
    """The least time from one inflation to the next, in cycles of the first mode."""


MEASURED_STATE = Pacing(2.0, np.inf, 0.0)
"""LSE's innovation is nearly white, and follows at once."""
FILTERED_STATE = Pacing(4.0, 30.0, 0.5)
"""Inflated more often, the EKF takes an error of its state for one of θ, and diverges."""
SIMULATED_STATE = Pacing(3.0, 3.0, 2.0)
"""The state of QSSE and SNLSE lags behind θ, so that a sudden high gain is unstable."""


class AdaptiveFactors:
    """Gives Λ at each sample.

    Args:
        D_star: The unknown inputs' influence on the measurements. Only what they cannot explain
            of an innovation is looked at.

    Attributes:
        inflated: Whether the latest Λ differed from the identity.
    """

    def __init__(self, frame: Equation, D_star: Floats, R: Floats, pacing: Pacing) -> None:
        self._seen = np.linalg.svd(D_star)[0][:, D_star.shape[1] :].T
        self._R, self._parameters = self._seen @ R @ self._seen.T, 2 * frame.n
        cycle = 1 / (frame.structure.frequencies()[0] * frame.dt)
        self._pacing, self._pause = pacing, pacing.pause * float(cycle)
        self._window: list[tuple[Floats, Floats]] = []
        self._past: deque[Floats] = deque(maxlen=MOST_PAST)
        self._wait, self.inflated = 0.0, False

    def __call__(self, innovation: Floats, H: Floats, Z: Floats, P: Floats) -> Floats:
        """`Z` ends with θ. `P` is its covariance, and `H` the measurements' derivative by it."""
        Lambda, self.inflated = np.eye(len(P)), False
        self._window.append((innovation, H))
        self._wait -= 1
        if len(self._window) < WINDOW:
            return Lambda
        innovations, slopes = map(np.array, zip(*self._window, strict=True))
        self._window.clear()
        V = self._seen @ innovations.T @ innovations @ self._seen.T / WINDOW
        if V.any():  # a silent stretch says nothing of the noise
            self._past.append(V)
        if len(self._past) < LEAST_PAST or self._wait > 0:
            return Lambda

        C = self._usual_covariance()
        sigma2 = np.trace(solve(self._R, C)) / len(C)
        whiten = inv(cholesky(C + 1e-6 * sigma2 * self._R))  # C is singular for a dead sensor
        V, H, P = whiten @ V @ whiten.T, whiten @ self._seen @ slopes, sigma2 * P
        predicted = np.eye(len(V)) + np.mean(H @ P @ H.transpose(0, 2, 1), axis=0)
        if np.trace(V) > self._pacing.threshold * np.trace(predicted) and (
            matches := self._matches(V - predicted, H, P)
        ):
            best = min(mismatch for mismatch, _ in matches.values())
            changes = {
                j: np.sqrt((factor**2 - 1) * P[j, j]) / max(abs(Z[j]), np.finfo(float).eps)
                for j, (mismatch, factor) in matches.items()
                if mismatch <= best + TOLERANCE
            }
            j = min(changes, key=changes.__getitem__)
            Lambda[j, j] = min(matches[j][1], self._pacing.largest)
            self._wait, self.inflated = self._pause, True
        return Lambda

    def _usual_covariance(self) -> Floats:
        """C, from which the start and any recent change are largely kept out."""
        past = np.array(self._past)
        powers = np.trace(past, axis1=1, axis2=2)
        weights = np.minimum(1, OUTLIER * np.median(powers) / powers)
        return np.asarray(np.mean(weights[:, None, None] * past, axis=0))

    def _matches(self, excess: Floats, H: Floats, P: Floats) -> dict[int, tuple[float, float]]:
        """For each parameter, the share of the excess that its λ leaves unmatched, and that λ."""
        matches = {}
        for j in range(len(P) - self._parameters, len(P)):
            h, HP = H[:, :, j], H @ P[:, j]
            A, B = P[j, j] * h.T @ h / WINDOW, (h.T @ HP + HP.T @ h) / WINDOW
            a, b, c = np.trace(A), np.trace(B), np.trace(excess)
            if a > 0:  # λⱼ = 1 + μ adds μ²A + μB to the prediction
                mu = (np.sqrt(b * b + 4 * a * c) - b) / (2 * a)
                matches[j] = float(norm(excess - mu**2 * A - mu * B) / norm(excess)), 1 + mu
        return matches
