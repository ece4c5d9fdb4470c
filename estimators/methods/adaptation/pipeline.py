"""The way of a sample through an improved form: screening, the recursion, and the rule."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.jit import brief
from estimators.methods.adaptation.intake import Intake
from estimators.methods.adaptation.losses import REPORT_ABOVE_SIGMA, Losses
from estimators.methods.adaptation.noise_model import LEAST_MODEL_ERROR
from estimators.methods.adaptation.rule import START_UP, Adaptive
from estimators.methods.cues import Cue, Cues, Recalibration, Sweep
from estimators.methods.estimates import Estimates
from estimators.methods.plan import Plan
from estimators.model.calibrated import calibrates
from estimators.model.changes import Damage, Resolution
from estimators.signals.faults import ANY_CAUSE, CONDITIONS, Fault
from estimators.signals.tones import Tones

MODEL_SD = 0.1
"""The standard deviation that a stiffness keeps, as a share of itself, per unit of model error."""
UNCALIBRATED_SD = 0.6
"""The same for an uncalibrated model, per unit of the RMS that it leaves unexplained."""
BLIND = 3.0
"""Seconds of faulty data after which the held estimates say nothing about the present."""
WAIT_ABOVE_MISFIT = 0.015
"""With more than this share of the RMS unexplained, nothing is shown until the calibration."""
CONVERGING = 2.5
"""Seconds of shaking in which that may be due to the first guess."""
HIDDEN_BY_NOISE = 0.2
"""A misfit of this share of the noise would not show."""
CALIBRATED_SD = 0.007
"""That of a stiffness which has just been fitted, as a share of it, when a method takes it over."""
POOR_FOR = 4.0
"""Seconds of a poor fit that make it a fault."""
TRACKING, NOT_SHAKEN, FAULTY, POOR_FIT, ONE_TONE, CALIBRATING = range(len(CONDITIONS))


class AdaptivePipeline:
    """A `Pipeline` that runs a `Recursion` under the adaptation rule."""

    def __init__(self, plan: Plan) -> None:
        recursion, model = plan.start(), plan.model
        self._plan, self._model, self._intake = plan, model, Intake(plan, recursion)
        self._bias = np.full(len(model.guess), recursion.bias)
        self._adaptive = Adaptive(recursion, adapts=plan.adapts)
        self._tones = Tones(model, recursion.unknowns)
        self._storeys = np.flatnonzero(plan.determined).tolist()
        estimated = recursion.estimated[: model.parts.drag]
        self._mask = np.where(np.tile(plan.determined, 2) & estimated, 1.0, np.nan)
        self._losses = Losses(self._adaptive, self._storeys, model.dt)
        self._count, self._latest = 0, (model.guess, model.guess_sd**2)
        self._calibrates = plan.method.form == "improved" and calibrates(
            plan.structure, plan.sensors
        )
        self._recalibrations = deque[Recalibration | Sweep]()
        self._cued = self._waiting = self._provisional = self._calibrated = self._proven = False
        self._poor_for, self._poor_fit = 0, list[Fault]()
        self._shaken, self._misfitted = 0, False
        self._mistakes: tuple[Fault, ...] = ()

    def process(self, block: Floats) -> Estimates:
        parts, due = [], self._recalibrations
        while due and (before := max(due[0].found - self._count, 0)) < len(block):
            if before:
                parts.append(self._process(block[:before]))
            if isinstance(cue := due.popleft(), Sweep):
                self._adaptive.holding = replace(self._adaptive.holding, sweeping=cue.on)
            else:
                self._recalibrate(cue)
            block = block[before:]
        return Estimates.joined([*parts, self._process(block)])

    def cue(self, cues: Cues) -> None:
        """As `Tracker.cue`."""
        if not self._cued:
            self._cued, self._waiting = True, self._calibrates
        self._adaptive.cues.extend(each for each in cues if isinstance(each, Cue))
        self._recalibrations.extend(e for e in cues if self._calibrates and not isinstance(e, Cue))

    def _recalibrate(self, cue: Recalibration) -> None:
        self._waiting, self._proven = False, self._proven or cue.flawless
        self._provisional, self._mistakes = cue.provisional, cue.mistakes
        if not (cue.model and self._intake.can_correct(cue.model)):
            return
        recursion = self._plan.start(cue.model)
        self._intake.correct(cue.model, recursion)
        self._bias, self._calibrated = np.full(len(self._bias), recursion.bias), True
        level = cue.model.level * self._intake.scale
        self._adaptive.holding = replace(
            self._adaptive.holding, misfit=cue.model.misfit, level=level
        )
        storeys = slice(len(cue.model.uncertainty))
        self._bias[storeys] = np.hypot(self._bias[storeys], cue.model.uncertainty)
        self._adaptive.go_on_with(
            recursion, CALIBRATED_SD if cue.current else None, cue.model.misfit
        )
        if cue.baseline:  # so whatever the method has taken for a change was none
            self._adaptive.inflations.clear()
            self._losses = Losses(self._adaptive, self._storeys, self._model.dt)
            self._poor_for, self._poor_fit = 0, []

    def _process(self, block: Floats) -> Estimates:
        n, (data, acceleration) = len(self._model.mass), self._intake(block)
        trace, (model_error, unexplained, noise) = self._adaptive.process(data)
        doubt = np.maximum.reduce([unexplained, model_error / 2, HIDDEN_BY_NOISE * noise])
        swept = (
            self._adaptive.holding.sweeping
            and self._calibrates
            and not (self._calibrated or self._proven)
        )
        waiting = self._misfits(doubt, data.level) | swept | self._provisional
        poor, narrow = np.isinf(model_error) & ~waiting, self._tones(acceleration)
        model_sd = MODEL_SD * (model_error - LEAST_MODEL_ERROR / 2)
        model_sd = np.hypot(model_sd, UNCALIBRATED_SD * unexplained * (not self._calibrated))
        model_sd[waiting | poor | narrow | (data.bad_for > BLIND)] = 1
        values, deviations = np.empty((2, 2, len(block), n))
        if not _bands(*trace[:2], model_sd, self._bias, self._mask, values, deviations):
            raise FloatingPointError("the recursion diverged")
        self._count_poor(poor & (data.level > 0))
        if len(block):
            theta, variance = trace.theta[-1], trace.variance[-1]
            if narrow[-1]:
                variance = variance + (model_sd[-1] ** 2 + self._bias**2) * theta**2
            self._count, self._latest = self._count + len(block), (theta, variance)
        states = data.bad_for > 0, waiting & (data.level > 0), poor, narrow, data.level == 0
        condition = np.select(
            states, [FAULTY, CALIBRATING, POOR_FIT, ONE_TONE, NOT_SHAKEN], TRACKING
        )
        return Estimates(
            stiffness=values[0],
            stiffness_sd=deviations[0],
            damping=values[1],
            damping_sd=deviations[1],
            input=trace.input if self._model.unknown_input else np.full(len(block), np.nan),
            condition=condition.astype(np.uint8),
            parameters=self._model.named(trace.theta),
        )

    def _misfits(self, doubt: Floats, level: Floats) -> Flags:
        """Where to wait for the calibration. A method that has converged and misfits stays so."""
        misfits = self._waiting & (doubt > WAIT_ABOVE_MISFIT)
        if self._waiting and len(level):
            shaken = self._shaken + np.cumsum(level > 0)
            lasting = np.logical_or.accumulate(misfits & (shaken * self._model.dt > CONVERGING))
            misfits |= lasting | self._misfitted
            self._shaken, self._misfitted = int(shaken[-1]), self._misfitted or bool(lasting[-1])
        return np.asarray(misfits)

    def _count_poor(self, poor: Flags) -> None:
        if poor.any() and not self._poor_fit:
            since = (self._count + int(poor.argmax())) * self._model.dt
            self._poor_fit = [Fault(since, "poor fit", ANY_CAUSE)]
        self._poor_for += int(poor.sum())

    @property
    def resolution(self) -> Resolution:
        """As `Tracker.resolution`."""
        misfit, storeys = self._adaptive.misfit, len(self._model.deformation)
        if len(misfit.ends) <= START_UP:
            return Resolution(np.inf, np.full(storeys, np.inf))
        theta, variance = (values[:storeys] for values in self._latest)
        band = REPORT_ABOVE_SIGMA * np.sqrt(variance) / np.abs(theta) * self._mask[:storeys]
        smallest = np.maximum(band, np.inf if misfit.poor else misfit.smallest_loss(self._count))
        since = misfit.ends[START_UP] * self._model.dt
        return Resolution(since, np.where(np.isnan(smallest), np.inf, smallest))

    @property
    def notes(self) -> tuple[str, ...]:
        return self._adaptive.state.remarks()

    @property
    def damage(self) -> list[Damage]:
        return self._losses.damage(self._count, *self._latest)

    @property
    def faults(self) -> list[Fault]:
        lasting = self._poor_fit * (self._poor_for * self._model.dt >= POOR_FOR)
        found = *self._mistakes, *self._intake.faults(), *lasting
        return sorted(found, key=lambda fault: fault.time)


@brief
def _bands(
    theta: Floats,
    variance: Floats,
    model_sd: Floats,
    bias: Floats,
    mask: Floats,
    values: Floats,
    deviations: Floats,
) -> bool:
    """Set [stiffness or damping, sample, storey]. Returns whether every number is sound."""
    storeys, sound = values.shape[2], True
    for t in range(len(theta)):
        for p in range(theta.shape[1]):
            sound &= math.isfinite(theta[t, p]) and variance[t, p] >= 0
        for kind in range(2):
            for s in range(storeys):
                p = kind * storeys + s
                more = (model_sd[t] ** 2 + bias[p] ** 2) * theta[t, p] ** 2
                values[kind, t, s] = mask[p] * theta[t, p]
                deviations[kind, t, s] = mask[p] * math.sqrt(variance[t, p] + more)
    return sound
