"""Rows of cells, from a text file or a spreadsheet: where the data start, and what they are."""

import re
from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np

from drivers.rig import Floats
from labapp.formats.cells import BLANKS, Stamps, decimal_mark, is_stamp, is_value, number
from labapp.formats.sheet import MOST_COLUMNS, Column, FormatError, Sheet, split_unit
from labapp.units import OTHER_UNITS, find_unit

Row = Sequence[str]

PREVIEW = 600
"""Rows that are read to find the layout."""
HEADER_ROWS = 4
_COMMENT = re.compile(r"\s*(?:#(?!N/?[AV]\b)|%|//|!)\s*")


def trimmed(row: Row) -> list[str]:
    """The cells without spaces, or empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


class Grid:
    """The layout that a file's first rows show. Then it collects all the rows from `start` on.

    Attributes:
        start: The first row of data, counted from 0.
        plain: Whether no column holds time stamps.
    """

    def __init__(self, preview: Sequence[Row], word: str = "line") -> None:
        self._word, rows = word, [trimmed(row) for row in preview]
        tail = [row for row in rows if any(map(is_value, row)) and not _COMMENT.match(row[0])]
        tail = tail[-max(min(len(tail) // 2, 60), 1) :]
        if not tail:
            raise FormatError("it holds no rows of numbers")
        self.width = max(map(len, tail[:-1] or tail))
        if self.width > MOST_COLUMNS:
            raise FormatError(f"it has {self.width} columns, and the limit is {MOST_COLUMNS}")
        filled = Counter(at for row in tail for at, cell in enumerate(row) if is_value(cell))
        self._usual = {at for at, count in filled.items() if 2 * count > len(tail)} or set(filled)
        starts = (
            at
            for at, row in enumerate(rows)
            if self._is_data(row) and self._runs_on(rows[at + 1 : at + 12])
        )
        self.start = next(starts, len(rows))
        if self.start == len(rows):
            raise FormatError("its rows do not form a table of numbers")
        data = [row for row in rows[self.start :] if self._is_data(row)]
        self.point = decimal_mark(cell for row in data for cell in row)
        self._stamps = {
            at: Stamps()
            for at in self._usual
            if any(is_stamp(c) for r in tail for c in r[at : at + 1])
        }
        self.plain = not self._stamps
        self._warnings: list[str] = []
        self._headings = self._header(rows[: self.start], whole=not any("." in c for c in tail[-1]))
        self.width = max([self.width, *map(len, self._headings[:1])])
        self._parts: list[Floats] = []
        self._lines = array("q")
        self._problems: dict[int, str] = {}
        self._strays: list[tuple[int, str]] = []

    def _is_data(self, row: Row) -> bool:
        usual = [row[at] if at < len(row) else "" for at in self._usual]
        values = sum(map(is_value, usual))
        blanks = sum(cell.casefold() in BLANKS for cell in usual)
        return values + blanks == len(usual) and 2 * values > len(usual)

    def _runs_on(self, rows: Sequence[Row]) -> bool:
        """Whether no header follows: the next row that is not empty holds numbers too."""
        following = next((row for row in rows if row and not _COMMENT.match(row[0])), None)
        return following is None or any(map(is_value, following))

    def _header(self, rows: list[list[str]], *, whole: bool) -> list[list[str]]:
        """The rows that head the columns, the nearest first. `whole`: the data have no points."""
        headings: list[list[str]] = []
        for line, row in [(at, row) for at, row in enumerate(rows, 1) if row][::-1][:HEADER_ROWS]:
            row = [
                _COMMENT.sub("", row[0], count=1) if _COMMENT.match(row[0]) else row[0],
                *row[1:],
            ]
            words = sum(bool(cell) and not is_value(cell) for cell in row)
            if words < sum(map(is_value, row)):
                self._warnings.append(f"{self._word.capitalize()} {line} was not read as data.")
            elif len(row) > max(self._usual) or (len(row) > 1 and _are_units(row)):
                headings.append(row)
            elif not headings and 2 * words + whole > max(len(self._usual), 2):
                counts = f"names {len(row)} columns, but the rows below have {self.width}"
                hint = ". A comma cannot both separate cells and mark decimals" * whole
                raise FormatError(f"{self._word} {line} {counts}{hint}")
        return headings

    def add_block(self, values: Floats, first_line: int) -> None:
        """Take rows that are plain numbers, one a line."""
        self._refuse_strays()
        missing = np.full((len(values), self.width - values.shape[1]), np.nan)
        self._parts.append(np.hstack([values, missing]))
        self._lines.frombytes(np.arange(first_line, first_line + len(values), dtype="q").tobytes())

    def add_rows(self, rows: Sequence[Row], first_line: int) -> None:
        """Take any rows. Empty ones, comments and repeats of the header are passed over."""
        parsed = []
        for line, row in enumerate(map(trimmed, rows), first_line):
            if not row or _COMMENT.match(row[0]) or row in self._headings:
                continue
            cells = [*row, *[""] * (self.width - len(row))]
            values = [
                self._stamps[at](cell) if at in self._stamps else number(cell, self.point)
                for at, cell in enumerate(cells)
            ]
            leading = min(self._usual)
            label = values[leading] is None and not re.search(r"\d", cells[leading])
            if label or (len(row) <= leading and values[0] is None):
                self._strays.append((line, " ".join(row)[:40]))
                continue
            self._refuse_strays()
            if any(map(is_value, row[self.width :])):
                raise FormatError(f"{self._word} {line} has {len(row)} cells, not {self.width}")
            for at in (at for at, value in enumerate(values) if value is None):
                where = f"{self._word} {line} holds {cells[at][:30]!r}, which is not a number"
                self._problems.setdefault(at, where)
            parsed.append([np.nan if value is None else value for value in values[: self.width]])
            self._lines.append(line)
        self._parts.append(np.array(parsed, dtype=float).reshape(-1, self.width))

    def _refuse_strays(self) -> None:
        if self._strays:
            line, text = self._strays[0]
            raise FormatError(f"{self._word} {line}, among the data, holds {text!r}")

    def sheet(self) -> Sheet:
        """The columns of all the rows taken."""
        lines, word = self._lines, self._word
        if self._strays:
            self._warnings.append(f"The text from {word} {self._strays[0][0]} on was left out.")
        units = next((row for row in self._headings[:2] if _are_units(row)), [])
        names = [row for row in self._headings if row is not units]
        columns = []
        for at in range(self.width):
            headings = [row[at] for row in names if at < len(row) and row[at]]
            spellings = [each for heading in headings for each in (heading, split_unit(heading)[0])]
            name, unit = split_unit(headings[0]) if headings else (f"column {at + 1}", "")
            columns.append(
                Column(
                    name=name.removeprefix("'"),
                    values=np.concatenate([part[:, at] for part in self._parts]),
                    unit=unit or "".join(units[at : at + 1]).strip("[]()- "),
                    aliases=(f"column {at + 1}", *spellings),
                    stamps=at in self._stamps,
                    problem=self._problems.get(at, ""),
                )
            )
        return Sheet(columns, self._warnings, lambda row: f"{word} {lines[row]}", bool(names))


def _are_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.strip("-")]
    bare = [cell.strip("[]() ") for cell in cells]
    known = sum(bool(find_unit(cell)) or cell.casefold() in OTHER_UNITS for cell in bare)
    return 2 * known > len(cells) or all(cell[0] in "[(" for cell in cells)
