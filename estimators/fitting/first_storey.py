"""Storey 1 from the modes, when the base's motion is not measured.

The floors' accelerations give the base shear, so any stiffness of storey 1 implies a drift, and
with it a motion of the base. A wrong stiffness implies a base that has a peak and a notch at each
of the frame's modes. If the true base's spectrum is smooth, the stiffness is the one that makes it
so, by Whittle's likelihood.
"""

import numpy as np
import scipy

from estimators.arrays import Complex, Floats
from estimators.fitting.solution import NoFitError
from estimators.fitting.solver import Fit
from estimators.fitting.unknowns import Matrices

KNOTS = 2
"""To an octave. Between them the log of the base's spectrum is a straight line."""
SEARCH = np.geomspace(0.2, 5, 130)
"""Multiples of the first guess."""
MOST_DISPERSION = 3.0
"""Over its smooth spectrum, a broadband signal's power has a variance of 1 from line to line."""
FEWEST_LINES = 60
STEP = 0.004


class _Base:
    """The base's motion that each storey 1 implies. Its arguments are ln κ and ln c.

    κ is the storey's shear for a unit of its drift, with the other storeys' drifts held.
    """

    def __init__(self, fit: Fit, model: Matrices) -> None:
        self.omega, pieces = fit.stretch.omega, fit.stretch.pieces
        motion = np.concatenate([part.motion for part in fit.parts])
        per_input = np.concatenate([part.response[..., 0] for part in fit.parts])
        per_input /= np.linalg.norm(per_input, axis=1, keepdims=True)
        both: Complex = np.stack([motion, per_input])
        s, shears = 1j * self.omega, model.springs[0] / model.springs[0, 0]
        self._floor = both[..., 0] + np.diff(both, axis=2) @ shears[1:]
        self._shear = -(both @ model.masses) * s * (s + model.damping.drag)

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


def first_storey(fit: Fit) -> tuple[Floats, Floats, float]:
    """The matrix from drifts to shears with storey 1 in it, its slope by ln κ, and ln κ's variance.

    Raises:
        NoFitError: The base's motion was not broadband.
    """
    model, frame = fit.unknowns.matrices(fit.x), fit.unknowns.start.structure
    base, omega, guess = _Base(fit, model), 2 * np.pi * frame.frequencies(), model.springs[0, 0]
    if len(base.omega) < FEWEST_LINES:
        raise NoFitError("the base's motion was too short, or not broadband")
    held = np.log(guess * SEARCH)
    trials = np.column_stack([held, held + np.log(0.04 / omega[0])])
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

    by_mode = np.searchsorted(np.sqrt(omega[1:] * omega[:-1]), base.omega)
    scores = np.bincount(by_mode, above - below) / (2 * STEP)  # how far the modes disagree
    own = max(max(ratio.var(), 1) / curvature, 2 * np.sum(scores**2) / curvature**2)
    slope = np.outer(model.springs[0], model.springs[0]) / guess**2
    return model.springs + (np.exp(best[0]) - guess) * slope, np.exp(best[0]) * slope, float(own)
