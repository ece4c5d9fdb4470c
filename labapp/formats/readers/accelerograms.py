"""The strong-motion archives' own formats: CSMIP's volume 2, COSMOS and ESM.

In the first two a line announces each block of values, with its count and its fields' width.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from math import ceil
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.formats.readers.lines import lines_of
from labapp.formats.sheet import Column, FormatError, Sheet, StatedClock, Wanted, held

_FORMAT = re.compile(r"\(\s*(\d*)\s*(?:1P)?[EFGI](\d+)(?:\.\d+)?\s*\)", re.IGNORECASE)
_CSMIP_BLOCK = re.compile(
    r"\s*(?P<count>\d+)\s+points of (?P<kind>accel|veloc|displ)\w* data equally spaced at"
    r"\s+(?P<step>[\d.]+)\s*sec\W+(?:in|units:?)?\s*(?P<unit>[\w/]*)",
    re.IGNORECASE,
)
_CSMIP_UNITS = {"accel": "cm/s^2", "veloc": "cm/s", "displ": "cm"}
_COSMOS_REALS = re.compile(r"\s*(\d+)\s+Real.header values follow", re.IGNORECASE)
_COSMOS_BLOCK = re.compile(
    r"\s*(?P<count>\d+)\s[^|]*?(?P<kind>accel|veloc|displ)[^|]*units\s*=\s*(?P<unit>[\w/^*]+)",
    re.IGNORECASE,
)
_STEP_MS, _RECORDED_STEP = 61, 33
"""The places in COSMOS's real header of this series' step, and of the recorder's in seconds."""
_NAMES = {"accel": "acceleration", "veloc": "velocity", "displ": "displacement"}

Lines = Iterator[tuple[int, str]]


def is_csmip(text: str) -> bool:
    """Whether a file that starts so is one of the California Strong Motion Program's."""
    titled = re.match(r"\s*(?:un)?corrected accelerogram", text, re.IGNORECASE)
    return bool(titled or any(map(_CSMIP_BLOCK.match, text.splitlines())))


def is_cosmos(text: str) -> bool:
    """Whether a file that starts so is in the COSMOS format."""
    return bool(re.search(r"\d\s+Integer.header values follow", text, re.IGNORECASE))


def is_esm(text: str) -> bool:
    """Whether a file that starts so is from the European Engineering Strong-Motion database."""
    return all(re.search(rf"[\r\n]{key}:", text) for key in ("SAMPLING_INTERVAL_S", "NDATA"))


def read_csmip(path: Path, _wanted: Wanted = None) -> Sheet:
    """Each channel has an acceleration, a velocity and a displacement."""
    lines, columns = enumerate(lines_of(path), 1), []
    for at, line in lines:
        if block := _CSMIP_BLOCK.match(" ".join(line.split())):
            kind, clock = block["kind"].lower(), _clock(f"line {at}", float(block["step"]))
            values, notes = _block(lines, int(block["count"]), line)
            unit = block["unit"] if re.match(r"[cm]?m|g\b|in", block["unit"], re.I) else ""
            column = _series(_NAMES[kind], at, values, unit or _CSMIP_UNITS[kind], clock)
            columns.append(column)
            column.notes += notes
    if not any(column.name == "acceleration" for column in columns):
        raise FormatError("it is a CSMIP file with no corrected record; download its volume 2 (V2)")
    return _sheet(columns, path)


def read_cosmos(path: Path, _wanted: Wanted = None) -> Sheet:
    """A file may hold several channels, one after another."""
    lines, columns, reals = enumerate(lines_of(path), 1), [], np.zeros(0)
    for at, line in lines:
        if header := _COSMOS_REALS.match(line):
            reals = _block(lines, int(header[1]), line)[0]
        elif (block := _COSMOS_BLOCK.match(line)) and len(reals) > _STEP_MS:
            step = reals[_STEP_MS] / 1000 if reals[_STEP_MS] > 0 else reals[_RECORDED_STEP]
            values, notes = _block(lines, int(block["count"]), line)
            name, clock = _NAMES[block["kind"].lower()], _clock("the real header", float(step))
            columns.append(column := _series(name, at, values, block["unit"], clock))
            column.notes += notes
            if column.unit.startswith("count"):
                column.problem = "the values are a recorder's counts; download volume 1 or 2 (V2c)"
    if not columns:
        raise FormatError("it is a COSMOS file with no time history; download its volume 2 (V2c)")
    return _sheet(columns, path)


def read_esm(path: Path, _wanted: Wanted = None) -> Sheet:
    """Lines of ``KEY: value``, and then one value a line."""
    header, values, first = dict[str, str](), list[float](), 0
    for at, line in enumerate(lines_of(path), 1):
        if not values and (pair := re.match(r"([A-Z][^:]*):(.*)", line)):
            header[pair[1]], first = pair[2].strip(), at
        elif line.strip():
            if "SPECTRUM" in header.get("DATA_TYPE", "").upper():
                raise FormatError("it is an ESM response spectrum, not a time history")
            values.append(_number(line, at))
    clock = _clock("SAMPLING_INTERVAL_S", _number(header.get("SAMPLING_INTERVAL_S") or "0", 0))
    name, count = header.get("DATA_TYPE", "").lower() or "acceleration", header.get("NDATA", "")
    column = _series(name, first, np.array(values), header.get("UNITS", ""), clock)
    if count != str(len(values)):
        column.notes.append(f"The file has {len(values)} samples, and its NDATA says {count}.")
    return _sheet([column], path)


def _number(text: str, line: int) -> float:
    try:
        return float(text.lower().replace("d", "e"))
    except ValueError:
        where = f"line {line}" if line else "its header"
        raise FormatError(f"{where} holds {text.strip()[:30]!r}, which is not a number") from None


def _clock(source: str, step: float) -> StatedClock:
    if not 0 < step < np.inf:
        raise FormatError(f"{source} gives no time step")
    return StatedClock(source, step, own=True)


def _block(lines: Lines, count: int, announced: str) -> tuple[Floats, list[str]]:
    """So many values, and warnings. Their fields may touch, unless there is one to a line."""
    form = _FORMAT.search(announced)
    across, width = (int(form[1] or 1), int(form[2])) if form else (8, 10)
    values = list[float]()
    for at, line in islice(lines, ceil(count / max(across, 1))):
        text = line.rstrip()
        fields = [text[start : start + width] for start in range(0, len(text), max(width, 1))]
        if not line.endswith("\n") and len(text) % max(width, 1):
            fields.pop()  # it was cut off within a number
        elif across == 1 or len(text) % max(width, 1):
            fields = text.split()
        values += [_number(field, at) for field in fields]
    cut = f"The file is cut off: it has {len(values)} of {count} samples."
    return np.array(values[:count]), [cut] * (len(values) < count)


def _series(name: str, after: int, values: Floats, unit: str, clock: StatedClock) -> Column:
    source = f"from line {after + 1}"
    return Column(name, source, len(values), held(values), unit.lower(), clock=clock)


def _sheet(columns: list[Column], path: Path) -> Sheet:
    """Of several channels, the second's acceleration is ``acceleration 2``."""
    totals, seen = Counter(column.name for column in columns), Counter[str]()
    for column in columns:
        seen[name := column.name] += 1
        if totals[name] > 1:
            column.name = f"{name} {seen[name]}"
            column.aliases = (column.name, name)
    moving = [column for column in columns if column.name.startswith("acceleration")] or columns
    if len(moving) == 1:
        moving[0].aliases = (path.stem, "column 1")
    return Sheet(columns, unnamed=moving)
