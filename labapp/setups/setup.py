"""A whole setup: its tables, the rules between them, and what follows from them."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from drivers.rig import Floats, Quantity
from estimators import METHODS, Sensors, Structure
from estimators.faults import Sensor, describe
from estimators.methods import DEFAULT_METHODS
from labapp.setups.tables import (
    Channel,
    Clock,
    Element,
    Excitation,
    Frame,
    Hardware,
    Positive,
    Safety,
    SettingError,
    Simulation,
    Table,
    Tracking,
)

FORMAT_VERSION = 1
USUAL_RATE = 200.0
MOST_RATE = 10_000.0
MOST_SECONDS = 48 * 3600.0
MOST_CHANNELS = 256


class Setup(Table):
    """Everything about a test that is decided before it starts. Immutable."""

    format_version: Annotated[int, Field(strict=True, ge=1)] = FORMAT_VERSION
    name: str = Field(default="", title="Name")
    description: str = Field(default="", title="Description")
    rate: Annotated[Positive, Field(le=MOST_RATE)] | None = Field(default=None, title="Rate, Hz")
    """200 for a test, by default. Another program's file has its own."""
    duration: Annotated[Positive, Field(le=MOST_SECONDS)] = Field(default=40.0, title="Duration, s")
    structure: Frame
    elements: tuple[Element, ...] = ()
    excitation: Excitation
    channels: tuple[Channel, ...] = Field(default=(), max_length=MOST_CHANNELS)
    """By default the input, and acceleration and displacement on every floor."""
    time: Clock = Clock()
    safety: Safety = Safety()
    tracking: Tracking = Tracking()
    simulation: Simulation = Simulation()
    ni: Hardware | None = None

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
        high = float(min(1.5 * frequencies[-1], 0.4 * self.sample_rate))
        return float(min(0.3 * frequencies[0], high / 2)), high

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods to run."""
        chosen = self.tracking.methods
        return DEFAULT_METHODS if chosen is None else tuple(dict.fromkeys(chosen))

    def column(self, quantity: Quantity, floor: int | None = None) -> int | None:
        """The position among the channels of this sensor, if there is one."""
        for index, channel in enumerate(self.channels):
            if channel.quantity == quantity and (quantity == "force" or channel.floor == floor):
                return index
        return None

    def columns(self, quantity: Quantity) -> dict[int, int]:
        """The positions of the sensors above the base, by floor."""
        found = ((floor, self.column(quantity, floor)) for floor in range(1, self.floors + 1))
        return {floor: index for floor, index in found if index is not None}

    @property
    def input_column(self) -> int | None:
        """The position of the force, or of the base's acceleration."""
        on_base = self.excitation.at == "base"
        return self.column("acceleration", 0) if on_base else self.column("force")

    def sensor_name(self, sensor: Sensor) -> str:
        """What to call a sensor in a sentence."""
        quantity, floor = sensor
        for channel in self.channels:
            if channel.quantity == quantity and (channel.floor == floor or quantity == "force"):
                return f"channel {channel.name!r}"
        return describe(sensor)

    @cached_property
    def _places(self) -> tuple[list[int], int | None, list[int]]:
        acceleration, displacement = self.columns("acceleration"), self.columns("displacement")
        return list(acceleration.values()), self.input_column, list(displacement.values())

    def split(self, block: Floats) -> tuple[Floats, Floats | None, Floats]:
        """A block of all the channels as a tracker takes it: acceleration, input, displacement."""
        acceleration, source, displacement = self._places
        given = None if source is None else block[:, source]
        return block[:, acceleration], given, block[:, displacement]

    def first_guess(self) -> Structure:
        """All that a method is told about the frame."""
        stiffness = self.tracking.first_guess or self.structure.stiffness
        return Structure(self.structure.masses, stiffness)

    def sensors(self) -> Sensors:
        """All that a method is told about the channels."""
        return Sensors(
            rate=self.sample_rate,
            input_at=self.excitation.at,
            accelerometers=tuple(self.columns("acceleration")),
            input_measured=self.input_column is not None,
            displacement_measured=len(self.columns("displacement")) == self.floors,
        )

    def stiffened(self) -> Structure:
        """The FE reference with every cylinder full."""
        stiffness = list(self.structure.stiffness)
        for element in self.elements:
            stiffness[element.storey - 1] += element.added
        return Structure(self.structure.masses, stiffness)

    def changed(self, **settings: Any) -> Self:
        """A checked copy. A dictionary changes only the settings that it names in its table."""
        values = self.model_dump(exclude_unset=True)
        for key, value in settings.items():
            merge = isinstance(value, dict) and isinstance(values.get(key), dict)
            values[key] = values[key] | value if merge else value
        return self.model_validate(values)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_floors()
        if not self.channels:
            self.__dict__["channels"] = self.usual_channels()  # still under construction
        self._check_channels()
        if self.ni:
            self._check_wiring(self.ni)
        for name in self.tracking.methods or ():
            if name not in METHODS:
                message = f"there is no method {name!r}; choose from {', '.join(METHODS)}"
                raise SettingError(message, "tracking", "methods")
        limited = self.safety.drift_warn or self.safety.drift_abort
        if limited and not self.sensors().displacement_measured:
            key = "drift_abort" if self.safety.drift_abort else "drift_warn"
            raise SettingError("it needs a displacement channel on every floor", "safety", key)
        return self

    def _check_floors(self) -> None:
        places: list[tuple[object, tuple[str | int, ...]]] = [
            (self.excitation.at, ("excitation", "at")),
            *((each.storey, ("elements", i, "storey")) for i, each in enumerate(self.elements)),
            *((each.floor, ("channels", i, "floor")) for i, each in enumerate(self.channels)),
        ]
        for floor, where in places:
            if isinstance(floor, int) and floor > self.floors:
                raise SettingError(f"it is {floor}, but the frame has {self.floors} floors", *where)
        for values, where in (
            (self.tracking.first_guess, ("tracking", "first_guess")),
            (self.simulation.stiffness, ("simulation", "stiffness")),
        ):
            if values and len(values) != self.floors:
                raise SettingError(f"give one value for each of the {self.floors} storeys", *where)

    def _check_channels(self) -> None:
        at, names = self.excitation.at, set()
        for index, channel in enumerate(self.channels):
            here, name = ("channels", index), channel.name.strip().casefold()
            if name in names:
                raise SettingError(f"two channels are called {channel.name!r}", *here, "name")
            names.add(name)
            first = self.channels[self.column(channel.quantity, channel.floor) or 0]
            if first is not channel:
                raise SettingError(f"{first.name!r} measures the same thing", *here, "floor")
            if channel.quantity == "force" and at != "base" and channel.floor not in (None, at):
                raise SettingError(f"the shaker pushes floor {at}", *here, "floor")

    def _check_wiring(self, hardware: Hardware) -> None:
        used = [(hardware.wire_back or "").casefold()]

        def claim(terminal: str | None, *where: str | int) -> None:
            if not terminal:
                raise SettingError("a hardware setup needs it", *where)
            if terminal.casefold() in used:
                raise SettingError(f"{terminal} is used twice", *where)
            used.append(terminal.casefold())

        for index, channel in enumerate(self.channels):
            claim(channel.input, "channels", index, "input")
            if channel.iepe and channel.quantity == "displacement":
                raise SettingError("displacement sensors are not IEPE", "channels", index, "iepe")
            if not (channel.iepe or channel.sensitivity):
                message = "a voltage channel needs it"
                raise SettingError(message, "channels", index, "sensitivity")
        for index, element in enumerate(self.elements):
            for line in element.lines or ("",):
                claim(line, "elements", index, "lines")

    def usual_channels(self) -> tuple[Channel, ...]:
        """The input, and acceleration and displacement on every floor."""
        floors, at = range(1, self.floors + 1), self.excitation.at
        return (
            *(Channel(name=f"a{i}", quantity="acceleration", floor=i) for i in floors),
            Channel(name="base", quantity="acceleration", floor=0)
            if at == "base"
            else Channel(name="force", quantity="force", floor=at),
            *(Channel(name=f"x{i}", quantity="displacement", floor=i) for i in floors),
        )
