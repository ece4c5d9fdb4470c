"""Write a recording's signals, or its estimates, for another program."""

from pathlib import Path
from typing import Annotated

from typer import Option

from labapp.cli.options import (
    File,
    ForFile,
    Methods,
)
from labapp.cli.recordings import open_tracked
from labapp.cli.terminal import progress_bar, warn
from labapp.files import refuse_input
from labapp.formats.exporting import export
from labapp.offline.exporting import export_estimates


def command(
    path: File,
    out: Annotated[Path, Option(metavar="FILE", help="Ends with .csv, .mat or .uff.")],
    estimates: Annotated[bool, Option("--estimates", help="In place of the signals.")] = False,
    setup: ForFile = None,
    methods: Methods = None,
) -> None:
    """``labapp export``."""
    refuse_input(out, setup)
    recording = open_tracked(path, setup, methods)
    with progress_bar(out.name, recording.length) as advance:
        (export_estimates if estimates else export)(recording, out, progress=advance)
    for warning in recording.warnings:
        warn(warning)
    print(out)
