"""Opens a session, whole or interrupted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from drivers.rig import Floats
from labapp.errors import LabError, cause
from labapp.events import Ending, Event
from labapp.files import patiently
from labapp.recording import Recording
from labapp.sessions.layout import CONTINUED, FORMAT, FORMAT_VERSION
from labapp.sessions.notes import with_notes
from labapp.setups.files import parse_setup


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """The file, read-only and unlocked. Any damage that shows inside the block is a `LabError`."""
    try:
        with patiently(lambda: path.open("rb")) as raw, h5py.File(raw, "r") as file:
            yield file
    except (PermissionError, FileNotFoundError) as error:
        raise LabError(f"Cannot read {path}: {cause(error)}.") from None
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, ArithmeticError) as error:
        raise LabError(f"{path} is damaged or incomplete: {error}") from None


def open_session(path: Path) -> Recording:
    """Read the header and the events. Samples are read when they are asked for."""
    with opened(path) as file:
        if str(file.attrs.get("format")) != FORMAT:
            raise LabError(f"{path} is an HDF5 file, but not a labapp session.")
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise LabError(
                f"{path} was written by a newer labapp (format {version}). Update labapp."
            )
        absent: list[str] = []
        setup = parse_setup(file["setup"][()].decode(), f"The setup in {path}", absent)
        length, ended = int(file["samples"][()]), file["ended"][()].decode()
        rows, columns = file["signals"].shape
        if not 0 <= length <= rows or columns != len(setup.channels):
            raise ValueError("its signals do not match its header")
        events = _events(file["events"][: int(file["event_count"][()])])
        if any(not 0 < e.element <= len(setup.elements) for e in events if e.kind == "open"):
            raise ValueError("its valve events do not match its setup")
        warnings = [event.text for event in events if event.kind == "warning"]
        warnings += [f"Its method {name!r} is not installed, and is left out." for name in absent]
        if ended == Ending.INTERRUPTED:
            kept = f"{length / setup.sample_rate:.1f} s"
            warnings.append(f"The test was interrupted, or is still running. {kept} are kept.")
        elif ended not in (Ending.COMPLETED, Ending.STOPPED):
            warnings += [event.text for event in events if event.kind == "end"]
        recording = Recording(
            path=path,
            setup=setup,
            length=length,
            read=partial(read_rows, path, "signals", length),
            drive=partial(read_rows, path, "drive", length) if "drive" in file else None,
            control=partial(read_rows, path, "control", length) if "control" in file else None,
            events=events,
            source=str(file.attrs["source"]),
            ended=ended,
            created=str(file.attrs["created"]),
            warnings=tuple(warnings),
        )
    return with_notes(recording)


def read_rows(path: Path, dataset: str, length: int, start: int, stop: int) -> Floats:
    """Some of the first `length` rows of "signals", "drive" or "control"."""
    with opened(path) as file:
        return np.asarray(file[dataset][max(start, 0) : min(max(stop, 0), length)], dtype=float)


def _events(rows: np.ndarray) -> tuple[Event, ...]:
    events: list[Event] = []
    for row in rows:
        kind, text = row["kind"].decode(), row["text"].decode(errors="replace")
        if kind == CONTINUED and events:
            events[-1] = replace(events[-1], text=events[-1].text + text)
        else:
            events.append(Event(int(row["sample"]), kind, text, int(row["element"])))
    return tuple(sorted(events, key=lambda event: event.sample))
