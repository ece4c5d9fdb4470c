"""The tables of a setup file. Each setting is declared once, for the file and for the forms."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictBool, field_validator, model_validator

from drivers.rig import Quantity
from estimators.probability import Distribution
from labapp.units import SI, UNITS, find_unit

MOST_STOREYS = 50
STIFFNESS_PER_MPA = 15_000.0
"""N/m that the paper's air cylinders add for each MPa: 6.0 kN/m at 0.4 and 10.5 at 0.7."""

Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Ratio = Annotated[Positive, Field(lt=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Index = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
PerStorey = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MOST_STOREYS)]


class SettingError(ValueError):
    """A setting that contradicts another. `where` leads to it from the table that raises this."""

    def __init__(self, message: str, *where: str | int) -> None:
        super().__init__(message)
        self.where = where


class Table(BaseModel):
    """A mistyped key, or a number that is not finite, is refused and never ignored."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def ordered_limits(warn: float | None, abort: float | None, key: str) -> None:
    """Refuse a warning level that an abort would always come before."""
    if warn is not None and abort is not None and warn > abort:
        raise SettingError(f"the warning level {warn:g} is above the abort level {abort:g}", key)


class Frame(Table):
    """The bare frame, from the ground up."""

    masses: PerStorey = Field(title="Floor masses, kg")
    stiffness: PerStorey = Field(title="Storey stiffness, N/m")
    """The FE reference without any stiffness element, and the default first guess."""
    damping_ratios: tuple[Ratio, Ratio] | None = Field(default=None, title="Damping ratios")
    """Of the first two modes, if known. PKF and Hsieh's methods, and the simulator, use them."""

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.masses) != len(self.stiffness):
            counts = f"{len(self.stiffness)} values for {len(self.masses)} masses"
            raise SettingError(f"there are {counts}; give one for each storey", "stiffness")
        if self.damping_ratios and len(self.masses) < 2:
            raise SettingError("one storey has no second mode", "damping_ratios")
        return self


class Element(Table):
    """An air cylinder that stiffens a storey until its valves open."""

    storey: Count = Field(title="Storey")
    pressure: Annotated[Positive, Field(le=10)] | None = Field(default=None, title="Pressure, MPa")
    """Gives the stiffness, at 15 kN/m for each MPa."""
    stiffness: Positive | None = Field(default=None, title="Stiffness, N/m")
    """In place of the pressure, for another kind of cylinder."""
    opens_at: NonNegative | None = Field(default=None, title="Opens at, s")
    """Leave it out to open the valves by hand."""
    lines: tuple[str, ...] = Field(default=(), title="Valve lines")
    """The digital outputs of its valves, such as cDAQ1Mod4/port0/line0."""
    open_level: Literal["high", "low"] = Field(default="high", title="Open level")
    """The level of the lines that opens the valves."""
    safe: Literal["closed", "open"] = Field(default="closed", title="Safe state")
    """How the valves are left when a test ends, for any reason."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.pressure is None) == (self.stiffness is None):
            raise SettingError("give either its pressure or its stiffness", "pressure")
        return self

    @property
    def added(self) -> float:
        """The stiffness that it adds, in N/m."""
        return self.stiffness or STIFFNESS_PER_MPA * (self.pressure or 0)


class Excitation(Table):
    """The drive signal."""

    at: Count | Literal["base"] | Annotated[tuple[Count, ...], Field(min_length=1)] = Field(
        title="Shaker at"
    )
    """The floor that the shaker pushes, or "base". Ambient excitation may be at several."""
    kind: Literal["noise", "sine", "sweep", "burst", "kanai-tajimi", "record", "ambient"] = Field(
        default="noise", title="Signal"
    )
    level: Positive = Field(default=1.0, title="Level, V")
    """The RMS, or for a record its peak."""
    band: tuple[Positive, Positive] | None = Field(default=None, title="Band, Hz")
    """By default from 0.3 times the first natural frequency to 1.5 times the last."""
    ramp: Annotated[Positive, Field(le=60)] = Field(default=1.0, title="Ramp, s")
    """The time to fade in, and to fade out."""
    seed: Index = Field(default=1, title="Seed")
    """The same seed gives the same noise."""
    frequency: Positive | None = Field(default=None, title="Frequency, Hz")
    """Of a sine. For Kanai-Tajimi it is the ground's, 2.5 by default."""
    ground_damping: Annotated[Positive, Field(le=2)] = Field(
        default=0.6, title="Ground damping ratio"
    )
    burst: Positive = Field(default=4.0, title="Burst, s")
    pause: Positive = Field(default=2.0, title="Pause, s")
    file: str | None = Field(default=None, title="Record")
    """A ground motion or any other recording. A relative path starts at the setup's folder."""
    column: str | None = Field(default=None, title="Column")
    """The record's column, if the file has several."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "sine" and not self.frequency:
            raise SettingError("a sine needs its frequency", "frequency")
        if self.kind == "record" and not self.file:
            raise SettingError("name the record's file", "file")
        if self.band and self.band[0] >= self.band[1]:
            raise SettingError("give the lower frequency first", "band")
        if isinstance(self.at, tuple) and self.kind != "ambient":
            raise SettingError('only the kind "ambient" can be at several places', "at")
        if self.kind == "ambient" and self.at == "base":
            raise SettingError("list the floors that ambient forces push", "at")
        return self

    @property
    def place(self) -> int | Literal["base"] | tuple[int, ...]:
        """`at`, which is a tuple if, and only if, the excitation is ambient."""
        if self.kind != "ambient" or isinstance(self.at, str):
            return self.at
        return tuple(dict.fromkeys(self.at)) if isinstance(self.at, tuple) else (self.at,)


class Channel(Table):
    """One sensor."""

    name: str = Field(min_length=1, title="Name")
    """In another program's file, the name of its column."""
    quantity: Quantity = Field(title="Quantity")
    """Acceleration is absolute. Displacement is relative to the base."""
    floor: Index | None = Field(default=None, title="Floor")
    """0 is the base. A force is where the shaker is."""
    unit: str | None = Field(default=None, title="Unit")
    """Of the file's column, the sensitivity and the limits. SI by default."""
    warn: Positive | None = Field(default=None, title="Warn at")
    """A reading of this size, either way, gives a warning."""
    abort: Positive | None = Field(default=None, title="Abort at")
    """A reading of this size, either way, stops the test at once."""
    input: str | None = Field(default=None, title="Device channel")
    """The analogue input, such as cDAQ1Mod1/ai0."""
    sensitivity: Annotated[float, Field(strict=True)] | None = Field(
        default=None, title="mV per unit"
    )
    """Negative for a sensor that faces the other way. Leave it out to read the TEDS."""
    iepe: StrictBool = Field(default=False, title="IEPE")
    """Whether the module powers the sensor."""
    delay: NonNegative | None = Field(default=None, title="Delay, s")
    """The channel's filter delay, where the device's own figure is missing or wrong."""
    highpass: NonNegative | None = Field(default=None, title="High-pass, Hz")
    """The corner of the channel's AC coupling, where it is not the module's usual one."""
    serial: str | None = Field(default=None, title="Serial number")

    @field_validator("quantity", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unit = find_unit(self.unit_name)
        if unit is None or unit.quantity != self.quantity:
            known = ", ".join(unit.name for unit in UNITS if unit.quantity == self.quantity)
            raise SettingError(f"{self.unit!r} is no unit of {self.quantity}; use {known}", "unit")
        if self.floor is None and self.quantity != "force":
            raise SettingError("say which floor it is on", "floor")
        if self.floor == 0 and self.quantity == "displacement":
            raise SettingError("displacement is relative to the base, so not on floor 0", "floor")
        if self.sensitivity == 0:
            raise SettingError("it cannot be zero", "sensitivity")
        ordered_limits(self.warn, self.abort, "warn")
        return self

    @property
    def unit_name(self) -> str:
        """The unit as given, or the quantity's SI unit."""
        return self.unit or SI[self.quantity]

    @property
    def scale(self) -> float:
        """The size of the channel's unit in SI."""
        unit = find_unit(self.unit or "")
        return unit.size if unit else 1.0


class Safety(Table):
    """Limits that hold on every rig. Each channel has its own too."""

    drive_ceiling: Annotated[Positive, Field(le=10)] = Field(default=5.0, title="Drive ceiling, V")
    """The drive is clipped here."""
    drift_warn: Annotated[Positive, Field(le=1)] | None = Field(
        default=None, title="Warn at drift, m"
    )
    drift_abort: Annotated[Positive, Field(le=1)] | None = Field(
        default=None, title="Abort at drift, m"
    )
    """Drift limits need a displacement channel on every floor."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ordered_limits(self.drift_warn, self.drift_abort, "drift_warn")
        return self


class Tracking(Table):
    """The methods, and what they are told."""

    methods: tuple[str, ...] | None = Field(default=None, title="Methods")
    """By default the paper's eight."""
    first_guess: PerStorey | None = Field(default=None, title="First guess, N/m")
    """By default the bare frame's stiffness."""
    bounds: tuple[Annotated[NonNegative, Field(lt=1)], Annotated[Positive, Field(gt=1)]] | None = (
        Field(default=None, title="Bounds")
    )
    """For the constrained methods, as multiples of the first guess. By default 0.1 and 6."""


class Uncertainty(Table):
    """What is not known exactly, for the probability of damage. Scatters are shares of the mean."""

    mass: Annotated[NonNegative, Field(le=0.3)] = Field(default=0.02, title="Scatter of the mass")
    """One standard deviation, for all the floors together."""
    mass_distribution: Distribution = Field(default="normal", title="Its distribution")
    damping: Annotated[NonNegative, Field(le=1)] = Field(
        default=0.2, title="Scatter of the damping"
    )
    """Of each damping ratio, if the structure gives them and the method uses them."""
    damping_distribution: Distribution = Field(default="lognormal", title="Its distribution")
    confidence: Annotated[Positive, Field(ge=0.5, le=0.999)] = Field(
        default=0.95, title="Confidence"
    )
    """A sound storey then has a probability of damage of one less this."""


class Clock(Table):
    """The time column of another program's file, where it is not plain from the file."""

    column: str | None = Field(default=None, title="Time column")
    unit: Literal["s", "ms", "us", "ns"] | None = Field(default=None, title="Time unit")


class Simulation(Table):
    """The simulated rig. The sensors' figures are multiples of each channel's RMS."""

    stiffness: PerStorey | None = Field(default=None, title="True stiffness, N/m")
    """Of the bare frame, if it is to differ from the FE reference."""
    damping_ratio: Ratio = Field(default=0.02, title="Damping ratio")
    """Rayleigh damping, with this ratio in the lowest and highest modes."""
    shaker_gain: Positive | None = Field(default=None, title="Shaker gain")
    """N per volt, or m/s² per volt at the base. By default 0.25 m/s² on the whole mass."""
    shaker_bandwidth: Positive | None = Field(default=None, title="Shaker bandwidth, Hz")
    """By default a quarter of the rate."""
    vent_time: NonNegative = Field(default=0.05, title="Venting time, s")
    noise: NonNegative = Field(default=0.02, title="Sensor noise")
    offset: NonNegative = Field(default=0.05, title="Sensor offset")
    full_scale: Positive = Field(default=20.0, title="Sensor range")
    bits: Annotated[int, Field(strict=True, ge=4, le=32)] = Field(
        default=16, title="Converter bits"
    )


class Hardware(Table):
    """An NI device. A setup that has this table never runs on the simulator."""

    output: str = Field(min_length=1, title="Shaker output")
    """The analogue output, such as cDAQ1Mod3/ao0."""
    wire_back: str | None = Field(default=None, title="Wire-back input")
    """An input wired to the shaker output. The test stops if it does not follow the drive."""
    settle: Annotated[NonNegative, Field(le=600)] = Field(default=5.0, title="IEPE settling, s")
    """How long IEPE sensors are powered before the test."""
    iepe_current: Annotated[Positive, Field(le=0.02)] | None = Field(
        default=None, title="IEPE current, A"
    )
    """By default the least that the module offers."""
