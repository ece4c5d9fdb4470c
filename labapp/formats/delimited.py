"""CSV, TSV and plain columns, and LabVIEW's LVM, which is TSV under a header."""

import csv
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from labapp.formats.cells import is_value, number
from labapp.formats.grid import PREVIEW, Grid, trimmed
from labapp.formats.sheet import SPECTRUM, FormatError, Sheet
from labapp.text import encoding_of

SEPARATORS = ("\t", ";", "|", ",", " ")
CHUNK = 5000
"""Lines that are parsed at once."""
LONGEST_LINE = 100_000
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)')


def lines_of(path: Path) -> Iterator[str]:
    """The lines of a text file, whatever its encoding and line ends."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE:
                raise FormatError("it is not a table of text: one line is far too long")
            if line := line.rstrip("\0\x1a"):
                yield line


def split(line: str, separator: str) -> list[str]:
    """A line's cells. With spaces, a unit in brackets stays with its name."""
    line = line.rstrip("\n").replace("\0", "")
    if separator == " ":
        return [
            quoted or bare for quoted, bare in _WORD.findall(re.sub(r"^\s*([#%])\s+", r"\1", line))
        ]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _separator(lines: list[str]) -> str:
    """The one that leaves the largest share of values. A tie goes to the least ambiguous."""
    tail = [line for line in lines if re.search(r"\d", line)]
    tail = tail[-max(min(len(tail) // 2, 40), 1) :]

    def share(separator: str) -> float:
        rows = [[cell for cell in split(line, separator) if cell.strip()] for line in tail]
        if separator != " " and 2 * sum(separator in line for line in tail) <= len(tail):
            return 0.0
        values = sum(is_value(cell) for row in rows for cell in row) / max(sum(map(len, rows)), 1)
        return values + (values > 0 and separator in "\t;|")

    return max(SEPARATORS, key=share)


def read_delimited(path: Path) -> Sheet:
    """Read a table of text, a chunk at a time."""
    lines = lines_of(path)
    preview = list(islice(lines, PREVIEW))
    if any("\0" in line for line in preview[:-1]):
        raise FormatError("it is neither text nor in a format that labapp reads")
    separator = _separator(preview)
    rows = [split(line, separator) for line in preview]
    labview = bool(preview) and preview[0].startswith("LabVIEW Measurement")
    grid = Grid(_blank_labview_header(rows) if labview else rows)

    line, last, cut = grid.start + 1, "", ""
    body: Iterator[str] = chain(preview[grid.start :], lines)
    if labview:
        body = ("\n" if re.match(r"[A-Z*]", text) else text for text in body)  # a segment's header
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
    return _with_labview_header(sheet, rows[: grid.start]) if labview else sheet


def _add_plain(grid: Grid, chunk: list[str], separator: str, line: int) -> bool:
    """The fast way, for a chunk that holds nothing but numbers."""
    if not grid.plain:
        return False
    if grid.point == ",":
        if separator == "," or any("." in text for text in chunk):
            return False
        chunk = [text.replace(",", ".") for text in chunk]
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                chunk, delimiter=separator.strip(" ") or None, comments=None, ndmin=2
            )
    except ValueError:
        return False
    if fits := len(values) == len(chunk) and values.shape[1] <= grid.width:
        grid.add_block(values, line)
    return fits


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


def _blank_labview_header(rows: list[list[str]]) -> list[list[str]]:
    first = next((at for at, row in enumerate(rows) if row[:1] == ["X_Value"]), None)
    if first is None:
        raise FormatError("it starts as an LVM file does, but has no row of channel names")
    keep = (at == first or not re.match(r"[A-Z*]", "".join(row[:1])) for at, row in enumerate(rows))
    return [row if kept else [] for row, kept in zip(rows, keep, strict=True)]


def _with_labview_header(sheet: Sheet, rows: list[list[str]]) -> Sheet:
    """A header row has its key above the first X column, so each value is above its channel."""
    header = {row[0]: row for row in rows if row}
    timed = np.isfinite(sheet.columns[0].values).all()

    def entry(key: str, at: int) -> str:
        return "".join(header.get(key, [])[at : at + 1]).strip()

    columns = [replace(sheet.columns[0], name="time", unit="s", aliases=("X_Value",))] * int(timed)
    for at, column in enumerate(sheet.columns):
        if column.name in ("X_Value", "Comment"):
            continue
        column.unit = entry("Y_Unit_Label", at) or column.unit
        if not timed:
            column.step = number(entry("Delta_X", at).replace(",", "."), ".")
        if entry("X_Dimension", at).casefold() == "frequency":
            column.problem = SPECTRUM
        columns.append(column)
    return replace(sheet, columns=columns)
