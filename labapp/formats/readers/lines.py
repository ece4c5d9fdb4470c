"""The lines of a text file, and the cells of a line."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from labapp.formats.cells import is_value
from labapp.formats.sheet import FormatError
from labapp.text import encoding_of

SEPARATORS = ("\t", ";", "|", ",", " ")
LONGEST_LINE = 100_000
_CELL_LINES = 20
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)')
_OPEN_CELL = re.compile(r'(?:^|[\t;|,])\s*"(?:[^"]|"")*$')


def lines_of(path: Path) -> Iterator[str]:
    """The lines of a text file, whatever its encoding and line ends."""
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as file:
        while line := file.readline(LONGEST_LINE):
            if len(line) == LONGEST_LINE:
                raise FormatError(
                    f"a line has over {LONGEST_LINE} characters; a table has one sample a line"
                )
            if line := line.rstrip("\0\x1a"):
                yield line


def rows_of(path: Path) -> Iterator[str]:
    """The same, with a quoted cell that has line breaks on one line. Empty lines keep the count."""
    lines = lines_of(path)
    for line in lines:
        if '"' not in line or line.count('"') % 2 == 0 or not _OPEN_CELL.search(line):
            yield line
            continue
        parts = [line]
        for part in islice(lines, _CELL_LINES):
            parts.append(part)
            if "".join(parts).count('"') % 2 == 0:
                joined = " ".join(each.rstrip("\n") for each in parts) + "\n"
                parts = [joined, *["\n"] * (len(parts) - 1)]
                break
        yield from parts


def split(line: str, separator: str) -> list[str]:
    """A line's cells. With spaces, a unit in brackets stays with its name."""
    line = line.rstrip("\n").replace("\0", "")
    if separator == " ":
        line = re.sub(r"^\s*([#%])\s+", r"\1", line)
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def separator_of(lines: list[str]) -> str:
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
