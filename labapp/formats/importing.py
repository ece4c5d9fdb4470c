"""Opens any recording: a session, or other programs' files with a setup that explains them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.errors import LabError, cause
from labapp.events import scheduled
from labapp.files import is_hdf5
from labapp.formats.aligning import Axis, aligned, common_axis
from labapp.formats.matching import (
    Reading,
    guessed_units,
    naming_advice,
    read_channels,
    signal_columns,
    spaced,
    surveyed,
    usable,
)
from labapp.formats.readers.choosing import read_file
from labapp.formats.readers.several import files_in, read_files
from labapp.formats.resampling import resampled
from labapp.formats.sheet import FormatError, Sheet, Wanted
from labapp.formats.timing.choosing import Clocks
from labapp.formats.timing.units import Given
from labapp.formats.understood import ImportedRecording, understood_table
from labapp.recording import Recording
from labapp.sessions.notes import with_notes
from labapp.sessions.reader import open_session
from labapp.setups.files import load_setup, revised
from labapp.setups.setup import Setup
from labapp.setups.wiring import Channel
from labapp.table import Table

PathLike = str | os.PathLike[str]


def open_recording(
    path: PathLike | Sequence[PathLike], setup: Setup | PathLike | None = None
) -> Recording:
    """Open a session, or a file of another program. Raises `LabError` for any fault in either.

    Args:
        path: The file. For a recording that is one file a sensor, their folder or a list of them.
        setup: A setup, a preset's name or a TOML file. A session carries its own, and takes only
            the structure and the tracking settings from this one.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    if not paths:
        raise LabError("Name at least one file to open.")
    if not (setup is None or isinstance(setup, Setup)):
        setup = load_setup(setup)
    if sessions := list(filter(is_session, paths)):
        if len(paths) > 1:
            raise LabError(f"{sessions[0]} is a session, and cannot be joined with other files.")
        session = open_session(paths[0])
        return session if setup is None else session.under(setup)
    if setup is None:
        with _reading(paths[0]):
            paths[0].stat()
        raise LabError(f"{paths[0]} is not a session, so it needs a setup that names its columns.")
    wanted = [*(channel.name for channel in setup.channels), *filter(None, [setup.time.column])]
    return to_recording(read_sheet(*paths, wanted=wanted), setup, paths[0])


def is_session(path: Path) -> bool:
    """Whether to open the file as a session: it is one, or it is called one."""
    return is_hdf5(path) or path.suffix.lower() in (".h5", ".hdf5")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # a damaged file may hold any number
            yield
    except FormatError as error:
        raise LabError(f"{path}: {error}.") from None
    except OSError as error:
        raise LabError(f"Cannot read {error.filename or path}: {cause(error)}.") from None


def read_sheet(path: Path, *more: Path, wanted: Wanted = None) -> Sheet:
    """The columns of a file, of a folder's files, or of several files together."""
    with _reading(path):
        if not (more or path.is_dir()):
            return read_file(path, wanted)
        paths = [file for each in (path, *more) for file in files_in(each)]
        return read_files(paths, wanted)


def to_recording(sheet: Sheet, setup: Setup, path: Path) -> Recording:
    """The setup's channels, in SI units, on one even time axis."""
    with _reading(path):
        setup, absent = _without_absent(sheet, setup)
        given = Given(setup.time, setup.rate, *setup.first_guess().frequencies()[[-1, 0]].tolist())
        readings = read_channels(sheet, setup.channels, given)
        axis = common_axis(readings, given)
        series = aligned(readings, axis)
    setup = revised(setup, rate=axis.rate, duration=axis.length / axis.rate)
    recording = ImportedRecording(
        path=path,
        setup=setup,
        length=axis.length,
        read=lambda start, stop: np.column_stack([each.read(start, stop) for each in series]),
        events=tuple(event for event in scheduled(setup) if event.sample < axis.length),
        warnings=(*absent, *_warnings(sheet, readings, axis)),
        understood=understood_table(readings, axis.starts),
        files=sheet.files,
    )
    return with_notes(recording)


def trial_reading(
    sheet: Sheet, channels: Sequence[Channel], given: Given, path: Path
) -> tuple[Table, list[str]]:
    """What would be understood of these channels, and the warnings. It needs no frame."""
    with _reading(Path(path.name)):
        readings = read_channels(sheet, channels, given)
        axis = common_axis(readings, given)
    return understood_table(readings, axis.starts), _warnings(sheet, readings, axis)


def _warnings(sheet: Sheet, readings: Sequence[Reading], axis: Axis) -> list[str]:
    own = [warning for reading in readings for warning in reading.warnings]
    return list(dict.fromkeys([*sheet.warnings, *own, *axis.warnings, *guessed_units(readings)]))


def _without_absent(sheet: Sheet, setup: Setup) -> tuple[Setup, list[str]]:
    """A setup that lists no channels takes those of the standard ones that the file has."""
    present = [channel for channel in setup.channels if sheet.find(channel.name)]
    if "channels" in setup.model_fields_set or len(present) in (0, len(setup.channels)):
        return setup, []
    absent = ", ".join(channel.name for channel in setup.channels if channel not in present)
    return revised(setup, channels=present), [f"The file has no column {absent}."]


def read_motion(path: Path, name: str | None, rate: float) -> tuple[Floats, list[str]]:
    """One column of a file at the given rate, to drive the shaker with, and the warnings.

    Its mean is removed.
    """
    sheet = read_sheet(path, wanted=[name] if name else None)
    with _reading(path):
        signals = signal_columns(sheet)
        usual = [each for each in signals if each in sheet.unnamed] or signals
        if len(options := list(filter(None, [sheet.find(name)])) if name else usual) != 1:
            names = ", ".join(repr(column.name) for column in signals[:12])
            plain = sheet.unnamed and signals and signals[-1].name.startswith("column ")
            advice = naming_advice(sheet, signals) if plain else names
            raise FormatError(f"choose one of its columns in the excitation: {advice}")
        column = usable(options[0])
        try:
            clock, rows, _, notes = surveyed(column, Clocks(sheet, options, Given()))
        except FormatError as error:  # the setup's [time] is for recordings, so drop that advice
            reason = str(error).partition(";")[0]
            raise FormatError(f"{reason}; a record needs a time column in seconds") from None
        if clock.assumed.startswith("time in") and clock.assumed != "time in s":
            raise FormatError(
                f"its time {clock.source} has no unit; give it one, as in 'time [ms]'"
            )
        if not np.isfinite(values := spaced(column.values[rows], clock.timing)).all():
            raise FormatError("it has gaps, so it cannot drive the shaker")
        if not np.ptp(values):
            raise FormatError(f"column {column.name!r} is constant")
        warnings = [*sheet.warnings, *column.notes, *clock.timing.warnings, *notes]
        return resampled(values - values.mean(), clock.timing.rate, rate), warnings
