"""What is known of a frame at one time: a normal distribution of the unknowns of its model.

Later samples are set against it. What the earlier ones left open stays open in that comparison,
so that a wrong guess at it cancels between like motions, and is allowed for between unlike ones.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.calibration import flaw_priors
from estimators.fitting.solver import NEAR, Fit, solve
from estimators.fitting.stretch import Stretch
from estimators.fitting.unknowns import Unknowns
from estimators.model.calibrated import Calibrated, nonlinearity
from estimators.model.structure import Sensors

SETTLED_BRACES = 0.1
"""Narrows the braces' prior. Whether a stiffness is theirs or the columns' can seldom be told."""
SETTLED_SCALE = 0.01
"""The same for the factor on all members, which only repeats their own and must not stray."""
STEADY_SD = 0.1
"""Of a stiffness from one stretch to the next, at one level, over the model's misfit."""
LEAST_SD = 0.002
"""Of every unknown. No model is exact, so a change shows a little in all of them. A frame
that has been found to be a plain shear frame gets a fifth."""
UNSEEN_SD = 0.06
"""What is added to that for motion at other frequencies altogether."""
ROUGH_MISFIT, ROUGH_SD = 0.07, 0.4
"""A model that misfits by more is a rough one. Every unknown then has this share of the excess."""
EXACT_BELOW_MISFIT = 0.01
FAR_LOG_AMPLITUDE = 2.0
"""At an amplitude so far off, even a frame that fits well depends on it in full."""
APART = 0.75
"""The storeys differ from each other by this share of what moves them all."""
DAMPING_SD, DAMPING_SD_PER_LOG_AMPLITUDE = 0.1, 0.5
"""Friction damps small motion most. These are in the units of `Unknowns`."""


@dataclass(frozen=True, kw_only=True)
class Belief:
    """`mean` and `cov` are of the unknowns that are `free`, and the others stay at zero.

    Attributes:
        drifts: Each storey's RMS drift in the samples that it was last fitted to.
        errors: The model error in them, as `Fit.error_profile`.
    """

    unknowns: Unknowns
    sd: Floats
    mean: Floats
    cov: Floats
    drifts: Floats
    misfit: float
    errors: tuple[Floats, Floats]

    @classmethod
    def of(cls, model: Calibrated, sensors: Sensors, stretch: Stretch) -> Self:
        """From a calibrated model, and samples that it fits."""
        unknowns, sd = flaw_priors(model, sensors, weighed=False)
        sd[unknowns.at["braces"]] *= SETTLED_BRACES
        sd[unknowns.at["scale"]] *= SETTLED_SCALE
        errors = solve(unknowns, stretch, 0 * sd, errors=NEAR, rounds=5).error_profile()
        return cls.after(solve(unknowns, stretch, sd, errors=errors, rounds=1))

    @classmethod
    def after(cls, fit: Fit, prior: Floats | None = None) -> Self:
        """What a fit leaves open, under its own prior or one of this covariance."""
        precision = fit.precision if prior is None else np.linalg.inv(prior)
        return cls(
            unknowns=fit.unknowns,
            sd=fit.sd,
            mean=fit.x,
            cov=np.linalg.inv(fit.information + precision).astype(float),
            drifts=fit.drifts(),
            misfit=fit.plain_misfit,
            errors=fit.error_profile(),
        )

    @property
    def free(self) -> np.ndarray:
        """The unknowns that `cov` is of."""
        return self.sd > 0

    @property
    def exact(self) -> bool:
        """Whether the frame is all but ideal."""
        return self.misfit < EXACT_BELOW_MISFIT

    def stiffness(self, x: Floats | None = None) -> Floats:
        """Each storey's, at its mean or at another x."""
        masses, springs, *_ = self.unknowns.matrices(self.mean if x is None else x)
        return self.unknowns.stiffness(springs, masses)

    def model(self) -> Calibrated:
        """Its mean, as the methods take it."""
        start = self.unknowns.start
        return self.unknowns.calibrated(self.mean, start.uncertainty, start.misfit)

    def look(self, stretch: Stretch) -> Fit:
        """Set other samples against it, without moving it."""
        errors = solve(self.unknowns, stretch, 0 * self.sd, self.mean, errors=self.errors, rounds=1)
        return solve(
            self.unknowns, stretch, self.sd, self.mean, errors=errors.error_profile(), rounds=1
        )

    def unseen(self, fit: Fit) -> float:
        """The share of a fit's motion that is at frequencies which this has not seen."""
        power = np.concatenate([piece.power * piece.shares for piece in fit.stretch.pieces]) ** 0.5
        return float(np.average(fit.stretch.far_from(self.errors[0]), weights=power))

    def scatter(self, fit: Fit, per_log_amplitude: float) -> Floats:
        """How far each free unknown may differ, as a variance, in a fit of the unchanged frame."""
        at, n = self.unknowns.at, len(self.drifts)
        signed = np.clip(np.log((fit.drifts() + 1e-300) / (self.drifts + 1e-300)), -5, 5)
        nonlinear = nonlinearity(max(self.misfit, self.unknowns.start.misfit))
        signed *= np.clip(np.abs(signed) / FAR_LOG_AMPLITUDE, nonlinear, 1)
        least = LEAST_SD if self.unknowns.drawn else LEAST_SD / 5
        rough = max(self.misfit / ROUGH_MISFIT, 1)
        per_log_amplitude *= rough
        logs, steady, sd = np.abs(signed), STEADY_SD * self.misfit, np.zeros(len(self.mean))
        own = per_log_amplitude * np.hypot(APART * logs, signed - signed.mean())
        sd[at["scale"]] = np.hypot(steady, per_log_amplitude * logs.mean())
        sd[self.unknowns.storeys] = np.hypot(steady / 2, own)
        damping = DAMPING_SD_PER_LOG_AMPLITUDE * logs[[0, n - 1, *range(n)]]
        sd[at["drag"].start : at["dashpots"].stop] = np.hypot(DAMPING_SD * nonlinear, damping)
        least += ROUGH_SD * max(self.misfit - ROUGH_MISFIT, 0) + UNSEEN_SD * self.unseen(fit) ** 2
        return np.asarray((sd**2 + least**2)[self.free])

    def with_reversed(self, channel: int) -> Self:
        """The same, but for the sign of one channel."""
        return replace(self, unknowns=self.unknowns.reversing(channel))
