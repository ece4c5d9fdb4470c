"""The frame, and its stiffness elements."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from estimators.model.beams import Beams
from estimators.model.members import Members
from estimators.model.structure import Structure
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
    stiffness: PerStorey = Field(default=(), title="Storey stiffness, N/m")
    """The FE reference without any stiffness element, and the default first guess. By default
    that of the members."""
    damping_ratios: tuple[Ratio, Ratio] | None = Field(default=None, title="Damping ratios")
    """Of the first two modes, if known. PKF and Hsieh's methods, and the simulator, use them."""
    beams: Literal["rigid", "flexible"] = Field(default="rigid", title="Beams")
    """Flexible beams couple the storeys. The coupling is estimated, unless it is given below."""
    coupling: tuple[NonNegative, ...] | None = Field(default=None, title="Coupling, N/m")
    """For each floor below the top, if it is known, as from a survey."""
    beam_ratio: Annotated[Positive, Field(ge=0.5)] | None = Field(
        default=None, title="Beams over columns"
    )
    """Takes the coupling from an FE model: the beams' EI/L at a joint, over a column's EI/h."""
    hysteretic: tuple[Count, ...] = Field(default=(), title="Yielding storeys")
    """Each gets a Bouc–Wen element. Its stiffness is the initial one."""

    def known_coupling(self) -> tuple[float, ...] | None:
        """The beams' coupling in N/m, unless it is to be estimated."""
        if self.beam_ratio:
            return Beams.of_members(self.stiffness, self.beam_ratio).coupling
        return self.coupling

    def model(self, stiffness: Sequence[float] | None, members: Members | None = None) -> Structure:
        """The frame as the methods take it, with this stiffness."""
        return Structure(
            self.masses,
            stiffness,
            damping_ratios=self.damping_ratios,
            beams=Beams(self.known_coupling()) if self.beams == "flexible" else None,
            hysteretic=self.hysteretic,
            members=members,
        )

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if self.stiffness and len(self.masses) != len(self.stiffness):
            values = f"{len(self.stiffness)} value" + "s" * (len(self.stiffness) > 1)
            masses = f"{len(self.masses)} mass" + "es" * (len(self.masses) > 1)
            raise SettingError(f"it has {values} for {masses}; give one a storey", "stiffness")
        if self.damping_ratios and len(self.masses) < 2:
            raise SettingError("one storey has no second mode", "damping_ratios")
        if (top := max(self.hysteretic, default=1)) > len(self.masses):
            message = f"there is no storey {top}; the top one is {len(self.masses)}"
            raise SettingError(message, "hysteretic")
        return self

    @model_validator(mode="after")
    def _one_coupling(self) -> Self:
        given = [key for key in ("coupling", "beam_ratio") if getattr(self, key) is not None]
        if given and self.beams == "rigid":
            raise SettingError('it is for flexible beams; set beams to "flexible"', given[0])
        if len(given) > 1:
            raise SettingError("give either this or the coupling", "beam_ratio")
        if self.beams == "flexible" and len(self.masses) < 2:
            raise SettingError("one storey has no neighbour to be coupled to", "beams")
        if self.coupling is not None and len(self.coupling) != len(self.masses) - 1:
            message = f"give one value for each floor below the top: {len(self.masses) - 1}"
            raise SettingError(message, "coupling")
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
