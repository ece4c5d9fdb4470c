"""What the tables of a setup file share. A setting is declared once, for the file and the forms."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MOST_STOREYS = 50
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
