"""NI's TDMS. Only the channels that are asked for are read."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile, log, scaling, types

from drivers.rig import Floats
from labapp.formats.cells import start_of
from labapp.formats.readers.choosing import as_damage
from labapp.formats.readers.labview import DEFAULT_STEP
from labapp.formats.sheet import (
    SPECTRUM,
    Column,
    FormatError,
    Group,
    Sheet,
    Start,
    StatedClock,
    Wanted,
)
from labapp.formats.timing.names import SECONDS, is_frequency, time_unit

_EXTENDED = (types.ExtendedFloat, types.ExtendedFloatWithUnit)
_EXTENDED_BYTES = 16
_LIBRARY = threading.RLock()


class _Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, list[str]]]:
    """The file, and the warnings that npTDMS logs while it is open.

    npTDMS gives up on a whole file that has extended floats. Told their size, it steps over them.
    """
    complaints, logger = _Complaints(), logging.getLogger("nptdms")
    with _LIBRARY, path.open("rb") as raw:
        log.log_manager.console_handler.setLevel(logging.ERROR)
        logger.addHandler(complaints)
        for kind in _EXTENDED:
            kind.size, kind.nptype = _EXTENDED_BYTES, np.dtype(f"V{_EXTENDED_BYTES}")
        try:
            yield TdmsFile.open(raw), complaints.texts
        finally:
            logger.removeHandler(complaints)
            for kind in _EXTENDED:
                kind.size = kind.nptype = None


def read_tdms(path: Path, _wanted: Wanted = None) -> Sheet:
    """A channel is called by its name, or by ``group/name``."""
    sheet, whole = Sheet([]), Group()
    with _opened(path) as (file, complaints):
        channels = [channel for group in file.groups() for channel in group.channels()]
        if file.file_status.incomplete_final_segment:
            sheet.warnings.append("The file is cut off. What is whole was read.")
        elif complaints and any(channel.data_type in _EXTENDED for channel in channels):
            raise FormatError("it has extended floats, which cannot be read; save them as doubles")
        else:
            sheet.warnings += [f"The TDMS reader warns: {text}." for text in set(complaints)]
        for part in file.groups():
            group = Group(outer=whole)
            for channel in part.channels():
                names = channel.name, f"{part.name}/{channel.name}"
                if reason := _unreadable(channel):
                    sheet.refusals |= dict.fromkeys(names, f"channel {names[1]!r} {reason}")
                    continue
                complaints.clear()
                scaling.get_scaling(channel.properties, part.properties, file.properties)
                column = group.add(_column(path, channel, *names))
                about = file.properties | part.properties | channel.properties
                own = (
                    f"{key} = {value}"
                    for key, value in about.items()
                    if key[:3] not in ("wf_", "NI_")
                )
                column.clues = [each for each in own if any(map(str.isdigit, each))]
                if complaints:
                    column.problem = (
                        f"the values are raw counts, whose scale cannot be applied "
                        f"({complaints[0]}); save them scaled"
                    )
                sheet.columns.append(column)
    alone = [c for c in sheet.columns if len(c.group.columns) == 1 and not c.clock]
    whole.columns += alone  # a time may have a group to itself
    return sheet


def _unreadable(channel: Any) -> str:
    if channel.data_type in _EXTENDED:
        return "holds extended floats, which cannot be read; save it as doubles"
    if not len(channel):
        return "is empty"
    if channel.data_type is types.String:
        return "holds text"
    return "holds complex numbers, as a spectrum does" * ("Complex" in channel.data_type.__name__)


def _column(path: Path, channel: Any, name: str, full: str) -> Column:
    about, load = channel.properties, partial(_load, path, channel.group_name, name)
    unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or about.get("unit", ""))
    column = Column(name, f"channel {full!r}", len(channel), load, unit.strip(), aliases=(full,))
    if channel.data_type is types.TimeStamp:
        column.stamps, column.start = True, _start(channel[0])
        return column
    x_unit = str(about.get("wf_xunit_string", "")).strip()
    seconds, step = SECONDS[time_unit(x_unit) or "s"], about.get("wf_increment")
    if "freq" in str(about.get("wf_xname", "")).casefold() or is_frequency("", x_unit):
        column.problem = SPECTRUM
    elif step == 1 and seconds == 1:
        column.notes.append(f"The wf_increment of {name!r} is {DEFAULT_STEP}.")
    elif isinstance(step, int | float) and 0 < step < np.inf:
        problem = f"the wf_increment of {name!r} is in {x_unit}" * bool(
            x_unit and not time_unit(x_unit)
        )
        column.clock = StatedClock("wf_increment", step * seconds, True, problem=problem)
    start = _start(about.get("wf_start_time"))
    offset = float(about.get("wf_start_offset", 0)) * seconds
    column.start = start._replace(seconds=start.seconds + offset)
    return column


def _start(stamp: object) -> Start:
    """LabVIEW's zero, in 1904, stands for a time that is only relative."""
    if not isinstance(stamp, np.datetime64):
        return Start()
    if stamp < np.datetime64("1905"):
        return Start(float((stamp - np.datetime64("1904")) / np.timedelta64(1, "s")))
    return start_of(str(stamp)) or Start()


def _load(path: Path, group: str, name: str, count: int) -> Floats:
    with as_damage(f"its channel {name!r} is damaged"), _opened(path) as (file, _):
        values = file[group][name].read_data(0, count)
    if values.dtype.kind == "M":
        values = (values - values[:1].astype("datetime64[D]")) / np.timedelta64(1, "s")
    return np.array(values, dtype=float)
