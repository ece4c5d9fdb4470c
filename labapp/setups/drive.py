"""How the frame is shaken, and within which limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from labapp.setups.tables import (
    Count,
    Index,
    NonNegative,
    Positive,
    SettingError,
    Table,
    ordered_limits,
)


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
    """Volts go to the amplifier as they are. A level in N or g is held by feedback."""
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
        if self.unit != "V" and self.kind not in ("noise", "kanai-tajimi", "sine"):
            raise SettingError(
                "feedback needs steady noise or a sine; give this level in V", "unit"
            )
        if self.kind == "ambient" and self.at == "base":
            raise SettingError("list the floors that ambient forces push", "at")
        if self.also_at and self.kind == "ambient":
            raise SettingError("ambient excitation goes with no other input", "also_at")
        if len({self.at, *self.also_at}) <= len(self.also_at):
            raise SettingError("two inputs act at the same place", "also_at")
        return self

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
    overtime: Annotated[NonNegative, Field(le=3600)] = Field(default=300.0, title="Overtime, s")
    """The most that Hold and Extend may add to a test. The session reserves room for it."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        ordered_limits(self.drift_warn, self.drift_abort, "drift_warn")
        return self
