"""Collects the rows of a text file or a worksheet, and makes columns of them."""

import re
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from drivers.rig import Floats
from labapp.formats.cells import Stamps, decimal_mark, is_stamp, is_value, number, numbers, start_of
from labapp.formats.readers.header import Line, Row, is_comment, is_unit, read_header, trimmed
from labapp.formats.readers.layout import find_layout
from labapp.formats.readers.statements import statements
from labapp.formats.sheet import MOST_COLUMNS, Column, FormatError, Group, Sheet, split_unit
from labapp.formats.spool import Spool, Spooled
from labapp.units import VOLTS

PREVIEW = 600
"""Rows that are read to find the layout."""
CHUNK = 5000
"""Rows that are parsed at once."""
_PAUSE = re.compile(r"paus|gap|resum|restart|over(?:run|flow)|lost|drop|stop", re.IGNORECASE)


class Grid:
    """The layout that a file's first rows show. Then it collects all the rows from `start` on.

    Attributes:
        start: The first row of data, counted from 0.
        plain: Whether no column holds time stamps.
        point: The decimal mark, once a cell has shown it.
    """

    def __init__(self, preview: Sequence[Row], separator: str) -> None:
        """`separator` is empty for a worksheet."""
        self._word = "line" if separator else "row"
        self._shape, self.start, self._first_stamps, self._numbered = find_layout(
            preview, separator
        )
        above = preview[: self.start - self._numbered]
        self._header = read_header(above, self._shape, self._word)
        self._above = [(at, cells) for at, row in enumerate(above, 1) if (cells := trimmed(row))]
        self._repeats = {tuple(cells) for _, cells in self._above if not is_value(cells[0])}
        names = self._header.names[0].cells if self._header.names else []
        if self._numbered:
            self._header.names = [Line(self.start, trimmed(preview[self.start - 1]), 0)]
        self.width = min(max(self._shape.width, len(names)), MOST_COLUMNS)
        self._stamps = {at: Stamps() for at in self._first_stamps}
        self.plain, self._warnings = not self._stamps, list(self._header.warnings)
        self.point: str | None = None
        self._find_point([trimmed(row) for row in preview[self.start :]])
        spool = Spool()
        self._series = [Spooled(spool) for _ in range(self.width)]
        self._runs: tuple[list[int], list[int]] = ([], [])  # first rows, and their lines
        self._problems: dict[int, str] = {}
        self._stray = self._short = self._pause = self._interrupted = ""

    @property
    def rows(self) -> int:
        """How many rows it has taken."""
        return len(self._series[0])

    @property
    def headings(self) -> list[str]:
        """Every name that the header gives a column."""
        lines = [*self._header.names, *filter(None, [self._header.unfit])]
        return [n for line in lines for c in line.cells if c for n in (c, split_unit(c)[0])]

    def row_at(self, line: int) -> int:
        """The first row that was taken from this line or a later one."""
        rows, lines = self._runs
        if (run := bisect_right(lines, line) - 1) < 0:
            return 0
        return min(rows[run] + line - lines[run], [*rows, self.rows][run + 1])

    def _find_point(self, rows: Sequence[Row]) -> None:
        if self.point:
            return
        columns = ([row[at] for row in rows if at < len(row)] for at in range(self.width))
        self.point, doubtful = decimal_mark(columns)
        if doubtful and self._shape.separator != ";":
            self.point = "." if self._shape.separator == "," else ","
            self._warnings.append(
                f"The comma in {doubtful} could mark decimals or thousands, and it was read as "
                f"{number(doubtful, self.point):g}. If that is wrong, save the file with decimal "
                "points and without thousands marks."
            )

    def add_block(self, values: Floats, first_line: int) -> bool:
        """Take rows that are plain numbers, one a line, if they fill the usual columns."""
        if fits := bool(max(self._shape.usual) < values.shape[1] <= self.width):
            self._go_on()
            self._count(first_line, self.rows)
            for at, series in enumerate(self._series):
                series.extend(
                    values[:, at] if at < values.shape[1] else np.full(len(values), np.nan)
                )
        return fits

    def add_rows(self, rows: Sequence[Row], first_line: int) -> None:
        """Take any rows. Empty ones, comments and repeats of the header are passed over."""
        kept, lines, leading = list[list[str]](), [], min(self._shape.usual)
        for line, raw in enumerate(rows, first_line):
            if not (row := trimmed(raw)):
                continue
            lead = row[leading] if leading < len(row) else row[0]
            if not (lead[-1:].isdigit() and row[0][:1].isdigit()) and self._passed(row, lead, line):
                continue
            self._go_on()
            if any(map(is_value, row[self.width :])):
                raise FormatError(f"{self._word} {line} has {len(row)} cells, not {self.width}")
            if len(raw) <= max(self._shape.usual) and self._shape.separator:
                cells = f"{len(raw)} cells, not {self._shape.width}"
                self._short = self._short or f"{self._word.capitalize()} {line} has {cells}"
            self._count(line, self.rows + len(kept))
            kept.append(row + [""] * (self.width - len(row)))
            lines.append(line)
        self._find_point(kept)
        for at, series in enumerate(self._series if kept else ()):
            series.extend(self._parse(at, [row[at] for row in kept], lines))

    def _passed(self, row: list[str], lead: str, line: int) -> bool:
        """Whether the row is not data. Text is refused only if more data follow it."""
        if is_comment(row[0]) or tuple(row) in self._repeats:
            if not is_comment(row[0]) or _PAUSE.search(" ".join(row)):
                self._pause = self._pause or f"{self._word} {line}"
            return True
        short = len(row) <= min(self._shape.usual) or not any(map(is_value, row))
        if (
            number(lead, ".") is None
            and not is_value(lead)
            and (short or not re.search(r"\d", lead))
        ):
            self._stray = self._stray or f"{line}\n{' '.join(row)[:40]}"
            return True
        return False

    def _go_on(self) -> None:
        self._interrupted = self._pause
        if self._stray:
            line, _, text = self._stray.partition("\n")
            raise FormatError(f"{self._word} {line}, among the data, holds {text!r}")

    def _count(self, line: int, row: int) -> None:
        rows, lines = self._runs
        if not rows or line - lines[-1] != row - rows[-1]:
            rows.append(row)
            lines.append(line)

    def _parse(self, at: int, cells: list[str], lines: list[int]) -> Floats:
        point = self.point or "."
        if at in self._stamps:
            values = list(map(self._stamps[at], cells))
        elif (plain := numbers(cells, point)) is not None:
            return plain
        else:
            known = {cell: number(cell, point) for cell in set(cells)}
            values = [known[cell] for cell in cells]
        if None in values and at not in self._problems:
            bad = values.index(None)
            where = f"{self._word} {lines[bad]} holds {cells[bad][:30]!r}"
            self._problems[at] = f"{where}, which is not a number"
        return np.array(values, dtype=float)

    def sheet(self) -> Sheet:
        """The columns of all the rows taken."""
        (rows, lines), word, header = self._runs, self._word, self._header

        def place(row: int) -> str:
            run = bisect_right(rows, row) - 1
            return f"{word} {lines[run] + row - rows[run]}"

        used = [line.number for line in (*header.names[:1], header.units, header.unfit) if line]
        others = [(at, cells) for at, cells in self._above if at not in used]
        stated = statements([*others, *header.pairs], self.point or ".", word)
        line, _, footer = self._stray.partition("\n")
        clues = stated.clues + [f"{word} {line}, {footer!r}"] * any(map(str.isdigit, footer))
        group = Group(place=place, table=True, interrupted=self._interrupted)
        for at in range(self.width):
            column = group.add(self._column(at))
            column.clock, column.hint = stated.clocks.get(at, stated.clock), stated.unit
            column.clues = clues
            if column.unit.casefold() in VOLTS and header.units and not header.mostly_units:
                column.unit, column.hint = "", column.unit  # too little to refuse a file for
            column.start = start_of(self._first_stamps[at]) if column.stamps else stated.start
        sheet = Sheet(list(group.columns), [*self._warnings, *stated.warnings])
        sheet.unnamed = (
            list(group.columns) if self._numbered or header.partial or not header.names else []
        )
        for at, cells in others[-4:]:
            figures = any(is_value(cell) and not is_stamp(cell) for cell in cells)
            if figures and at > max(used, default=0) and at not in stated.lines:
                sheet.warnings.append(f"{word.capitalize()} {at} was not read as data.")
        if self._numbered:
            sheet.warnings.append(f"{word.capitalize()} {self.start} only numbers the columns.")
        if self._short:
            sheet.warnings.append(f"{self._short}. They were taken for the first columns.")
        if self._stray:
            sheet.warnings.append(f"The text from {word} {line} on was left out.")
        if header.unfit:
            self._refuse_headings(sheet, header.unfit)
        elif self.width == 1:  # with one value to a row, the data show no separator
            for name in re.split(r"\s*[,;\t|]\s*", " ".join(self.headings[:1]))[1:]:
                sheet.refusals[name] = f"column {name!r} is empty: each row has only one value"
        return sheet

    def _column(self, at: int) -> Column:
        header, place = self._header, f"column {at + 1}"
        headings = [line.cells[at] for line in header.names if any(line.cells[at : at + 1])]
        below = "".join(header.units.cells[at : at + 1]) if header.units else ""
        name, unit = split_unit(headings[0]) if headings else (place, "")
        if below.strip("[]()- ") and not is_value(below) and not is_unit(unit):
            unit = below.strip("- ")
            unit = unit[1:-1].strip() if unit[0] + unit[-1] in ("[]", "()") else unit
        for other in (split_unit(heading)[1] for heading in headings[1:]):
            unit = other if is_unit(other) and not is_unit(unit) else unit
        spellings = [each for heading in headings for each in (heading, split_unit(heading)[0])]
        spellings += [split_unit(name)[0]] * bool(split_unit(name)[1])  # as in "a1 (top) [g]"
        if (stem := re.fullmatch(r"(.+?)(?:\s*/\s*|\s+in\s+)(.+)", name)) and is_unit(stem[2]):
            spellings.append(stem[1])
        if not is_unit(below) or not headings:
            spellings += filter(None, [below])
        series = self._series[at]
        return Column(
            name.removeprefix("'"),
            place,
            len(series),
            series.head,
            unit,
            aliases=(place, *spellings),
            stamps=at in self._stamps,
            problem=self._problems.get(at, ""),
        )

    def _refuse_headings(self, sheet: Sheet, line: Line) -> None:
        counts = f"names {len(line.cells)} columns, but the rows below have {self._shape.width}"
        mismatch = f"{self._word} {line.number} {counts}"
        sheet.warnings.append(f"{mismatch.capitalize()}, so those headings were not used.")
        for at, cell in enumerate(line.cells):
            name = split_unit(cell)[0]
            if at >= self._shape.width:
                reason = f"column {name!r} is empty, or its heading is out of place: {mismatch}"
            else:
                reason = f"{mismatch}, so it is not clear which is {name!r}; mend that {self._word}"
            sheet.refusals |= dict.fromkeys(filter(None, (cell, name)), reason)
