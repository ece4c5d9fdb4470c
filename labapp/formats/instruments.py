"""TDMS, UFF 58, xlsx and PEER's AT2. Each library is imported only when its format is opened."""

import datetime
import logging
import re
import tempfile
import warnings
from itertools import chain, islice
from pathlib import Path

import numpy as np

from labapp.formats.delimited import CHUNK, lines_of
from labapp.formats.grid import PREVIEW, Grid
from labapp.formats.sheet import SPECTRUM, Column, FormatError, Sheet

_UFF_KINDS = {2: "an auto spectrum", 3: "a cross spectrum", 4: "a frequency response function"}
_UFF_KINDS |= {6: "a coherence", 9: "a power spectral density", 12: "a spectrum"}
_UFF_FREQUENCY = 18


def read_tdms(path: Path) -> Sheet:
    """A channel is called by its name, or by ``group/name``."""
    from nptdms import TdmsFile, log

    log.log_manager.set_level(logging.ERROR)
    with path.open("rb") as raw:
        file = TdmsFile.read(raw)
    sheet = Sheet([])
    if file.file_status.incomplete_final_segment:
        sheet.warnings.append("The file is cut off. What is whole was read.")
    for channel in (channel for group in file.groups() for channel in group.channels()):
        values, about = channel[:], channel.properties
        stamps = values.dtype.kind == "M"
        if stamps and len(values):
            values = (values - values[0]) / np.timedelta64(1, "s")
        if len(values) and values.dtype.kind in "biuf":
            spectral = "freq" in str(about.get("wf_xname", "")).casefold()
            column = Column(
                name=channel.name,
                values=values.astype(float),
                unit=str(about.get("unit_string", "")),
                aliases=(f"{channel.group_name}/{channel.name}",),
                step=about.get("wf_increment"),
                stamps=stamps,
                problem=SPECTRUM if spectral or about.get("wf_xunit_string") == "Hz" else "",
            )
            sheet.columns.append(column)
    return sheet


def read_uff(path: Path) -> Sheet:
    """A function is called by its first ID line, or ``set N``, or by its node and direction."""
    if re.search(rb"\n {4}58b", path.read_bytes()):
        return _read_uff(path)
    with tempfile.TemporaryDirectory() as folder:  # pyuff takes only the plainest of text
        plain = Path(folder, "plain.uff")
        with plain.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{line.rstrip()}\n" for line in lines_of(path))
        return _read_uff(plain)


def _read_uff(path: Path) -> Sheet:
    import pyuff

    file, sheet = pyuff.UFF(str(path)), Sheet([])
    for count, index in enumerate(np.flatnonzero(file.get_set_types() == 58), 1):
        entry = file.read_sets(int(index))
        kind, values = entry["func_type"], np.asarray(entry["data"])
        column = Column(
            name=entry["id1"].strip(),
            values=np.real(values).astype(float),
            unit=entry["ordinate_axis_units_lab"].strip().removeprefix("NONE"),
            aliases=(f"set {count}", f"{entry['rsp_node']}:{entry['rsp_dir']}"),
            step=entry["abscissa_inc"] or None,
        )
        if (
            kind > 1
            or np.iscomplexobj(values)
            or entry["abscissa_spec_data_type"] == _UFF_FREQUENCY
        ):
            column.problem = f"it is {_UFF_KINDS.get(kind, 'a spectrum')}, not a time history"
        elif len(values) < entry["num_pts"]:
            sheet.warnings.append(f"{column.name!r} is cut off after {len(values)} samples.")
        elif not entry["abscissa_spacing"]:
            column.step = None
            if not sheet.find("time"):
                sheet.columns.append(Column("time", np.asarray(entry["x"], dtype=float), "s"))
        sheet.columns.append(column)
    return sheet


def read_xlsx(path: Path) -> Sheet:
    """The longest table, as far as a preview shows. Formulas give their saved values."""
    import openpyxl

    grids = []
    with path.open("rb") as raw, warnings.catch_warnings(action="ignore"):
        for page in openpyxl.load_workbook(raw, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # the stated size is often wrong
            rows = ([_text(value) for value in row] for row in page.iter_rows(values_only=True))
            preview = list(islice(rows, PREVIEW))
            try:
                grids.append((len(preview), page.title, Grid(preview, "row"), chain(preview, rows)))
            except FormatError:
                continue
        if not grids:
            raise FormatError("no worksheet holds a table of numbers")
        _, title, grid, rest = max(grids, key=lambda found: found[0])
        body, line = islice(rest, grid.start, None), grid.start + 1
        while chunk := list(islice(body, CHUNK)):
            grid.add_rows(chunk, line)
            line += len(chunk)
    sheet = grid.sheet()
    sheet.warnings += [f"Only the worksheet {title!r} was read."] if len(grids) > 1 else []
    return sheet


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value)


def read_at2(path: Path) -> Sheet:
    """A ground motion of PEER's: four lines of header, and then values in rows."""
    lines = lines_of(path)
    header = list(islice(lines, 4))
    figures = re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", "".join(header[3:]))
    if len(figures) < 2:
        raise FormatError("line 4 should give NPTS and DT")
    count, step, values = int(figures[0]), float(figures[1]), list[float]()
    for line, text in enumerate(lines, 5):
        try:  # a minus sign may touch the value before it
            values += map(float, re.sub(r"(?<=\d)-", " -", text).split())
        except ValueError:
            if text.endswith("\n"):
                raise FormatError(f"line {line} holds {text.strip()[:30]!r}") from None
    quantity, _, unit = header[2].strip().partition(" TIME ")
    unit = "".join(re.findall(r"UNITS OF (\S+?)[.,]?(?:\s|$)", unit)[:1]).lower()
    column = Column(quantity.lower(), np.array(values[:count]), unit, (path.stem,), step)
    cut = [f"The file is cut off: it has {len(values)} of {count} samples."] * (len(values) < count)
    return Sheet([column], cut, named=False)
