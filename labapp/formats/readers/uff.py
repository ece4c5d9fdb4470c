"""The Universal File Format: functions (data set 58), in the units of data set 164."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyuff

from labapp.formats.readers.lines import lines_of
from labapp.formats.sheet import Column, Group, Sheet, Start, StatedClock, Wanted
from labapp.formats.spool import Spool, Spooled
from labapp.formats.timing.names import SECONDS, time_unit

_KINDS = {2: "an auto spectrum", 3: "a cross spectrum", 4: "a frequency response function"}
_KINDS |= {6: "a coherence", 9: "a power spectral density", 12: "a spectrum"}
_FREQUENCY = 18
_ORDINATES = {8: ("m", "length"), 11: ("m/s", "length"), 12: ("m/s^2", "length")}
_ORDINATES |= {9: ("N", "force"), 13: ("N", "force")}
"""For a kind of ordinate, its SI unit and the factor of data set 164 that leads to it."""


def read_uff(path: Path, _wanted: Wanted = None) -> Sheet:
    """A function is called by its first ID line, or ``set N``, or by its node and direction."""
    if re.search(rb"\n {4}58b", path.read_bytes()):
        return _read_sets(path)
    with tempfile.TemporaryDirectory() as folder:  # pyuff takes only the plainest of text
        plain, marks = Path(folder, "plain.uff"), 0
        with plain.open("w", encoding="utf-8", newline="\n") as file:
            for line in map(str.rstrip, lines_of(path)):
                marks += line == "    -1"
                file.write(f"{line}\n" * bool(marks))
            file.write("    -1\n" * (marks % 2))  # the last set is cut off
        return _read_sets(plain)


def _read_sets(path: Path) -> Sheet:
    file, sheet, spool = pyuff.UFF(str(path)), Sheet([]), Spool()
    units: dict[str, Any] = {}
    count = 0
    for index, kind in enumerate(file.get_set_types()):
        if kind == 164 and not (units := _entry(file, index)):
            sheet.warnings.append("Its units (data set 164) cannot be read, and were not used.")
        if kind != 58:
            continue
        count += 1
        if entry := _entry(file, index):
            sheet.columns += _columns(entry, f"set {count}", units, spool)
            continue
        name = _entry(file, index, header_only=True).get("id1", "").strip()
        reason = f"set {count}{f' ({name!r})' * bool(name)} is damaged: its numbers cannot be read"
        sheet.refusals |= dict.fromkeys(filter(None, (f"set {count}", name)), reason)
    if not count:
        sheet.refusals["set 1"] = "it has no whole data set 58, which is where UFF keeps signals"
    return sheet


def _entry(file: Any, index: int, *, header_only: bool = False) -> dict[str, Any]:
    try:
        return dict(file.read_sets(index, header_only=header_only))
    except Exception:  # pyuff raises nothing narrower
        return {}


def _columns(
    entry: dict[str, Any], source: str, units: dict[str, Any], spool: Spool
) -> list[Column]:
    """The function, after its times if those are listed."""
    kind, data = entry["func_type"], np.asarray(entry["data"])[: entry["num_pts"] or None]
    values, group = Spooled(spool, np.real(data)), Group()
    unit = entry["ordinate_axis_units_lab"].strip().removeprefix("NONE")
    aliases = (source, f"{entry['rsp_node']}:{entry['rsp_dir']}")
    column = Column(entry["id1"].strip(), source, len(values), values.head, unit, aliases=aliases)
    if not unit and units:
        if ordinate := _ORDINATES.get(entry["ordinate_spec_data_type"]):
            factor = units[ordinate[1]] or 1.0
            column.scale, column.source = 1 / factor, f"{source}, scaled by data set 164"
            if factor == 1 and ordinate[0] != "m/s":  # often written whatever the unit is
                column.hint = ordinate[0]
            else:
                column.unit = ordinate[0]
        elif (units["length"], units["force"]) != (1, 1):
            column.notes.append(
                f"{column.name!r} does not say what it measures, so the units of data set 164 "
                f"({units['units_description'].strip()}) were not applied."
            )
    if kind > 1 or np.iscomplexobj(data) or entry["abscissa_spec_data_type"] == _FREQUENCY:
        column.problem = f"it is {_KINDS.get(kind, 'a spectrum')}, not a time history"
        return [column]
    if len(values) < entry["num_pts"]:
        column.notes.append(f"{column.name!r} is cut off after {len(values)} samples.")
    x_unit = time_unit(entry["abscissa_axis_units_lab"]) or "s"
    if not entry["abscissa_spacing"]:
        times = Spooled(spool, np.asarray(entry["x"])[: len(values)])
        group.add(Column(f"time of {source}", source, len(times), times.head, x_unit))
    elif entry["abscissa_inc"] > 0:
        column.clock = StatedClock("the abscissa", entry["abscissa_inc"] * SECONDS[x_unit], True)
        column.start = Start(entry["abscissa_min"] * SECONDS[x_unit])
    group.add(column)
    return group.columns
