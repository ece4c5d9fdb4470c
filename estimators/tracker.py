"""One method following one structure: blocks of samples in, estimates out."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.damage import Damage
from estimators.estimates import Estimates
from estimators.faults import Fault
from estimators.registry import prepare
from estimators.settings import Settings
from estimators.structure import Sensors, Structure

__all__ = ["Estimates", "Tracker"]


class Tracker:
    """Tracks each storey's stiffness with one of `METHODS`.

    Args:
        settings: Numbers of your own for the method, in place of its defaults.

    Attributes:
        determined: Which storeys these sensors let the method determine.

    Raises:
        CannotRunError: The method needs a sensor that is missing.
    """

    def __init__(
        self, method: str, structure: Structure, sensors: Sensors, settings: Settings | None = None
    ) -> None:
        plan = prepare(method, structure, sensors, settings)
        self.determined: Flags = plan.determined
        self._model, self._notes, self._pipeline = plan.model, plan.notes, plan.pipeline()
        self._floors = np.array(sensors.accelerometers or range(1, structure.floors + 1)) - 1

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
        return self._pipeline.process(self._columns(acceleration, input, displacement))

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
        block = np.zeros((length, 2 * n + 1 if fused else n + 1))
        block[:, floors] = _shaped("acceleration", acceleration, (length, len(floors)))
        if self._model.input_measured:
            block[:, n] = _shaped("input", input, (length,))
        if fused:
            block[:, n + 1 :] = _shaped("displacement", displacement, (length, n))
        return block


def _shaped(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    if values is None:
        raise ValueError(f"this method needs the {name}")
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        raise ValueError(f"the {name} must have the shape {shape}, not {array.shape}")
    return array
