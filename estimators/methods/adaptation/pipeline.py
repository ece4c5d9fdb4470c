"""The way of a sample through an improved form: screening, the recursion, and the rule."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.methods.adaptation.ledger import SIGNIFICANCE, Ledger
from estimators.methods.adaptation.noise_model import LEAST_MODEL_ERROR
from estimators.methods.adaptation.rule import START_UP, Adaptive
from estimators.methods.estimates import Estimates
from estimators.methods.method import Plan
from estimators.model.changes import Cue, Damage, Resolution
from estimators.signals.conditioning import Conditioner
from estimators.signals.faults import Fault
from estimators.signals.screening import KINDS, SENTENCES
from estimators.signals.spectral import ANY_CAUSE, Spectra, sensor_at
from estimators.signals.tones import Tones

MODEL_SD = 0.1
"""The standard deviation that a stiffness keeps, as a share of itself, per unit of model error."""
BLIND = 3.0
"""Seconds of faulty data after which the held estimates say nothing about the present."""
EVIDENCE_SECONDS = 4.0
"""Of a poor fit, before its cause is sought. Fewer samples than `EVIDENCE_SAMPLES` never do."""
EVIDENCE_SAMPLES = 400


class AdaptivePipeline:
    """A `Pipeline` that runs a `Recursion` under the adaptation rule."""

    def __init__(self, plan: Plan) -> None:
        recursion = plan.start()
        self._structure, self._sensors, self._model = plan.structure, plan.sensors, plan.model
        self._prepare, self._bias = (
            recursion.prepare,
            np.full(len(plan.model.guess), recursion.bias),
        )
        self._condition = Conditioner(plan.model, recursion.settling)
        self._adaptive, self._tones = (
            Adaptive(recursion, adapts=plan.adapts),
            Tones(plan.model, recursion.unknowns),
        )
        storeys = np.flatnonzero(plan.determined).tolist()
        estimated = recursion.estimated[: plan.model.parts.drag]
        self._mask = np.where(np.tile(plan.determined, 2) & estimated, 1.0, np.nan)
        self._ledger = Ledger(self._adaptive, storeys, plan.model.dt)
        self._count, self._latest = 0, (plan.model.guess, plan.model.guess_sd**2)
        self._evidence: list[Floats] = []
        self._poor_fit: Fault | None = None
        self._poor_since = 0.0

    def process(self, block: Floats) -> Estimates:
        storeys = len(self._model.deformation)
        data = self._condition(block)
        signal, _, level, bad_for, _ = data
        trace, model_error = self._adaptive.process(data._replace(signal=self._prepare(signal)))
        poor, narrow = np.isinf(model_error), self._tones(signal[:, : len(self._model.mass)])
        model_sd = np.where(
            poor | narrow | (bad_for > BLIND), 1.0, MODEL_SD * (model_error - LEAST_MODEL_ERROR / 2)
        )
        values, deviations = np.empty((2, 2, len(level), storeys))
        if not _bands(*trace[:2], model_sd, self._bias, self._mask, values, deviations):
            raise FloatingPointError("the recursion diverged")
        if poor.any() and self._poor_fit is None:
            self._seek_cause(signal[poor & (level > 0)], self._count + int(poor.argmax()))
        if len(level):
            theta, variance = trace.theta[-1], trace.variance[-1]
            if narrow[-1]:
                variance = variance + (model_sd[-1] ** 2 + self._bias**2) * theta**2
            self._count, self._latest = self._count + len(level), (theta, variance)
        return Estimates(
            stiffness=values[0],
            stiffness_sd=deviations[0],
            damping=values[1],
            damping_sd=deviations[1],
            input=trace.input if self._model.unknown_input else np.full(len(level), np.nan),
            condition=np.where(
                bad_for > 0, 2, np.where(poor, 3, np.where(narrow, 4, level == 0))
            ).astype(np.uint8),
            parameters=self._model.named(trace.theta),
        )

    def cue(self, cues: Iterable[Cue]) -> None:
        """As `Tracker.cue`."""
        self._adaptive.cues.extend(cues)

    @property
    def resolution(self) -> Resolution:
        """As `Tracker.resolution`."""
        misfit, storeys = self._adaptive.misfit, len(self._model.deformation)
        if len(misfit.ends) <= START_UP:
            return Resolution(np.inf, np.full(storeys, np.inf))
        theta, variance = (values[:storeys] for values in self._latest)
        band = SIGNIFICANCE * np.sqrt(variance) / np.abs(theta) * self._mask[:storeys]
        smallest = np.maximum(band, np.inf if misfit.poor else misfit.smallest_loss(self._count))
        since = misfit.ends[START_UP] * self._model.dt
        return Resolution(since, np.where(np.isnan(smallest), np.inf, smallest))

    @property
    def notes(self) -> tuple[str, ...]:
        return self._adaptive.state.remarks()

    @property
    def damage(self) -> list[Damage]:
        return self._ledger.damage(self._count, *self._latest)

    @property
    def faults(self) -> list[Fault]:
        first = self._condition.screen.first
        if first.max() < 0 and not self._poor_fit:
            return []
        faults = [
            Fault(
                float(first[column, kind]) * self._model.dt,
                KINDS[kind],
                SENTENCES[kind],
                (sensor_at(int(column), self._structure, self._sensors),),
            )
            for column, kind in np.argwhere(first >= 0)
        ]
        return sorted(filter(None, [*faults, self._poor_fit]), key=lambda fault: fault.time)

    def _seek_cause(self, signal: Floats, sample: int) -> None:
        model, n = self._model, len(self._model.mass)
        if not self._evidence:
            self._poor_since = sample * model.dt
        self._evidence.append(signal[:, : n + 1])
        needed = max(round(EVIDENCE_SECONDS / model.dt), EVIDENCE_SAMPLES)
        if sum(map(len, self._evidence)) < needed:
            return
        record = np.vstack(self._evidence)[:needed]
        self._evidence.clear()
        if model.sensed.all() and not (model.ambient.any() or self._sensors.other_inputs):
            sensors = replace(self._sensors, input_measured=not model.unknown_input)
            self._poor_fit = Spectra(self._structure, sensors, record).likely_cause(
                self._poor_since
            )
        self._poor_fit = self._poor_fit or Fault(self._poor_since, "poor fit", ANY_CAUSE)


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
