"""Print each channel's peak and RMS. --out writes PSD, FRF, phase and coherence."""

import math
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from labapp.cli.options import (
    File,
    ForFile,
)
from labapp.cli.terminal import listed, print_table, warn
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.formats.importing import open_recording
from labapp.offline.spectra import around
from labapp.offline.traces import level_table, traces, usual_columns
from labapp.offline.views import VIEWS, View
from labapp.recording import Recording
from labapp.reports.views import save_view


class Request(NamedTuple):
    """The options, as they were typed."""

    channels: str | None
    reference: str | None
    start: float
    stop: float | None
    at: float | None
    resolution: float | None
    plot: str


def command(
    path: File,
    setup: ForFile = None,
    channels: Annotated[
        str | None, Option(metavar="a1,force,...", help="By default a few, and the input.")
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="CHANNEL", help="Of the FRF. By default the input.")
    ] = None,
    start: Annotated[float, Option("--from", metavar="SECONDS", min=0)] = 0,
    stop: Annotated[float | None, Option("--to", metavar="SECONDS", min=0)] = None,
    at: Annotated[
        float | None, Option(metavar="SECONDS", min=0, help="Compare before and after this time.")
    ] = None,
    resolution: Annotated[float | None, Option(metavar="HZ", help="Between the lines.")] = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=".csv, or .png or .svg. Repeatable.")
    ] = None,
    plot: Annotated[str, Option(metavar="time|psd|frf", help="What a picture shows.")] = "frf",
) -> None:
    """``labapp signals``."""
    request = Request(channels, reference, start, stop, at, resolution, plot.lower())
    recording = open_recording(path, setup)
    view = _view(recording, request)
    for warning in recording.warnings:
        warn(warning)
    for stretch in view.stretches.values():
        print_table(level_table(recording, *stretch))
    for file in out or []:
        refuse_input(file, path, setup)
        save_view(recording, view, file)
        print(file)


def _view(recording: Recording, request: Request) -> View:
    names = [trace.name for trace in traces(recording)]

    def column(name: str) -> int:
        if (key := name.strip().casefold()) not in (keys := [each.casefold() for each in names]):
            raise LabError(f"There is no channel {name!r}. Choose from {', '.join(names)}.")
        return keys.index(key)

    def sample(seconds: float) -> int:
        if not 0 <= seconds <= recording.duration:
            raise LabError(f"{seconds:g} s is outside the {recording.duration:g} s recorded.")
        return round(seconds * recording.rate)

    if not (kind := {each.lower(): each for each in VIEWS}.get(request.plot)):
        raise LabError(f"--plot is time, psd or frf, not {request.plot!r}.")
    if request.resolution is not None and not 1e-6 < request.resolution < math.inf:
        raise LabError("--resolution is a positive number of hertz.")
    start = sample(request.start)
    stop = sample(recording.duration if request.stop is None else request.stop)
    stretches = {"": (start, stop)}
    if request.at is not None:
        sides = around(recording, sample(request.at)).items()
        stretches = {key: (max(first, start), min(last, stop)) for key, (first, last) in sides}
    if any(first >= last for first, last in stretches.values()):
        raise LabError("These times leave no samples. Check --from, --to and --at.")
    chosen = request.channels and [column(name) for name in listed("--channels", request.channels)]
    reference = column(request.reference) if request.reference else recording.setup.input_column
    columns = tuple(chosen or usual_columns(recording))
    return View(kind, columns, stretches, reference, request.resolution)
