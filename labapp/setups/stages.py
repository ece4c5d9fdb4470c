"""A campaign: several tests of one specimen, each judged against the first."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from labapp.setups.tables import Count, Index, NonNegative, Positive, Ratio, SettingError, Table

MOST_STAGES = 200
_SIGNAL = {"kind", "level", "unit", "file", "time_scale", "frequency", "band", "seed"}


class Stage(Table):
    """One test of a campaign. What it leaves out is as in the rest of the setup."""

    name: str = Field(default="", title="Name")
    kind: Literal["noise", "sine", "sweep", "burst", "kanai-tajimi", "record"] | None = Field(
        default=None, title="Signal"
    )
    level: Positive | None = Field(default=None, title="Level")
    unit: Literal["V", "N", "g"] | None = Field(default=None, title="Unit")
    duration: Annotated[Positive, Field(le=48 * 3600)] | None = Field(
        default=None, title="Duration, s"
    )
    elements: tuple[Count, ...] = Field(default=(), title="Opens elements")
    """The stiffness elements whose valves open in this stage, counted from 1. They stay open."""
    opens_at: tuple[NonNegative, ...] = Field(default=(), title="At, s")
    """One time for each of those."""
    pause: StrictBool = Field(default=False, title="Pause after")
    """Waits after this stage, for an inspection and notes."""
    file: str | None = Field(default=None, title="Record")
    time_scale: Positive | None = Field(default=None, title="Time scale")
    frequency: Positive | None = Field(default=None, title="Frequency, Hz")
    band: tuple[Positive, Positive] | None = Field(default=None, title="Band, Hz")
    seed: Index | None = Field(default=None, title="Seed")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.elements) != len(self.opens_at):
            raise SettingError("give one time for each element that opens", "opens_at")
        if self.unit and not self.level:
            raise SettingError("a stage with its own unit needs its own level", "level")
        return self

    @property
    def signal(self) -> dict[str, Any]:
        """What it changes of the setup's excitation."""
        return self.model_dump(include=_SIGNAL, exclude_none=True)


class Campaign(Table):
    """When a campaign ends before its last stage. It is decided after each stage."""

    stop_at_loss: Ratio | None = Field(default=None, title="Stop at a loss of")
    """The share of its stiffness that any storey has lost since the first stage, such as 0.3."""
    stop_at_drift: Annotated[Positive, Field(le=1)] | None = Field(
        default=None, title="Stop at a drift of, m"
    )
    """The peak of any storey's. To stop within a stage, set an abort level."""
