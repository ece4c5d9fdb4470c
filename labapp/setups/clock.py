"""How to read another program's file."""

from typing import Literal

from pydantic import Field

from labapp.setups.tables import Table


class Clock(Table):
    """The time column of another program's file, where it is not plain from the file."""

    column: str | None = Field(default=None, title="Time column")
    unit: Literal["s", "ms", "us", "ns"] | None = Field(default=None, title="Time unit")
