"""Make a session of another program's file, and show what was understood."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labapp.cli.options import (
    ForFile,
)
from labapp.cli.recordings import print_understood
from labapp.cli.terminal import progress_bar, warn
from labapp.errors import LabError
from labapp.files import refuse_existing
from labapp.formats.exporting import save_session
from labapp.formats.importing import is_session, open_recording


def command(
    paths: Annotated[
        list[Path],
        Argument(metavar="RECORDING...", help="A file; or one file a sensor, or their folder."),
    ],
    setup: ForFile = None,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="By default beside it.")] = None,
) -> None:
    """``labapp import``."""
    first = paths[0]
    beside = Path(f"{first.resolve()}.h5") if first.is_dir() else first.with_suffix(".h5")
    out = out or beside
    if is_session(paths[0]):
        open_recording(paths[0])
        raise LabError(f"{paths[0]} is a session already.")
    refuse_existing(out)
    recording = open_recording(paths, setup)
    with progress_bar(out.name, recording.length) as advance:
        save_session(recording, out, advance)
    print_understood(recording, aside=True)
    for warning in recording.warnings:
        warn(warning)
    print(out)
