"""One method following one structure: blocks of samples in, estimates out."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import Flags, Floats
from estimators.damage import Damage
from estimators.faults import Fault
from estimators.kernels.base import Recursion
from estimators.methods import Plan
from estimators.registry import prepare
from estimators.rule.adaptation import Adaptive
from estimators.rule.calibration import LEAST_SLACK
from estimators.rule.ledger import Ledger
from estimators.signals.conditioning import Conditioner
from estimators.signals.screening import KINDS, SENTENCES
from estimators.signals.spectral import ANY_CAUSE, Spectra, sensor_at
from estimators.signals.tones import Tones
from estimators.structure import Sensors, Structure

MODEL_DOUBT = 0.1
"""The standard deviation that a stiffness keeps, as a share of itself, per unit of slack."""
BLIND = 3.0
"""Seconds of faulty data after which the held estimates say nothing about the present."""
EVIDENCE_SECONDS = 4.0
"""Of a poor fit, before its cause is sought. Fewer samples than `EVIDENCE_SAMPLES` never do."""
EVIDENCE_SAMPLES = 400


@dataclass(frozen=True)
class Estimates:
    """What a method knew at each sample of a block: one row a sample, one column a storey.

    A storey that the sensors cannot determine is NaN throughout. While the model fits poorly, or
    a sensor has long been faulty, each standard deviation is at least as large as its estimate.

    Attributes:
        stiffness: N/m.
        stiffness_sd: Its standard deviation.
        damping: Each storey's dashpot, in N s/m. NaN if the method does not estimate it.
        damping_sd: Its standard deviation.
        input: The recovered force in N, which under base motion is the base shear. NaN for a
            known-input method, and while the estimates are held.
        condition: An index into `estimators.CONDITIONS`. The estimates hold while the frame is
            "not shaken" and over "faulty data". With a "poor fit", or just "one tone" for a
            method that needs more, they mean nothing.
    """

    stiffness: Floats
    stiffness_sd: Floats
    damping: Floats
    damping_sd: Floats
    input: Floats
    condition: NDArray[np.uint8]


class Tracker:
    """Tracks each storey's stiffness with one of `METHODS`.

    Attributes:
        determined: Which storeys these sensors let the method determine.

    Raises:
        CannotRunError: The method needs a sensor that is missing.
    """

    def __init__(self, method: str, structure: Structure, sensors: Sensors) -> None:
        plan = prepare(method, structure, sensors)
        self._begin(plan, plan.start())

    def _begin(self, plan: Plan, recursion: Recursion) -> None:
        structure, sensors = plan.structure, plan.sensors
        self._structure, self._sensors, self._model = structure, sensors, plan.model
        self.determined: Flags = plan.determined
        self._notes = plan.notes
        self._prepare, self._bias = recursion.prepare, recursion.bias
        self._condition = Conditioner(plan.model, recursion.settling)
        self._adaptive, self._tones = (
            Adaptive(recursion, adapts=plan.adapts),
            Tones(plan.model, recursion.unknowns),
        )
        storeys = np.flatnonzero(self.determined).tolist()
        estimated = recursion.estimated[:-1]
        self._mask = np.where(np.tile(self.determined, 2) & estimated, 1.0, np.nan)
        self._floors = np.array(sensors.accelerometers or range(1, structure.floors + 1)) - 1
        self._ledger = Ledger(self._adaptive, storeys, plan.model.dt)
        self._count, self._latest = 0, (plan.model.guess, plan.model.spread**2)
        self._evidence: list[Floats] = []
        self._poor_fit: Fault | None = None
        self._poor_since = 0.0

    def process(
        self,
        acceleration: ArrayLike,
        input: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
    ) -> Estimates:
        """Take the next samples. The estimates do not depend on how a record is cut into blocks.

        Args:
            acceleration: Absolute, in m/s², one column for each of `Sensors.accelerometers`.
            input: The force in N, or the base's acceleration. Unknown-input methods ignore it.
            displacement: Relative to the base, in m, one column a floor. It is read only by a
                `Method` that `uses_displacement`, and only if `Sensors.displacement_measured`.

        Raises:
            FloatingPointError: The recursion diverged.
        """
        storeys = len(self.determined)
        data = self._condition(self._columns(acceleration, input, displacement))
        signal, _, level, bad_for, _ = data
        trace, slack = self._adaptive.process(data._replace(signal=self._prepare(signal)))
        if not (np.isfinite(trace.theta).all() and (trace.variance >= 0).all()):
            raise FloatingPointError("the recursion diverged")
        poor, narrow = np.isinf(slack), self._tones(signal[:, : len(self._model.mass)])
        doubt = np.where(
            poor | narrow | (bad_for > BLIND), 1.0, MODEL_DOUBT * (slack - LEAST_SLACK / 2)
        )
        variance = trace.variance + (doubt[:, None] ** 2 + self._bias**2) * trace.theta**2
        if poor.any() and self._poor_fit is None:
            self._seek_cause(signal[poor & (level > 0)], self._count + int(poor.argmax()))
        if len(level):
            self._count += len(level)
            self._latest = trace.theta[-1], np.where(narrow[-1], variance[-1], trace.variance[-1])

        def shown(values: Floats, first: int) -> Floats:
            return values[:, first : first + storeys] * self._mask[first : first + storeys]

        deviation = np.sqrt(variance)
        return Estimates(
            stiffness=shown(trace.theta, 0),
            stiffness_sd=shown(deviation, 0),
            damping=shown(trace.theta, storeys),
            damping_sd=shown(deviation, storeys),
            input=trace.input if self._model.unknown_input else np.full(len(level), np.nan),
            condition=np.where(
                bad_for > 0, 2, np.where(poor, 3, np.where(narrow, 4, level == 0))
            ).astype(np.uint8),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of its results should know, in sentences."""
        return (*self._notes, *self._adaptive.state.remarks())

    @property
    def damage(self) -> list[Damage]:
        """The damage found so far, in order of time. Later samples refine each `after`."""
        return self._ledger.damage(self._count, *self._latest)

    @property
    def faults(self) -> list[Fault]:
        """What has been wrong with the data, once for each sensor and kind, in order of time."""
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
        if model.sensed.all() and not model.ambient.any():
            sensors = replace(self._sensors, input_measured=not model.unknown_input)
            self._poor_fit = Spectra(self._structure, sensors, record).likely_cause(
                self._poor_since
            )
        self._poor_fit = self._poor_fit or Fault(self._poor_since, "poor fit", ANY_CAUSE)

    def _columns(
        self, acceleration: ArrayLike, input: ArrayLike | None, displacement: ArrayLike | None
    ) -> Floats:
        n, fused = len(self._model.mass), self._model.displacement_measured
        floors, length = self._floors, len(np.atleast_1d(acceleration))
        block = np.zeros((length, 2 * n + 1 if fused else n + 1))
        block[:, floors] = _shaped("acceleration", acceleration, (length, len(floors)))
        if self._model.input_measured:
            block[:, n] = _shaped("input", input, (length,))
        if fused:
            block[:, n + 1 :] = _shaped("displacement", displacement, (length, n))
        return block


def follow(plan: Plan, recursion: Recursion | None = None) -> Tracker:
    """A tracker for a plan, or a recursion, with settings of one's own."""
    tracker = Tracker.__new__(Tracker)
    tracker._begin(plan, recursion or plan.start())
    return tracker


def _shaped(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    if values is None:
        raise ValueError(f"this method needs the {name}")
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise ValueError(f"the {name} must have the shape {shape}, not {array.shape}")
    return array
