"""What a method will do with a structure and its sensors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators.arrays import Flags
from estimators.methods.building import build_model
from estimators.methods.method import Method
from estimators.methods.settings import Tuning, Used
from estimators.model.calibrated import Calibrated, Damping
from estimators.model.structure import Sensors, Structure
from estimators.model.system import Model

if TYPE_CHECKING:
    from estimators.methods.recursion import Recursion


@dataclass(frozen=True)
class Plan:
    """What a method will do with a structure and its sensors, known before any data."""

    method: Method
    structure: Structure
    sensors: Sensors
    model: Model
    determined: Flags
    notes: tuple[str, ...]
    adapts: bool
    """Whether the adaptation rule watches for changes."""
    used: Used = field(default_factory=dict)
    """The settings of a published form, with every default filled in."""
    tuning: Tuning = field(default_factory=Tuning)

    @property
    def recursion(self) -> Any:
        """The class that `Method.recursion` names."""
        module, _, name = self.method.recursion.partition(":")
        return getattr(import_module(module), name)

    def start(self, calibrated: Calibrated | None = None) -> "Recursion":
        """An improved form's recursion, at its first guess or on a calibrated model."""
        recursion: Callable[[Model], Recursion] = self.recursion
        if not calibrated:
            return recursion(self.model)
        frame, damping = calibrated.structure, calibrated.damping
        return recursion(model_for(self.method, frame, self.sensors, self.tuning, damping))


def model_for(
    method: Method,
    structure: Structure,
    sensors: Sensors,
    tuning: Tuning,
    damping: Damping | None = None,
) -> Model:
    """The frame as this method takes it."""
    return build_model(
        structure,
        sensors,
        unknown_input=method.unknown_input and not sensors.ambient,
        displacement=method.uses_displacement,
        given_damping=method.uses_damping_ratios,
        tuning=tuning,
        plain_springs=not method.models,
        damping=damping,
    )
