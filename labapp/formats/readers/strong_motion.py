"""Ground motions: PEER's AT2, VT2 and DT2, and K-NET's. Both are one series, wrapped over rows."""

import re
from collections.abc import Iterable
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from labapp.formats.readers.delimited import read_delimited
from labapp.formats.readers.lines import lines_of
from labapp.formats.readers.statements import steps_in, unit_stated
from labapp.formats.sheet import Column, FormatError, Sheet, StatedClock, Wanted, held
from labapp.formats.timing.values import rises
from labapp.units import OTHER_UNITS, find_unit

_FIGURE = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_COUNT = r"(?:\bNPTS?\b|(?:number|no\.?) of (?:data )?points)"
_QUANTITIES = {".at2": "acceleration", ".vt2": "velocity", ".dt2": "displacement"}


def _values(line: str) -> list[float] | None:
    """The numbers of a line, if it holds nothing else. A minus sign may touch the one before."""
    text = re.sub(r"(?<=\d)-", " -", re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", line))
    if "." not in text:
        text = re.sub(r"(?<![^\s+-])(\d*),(?=\d+(?:[eE\s]|$))", r"\1.", text)
    try:
        return [float(cell) for cell in re.split(r"[\s,;]+", text) if cell]
    except ValueError:
        return None


def _split_header(lines: Iterable[str]) -> list[str]:
    """The lines before the data, which may include one of bare numbers for NPTS and DT."""
    header: list[str] = []
    for line in lines:
        if _values(line) and _count_and_step("".join(header)):
            break
        header.append(line)
        if len(header) > 100:
            break
    return header


def _count_and_step(header: str) -> tuple[int, float] | None:
    header = re.sub(r"(?<=[\s=]\d),(?=\d)|(?<=[\s=]),(?=\d)", ".", header)
    if pair := re.search(rf"(\d+)[\s,;]+({_FIGURE})[ \t,;]+NPTS\W+DT\b(?!\s*=)", header, re.I):
        return int(pair[1]), float(pair[2])
    if pair := re.search(rf"NPTS\W+DT\b[^\d.]*(\d+)[\s,;]+({_FIGURE})", header, re.I):
        return int(pair[1]), float(pair[2])
    count = re.search(rf"{_COUNT}\)?[\s:=,;]*(\d+)", header, re.IGNORECASE)
    step = next(steps_in(re.sub(r"[,;]", " ", header)), None)
    return (int(count[1]), step) if count and step else None


def is_peer(text: str) -> bool:
    """Whether a file that starts so gives the number of its points and their step."""
    if not re.search(_COUNT, text, re.IGNORECASE):
        return False
    return bool(_count_and_step("".join(_split_header(text.splitlines(keepends=True)))))


def read_peer(path: Path, _wanted: Wanted = None) -> Sheet:
    """The count, the step and the unit may be anywhere in the header, in any usual wording."""
    header = _split_header(lines_of(path))
    text = "".join(header)
    count, step = _count_and_step(text) or (0, 0.0)
    if not (count and step):
        raise FormatError(f"its header gives NPTS = {count} and DT = {step:g}")
    unit = _peer_unit(text)
    named = re.search(r"acceleration|velocity|displacement", text, re.IGNORECASE)
    name = named[0].lower() if named else _QUANTITIES.get(path.suffix.lower(), "acceleration")
    clock = StatedClock("DT", step)
    if _is_table(path, header, count, step):
        stated = next(at for at in range(len(header) + 1) if _count_and_step("".join(header[:at])))
        sheet = read_delimited(path, skipped=stated)
        for column in sheet.columns:
            column.clock, column.hint = clock, column.hint or unit
        if len(sheet.columns) == 2 and rises(sheet.columns[0]):
            column = sheet.columns[1]
            if not column.unit and not sheet.find(name):
                column.unit, column.aliases = unit, (*column.aliases, name, path.stem)
                column.name = name if sheet.unnamed else column.name
        return sheet

    rows, warnings = _body(path, len(header))
    values = np.array([value for row in rows for value in row])
    if len(values) - count >= max(map(len, rows), default=1):
        raise FormatError(f"it has {len(values)} values, but its header says {count}")
    if len(values) < count:
        warnings.append(f"The file is cut off: it has {len(values)} of {count} samples.")
    values = values[:count]
    column = Column(name, "all rows", len(values), held(values), unit, clock=clock)
    column.aliases = (path.stem, "column 1")
    if not unit and path.suffix.lower() == ".at2":
        column.hint = "g"
        column.notes.append("The header gives no unit. PEER's accelerations are in g.")
    return Sheet([column], warnings, unnamed=[column])


def _is_table(path: Path, header: list[str], count: int, step: float) -> bool:
    """Whether each row is one instant, with its time or with several channels."""
    lines = (line for line in islice(lines_of(path), len(header), None) if line.strip())
    rows = list(takewhile(bool, map(_values, islice(lines, 50))))
    if not rows or not rows[0]:
        return True
    if len(rows[0]) == 1:
        return "NPT" not in "".join(header).upper()
    steps = np.diff([row[0] for row in rows if row])
    timed = len(rows) > 3 and np.allclose(steps, step, rtol=0.01)
    return bool(timed or len(rows) + sum(1 for _ in lines) > max(0.6 * count, 3))


def _peer_unit(header: str) -> str:
    if unit := unit_stated(header):
        return unit.lower()
    words = re.findall(r"(?:\bin|\bof|[\[(=:])\s*([a-z][\w/^*²']*)", header, re.IGNORECASE)
    words += re.findall(r"[a-z]+/s[\w/^*²]*", header, re.IGNORECASE)
    signal = (w for w in map(str.lower, words) if w in OTHER_UNITS and "/" in w or find_unit(w))  # noqa: RUF021
    return next((word for word in signal if word not in ("in", "n", "m")), "")


def _body(path: Path, skipped: int) -> tuple[list[list[float]], list[str]]:
    """The rows of numbers up to the first text, and warnings."""
    rows, ended = list[list[float]](), None
    for line, text in enumerate(lines_of(path), 1):
        if line <= skipped:
            continue
        if (row := _values(text)) is None:
            ended = ended or (line, text)
        elif row and ended:
            raise FormatError(f"line {ended[0]}, among the data, holds {ended[1].strip()[:30]!r}")
        elif row:
            rows.append(row)
    unread = ended and ended[1].endswith("\n") and re.search(r"\d", ended[1])
    return rows, [f"The text from line {ended[0]} on was left out."] if ended and unread else []


def is_knet(text: str) -> bool:
    """Whether a file that starts so is in the ASCII format of K-NET and KiK-net."""
    return text.startswith("Origin Time") and "Scale Factor" in text


def read_knet(path: Path, _wanted: Wanted = None) -> Sheet:
    """Counts, with a scale factor such as ``3920(gal)/6182761``."""
    header = _lines_to(path, "Memo")
    text = "".join(header)
    scale = re.search(rf"Scale Factor\s+({_FIGURE})\((\w+)\)/({_FIGURE})", text)
    if not scale or not float(scale[3]) or not (step := next(steps_in(text), None)):
        raise FormatError("its header lacks K-NET's Scale Factor or Sampling Freq")
    rows, warnings = _body(path, len(header))
    values = np.array([value for row in rows for value in row])
    column = Column("acceleration", "all rows", len(values), held(values), scale[2])
    column.scale, column.aliases = float(scale[1]) / float(scale[3]), (path.stem, "column 1")
    column.clock = StatedClock("Sampling Freq", step)
    return Sheet([column], warnings, unnamed=[column])


def _lines_to(path: Path, last: str) -> list[str]:
    lines = []
    for line in lines_of(path):
        lines.append(line)
        if line.startswith(last) or len(lines) > 100:
            break
    return lines
