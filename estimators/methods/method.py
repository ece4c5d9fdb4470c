"""What a method is, and what it can do with a structure and its sensors."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from estimators.arrays import Flags
from estimators.methods.building import build_model
from estimators.methods.published import defaults, requirements
from estimators.methods.settings import PaperSettings, Settings, Tuning
from estimators.methods.support import assumptions, obstacle
from estimators.model.calibrated import Calibrated, Damping
from estimators.model.identifiability import determined_storeys
from estimators.model.structure import Sensors, Structure
from estimators.model.system import Model
from estimators.model.truss import Truss

if TYPE_CHECKING:
    from estimators.methods.estimates import Pipeline
    from estimators.methods.recursion import Recursion


PAPER = "-paper"
"""Ends the name of a published form."""
FEWEST_PER_CYCLE = 6
"""Samples in a cycle of the top mode, below which a method's notes warn of the rate."""
EFFECTIVE = (
    "A truss has more modes than sensors, so these are effective values, which differ from the FE "
    "reference. Damage shows against a recording of the sound truss."
)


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
    used: defaults.Used = field(default_factory=dict)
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
        return recursion(_model(self.method, frame, self.sensors, self.tuning, damping))

    def pipeline(self) -> "Pipeline":
        """All that lies between the measurements and the estimates."""
        if self.method.published:
            from estimators.methods.published.pipeline import PaperPipeline

            return PaperPipeline(self)
        from estimators.methods.adaptation.pipeline import AdaptivePipeline

        return AdaptivePipeline(self)


def _model(
    method: Method,
    structure: Structure,
    sensors: Sensors,
    tuning: Tuning,
    damping: Damping | None = None,
) -> Model:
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


def make_plan(
    method: Method, structure: Structure, sensors: Sensors, settings: Settings | None = None
) -> Plan:
    """Raises `CannotRunError` unless the sensors let the method determine some storey."""
    sensors.check(structure)
    method.check(structure, sensors)
    if settings and isinstance(settings, PaperSettings) != method.published:
        raise ValueError(f"{type(settings).__name__} is not for {method.name}")
    tuning = settings if isinstance(settings, Tuning) else Tuning()
    if method.form != "improved":  # the papers' model is a shear frame
        structure = structure.with_members(None)
    model = _model(method, structure, sensors, tuning)
    shear_frame = _model(method, structure.with_members(None), sensors, tuning)
    determined, truss = determined_storeys(shear_frame), isinstance(structure, Truss)
    if not determined.any():
        raise CannotRunError("these sensors cannot determine any storey")
    notes, used = [EFFECTIVE] if truss else [], defaults.Used()
    notes += assumptions(model)
    if method.published:
        given = settings if isinstance(settings, PaperSettings) else PaperSettings()
        try:
            used = defaults.fill_in(method, structure, sensors, given)
        except ValueError as error:
            raise CannotRunError(str(error)) from None
        notes += requirements.assumptions(method, structure, sensors)
    elif method.uses_displacement and not (model.displacement_measured or truss):
        notes.append("No measured displacement, so it integrates the accelerations.")
    if any(model.ratios):
        notes.append("It takes the damping ratios as given.")
    if not determined.all():
        lost = ", ".join(str(storey) for storey, known in enumerate(determined, 1) if not known)
        notes.append(f"These sensors cannot determine storey {lost}.")
    if (per_cycle := sensors.rate / structure.frequencies()[-1]) < FEWEST_PER_CYCLE:
        notes.append(f"The top mode has only {per_cycle:.1f} samples a cycle; trust it from 10.")
    adapts = tuning.adapts and not truss
    return Plan(method, structure, sensors, model, determined, tuple(notes), adapts, used, tuning)
