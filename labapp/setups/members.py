"""The frame's FE model: its columns or walls, beams, braces and footing, by their EI or sizes."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.rig import Floats
from estimators.model.members import Members
from labapp.setups.tables import (
    MOST_STOREYS,
    Count,
    NonNegative,
    PerStorey,
    Positive,
    SettingError,
    Table,
)

OrNone = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MOST_STOREYS)]
"""One value a storey, which is zero where there is no such member."""
_SIZES = {
    "columns": ("column_width", "column_depth"),
    "beams": ("beam_width", "beam_depth"),
    "braces": ("brace_area",),
}


class MembersTable(Table):
    """Each list has one value for all the storeys, or one each from the ground up."""

    heights: PerStorey = Field(title="Storey heights, m")
    columns: PerStorey | None = Field(default=None, title="Columns' EI, N m²")
    """The sum over a storey's columns or walls."""
    beams: OrNone | None = Field(default=None, title="Beams' EI/L, N m")
    """The sum over a floor's beams. 0 for a wall. With no beams at all, the floors are rigid."""
    braces: OrNone | None = Field(default=None, title="Braces, N/m")
    """What they add to a storey's shear for a metre of its drift."""
    footing: NonNegative | None = Field(default=None, title="Footing, N m/rad")
    """Its stiffness against rocking. 0 for pins. By default the columns are clamped."""
    modulus: Positive = Field(default=210.0, title="Young's modulus, GPa")
    """Steel has 210, brass 100, aluminium 69, concrete about 30 and acrylic 3.2."""
    column_count: Count = Field(default=4, title="Columns a storey")
    column_width: PerStorey | None = Field(default=None, title="Column width, m")
    column_depth: PerStorey | None = Field(default=None, title="Column depth, m")
    """In the direction of shaking."""
    span: Positive | None = Field(default=None, title="Span, m")
    """Of the beams and the braces."""
    beam_width: OrNone | None = Field(default=None, title="Beam width, m")
    """Of all of a floor's beams together, or of its plate."""
    beam_depth: PerStorey | None = Field(default=None, title="Beam depth, m")
    brace_area: OrNone | None = Field(default=None, title="Brace area, m²")
    """Of all of a storey's diagonals together."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        for key, sizes in _SIZES.items():
            missing = [size for size in sizes if getattr(self, size) is None]
            if len(missing) == len(sizes):
                continue
            if getattr(self, key) is not None:
                raise SettingError(f"give either this or the sizes of the {key}", key)
            if missing := missing + ["span"] * (key != "columns" and not self.span):
                raise SettingError(f"the sizes of the {key} need it too", missing[0])
        if not (self.columns or self.column_width):
            raise SettingError("give their EI, or their width and depth", "columns")
        if self.footing == 0 and not any(self.beams or self.beam_width or [1]):
            raise SettingError("on pins and with no beams, the frame would fall", "footing")
        return self

    def model(self, floors: int) -> Members:
        """Raises `SettingError` unless the lists suit a frame of so many storeys."""

        def each(key: str) -> Floats:
            values = getattr(self, key)
            if len(values) not in (1, floors):
                message = f"give one value, or one for each of the {floors} storeys"
                raise SettingError(message, "members", key)
            return np.resize(np.array(values), floors)

        def rigidity(member: str) -> Floats:
            return 1e9 * self.modulus * each(f"{member}_width") * each(f"{member}_depth") ** 3 / 12

        heights, span = each("heights"), self.span or 0.0
        columns = each("columns") if self.columns else self.column_count * rigidity("column")
        beams = rigidity("beam") / span if self.beam_width else self.beams and each("beams")
        braces = self.braces and each("braces")
        if self.brace_area:
            braces = (
                1e9 * self.modulus * each("brace_area") * span**2 / np.hypot(span, heights) ** 3
            )
        return Members.of(heights, columns, beams, braces, self.footing)
