"""Excel's xlsx. Every worksheet that holds a table can be read, and formulas give their values."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import openpyxl

from labapp.formats.readers.grid import CHUNK, PREVIEW, Grid
from labapp.formats.sheet import (
    FormatError,
    Sheet,
    Wanted,
    combined,
    is_within,
    plain_name,
    too_large,
)

MOST_ROWS = 1_048_576
"""Excel's own limit."""
_IN_MEMORY = 10
"""openpyxl holds all but the worksheets in memory, at about this many times their size."""

Rows = Iterator[list[str]]


def read_xlsx(path: Path, wanted: Wanted = None) -> Sheet:
    """A column is called by its heading, or ``worksheet/heading``.

    A heading on several worksheets means the one with most of the wanted names, then the longest.
    """
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            streamed = "worksheets/" in part.filename or "media/" in part.filename
            if not streamed and too_large(_IN_MEMORY * part.file_size):
                raise FormatError(f"its part {part.filename} unpacks to too much to hold in memory")
    grids: dict[str, tuple[Grid, Rows]] = {}
    parts, refusals = {}, {}
    with path.open("rb") as raw, warnings.catch_warnings(action="ignore"):
        for page in openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # the stated size is often wrong
            rows = ([_text(value) for value in row] for row in page.iter_rows(values_only=True))
            preview = list(islice(rows, PREVIEW))
            try:
                grids[page.title] = Grid(preview, ""), chain(preview, rows)
            except FormatError as error:
                refusals[page.title] = f"in the worksheet {page.title!r}, {error}"
        found = {title: _wanted_in(title, grid, wanted) for title, (grid, _) in grids.items()}
        covered = wanted and set(wanted) <= set().union(*found.values())
        for title, (grid, rest) in grids.items():
            try:
                if found[title] or not covered:
                    parts[title] = _read_rest(grid, rest)
            except FormatError as error:
                reason = f"in the worksheet {title!r}, {error}"
                refusals = dict.fromkeys([title, *grid.headings], reason) | refusals
    if not parts:
        raise FormatError(next(iter(refusals.values()), "it has no worksheet"))
    order = sorted(parts, key=lambda title: (-len(found[title]), -parts[title].columns[0].length))
    sheet = combined({title: parts[title] for title in order}, "worksheet", first_wins=True)
    sheet.unnamed = parts[order[0]].unnamed
    if sheet.unnamed and len(parts) > 1:
        for column in sheet.unnamed:
            column.notes.append(f"Of the worksheets with no headings, {order[0]!r} was read.")
    for title in (title for title in grids if title in refusals):
        shared = [name for name in grids[title][0].headings if plain_name(name) not in sheet.doubts]
        unread = f"Another worksheet has this name too, but {refusals[title]}."
        sheet.doubts |= dict.fromkeys(map(plain_name, shared), unread)
    sheet.refusals |= refusals
    return sheet


def _wanted_in(title: str, grid: Grid, wanted: Wanted) -> set[str]:
    headings = set(map(plain_name, grid.headings))
    return {name for name in wanted or () if plain_name(name) in headings or is_within(name, title)}


def _read_rest(grid: Grid, rows: Rows) -> Sheet:
    body, line = islice(rows, grid.start, MOST_ROWS), grid.start + 1
    while chunk := list(islice(body, CHUNK)):
        grid.add_rows(chunk, line)
        line += len(chunk)
    return grid.sheet()


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())
