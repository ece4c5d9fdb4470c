"""The methods by name, and what each needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import MappingProxyType
from typing import TYPE_CHECKING

from estimators.arrays import Flags
from estimators.identifiability import determined_storeys
from estimators.model import Model, build_model
from estimators.structure import Sensors, Structure

if TYPE_CHECKING:
    from estimators.kernels.base import Recursion


FEWEST_PER_CYCLE = 6


class CannotRunError(ValueError):
    """The sensors do not give a method what it needs. The message says what is missing."""


@dataclass(frozen=True)
class Method:
    """A recursion, and the measurements that it takes."""

    name: str
    title: str
    unknown_input: bool
    every_floor: bool
    """Whether every floor must have an accelerometer."""
    recursion: str
    """``module:Class``, imported at first use so that listing the methods does not load Numba."""
    uses_displacement: bool = False

    @property
    def label(self) -> str:
        """The name as the paper prints it."""
        return self.name.upper()

    @property
    def needs(self) -> str:
        """The least that must be measured, in words."""
        some = "two floors or more" if self.unknown_input else "any floors"
        floors = "every floor" if self.every_floor else some
        return f"acceleration on {floors}{'' if self.unknown_input else ', and the input'}"

    def check(self, structure: Structure, sensors: Sensors) -> None:
        """Raise `CannotRunError` unless the sensors are enough."""
        sensed = sensors.sensed(structure)
        if not (self.unknown_input or sensors.input_measured):
            what = "base acceleration" if sensors.input_at == "base" else "force"
            raise CannotRunError(f"it needs the measured {what}")
        if self.every_floor and not sensed.all():
            bare = ", ".join(str(floor) for floor, has in enumerate(sensed, 1) if not has)
            raise CannotRunError(f"it needs an accelerometer on every floor (none on {bare})")
        if sensed.sum() <= self.unknown_input:
            least = "two floors" if self.unknown_input else "a floor"
            raise CannotRunError(f"it needs accelerometers on at least {least}")


@dataclass(frozen=True)
class Plan:
    """What a method will do with a structure and its sensors, known before any data."""

    method: Method
    model: Model
    determined: Flags
    notes: tuple[str, ...]

    def start(self) -> "Recursion":
        """The method's recursion, at its first guess."""
        module, _, name = self.method.recursion.partition(":")
        recursion: Callable[[Model], Recursion] = getattr(import_module(module), name)
        return recursion(self.model)


def prepare(name: str, structure: Structure, sensors: Sensors) -> Plan:
    """Raises `CannotRunError` unless the sensors let the method determine some storey."""
    if name not in METHODS:
        raise ValueError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    method = METHODS[name]
    sensors.check(structure)
    method.check(structure, sensors)
    model = build_model(
        structure,
        sensors,
        unknown_input=method.unknown_input,
        displacement=method.uses_displacement,
    )
    determined = determined_storeys(model)
    if not determined.any():
        raise CannotRunError("these sensors cannot determine any storey")
    notes = []
    if method.uses_displacement and not model.displacement_measured:
        notes.append("No measured displacement, so it integrates the accelerations.")
    if not determined.all():
        lost = ", ".join(str(storey) for storey, known in enumerate(determined, 1) if not known)
        notes.append(f"These sensors cannot determine storey {lost}.")
    if (per_cycle := sensors.rate / structure.frequencies()[-1]) < FEWEST_PER_CYCLE:
        notes.append(f"The top mode has only {per_cycle:.1f} samples a cycle; trust it from 10.")
    return Plan(method, model, determined, tuple(notes))


_LSE = "estimators.kernels.lse:LeastSquares"
_EKF = "estimators.kernels.ekf:ExtendedKalman"
_SNLSE = "estimators.kernels.snlse:SequentialLeastSquares"
_QSSE = "estimators.kernels.qsse:QuadraticSumSquares"

METHODS: Mapping[str, Method] = MappingProxyType(
    {
        method.name: method
        for method in (
            Method("alse", "Adaptive least squares", False, True, _LSE, True),
            Method("aekf", "Adaptive extended Kalman filter", False, False, _EKF),
            Method("asnlse", "Adaptive sequential non-linear least squares", False, True, _SNLSE),
            Method("aqsse", "Adaptive quadratic sum-squares error", False, False, _QSSE),
            Method("alse-ui", "ALSE with an unknown input", True, True, _LSE, True),
            Method("aekf-ui", "AEKF with an unknown input", True, False, _EKF),
            Method("asnlse-ui-uo", "ASNLSE with unknown input and outputs", True, False, _SNLSE),
            Method("aqsse-ui", "AQSSE with an unknown input", True, False, _QSSE),
        )
    }
)
DEFAULT_METHODS = tuple(METHODS)
"""The eight of Huang, Yang and Zhou (2010)."""
