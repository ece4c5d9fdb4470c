"""The sensors, and the device that they are wired to."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from drivers.ni.wiring import Terminal
from drivers.rig import MODELLED, Quantity
from labapp.setups.frame import Element
from labapp.setups.tables import (
    Index,
    NonNegative,
    Positive,
    SettingError,
    Table,
    ordered_limits,
)
from labapp.units import SI, UNITS, USUAL, find_unit

_ANY_CASE = BeforeValidator(
    lambda value: value.strip().lower() if isinstance(value, str) else value
)


class Channel(Table):
    """One sensor."""

    name: str = Field(min_length=1, title="Name")
    """In another program's file, the name of its column."""
    quantity: Annotated[Quantity, _ANY_CASE] = Field(title="Quantity")
    """Acceleration is absolute. Displacement is relative to the base. The methods ignore strain,
    pressure, temperature and other."""
    floor: Index | None = Field(default=None, title="Floor")
    """0 is the base. A force is by default where the shaker is."""
    position: Annotated[float, Field(strict=True)] | None = Field(default=None, title="Position, m")
    """Of an accelerometer: how far to the left (+) or right (−) of the floor's centre of mass it
    sits, looking along the shaking. Two on one floor need it."""
    unit: str | None = Field(default=None, title="Unit")
    """Of the file's column, the sensitivity and the limits. SI by default. A quantity that
    the methods ignore can have any unit, and is kept in it."""
    warn: Positive | None = Field(default=None, title="Warn at")
    """A reading of this size, either way, gives a warning."""
    abort: Positive | None = Field(default=None, title="Abort at")
    """A reading of this size, either way, stops the test at once."""
    input: str | None = Field(default=None, title="Device channel")
    """The analogue input, such as cDAQ1Mod1/ai0."""
    terminal: Annotated[Terminal | None, _ANY_CASE] = Field(default=None, title="Terminal mode")
    """How it is wired. rse is against AI GND, and nrse against AI SENSE. Differential takes two
    pins, and is most cards' default."""
    sensitivity: Annotated[float, Field(strict=True)] | None = Field(
        default=None, title="mV per unit"
    )
    """Negative for a sensor that faces the other way. Leave it out to read the TEDS."""
    iepe: StrictBool = Field(default=False, title="IEPE")
    """Whether the module powers the sensor."""
    delay: NonNegative | None = Field(default=None, title="Delay, s")
    """By which the channel is late: in another program's file, or where a device's own figure for
    its filter is missing or wrong."""
    highpass: NonNegative | None = Field(default=None, title="High-pass, Hz")
    """The corner of the channel's AC coupling, where it is not the module's usual one."""
    serial: str | None = Field(default=None, title="Serial number")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unit = find_unit(self.unit_name)
        if not self.unit_name:
            raise SettingError("give the unit of this quantity", "unit")
        if self.modelled and (unit is None or unit.quantity != self.quantity):
            known = ", ".join(unit.name for unit in UNITS if unit.quantity == self.quantity)
            raise SettingError(f"{self.unit!r} is no unit of {self.quantity}; use {known}", "unit")
        if self.floor is None and self.modelled and self.quantity != "force":
            raise SettingError("say which floor it is on", "floor")
        if self.floor == 0 and self.quantity == "displacement":
            raise SettingError("displacement is relative to the base, so not on floor 0", "floor")
        if self.position is not None and self.quantity != "acceleration":
            raise SettingError("only an accelerometer has one", "position")
        if self.sensitivity == 0:
            raise SettingError("it cannot be zero", "sensitivity")
        ordered_limits(self.warn, self.abort, "warn")
        return self

    @property
    def modelled(self) -> bool:
        """Whether the methods can use it."""
        return self.quantity in MODELLED

    @property
    def stored_unit(self) -> str:
        """That of its samples in a recording."""
        return SI[self.quantity] if self.modelled else self.unit_name

    @property
    def unit_name(self) -> str:
        """The unit as given, or the quantity's usual one."""
        return self.unit or USUAL[self.quantity]

    @property
    def scale(self) -> float:
        """The size of the channel's unit in `stored_unit`."""
        unit = find_unit(self.unit or "")
        return unit.size if unit and self.modelled else 1.0


class Hardware(Table):
    """An NI device. A setup that has this table never runs on the simulator."""

    output: str = Field(min_length=1, title="Shaker output")
    """The analogue output, such as cDAQ1Mod3/ao0."""
    wire_back: str | None = Field(default=None, title="Wire-back input")
    """An input wired to the shaker output. The test stops if it does not follow the drive."""
    wire_back_terminal: Annotated[Terminal | None, _ANY_CASE] = Field(
        default=None, title="Wire-back terminal mode"
    )
    """By default the device's. For one wire and AI GND, choose rse."""
    watchdog: StrictBool = Field(default=True, title="Watchdog")
    """Lets a device that has one make its outputs safe if the PC hangs."""
    settle: Annotated[NonNegative, Field(le=600)] = Field(default=5.0, title="IEPE settling, s")
    """How long IEPE sensors are powered before the test."""
    iepe_current: Annotated[Positive, Field(le=0.02)] | None = Field(
        default=None, title="IEPE current, A"
    )
    """By default the least that the module offers."""


def check_wiring(
    hardware: Hardware, channels: Sequence[Channel], elements: Sequence[Element]
) -> None:
    """Refuse a hardware setup with a terminal that is missing, or used twice."""
    used = [(hardware.wire_back or "").strip("/").casefold()]

    def claim(terminal: str | None, *where: str | int) -> None:
        if not terminal:
            raise SettingError("a hardware setup needs it", *where)
        if (name := terminal.strip("/").casefold()) in used:
            raise SettingError(f"{terminal} is used twice", *where)
        used.append(name)

    for index, channel in enumerate(channels):
        claim(channel.input, "channels", index, "input")
        if channel.iepe and channel.quantity not in ("acceleration", "force"):
            message = "only accelerometers and force sensors can be IEPE here"
            raise SettingError(message, "channels", index, "iepe")
        if not (channel.iepe or channel.sensitivity):
            message = "a voltage channel needs it"
            raise SettingError(message, "channels", index, "sensitivity")
    for index, element in enumerate(elements):
        for line in element.lines or ("",):
            claim(line, "elements", index, "lines")
