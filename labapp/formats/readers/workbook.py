"""Workbooks: xlsx, xlsb, xls and ods. Every worksheet with a table can be read, by its values."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from labapp.formats.readers.grid import CHUNK, PREVIEW, Grid
from labapp.formats.sheet import FormatError, Sheet, Wanted, combined, is_within, plain_name

MOST_BYTES, MOST_CELLS = 500_000_000, 20_000_000
"""Of a workbook once it is unpacked, and of a worksheet, which is held with all its empty cells."""

Rows = Iterator[list[str]]


def read_workbook(path: Path, wanted: Wanted = None) -> Sheet:
    """A column is called by its heading, or ``worksheet/heading``.

    A heading on several worksheets means the one with most of the wanted names, then the longest.
    """
    if zipfile.is_zipfile(path):
        _refuse_large(path)
    grids: dict[str, tuple[Grid, Rows]] = {}
    parts, refusals = {}, {}
    with _opened(path) as book:
        for title in (e.name for e in book.sheets_metadata if e.typ == SheetTypeEnum.WorkSheet):
            rows = _rows(book.get_sheet_by_name(title))
            preview = list(islice(rows, PREVIEW))
            try:
                grids[title] = Grid(preview, ""), chain(preview, rows)
            except FormatError as error:
                refusals[title] = f"in the worksheet {title!r}, {error}"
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


def _opened(path: Path) -> CalamineWorkbook:
    """By its content, for a suffix may be wrong."""
    try:
        with path.open("rb") as raw:
            return CalamineWorkbook.from_filelike(raw)
    except Exception as error:
        locked = "EncryptedPackage".encode("utf-16-le") in path.read_bytes()
        if locked or isinstance(error, PasswordError):
            raise FormatError("it has a password; save it without one") from None
        raise


def _refuse_large(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if "media/" not in part.filename]
        if (size := sum(part.file_size for part in parts)) > MOST_BYTES:
            limit = f"the limit for a workbook is {MOST_BYTES / 1e6:.0f} MB; save it as CSV"
            raise FormatError(f"it unpacks to {size / 1e6:.0f} MB, and {limit}")
        for part in (part for part in parts if re.search(r"worksheets/[^/]*xml", part.filename)):
            rows, columns = 0, 1
            with archive.open(part) as file:
                while chunk := file.read(1 << 22):
                    numbers = re.findall(rb'row r="(\d{1,9})"', chunk)
                    letters = set(re.findall(rb'c r="([A-Z]{1,3})\d+"[^>/]*>', chunk))
                    rows = max(rows, *map(int, numbers), 0)
                    columns = max(columns, *map(_column_number, letters), 0)
            if rows * columns > MOST_CELLS:
                raise FormatError(
                    f"a worksheet spans {rows} rows and {columns} columns, and the limit is "
                    f"{MOST_CELLS // 10**6} million cells; delete any stray ones, or save it as CSV"
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _rows(page: CalamineSheet) -> Rows:
    """From cell A1 on, so that a message's row and column are the worksheet's."""
    if page.start:
        left = [""] * page.start[1]
        yield from (left + list(map(_text, row)) for row in page.iter_rows())


def _wanted_in(title: str, grid: Grid, wanted: Wanted) -> set[str]:
    headings = set(map(plain_name, grid.headings))
    return {name for name in wanted or () if plain_name(name) in headings or is_within(name, title)}


def _read_rest(grid: Grid, rows: Rows) -> Sheet:
    body, line = islice(rows, grid.start, None), grid.start + 1
    while chunk := list(islice(body, CHUNK)):
        grid.add_rows(chunk, line)
        line += len(chunk)
    return grid.sheet()


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):  # a stamp at midnight
        return f"{value}T00:00:00"
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return " ".join(str(value).split())
