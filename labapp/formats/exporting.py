"""Writes signals and estimates for other programs. It never runs a method."""

import csv
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from drivers.rig import Floats
from labapp.errors import LabError, cause
from labapp.events import Ending, Event
from labapp.files import drafted, refuse_input
from labapp.formats.understood import ImportedRecording
from labapp.recording import Recording
from labapp.sessions.layout import Layout
from labapp.sessions.store import Store
from labapp.text import inert

if TYPE_CHECKING:
    from estimators import Estimates

SUFFIXES = (".csv", ".mat", ".uff")
MOST_VALUES = 200_000_000
"""In a MAT or UFF file, which is put together in memory."""
_BLOCK = 20_000

Progress = Callable[[int], None] | None
Series = tuple[str, str, Floats]
"""A name, a unit and the values."""


def export(recording: Recording, path: Path, *, progress: Progress = None) -> None:
    """Write the signals, in the format of the path's suffix."""
    if export_suffix(recording, path) == ".csv":
        with drafted(path, replace=True) as draft:
            _write_csv(recording, draft, progress)
    else:
        write_series(recording, path, len(recording.setup.channels), lambda: _signals(recording))


def export_suffix(recording: Recording, path: Path) -> str:
    """The format that the path asks for. Raises `LabError` if it may not be written."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise LabError(
            f"Cannot tell the format of {path}. End its name with {', '.join(SUFFIXES)}."
        )
    joined = recording.files if isinstance(recording, ImportedRecording) else ()
    refuse_input(path, recording.path, *joined)
    return suffix


def write_series(
    recording: Recording, path: Path, count: int, make: Callable[[], list[Series]]
) -> None:
    """Write a MAT or UFF file of about `count` series, which are made only if they would fit."""
    suffix = path.suffix.lower()
    if count * recording.length > MOST_VALUES:
        raise LabError(f"That is too much for one {suffix} file. Export it as .csv.")
    with drafted(path, replace=True) as draft:
        (_write_mat if suffix == ".mat" else _write_uff)(make(), recording.rate, draft)


def _signals(recording: Recording) -> list[Series]:
    channels = zip(recording.setup.channels, recording.channels().values(), strict=True)
    return [(channel.name, channel.stored_unit, values) for channel, values in channels]


def _rows(values: Floats, digits: int | None, prefix: str = "") -> str:
    """CSV lines: the time in full, and then the rest in full or to so many digits."""
    form = ",".join(["%r", *[f"%.{digits}g" if digits else "%r"] * (values.shape[1] - 1)])
    lines = (f"{prefix}{(form % tuple(row)).replace('nan', 'NaN')}\n" for row in values.tolist())
    return "".join(lines)


def _write_csv(recording: Recording, path: Path, progress: Progress) -> None:
    headings = [inert(f"{c.name} [{c.stored_unit}]") for c in recording.setup.channels]
    encoding = "utf-8" if "".join(headings).isascii() else "utf-8-sig"  # Excel needs the mark
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time [s]", *headings])
        for start in range(0, recording.length, _BLOCK):
            block = recording.read(start, start + _BLOCK)
            times = np.arange(start, start + len(block)) / recording.rate
            file.write(_rows(np.column_stack([times, block]), None))
            if progress:
                progress(start + len(block))


@contextmanager
def tracks_file(
    recording: Recording, path: Path
) -> Iterator[Callable[[str, int, "Estimates"], None]]:
    """A sink that ends up as ``method,time,k1,...,kn,k1_sd,...,kn_sd``, method by method."""
    refuse_input(path, recording.path)
    storeys, failures = range(1, recording.setup.floors + 1), []
    with drafted(path, replace=True) as draft, ExitStack() as stack:
        parts: dict[str, IO[bytes]] = {}
        for number, name in enumerate(recording.setup.methods):
            part_path = draft.with_suffix(f".{number}.part")  # `tempfile` can retry for ever
            stack.callback(part_path.unlink, missing_ok=True)
            parts[name] = stack.enter_context(part_path.open("x+b"))

        def sink(method: str, start: int, block: "Estimates") -> None:
            times = np.arange(start, start + len(block.condition)) / recording.rate
            values = np.column_stack([times, block.stiffness, block.stiffness_sd])
            try:
                parts[method].write(_rows(values, 9, f"{method},").encode())
            except OSError as error:
                failures.append(error)

        yield sink
        if failures:
            raise failures[0]
        with draft.open("wb") as file:
            names = [f"k{storey}{kind}" for kind in ("", "_sd") for storey in storeys]
            file.write(f"method,time,{','.join(names)}\n".encode())
            for part in parts.values():
                part.seek(0)
                shutil.copyfileobj(part, file)


def _write_mat(series: list[Series], rate: float, path: Path) -> None:
    from scipy.io import savemat

    names, units, values = zip(*series, strict=True)
    variables: dict[str, Any] = {
        "time": np.arange(len(values[0])) / rate,
        "rate": rate,
        "signals": np.column_stack(values),
        "names": np.array(names, dtype=object),
        "units": np.array(units, dtype=object),
    }
    with path.open("wb") as file:
        savemat(file, variables, oned_as="column")


def _write_uff(series: list[Series], rate: float, path: Path) -> None:
    """Dataset 58b, in double precision. The fixed columns are those of SDRC's definition."""
    kinds = {"m/s^2": 12, "N": 13, "m": 8}
    with path.open("wb") as file:
        for number, (name, unit, values) in enumerate(series, 1):
            axes = [
                (17, "Time", "s"),
                (kinds.get(unit, 1), "NONE", unit),
                *[(0, "NONE", "NONE")] * 2,
            ]
            lines = [
                "    -1",
                f"{58:6}b{1:6}{2:6}{11:12}{8 * len(values):12}{0:6}{0:6}{0:12}{0:12}",
                " ".join(name.split()).encode()[:80].decode(errors="ignore"),
                *["NONE"] * 4,
                f"{1:5}{number:10}{0:5}{0:10} {'NONE':10}{number:10}{1:4} {'NONE':10}{0:10}{0:4}",
                f"{4:10}{len(values):10}{1:10}{0:13.5e}{1 / rate:13.5e}{0:13.5e}",
                *(f"{kind:10}{0:5}{0:5}{0:5} {label:20} {text:20}" for kind, label, text in axes),
            ]
            file.write("".join(f"{line:80}\n" for line in lines).encode())
            file.write(values.astype("<f8").tobytes() + b"    -1\n")


def save_session(recording: Recording, path: Path, progress: Progress = None) -> None:
    """Make a session of another program's file. An existing file is never overwritten."""
    facts = {"imported from": recording.path.name}
    store = Store(path, Layout(recording.setup, "imported", facts=facts), recording.length)
    try:
        for event in (
            *(Event(0, "warning", text) for text in recording.warnings),
            *recording.events,
        ):
            store.log(event)
        for start in range(0, recording.length, _BLOCK):
            store.append({"signals": recording.read(start, start + _BLOCK)})
            if progress:
                progress(min(start + _BLOCK, recording.length))
        store.end(Ending.COMPLETED)
    except OSError as error:
        raise LabError(f"Cannot write {path}: {cause(error)}.") from None
    finally:
        store.close()
