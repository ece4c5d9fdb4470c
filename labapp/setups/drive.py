"""How the frame is shaken, and within which limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from labapp.setups.tables import (
    Count,
    Index,
    NonNegative,
    Positive,
    SettingError,
    Table,
    ordered_limits,
)

EQUALISING_PROBE = 12.0
"""Seconds of probe that measure the response for an equaliser."""
LEAD_IN = 1 + EQUALISING_PROBE + 3
"""Seconds of silence, probe and rest before a record or a sweep in N or g."""


class Excitation(Table):
    """The drive signal."""

    at: Count | Literal["base"] | Annotated[tuple[Count, ...], Field(min_length=1)] = Field(
        title="Shaker at"
    )
    """The floor that the shaker pushes, or "base". Ambient excitation may be at several."""
    also_at: tuple[Count | Literal["base"], ...] = Field(default=(), title="Other inputs at")
    """Floors, or "base", that a shaker with its own generator moves. This app cannot stop it."""
    kind: Literal["noise", "sine", "sweep", "burst", "kanai-tajimi", "record", "ambient"] = Field(
        default="noise", title="Signal"
    )
    level: Positive = Field(default=1.0, title="Level")
    """The RMS, or for a record its peak."""
    unit: Literal["V", "N", "g"] = Field(default="V", title="Unit of the level")
    """Volts go to the amplifier as they are. A level in N or g is measured by a control channel."""
    control: str | None = Field(default=None, title="Control channel")
    """The feedback. By default the force, or the accelerometer where the shaker is."""
    probe: Positive | None = Field(default=None, title="Probe level, V")
    """The RMS at which the gain is measured. By default a fortieth of the drive ceiling."""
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
    time_scale: Annotated[Positive, Field(ge=0.02, le=50)] = Field(default=1.0, title="Time scale")
    """The record takes this multiple of its own time. A model at 1:4 usually gets 0.5."""
    improve_on: str | None = Field(default=None, title="Improve on")
    """An earlier session of this record in N or g, whose error is then taken out."""
    equalised: StrictBool = Field(default=False, title="Equalise")
    """Gives noise in N or g its spectrum on the control channel, and not on the drive."""
    spectrum_hertz: tuple[Positive, ...] = Field(default=(), title="Spectrum at, Hz")
    """Shapes noise within the band, such as 1, 5, 20. By default it is flat."""
    spectrum_decibels: tuple[Annotated[float, Field(strict=True, ge=-60, le=60)], ...] = Field(
        default=(), title="Spectrum, dB"
    )
    """The PSD at those frequencies, such as -12, 0, -6. Only the differences count."""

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
        if self.unit != "V" and self.kind in ("burst", "ambient"):
            raise SettingError(f"the level of the kind {self.kind!r} can only be in V", "unit")
        if len(self.spectrum_hertz) != len(self.spectrum_decibels):
            raise SettingError("give one value for each of the frequencies", "spectrum_decibels")
        if list(self.spectrum_hertz) != sorted(set(self.spectrum_hertz)):
            raise SettingError("give the frequencies in rising order", "spectrum_hertz")
        if self.kind == "ambient" and self.at == "base":
            raise SettingError("list the floors that ambient forces push", "at")
        if self.also_at and self.kind == "ambient":
            raise SettingError("ambient excitation goes with no other input", "also_at")
        if len({self.at, *self.also_at}) <= len(self.also_at):
            raise SettingError("two inputs act at the same place", "also_at")
        return self

    @property
    def replicated(self) -> bool:
        """Whether the control channel is to follow a given waveform."""
        return self.unit != "V" and self.kind in ("record", "sweep")

    @property
    def equalises(self) -> bool:
        """Whether the drive passes the inverse of the rig's response."""
        shaped = self.equalised or bool(self.spectrum_hertz)
        return self.replicated or (self.unit != "V" and self.kind != "sine" and shaped)

    @property
    def lead_in(self) -> float:
        """The seconds before the signal begins. The duration and the valves count from then."""
        return LEAD_IN * self.replicated

    @property
    def measure(self) -> str:
        """What the level is."""
        return "peak" if self.kind == "record" else "RMS"

    @property
    def place(self) -> int | Literal["base"] | tuple[int, ...]:
        """`at`, which is a tuple if, and only if, the excitation is ambient."""
        if self.kind != "ambient" or isinstance(self.at, str):
            return self.at
        return tuple(dict.fromkeys(self.at)) if isinstance(self.at, tuple) else (self.at,)

    @property
    def places(self) -> tuple[int | Literal["base"], ...]:
        """Where each input acts, starting with the app's own shaker. Empty if they are ambient."""
        return () if isinstance(at := self.place, tuple) else (at, *self.also_at)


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
    level_warn: Annotated[Positive, Field(ge=0.5, le=20)] = Field(
        default=3.0, title="Warn at level off by, dB"
    )
    """For a level in N or g, either way."""
    level_abort: Annotated[Positive, Field(ge=1, le=20)] = Field(
        default=6.0, title="Abort at level over by, dB"
    )
    overtime: Annotated[NonNegative, Field(le=3600)] = Field(default=300.0, title="Overtime, s")
    """The most that Hold and Extend may add to a test. The session reserves room for it."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ordered_limits(self.drift_warn, self.drift_abort, "drift_warn")
        ordered_limits(self.level_warn, self.level_abort, "level_warn")
        return self


class Ratings(Table):
    """What the shaker or the table can do. A test in N or g that needs more is refused."""

    stroke: Positive | None = Field(default=None, title="Stroke, ± m")
    """From the middle to either end."""
    velocity: Positive | None = Field(default=None, title="Peak velocity, m/s")
    force: Positive | None = Field(default=None, title="Peak force, N")
    """For a table, that which is left to move the frame."""
    acceleration: Positive | None = Field(default=None, title="Peak acceleration, g")
