"""Rows of text and numbers, the same for the terminal, the window, pages and spreadsheets."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan
from pathlib import Path

from labapp.files import drafted, refuse_input
from labapp.text import inert

Cell = str | float
MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. NaN is a number that the data do not support."""

    title: str
    headers: list[str]
    formats: list[str]
    """A format specification for each column, empty for text."""
    rows: list[list[Cell]]

    @classmethod
    def of_columns(cls, title: str, *columns: tuple[str, str, Iterable[Cell]]) -> "Table":
        """From each column's header, format and cells."""
        headers, formats, cells = map(list, zip(*columns, strict=True))
        return cls(title, headers, formats, list(map(list, zip(*cells, strict=True))))

    def without(self, *headers: str) -> "Table":
        """The table less some columns."""
        columns = zip(self.headers, self.formats, zip(*self.rows, strict=True), strict=True)
        return self.of_columns(self.title, *(each for each in columns if each[0] not in headers))

    def texts(self) -> list[list[str]]:
        """The rows as they are shown."""
        return [list(map(_shown, row, self.formats)) for row in self.rows]

    def save(self, path: Path) -> None:
        """Write CSV that a spreadsheet opens as it is."""
        refuse_input(path)
        with (
            drafted(path, replace=True) as draft,
            draft.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            headers: list[Cell] = [header.replace("\n", " ") for header in self.headers]
            for row in (headers, *self.rows):
                csv.writer(file).writerow(map(_saved, row))


def _saved(cell: Cell) -> str:
    if isinstance(cell, str | int):
        return inert(cell) if isinstance(cell, str) else str(cell)
    return "" if isnan(cell) else f"{cell:.7g}"


def _shown(cell: Cell, form: str) -> str:
    if isinstance(cell, str) or isnan(cell):
        return cell if isinstance(cell, str) else MISSING
    text = format(cell, form)
    return text.lstrip("+-") if not text.strip("+-0.") else text  # a zero has no sign
