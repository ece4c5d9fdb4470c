"""Storey 1 from the modes, when the base's motion is not measured.

The floors' accelerations give the base shear, so any stiffness of storey 1 implies a drift, and
with it a motion of the base. A wrong stiffness implies a base that has a peak and a notch at each
of the frame's modes. If the true base's spectrum is smooth, the stiffness is the one that makes it
so, by Whittle's likelihood.
"""

import numpy as np
import scipy

from estimators.arrays import Floats
from estimators.fitting.lines import Complex, Linearised, Piece
from estimators.fitting.solution import NoFitError, Solution
from estimators.model.structure import Structure
from estimators.model.system import Model

KNOTS = 2
"""To an octave. Between them the log of the base's spectrum is a straight line."""
SEARCH = np.geomspace(0.2, 5, 130)
"""Multiples of the first guess."""
MOST_DISPERSION = 3.0
"""Over its smooth spectrum, a broadband signal's power has a variance of 1 from line to line."""
FEWEST_LINES = 60
STEP = 0.004
LEVERAGE = 2.0
"""The modes fix a sum over the storeys, so storey 1 takes about this many times their error."""


class _Base:
    """The base's motion that each storey 1 implies. Its arguments are ln κ and ln c.

    κ is the storey's stiffness with the floor above held: k, and any coupling.
    """

    def __init__(
        self, model: Model, theta: Floats, rho: float, pieces: list[Piece], parts: list[Linearised]
    ) -> None:
        self.omega = np.concatenate([piece.omega for piece in pieces])
        motion = np.concatenate([part.motion for part in parts])
        per_input = np.concatenate([part.response[..., 0] for part in parts])
        both: Complex = np.stack([motion, per_input])
        s = 1j * self.omega
        self._floor = both[..., 0] - rho * (both[..., 1] - both[..., 0])
        self._shear = -(both @ model.mass) * s * (s + theta[model.parts.drag])

        octaves = KNOTS * np.log2(self.omega / self.omega.min())
        hats = np.maximum(1 - np.abs(octaves[:, None] - np.arange(np.ceil(octaves.max()) + 1)), 0)
        own = np.repeat(np.eye(len(pieces)), [len(piece.omega) for piece in pieces], axis=0)
        self._smooth = scipy.linalg.orth(np.hstack([hats, own]))  # a level for each piece

    def lines(self, logs: Floats) -> tuple[Floats, Floats]:
        """Each line's negative log-likelihood, and its power over the smooth spectrum's."""
        spring = np.exp(logs[0]) + 1j * self.omega * np.exp(logs[1])
        power, gain = np.abs(self._floor - self._shear / spring) ** 2
        smooth = self._smooth @ (np.log(power) @ self._smooth) + np.euler_gamma
        for _ in range(4):  # Fisher scoring
            smooth += np.clip(self._smooth @ ((power / np.exp(smooth) - 1) @ self._smooth), -1, 1)
        ratio = power / np.exp(smooth)
        return smooth + ratio - np.log(gain), ratio

    def cost(self, logs: Floats) -> float:
        return float(self.lines(logs)[0].sum())


def first_storey(
    structure: Structure, model: Model, fit: Solution, pieces: list[Piece], parts: list[Linearised]
) -> Solution:
    """The fit with storey 1 in it, and with what that means for a storey 2 that is coupled to it.

    Raises:
        NoFitError: The base's motion was not broadband.
    """
    n, guess, theta = structure.floors, structure.stiffness[0], fit.theta.copy()
    rho = theta[model.parts.coupling] / guess if structure.beams else 0.0
    base = _Base(model, theta, rho, pieces, parts)
    if len(base.omega) < FEWEST_LINES:
        raise NoFitError("the base's motion was too short, or not broadband")
    held = np.log(guess * SEARCH)
    trials = np.column_stack([held, held + np.log(0.04 / model.omega[0])])
    start = min(trials, key=base.cost)
    options = {
        "xatol": 1e-3,
        "fatol": 0.01,
        "initial_simplex": start + np.array([[0, 0], [0.02, 0], [0, -0.7]]),
    }
    best = scipy.optimize.minimize(base.cost, start, method="Nelder-Mead", options=options).x
    around = (base.lines(np.add(best, [step, 0])) for step in (-STEP, 0, STEP))
    (below, _), (middle, ratio), (above, _) = around
    curvature = np.sum(below - 2 * middle + above) / STEP**2
    if ratio.var() > MOST_DISPERSION or not (curvature > 0 and held[0] < best[0] < held[-1]):
        raise NoFitError("the base's motion was not broadband")

    by_mode = np.searchsorted(np.sqrt(model.omega[1:] * model.omega[:-1]), base.omega)
    scores = np.bincount(by_mode, above - below) / (2 * STEP)  # how far the modes disagree
    own = max(max(ratio.var(), 1) / curvature, 2 * np.sum(scores**2) / curvature**2)
    share = own + LEVERAGE**2 * np.mean(fit.variance[1:n] / theta[1:n] ** 2)
    variance = fit.variance.copy()
    theta[0], theta[n] = (1 - rho) * np.exp(best[0]), np.exp(best[1])
    variance[0] = share * theta[0] ** 2
    if structure.beams:
        theta[1] += rho * (guess - theta[0])
        variance[1] += rho**2 * variance[0]
        theta[model.parts.coupling] = rho * np.exp(best[0])
    return fit._replace(theta=theta, variance=variance)
