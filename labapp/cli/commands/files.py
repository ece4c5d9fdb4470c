"""The commands that convert recordings."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from labapp.cli.commands.options import File, ForFile, Methods

commands = typer.Typer()


@commands.command("import")
def import_(
    recordings: Annotated[
        list[Path],
        Argument(metavar="RECORDING...", help="A file; or one file a sensor, or their folder."),
    ],
    setup: ForFile = None,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="By default beside it.")] = None,
) -> None:
    """Make a session of another program's file, and show what was understood."""
    from labapp.cli.converting import import_files

    first = recordings[0]
    beside = Path(f"{first.resolve()}.h5") if first.is_dir() else first.with_suffix(".h5")
    import_files(recordings, setup, out or beside)


@commands.command()
def export(
    recording: File,
    out: Annotated[Path, Option(metavar="FILE", help="Ends with .csv, .mat or .uff.")],
    estimates: Annotated[bool, Option("--estimates", help="In place of the signals.")] = False,
    setup: ForFile = None,
    methods: Methods = None,
) -> None:
    """Write a recording's signals, or its estimates, for another program."""
    from labapp.cli.converting import export_file

    export_file(recording, setup, methods, out, estimates=estimates)
