"""The frame, and its stiffness elements."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from labapp.setups.tables import (
    Count,
    NonNegative,
    PerStorey,
    Positive,
    Ratio,
    SettingError,
    Table,
)

STIFFNESS_PER_MPA = 15_000.0
"""N/m that the paper's air cylinders add for each MPa: 6.0 kN/m at 0.4 and 10.5 at 0.7."""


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
