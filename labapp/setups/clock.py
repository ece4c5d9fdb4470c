"""How to read another program's file."""

from typing import Literal

from pydantic import Field

from labapp.setups.tables import Positive, Table


class Clock(Table):
    """The time of another program's file, where it is not plain from the file."""

    column: str | None = Field(default=None, title="Time column")
    """Leave it out to have it found."""
    unit: Literal["s", "ms", "us", "ns", "min", "h", "d"] | None = Field(
        default=None, title="Time unit"
    )
    """For a time column that has none."""
    rate: Positive | None = Field(default=None, title="Recorded at, Hz")
    """For a file whose clock is missing or wrong. The file's own clock is then set aside."""
