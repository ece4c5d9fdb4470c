"""Where a table's data start among a file's first rows, and what they look like."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from labapp.formats.cells import BLANKS, is_stamp, is_value, number
from labapp.formats.readers.header import Row, Shape, is_comment, trimmed
from labapp.formats.sheet import MOST_COLUMNS, FormatError


class Layout(NamedTuple):
    """The layout of a table.

    Attributes:
        start: The first row of data, counted from 0.
        stamps: The columns of time stamps, each with its first.
        numbered: Whether the row before the data numbers the columns, as pandas does.
    """

    shape: Shape
    start: int
    stamps: dict[int, str]
    numbered: bool


def find_layout(preview: Sequence[Row], separator: str) -> Layout:
    """The last rows of the preview show what a row of data is. The first like them starts it."""
    rows = [trimmed(row) for row in preview]
    filled = [at for at, row in enumerate(rows) if row and not is_comment(row[0])]
    last = [at for at in filled if any(map(is_value, rows[at]))]
    last = last[-max(min(len(last) // 2, 60), 1) :]
    if not (tail := [rows[at] for at in last]):
        raise FormatError("it holds no rows of numbers")
    counts = Counter(at for row in tail for at, cell in enumerate(row) if is_value(cell))
    usual = frozenset({at for at, count in counts.items() if 2 * count > len(tail)} or counts)

    def values_in(row: Row) -> int | None:
        """How many usual cells hold values, or None if one holds text."""
        cells = [row[at] if at < len(row) else "" for at in usual]
        values = [cell for cell in cells if cell.casefold() not in BLANKS]
        return len(values) if all(map(is_value, values)) else None

    data = (at for at in filled if 2 * (values_in(rows[at]) or 0) > len(usual))
    following = dict(pairwise(filled))
    starts = (at for at in data if any(map(is_value, rows[following.get(at, at)])))
    if (start := next(starts, None)) is None:
        raise FormatError("its rows do not form a table of numbers")
    while start and len(preview[start - 1]) > max(usual) and values_in(rows[start - 1]):
        start -= 1  # most of the channels begin later
    body = [at for at in filled if at >= start and values_in(rows[at])]
    headed = any(at < start for at in filled)
    numbered = not headed and _numbers_columns([rows[at] for at in body[:20]])
    if numbered or (separator and _is_stub([preview[at] for at in body[:6]], headed)):
        start, body = start + 1, body[1:]

    width = max(len(rows[at]) for at in [*body[:-1][:60], *last[:-1]] or last)
    if width > MOST_COLUMNS:
        hint = "; transpose it, so that each channel is a column" * (len(body) < 50)
        raise FormatError(f"it has {width} columns, and the limit is {MOST_COLUMNS}{hint}")
    cells = max(width, Counter(len(preview[at]) for at in last).most_common(1)[0][0])
    shape = Shape(width, cells, usual, separator, not any("." in cell for cell in tail[-1]))
    stamps: dict[int, str] = {}
    for row in (rows[at] for at in [*body[:20], *last]):
        stamps = {at: cell for at, cell in enumerate(row) if is_stamp(cell)} | stamps
    for at in list(stamps):
        if at not in usual and not is_stamp("".join(rows[start][at : at + 1])):
            del stamps[at]
    return Layout(shape, start, stamps, numbered)


def _first_column(rows: Sequence[Row]) -> list[float] | None:
    values = [number(row[0], ".") or number(row[0], ",") or 0.0 for row in rows]
    steps = [after - before for before, after in pairwise(values[1:])]
    steady = len(steps) > 1 and 0 < max(steps) < 1.5 * min(steps)
    return values if steady else None


def _numbers_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is 0, 1, 2 and so on, and is not the first sample of a time."""
    cells = list(rows[0][1:] if not rows[0][0] else rows[0])
    counted = ([str(at) for at in range(first, first + len(cells))] for first in (0, 1))
    if len(rows) < 4 or len(cells) < 2 or cells not in counted:
        return False
    times = _first_column(rows[:6])
    in_step = times and rows[0][0] and 0.5 < (times[1] - times[0]) / (times[2] - times[1]) < 1.5
    whole = all(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row)
    return not in_step and not (whole and len(cells) < 3)


def _is_stub(rows: Sequence[Row], headed: bool) -> bool:
    """Whether the first row lacks its beginning, as when a serial log is opened in mid-line."""
    if headed or len(rows) < 4:
        return False
    if len(rows[0]) < min(map(len, rows[1:])):
        return True
    times = _first_column(rows)
    if not times or len(rows[0][0].strip()) >= len(rows[1][0].strip()):
        return False
    return not 0 < times[1] - times[0] < 10 * (times[2] - times[1])
