"""One method following one structure: blocks of samples in, estimates out."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.methods.cues import Cues
from estimators.methods.estimates import Cued, Estimates
from estimators.methods.planning import pipeline_of
from estimators.methods.registry import prepare
from estimators.methods.settings import Settings
from estimators.model.changes import Damage, Resolution
from estimators.model.structure import Sensors, Structure
from estimators.signals.faults import Fault


class CuedTracker:
    """The public `Tracker` without a judge of its own: it runs on the model of its cues."""

    def __init__(
        self, method: str, structure: Structure, sensors: Sensors, settings: Settings | None = None
    ) -> None:
        plan = prepare(method, structure, sensors, settings)
        self.determined: Flags = plan.determined
        self._model, self._notes, self._pipeline = plan.model, plan.notes, pipeline_of(plan)
        self._cued = self._pipeline if isinstance(self._pipeline, Cued) else None
        self._floors = np.array(sensors.accelerometers or range(1, structure.floors + 1)) - 1
        self._measured = np.flatnonzero([each.measured for each in sensors.inputs])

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
                With several inputs, one column for each that is measured, in the order of
                `Sensors.inputs`. Unknown-input methods then ignore only `Sensors.input_at`.
            displacement: Relative to the base, in m, one column a floor. It is read only by a
                `Method` that `uses_displacement`, and only if `Sensors.displacement_measured`.

        Raises:
            FloatingPointError: The recursion diverged.
        """
        return self._pipeline.process(self._columns(acceleration, input, displacement))

    def cue(self, cues: Cues) -> None:
        """Take what `Judge.process` returned for a block, before `process` gets that block.

        That gives it the calibrated model, and lets it follow a small loss on a real frame sooner.
        A published form ignores it.
        """
        if self._cued:
            self._cued.cue(cues)

    @property
    def resolution(self) -> Resolution:
        """The smallest loss that it can vouch for by itself, given its model error."""
        none = Resolution(np.inf, np.full(len(self.determined), np.inf))
        return self._cued.resolution if self._cued else none

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of its results should know, in sentences."""
        return (*self._notes, *self._pipeline.notes)

    @property
    def damage(self) -> list[Damage]:
        """The damage found so far, in order of time. Later samples refine each `after`."""
        return self._pipeline.damage

    @property
    def faults(self) -> list[Fault]:
        """What has been wrong with the data, once for each sensor and kind, in order of time."""
        return self._pipeline.faults

    def _columns(
        self, acceleration: ArrayLike, input: ArrayLike | None, displacement: ArrayLike | None
    ) -> Floats:
        n, fused = len(self._model.mass), self._model.displacement_measured
        floors, length = self._floors, len(np.atleast_1d(acceleration))
        measured, read = self._measured, self._model.inputs["read"]
        block = np.zeros((length, n + len(read) + n * fused))
        block[:, floors] = _shaped("acceleration", acceleration, (length, len(floors)))
        if read.any():
            shape = (length, len(measured)) if len(measured) > 1 else (length,)
            given = _shaped("input", input, shape).reshape(length, len(measured))
            block[:, n + measured] = np.where(read[measured], given, 0)
        if fused:
            block[:, -n:] = _shaped("displacement", displacement, (length, n))
        return block


def _shaped(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    if values is None:
        raise ValueError(f"this method needs the {name}")
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise ValueError(f"the {name} must have the shape {shape}, not {array.shape}")
    return array
