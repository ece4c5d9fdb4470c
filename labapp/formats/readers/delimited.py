"""CSV, TSV and plain columns."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from labapp.formats.cells import is_value
from labapp.formats.readers.grid import CHUNK, PREVIEW, Grid
from labapp.formats.readers.header import trimmed
from labapp.formats.readers.lines import rows_of, separator_of, split
from labapp.formats.readers.wrapped import refuse_other_layouts, unwrap_rows
from labapp.formats.sheet import FormatError, Sheet, Wanted

_SERIAL = re.compile(r"^(\d\d:\d\d:\d\d\.\d+) -> ")
"""What Arduino's serial monitor puts before each line."""


def read_delimited(path: Path, _wanted: Wanted = None, skipped: int = 0) -> Sheet:
    """Read a table of text, a chunk at a time. So many lines at its top are passed over."""
    lines: Iterator[str] = chain(["\n"] * skipped, islice(rows_of(path), skipped, None))
    preview = list(islice(lines, PREVIEW))
    if sum("\0" in line for line in preview) > max(len(preview) / 20, len(preview) > 1):
        raise FormatError("it is neither text nor in a format that labapp reads")
    separator = separator_of([_SERIAL.sub("", line) for line in preview])
    if separator != " " and 2 * sum(map(bool, map(_SERIAL.match, preview))) > len(preview):
        moved = partial(_stamp_last, separator=separator)
        preview, lines = list(map(moved, preview)), map(moved, lines)
    else:
        separator = separator_of(preview)
    if separator == " " and _one_heading_a_stamp(preview):
        preview, lines = list(map(_join_stamp, preview)), map(_join_stamp, lines)
    rows = [split(line, separator) for line in preview]
    if separator == " ":
        _keep_names_whole(rows, preview)
    grid = Grid(rows, separator)
    sheet = fill(grid, chain(preview[grid.start :], lines), separator)
    first, alone = sheet.columns[0].head(2), np.isnan(sheet.columns[-1].head(9)[1:]).all()
    if (sheet.unnamed or alone) and first[0] == grid.rows - 1 > 20 and abs(first[1]) < first[0] / 2:
        sheet, line = read_delimited(path, skipped=grid.start + 1), preview[grid.start].strip()
        sheet.warnings.append(f"Line {grid.start + 1} only gives the number of rows.")
        for column in sheet.columns if len(line.split(separator)) > 1 else ():
            column.clues = [f"line {grid.start + 1}, {line!r}"]
        return sheet
    refuse_other_layouts(sheet)
    return unwrap_rows(sheet)


def _stamp_last(line: str, separator: str) -> str:
    """The monitor's stamp becomes a last column, so that the board's own keep their numbers."""
    if not (match := _SERIAL.match(line)):
        return line
    cells = trimmed(split(line[match.end() :], separator))
    last = match[1] if any(map(is_value, cells)) else "received"
    return separator.join(cells + [last] * (len(cells) > 1)) + "\n" * line.endswith("\n")


def _join_stamp(line: str) -> str:
    return re.sub(r"(?<!\S)(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}) +(?=\d{1,2}:\d\d)", r"\1T", line)


def _one_heading_a_stamp(lines: list[str]) -> bool:
    """Whether a date and the time after it, with a space between them, share one heading."""
    stamped = [at for at, line in enumerate(lines) if _join_stamp(line) != line]
    if 2 * len(stamped) < len(lines) or not (first := stamped[0]):
        return False
    return len(split(lines[first - 1], " ")) == len(split(_join_stamp(lines[first]), " "))


def _keep_names_whole(rows: list[list[str]], lines: list[str]) -> None:
    """Headings such as ``Floor 1`` have spaces of their own, and wider ones between them."""
    width = len(next((row for row in rows[-2::-1] if row), []))
    for at, line in enumerate(lines):
        if len(rows[at]) > width and not all(map(is_value, rows[at])):
            cells = re.split(r"\s{2,}|\t", line.strip().lstrip("#% "))
            rows[at] = cells if len(cells) == width > 1 else rows[at]


def fill(grid: Grid, body: Iterator[str], separator: str) -> Sheet:
    """Give the grid all the lines from its start on."""
    line, last, cut = grid.start + 1, "", ""
    while chunk := list(islice(body, CHUNK)):
        unfinished = not chunk[-1].endswith("\n")
        if unfinished and _cut_off(chunk[-1], [last, *chunk[-20:-1]], separator):
            cut = f"The last line, {line + len(chunk) - 1}, is cut off and was left out."
            chunk.pop()
        if chunk and not _add_plain(grid, chunk, separator, line):
            grid.add_rows([split(text, separator) for text in chunk], line)
        line, last = line + len(chunk), "".join(chunk[-1:])
    sheet = grid.sheet()
    sheet.warnings += [cut] if cut else []
    return sheet


def _add_plain(grid: Grid, chunk: list[str], separator: str, line: int) -> bool:
    """The fast way, for a chunk that holds nothing but numbers."""
    if not grid.plain:
        return False
    if grid.point != "." and any("." in text for text in chunk):
        return False
    if grid.point == ",":
        if separator == ",":
            return False
        chunk = [text.replace(",", ".") for text in chunk]
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                chunk, delimiter=separator.strip(" ") or None, comments=None, ndmin=2
            )
    except ValueError:
        return False
    return len(values) == len(chunk) and grid.add_block(values, line)


def _cut_off(line: str, before: list[str], separator: str) -> bool:
    """Whether an unfinished line has fewer cells, or fewer digits, than all those before it."""
    cells, others = trimmed(split(line, separator)), [trimmed(split(t, separator)) for t in before]
    others = [row for row in others if row and is_value(row[-1])]
    if not cells or not others or not re.match(r"\W*(\d|$)", line):
        return False
    if len(cells) < min(map(len, others)) or not is_value(cells[-1]):
        return True
    tails = {len(re.sub(r"^[-+]?\d*", "", row[-1])) for row in others}
    shorter = len(re.sub(r"^[-+]?\d*", "", cells[-1])) < min(tails)
    return len(others) > 3 and len(tails) == 1 and shorter
