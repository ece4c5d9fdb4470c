"""What a method is, and what it can do with a structure and its sensors."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from estimators.methods import requirements
from estimators.methods.support import obstacle
from estimators.model.structure import Sensors, Structure
from estimators.model.truss import Truss

if TYPE_CHECKING:
    pass


PAPER = "-paper"
"""Ends the name of a published form."""


class CannotRunError(ValueError):
    """The sensors do not give a method what it needs. The message says what is missing."""


@dataclass(frozen=True)
class Method:
    """A recursion, and the measurements that it takes.

    Attributes:
        name: Lower-case letters, digits and hyphens.
        unknown_input: Whether it does without the shaker's measured input, and recovers it.
        every_floor: Whether every floor must have an accelerometer.
        recursion: A `Recursion` as ``module:Class``. It is imported at first use, so that listing
            the methods does not load Numba.
        uses_displacement: Whether it reads displacement sensors, if every floor has one.
        uses_damping_ratios: Whether it takes the damping as given, if the structure gives it.
        ambient: Whether it also works under ambient excitation.
        truss: Whether it also works on a truss.
        models: Which of `support.MODELS` it takes, besides the linear shear frame
            with one input.
        published: Whether it is a recursion as its paper prints it, and not our improved form.
    """

    name: str
    title: str
    unknown_input: bool
    every_floor: bool
    recursion: str
    uses_displacement: bool = False
    _: KW_ONLY
    uses_damping_ratios: bool = False
    ambient: bool = False
    truss: bool = False
    models: frozenset[str] = frozenset()
    published: bool = False

    @property
    def plain_name(self) -> str:
        """The name that a method's two forms share."""
        return self.name.removesuffix(PAPER) if self.published else self.name

    @property
    def form(self) -> str:
        """Either "as published" or "improved". Empty for another package's method."""
        if self.published:
            return "as published"
        return "improved" if self.recursion.startswith("estimators.") else ""

    @property
    def label(self) -> str:
        """The name as the papers print it. That of a published form says that it is one."""
        return self.plain_name.upper() + (" (paper)" if self.published else "")

    @property
    def needs(self) -> str:
        """The least that must be measured, in words."""
        some = "two floors or more" if self.unknown_input else "any floors"
        floors = "every floor" if self.every_floor else some
        source = ", and the input" + " unless it is ambient" * self.ambient
        measured = "acceleration"
        if self.published and requirements.needs_displacement(self):
            measured = "acceleration and displacement"
        return f"{measured} on {floors}{'' if self.unknown_input else source}"

    def check(self, structure: Structure, sensors: Sensors) -> None:
        """Raise `CannotRunError` unless the sensors are enough."""
        sensed = sensors.sensed(structure)
        if isinstance(structure, Truss) and not self.truss:
            raise CannotRunError("it is for shear frames, not trusses")
        if reason := obstacle(self, structure, sensors):
            raise CannotRunError(reason)
        if sensors.ambient and not self.ambient:
            raise CannotRunError("it needs one shaker, not ambient excitation")
        if not (self.unknown_input or sensors.input_measured or sensors.ambient):
            what = "base acceleration" if sensors.input_at == "base" else "force"
            raise CannotRunError(f"it needs the measured {what}")
        if self.every_floor and not sensed.all():
            bare = ", ".join(str(floor) for floor, has in enumerate(sensed, 1) if not has)
            raise CannotRunError(f"it needs an accelerometer on every floor (none on {bare})")
        if sensed.sum() <= self.unknown_input:
            least = "two floors" if self.unknown_input else "a floor"
            raise CannotRunError(f"it needs accelerometers on at least {least}")
        if self.published and (reason := requirements.unmet(self, structure, sensors)):
            raise CannotRunError(reason)
