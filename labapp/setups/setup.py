"""A whole setup: its tables, the rules between them, and what follows from them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    ValidationError,
    model_serializer,
    model_validator,
)

from drivers.rig import GRAVITY, Floats, Quantity
from estimators import METHODS, CannotRunError, Sensors, Structure
from estimators.methods.registry import DEFAULT_METHODS, prepare
from estimators.methods.settings import Used
from estimators.model.members import Members
from estimators.model.structure import Sensor, describe
from labapp.setups.clock import Clock
from labapp.setups.drive import Excitation, Ratings, Safety
from labapp.setups.frame import Element, Frame
from labapp.setups.members import MembersTable
from labapp.setups.sensing import Sensing, usual_inputs
from labapp.setups.simulation import Mishap, Simulation
from labapp.setups.stages import MOST_STAGES, Campaign, Stage
from labapp.setups.tables import Count, Positive, SettingError, Table
from labapp.setups.tracking import Tracking
from labapp.setups.truss import TrussTable
from labapp.setups.uncertainty import Uncertainty
from labapp.setups.wiring import Channel, Hardware, check_wiring

FORMAT_VERSION = 1
USUAL_RATE = 200.0
MOST_RATE = 10_000.0
MOST_SECONDS = 48 * 3600.0
MOST_CHANNELS = 256
EARTHQUAKE_BAND = 0.3, 20.0
"""Hz. A record in N or g is played over at least this, before its time is scaled."""
AMBIENT_METHODS = ("jekf", "cdekf")
_NO_FRAME = Frame(masses=(1.0,), stiffness=(1.0,))


class Setup(Table):
    """Everything about a test that is decided before it starts. Immutable."""

    format_version: Annotated[int, Field(strict=True, ge=1)] = FORMAT_VERSION
    name: str = Field(default="", title="Name")
    description: str = Field(default="", title="Description")
    operator: str | None = Field(default=None, title="Operator")
    specimen: str | None = Field(default=None, title="Specimen")
    project: str | None = Field(default=None, title="Project")
    rate: Annotated[Positive, Field(le=MOST_RATE)] | None = Field(default=None, title="Rate, Hz")
    """200 for a test, by default. Another program's file has its own."""
    duration: Annotated[Positive, Field(le=MOST_SECONDS)] = Field(default=40.0, title="Duration, s")
    structure: Frame = _NO_FRAME
    """For a truss it is worked out: one floor a sensor."""
    members: MembersTable | None = None
    rough_stiffness: StrictBool = Field(default=False, title="Rough stiffness")
    """The stiffness is only a first guess, and is not shown as an FE reference."""
    truss: TrussTable | None = None
    elements: tuple[Element, ...] = ()
    excitation: Excitation
    channels: tuple[Channel, ...] = Field(default=(), max_length=MOST_CHANNELS)
    """By default the input, and acceleration and displacement on every floor."""
    time: Clock = Clock()
    safety: Safety = Safety()
    shaker: Ratings = Ratings()
    tracking: Tracking = Tracking()
    uncertainty: Uncertainty = Uncertainty()
    simulation: Simulation = Simulation()
    mishaps: tuple[Mishap, ...] = ()
    """For the simulated rig, to rehearse with."""
    ni: Hardware | None = None
    stages: tuple[Stage, ...] = Field(default=(), max_length=MOST_STAGES)
    campaign: Campaign = Campaign()
    stage: Count | None = None
    """In a campaign's session, which of the stages it is."""

    @property
    def floors(self) -> int:
        """The number of floors, which is that of storeys."""
        return len(self.structure.masses)

    @property
    def sample_rate(self) -> float:
        """Samples a second."""
        return self.rate or USUAL_RATE

    @property
    def band(self) -> tuple[float, float]:
        """The band to shake in, in Hz."""
        if self.excitation.band:
            return self.excitation.band
        frequencies = self.stiffened().frequencies()
        low, high = 0.3 * frequencies[0], 1.5 * frequencies[-1]
        if self.excitation.replicated and self.excitation.kind == "record":
            ends = np.divide(EARTHQUAKE_BAND, self.excitation.time_scale)
            low, high = min(low, ends[0]), max(high, ends[1])
        high = float(min(high, 0.4 * self.sample_rate))
        return float(min(low, high / 2)), high

    @property
    def driven_band(self) -> tuple[float, float]:
        """`band`, or for a sine its frequency twice."""
        tone = self.excitation.frequency if self.excitation.kind == "sine" else None
        return (tone, tone) if tone else self.band

    @property
    def seconds(self) -> float:
        """The length of a test, with any lead-in."""
        return self.duration + self.excitation.lead_in

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods to run."""
        if self.tracking.methods is not None:
            return tuple(dict.fromkeys(self.tracking.methods))
        if self.excitation.kind == "ambient":  # none of the eight can run
            return tuple(name for name in AMBIENT_METHODS if METHODS[name].truss or not self.truss)
        return DEFAULT_METHODS

    @property
    def parts(self) -> list[str]:
        """What to call each thing that has a stiffness: a storey, or a sensor's node of a truss."""
        if self.truss:
            return [f"Node {node}" for node in self.truss.sensors]
        return [f"Storey {storey}" for storey in range(1, self.floors + 1)]

    @property
    def numbers(self) -> Sequence[int]:
        """The numbers in `parts`."""
        return self.truss.sensors if self.truss else range(1, self.floors + 1)

    def column(self, quantity: Quantity, floor: int | None = None) -> int | None:
        """The position among the channels of this sensor, if there is one."""
        if quantity == "force" and floor is None:
            floor = next((at for at in self.excitation.places if at != "base"), 0)
        return self.sensing.column((quantity, floor or 0))

    def named_column(self, name: str) -> int | None:
        """The position of the channel with this name, if there is one."""
        names = [channel.name.strip().casefold() for channel in self.channels]
        return names.index(key) if (key := name.strip().casefold()) in names else None

    def columns(self, quantity: Quantity) -> dict[int, int]:
        """The positions of the sensors above the base, by floor."""
        found = ((floor, self.column(quantity, floor)) for floor in range(1, self.floors + 1))
        return {floor: index for floor, index in found if index is not None}

    @property
    def input_column(self) -> int | None:
        """The position of the input that the unknown-input methods recover, if it is measured."""
        inputs = self.sensing.inputs
        return self.sensing.column(inputs[0].sensor) if inputs else None

    @property
    def shaker_column(self) -> int | None:
        """The position of the force or the base's acceleration that the app's own shaker gives."""
        at = self.excitation.at
        return self.column("force", at) if isinstance(at, int) else self.column("acceleration", 0)

    @property
    def controls_input(self) -> bool:
        """Whether that is the control channel. Otherwise a floor is, which rings."""
        return self.control_column == self.shaker_column

    @property
    def target(self) -> float | None:
        """The level of the control channel, in SI. None if the level is set in volts."""
        level, unit = self.excitation.level, self.excitation.unit
        return None if unit == "V" else level * (GRAVITY if unit == "g" else 1)

    @property
    def control_column(self) -> int | None:
        """The position of the channel that a level in N or g is measured by."""
        if name := self.excitation.control:
            return self.named_column(name)
        if self.excitation.unit == "N":
            return self.column("force")
        at = self.excitation.at
        return self.column("acceleration", at if isinstance(at, int) else 0)

    def sensor_name(self, sensor: Sensor) -> str:
        """What to call a sensor in a sentence."""
        index = self.column(*sensor)
        return describe(sensor) if index is None else f"channel {self.channels[index].name!r}"

    @cached_property
    def sensing(self) -> Sensing:
        """The channels, sorted by what they measure."""
        return Sensing(self.channels, self.excitation.places)

    def split(self, block: Floats) -> tuple[Floats, Floats | None, Floats]:
        """A block of all the channels as a tracker takes it: acceleration, input, displacement."""
        return self.sensing.split(block)

    def signals(self, block: Floats) -> Floats:
        """The same as a judge takes it: the accelerations, and then the measured inputs."""
        acceleration, given, _ = self.split(block)
        return acceleration if given is None else np.column_stack([acceleration, given])

    def first_guess(self) -> Structure:
        """All that a method is told about the frame."""
        frame, guess = self.structure, self.tracking.first_guess or self.structure.stiffness
        structure = self.truss.structure() if self.truss else frame.model(guess, self.fe_model())
        structure.bounds = self.tracking.bounds or structure.bounds
        return structure

    def sensors(self) -> Sensors:
        """All that a method is told about the channels."""
        inputs = self.sensing.inputs
        at = inputs[0].at if inputs else self.excitation.place
        return Sensors(
            rate=self.sample_rate,
            input_at=tuple(range(1, self.floors + 1)) if self.truss else at,
            accelerometers=tuple(self.columns("acceleration")),
            input_measured=self.input_column is not None,
            displacement_measured=len(self.columns("displacement")) == self.floors,
            other_inputs=inputs[1:],
        )

    def fe_model(self, full: Iterable[Element] = ()) -> Members | None:
        """The members, if the setup has them. A cylinder that is `full` is one more brace."""
        if not self.members:
            return None
        members = self.members.model(self.floors)
        return replace(members, braces=members.braces + self._added(full))

    def reference(self, full: Iterable[Element]) -> Floats:
        """Each storey's FE reference while these cylinders are full."""
        frame = self.structure
        if not self.members:
            return frame.stiffness + self._added(full)
        now, bare = (frame.model(None, self.fe_model(each)).stiffness for each in (full, ()))
        return frame.stiffness + (now - bare)

    def stiffened(self) -> Structure:
        """The FE reference with every cylinder full."""
        if self.truss:
            return self.truss.structure()
        return self.structure.model(self.full_stiffness.tolist(), self.fe_model(self.elements))

    @property
    def full_stiffness(self) -> Floats:
        """That of `stiffened`."""
        return self.reference(self.elements)

    @property
    def stiffness_given(self) -> bool:
        """Whether the setup states the bare frame's stiffness, and does not leave it to a model."""
        return "stiffness" in self.structure.model_fields_set

    def _added(self, full: Iterable[Element]) -> Floats:
        added = np.zeros(self.floors)
        for element in full:
            added[element.storey - 1] += element.added
        return added

    def changed(self, **settings: Any) -> Self:
        """A checked copy. A dictionary changes only the settings that it names in its table."""
        values = self.model_dump(exclude_unset=True)
        for key, value in settings.items():
            merge = isinstance(value, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | value if merge else value
        return self.model_validate(values)

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        values: dict[str, Any] = dump(self)
        if self.truss:
            values.pop("structure", None)
        elif not self.stiffness_given:
            values.get("structure", {}).pop("stiffness", None)
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.truss:
            self._take_truss(self.truss)
        elif "structure" not in self.model_fields_set:
            raise SettingError("it is missing", "structure")
        elif self.members:
            self._take_members()
        elif not self.stiffness_given:
            raise SettingError("it is missing", "structure", "stiffness")
        self._check_floors()
        if not self.channels:
            self.__dict__["channels"] = self.usual_channels()  # still under construction
        self._check_channels()
        self._check_control()
        self._check_stages()
        if self.ni:
            check_wiring(self.ni, self.channels, self.elements)
        for name in self.tracking.methods or ():
            if name not in METHODS:
                message = f"there is no method {name!r}; choose from {', '.join(METHODS)}"
                raise SettingError(message, "tracking", "methods")
        limited = self.safety.drift_warn or self.safety.drift_abort
        if limited and not self.sensors().displacement_measured:
            key = "drift_abort" if self.safety.drift_abort else "drift_warn"
            raise SettingError("it needs a displacement channel on every floor", "safety", key)
        return self

    def _take_members(self) -> None:
        if self.structure.beams == "flexible":
            message = "the members already say how flexible the beams are; leave it rigid"
            raise SettingError(message, "structure", "beams")
        stiffness = self.structure.model(None, self.fe_model()).stiffness
        if not self.stiffness_given:
            self.__dict__["structure"] = frame = self.structure.model_copy()
            frame.__dict__["stiffness"] = tuple(stiffness.tolist())  # and it stays unset

    def _take_truss(self, truss: TrussTable) -> None:
        for given, where in (
            ("structure" in self.model_fields_set, ("structure",)),
            (self.members, ("members",)),
            (self.elements, ("elements",)),
            (self.tracking.first_guess, ("tracking", "first_guess")),
            (self.simulation.stiffness, ("simulation", "stiffness")),
            (self.safety.drift_warn or self.safety.drift_abort, ("safety",)),
        ):
            if given:
                raise SettingError("it is for a shear frame, and this is a truss", *where)
        if not isinstance(pushed := self.excitation.place, tuple):
            raise SettingError('a truss needs the kind "ambient"', "excitation", "kind")
        truss.check_moving(pushed, "excitation", "at")
        model = truss.structure()
        masses, stiffness = model.masses.tolist(), model.stiffness.tolist()
        self.__dict__["structure"] = Frame(masses=masses, stiffness=stiffness)

    def _check_floors(self) -> None:
        at = None if self.truss else self.excitation.at
        places: list[tuple[object, tuple[str | int, ...]]] = [
            (max(at) if isinstance(at, tuple) else at, ("excitation", "at")),
            *((other, ("excitation", "also_at")) for other in self.excitation.also_at),
            *((each.storey, ("elements", i, "storey")) for i, each in enumerate(self.elements)),
            *((each.floor, ("channels", i, "floor")) for i, each in enumerate(self.channels)),
        ]
        for floor, where in places:
            if isinstance(floor, int) and floor > self.floors:
                message = f"there is no floor {floor}; the frame's top floor is {self.floors}"
                raise SettingError(message, *where)
        for values, where in (
            (self.tracking.first_guess, ("tracking", "first_guess")),
            (self.simulation.stiffness, ("simulation", "stiffness")),
        ):
            if values and len(values) != self.floors:
                raise SettingError(f"give one value for each of the {self.floors} storeys", *where)
        if self.simulation.coupling and len(self.simulation.coupling) != self.floors - 1:
            message = "give one value for each floor below the top"
            raise SettingError(message, "simulation", "coupling")

    def _check_channels(self) -> None:
        names = set()
        for index, channel in enumerate(self.channels):
            here, name = ("channels", index), channel.name.strip().casefold()
            if name in names:
                raise SettingError(f"two channels are called {channel.name!r}", *here, "name")
            names.add(name)
        self.sensing.check()
        for index, mishap in enumerate(self.mishaps):
            if mishap.channel and self.named_column(mishap.channel) is None:
                message = f"there is no channel {mishap.channel!r}"
                raise SettingError(message, "mishaps", index, "channel")

    def _check_control(self) -> None:
        if (unit := self.excitation.unit) == "V":
            return
        quantity, at = "force" if unit == "N" else "acceleration", self.control_column
        if at is None or self.channels[at].quantity != quantity:
            names = ", ".join(each.name for each in self.channels if each.quantity == quantity)
            choices = f"choose from {names}" if names else "there is none"
            message = f"a level in {unit} needs a channel that measures {quantity}; {choices}"
            raise SettingError(message, "excitation", "control")

    def _check_stages(self) -> None:
        for index, stage in enumerate(() if self.stage else self.stages):
            if (last := max(stage.elements, default=0)) > len(self.elements):
                raise SettingError(
                    f"there is no stiffness element {last}", "stages", index, "elements"
                )
            try:
                Excitation.model_validate(self.excitation.model_dump() | stage.signal)
            except ValidationError as error:
                detail = error.errors()[0]
                cause = detail.get("ctx", {}).get("error")
                where = cause.where if isinstance(cause, SettingError) else detail["loc"]
                raise SettingError(str(cause or detail["msg"]), "stages", index, *where) from None

    def usual_channels(self) -> tuple[Channel, ...]:
        """Every floor's acceleration. With a shaker, its input and the displacements too."""
        floors, at = range(1, self.floors + 1), self.excitation.place
        accelerometers = tuple(
            Channel(name=f"a{number}", quantity="acceleration", floor=floor)
            for floor, number in enumerate(self.numbers, 1)
        )
        if isinstance(at, tuple):
            return accelerometers
        return (
            *accelerometers,
            *usual_inputs(self.excitation.places),
            *(Channel(name=f"x{i}", quantity="displacement", floor=i) for i in floors),
        )


def used_settings(setup: Setup, method: str) -> Used:
    """A published form's settings with the defaults filled in. Empty if no such form can run."""
    if (settings := setup.tracking.settings(method)) is None:
        return {}
    try:
        return prepare(method, setup.first_guess(), setup.sensors(), settings).used
    except CannotRunError:
        return {}
