"""Opens any recording: a session, or another program's file with a setup that explains it."""

import difflib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.errors import LabError, cause
from labapp.events import scheduled
from labapp.files import is_hdf5
from labapp.formats.sheet import MOST_BYTES, Column, FormatError, Sheet
from labapp.formats.timing import analysis_rate, refuse_spectra, resampled, time_column, timing
from labapp.recording import Recording
from labapp.sessions.reader import open_session
from labapp.setups.files import load_setup, revised
from labapp.setups.setup import MOST_SECONDS, Setup
from labapp.setups.wiring import Channel
from labapp.text import encoding_of
from labapp.units import OTHER_UNITS, VOLTS, find_unit

READERS = {
    "TDMS": "instruments:read_tdms",
    "xlsx": "instruments:read_xlsx",
    "UFF": "instruments:read_uff",
    "AT2": "instruments:read_at2",
    "MAT": "matlab:read_mat",
    "text": "delimited:read_delimited",
}


def open_recording(
    path: str | os.PathLike[str], setup: Setup | str | os.PathLike[str] | None = None
) -> Recording:
    """Open a session, or a file of another program. Raises `LabError` for any fault in either.

    Args:
        setup: A setup, a preset's name or a TOML file. A session carries its own, and takes only
            the structure and the tracking settings from this one.
    """
    path = Path(path)
    if not (setup is None or isinstance(setup, Setup)):
        setup = load_setup(setup)
    if is_session(path):
        session = open_session(path)
        return session if setup is None else session.under(setup)
    if setup is None:
        with _reading(path):
            path.open("rb").close()
        raise LabError(f"{path} is not a session, so it needs a setup that names its columns.")
    return to_recording(read_sheet(path), setup, path)


def is_session(path: Path) -> bool:
    """Whether to open the file as a session: it is one, or it is called one."""
    return is_hdf5(path) or path.suffix.lower() in (".h5", ".hdf5")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise LabError(f"{path}: {error}.") from None
    except OSError as error:
        raise LabError(f"Cannot read {path}: {cause(error)}.") from None


def read_sheet(path: Path) -> Sheet:
    """A file's columns. Its format is told from its content."""
    with _reading(path):
        if (size := path.stat().st_size) > MOST_BYTES:
            raise FormatError(
                f"it has {size / 1e9:.1f} GB, and the limit is {MOST_BYTES / 1e9:g} GB"
            )
        with path.open("rb") as file:
            kind = _format_of(file.read(2000), path.suffix.lower())
        module, _, name = READERS[kind].partition(":")
        reader: Callable[[Path], Sheet] = getattr(import_module(f"{__package__}.{module}"), name)
        try:
            sheet = reader(path)
        except FormatError:
            raise
        except Exception as error:  # other people's readers raise anything
            raise FormatError(f"it is damaged, or is not {kind} ({error})") from None
        if not sheet.columns:
            raise FormatError("it holds no columns of numbers")
        refuse_spectra(sheet)
        return sheet


def _format_of(start: bytes, suffix: str) -> str:
    text = start.decode(encoding_of(start), errors="replace")
    if not text.strip():
        raise FormatError("it is empty")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise FormatError("it is an old Excel file; save it as xlsx or CSV")
    signs = {
        "TDMS": start.startswith(b"TDSm"),
        "xlsx": start.startswith(b"PK\x03\x04"),
        "MAT": start.startswith(b"MATLAB") or suffix == ".mat",
        "UFF": bool(re.match(r"[\r\n]* {4}-1[ \t]*[\r\n]+ {2}[ \d]{3}\d[b\s]", text)),
        "AT2": "NPTS" in "".join(text.splitlines()[3:4]).upper(),
    }
    return next((kind for kind, shown in signs.items() if shown), "text")


def to_recording(sheet: Sheet, setup: Setup, path: Path) -> Recording:
    """The setup's channels, in SI units, at an even rate."""
    with _reading(path):
        setup, absent = _without_absent(sheet, setup)
        columns, warnings = _match(sheet, setup)
        clock = timing(sheet, columns, setup)
        if (seconds := (clock.slots[-1] + 1) / clock.rate) > MOST_SECONDS:
            hours = f"{seconds / 3600:.0f} h, and the limit is {MOST_SECONDS / 3600:.0f} h"
            raise FormatError(f"it lasts {hours}")
        values = np.full((clock.slots[-1] + 1, len(columns)), np.nan)
        for at, (column, channel) in enumerate(zip(columns, setup.channels, strict=True)):
            values[clock.slots, at] = column.values * _scale(column, channel)
            if column.unit and not (find_unit(column.unit) or column.unit.casefold() in VOLTS):
                taken = f"so it was taken to be in {channel.unit_name}"
                warnings.append(
                    f"Column {column.name!r} has no known unit ({column.unit}), {taken}."
                )
            if (empty := np.flatnonzero(~np.isfinite(column.values))).size:
                where = f"{len(empty)} empty cells, the first at {sheet.place(empty[0])}"
                warnings.append(f"Column {column.name!r} has {where}.")
        values[np.isinf(values)] = np.nan
        values, rate = resampled(values, clock.rate, analysis_rate(clock.rate, setup))
        if rate != clock.rate:
            warnings.append(f"Filtered and decimated from {clock.rate:g} Hz to {rate:g} Hz.")
        elif setup.rate and setup.rate != rate:
            warnings.append(f"The file's rate of {rate:g} Hz was used, not the setup's.")
        top = setup.first_guess().frequencies()[-1]
        if rate < 2 * top:
            raise FormatError(f"its rate of {rate:g} Hz is too low for a mode at {top:.3g} Hz")
    values.flags.writeable = False
    setup = revised(setup, rate=rate, duration=len(values) / rate)
    return Recording(
        path=path,
        setup=setup,
        length=len(values),
        read=lambda start, stop: values[max(start, 0) : max(stop, 0)],
        events=tuple(event for event in scheduled(setup) if event.sample < len(values)),
        warnings=(*sheet.warnings, *absent, *clock.warnings, *warnings),
    )


def _without_absent(sheet: Sheet, setup: Setup) -> tuple[Setup, list[str]]:
    """A setup that lists no channels takes those of the standard ones that the file has."""
    present = [channel for channel in setup.channels if sheet.find(channel.name)]
    if "channels" in setup.model_fields_set or len(present) in (0, len(setup.channels)):
        return setup, []
    absent = ", ".join(channel.name for channel in setup.channels if channel not in present)
    return revised(setup, channels=present), [f"The file has no column {absent}."]


def _match(sheet: Sheet, setup: Setup) -> tuple[list[Column], list[str]]:
    """Each channel's column, cut to one length, and any warnings."""
    found, warnings = [sheet.find(channel.name) for channel in setup.channels], []
    if not sheet.named and not any(found):
        signals = signal_columns(sheet, setup.time.column)
        if len(signals) != len(found):
            raise FormatError(
                f"it has no header, and {len(signals)} columns for {len(found)} channels; "
                f"name each channel after its column, as in {signals[-1].name!r}"
            )
        found = list(signals)
        warnings.append("The file has no header, so its columns were taken in the setup's order.")
    columns = []
    for column, channel in zip(found, setup.channels, strict=True):
        if column is None:
            names = [column.name for column in sheet.columns]
            close = difflib.get_close_matches(channel.name, names, 12, cutoff=0)
            listed = ", ".join(repr(name) for name in names if name in close)
            raise FormatError(f"it has no column {channel.name!r}; its columns include {listed}")
        columns.append(_usable(column))
    if len(lengths := {len(column.values) for column in columns}) > 1:
        if min(lengths) < 0.9 * max(lengths):
            raise FormatError(f"its channels have {min(lengths)} and {max(lengths)} samples")
        warnings.append(f"The channels differ in length. The first {min(lengths)} rows were read.")
        for column in sheet.columns:
            if len(column.values) in lengths:
                column.values = column.values[: min(lengths)]
    return columns, warnings


def signal_columns(sheet: Sheet, time: str | None = None) -> list[Column]:
    """The columns that could be signals: those with numbers, less the time."""
    clock = time_column(sheet, len(sheet.columns[0].values), time)
    numeric = [column for column in sheet.columns if np.isfinite(column.values).any()]
    return [column for column in numeric if column is not clock and not column.stamps] or numeric


def _usable(column: Column) -> Column:
    if column.problem:
        raise FormatError(f"in column {column.name!r}, {column.problem}")
    if not np.isfinite(column.values).any():
        raise FormatError(f"column {column.name!r} is empty")
    return column


def _scale(column: Column, channel: Channel) -> float:
    """SI units for each unit of the column."""
    unit, spelt = find_unit(column.unit), column.unit.casefold()
    if spelt in VOLTS and channel.sensitivity:
        return 1000 * VOLTS[spelt] / channel.sensitivity * channel.scale
    if (
        unit
        and unit.quantity == channel.quantity
        and (not channel.unit or unit.size == channel.scale)
    ):
        return unit.size
    if unit or spelt in OTHER_UNITS or "hz" in spelt:
        expected = f"{channel.quantity} in {channel.unit}" if channel.unit else channel.quantity
        hint = "; give the channel's sensitivity" if spelt in VOLTS else ""
        raise FormatError(
            f"column {column.name!r} is in {column.unit}, but the setup says {expected}{hint}"
        )
    return channel.scale


def read_motion(path: Path, name: str | None, rate: float) -> Floats:
    """One column of a file at the given rate, to drive the shaker with. Its mean is removed."""
    sheet = read_sheet(path)
    with _reading(path):
        options = list(filter(None, [sheet.find(name)])) if name else signal_columns(sheet)
        if len(options) != 1:
            names = ", ".join(repr(column.name) for column in signal_columns(sheet)[:12])
            raise FormatError(f"choose one of its columns in the excitation: {names}")
        column = _usable(options[0])
        clock = timing(sheet, options, None)
        if clock.slots[-1] >= len(column.values) or not np.isfinite(column.values).all():
            raise FormatError("it has gaps, so it cannot drive the shaker")
        if not np.ptp(column.values):
            raise FormatError(f"column {column.name!r} is constant")
        return resampled((column.values - column.values.mean())[:, None], clock.rate, rate)[0][:, 0]
