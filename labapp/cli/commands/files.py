"""The commands that convert recordings."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.commands.options import File, ForFile, Methods

commands = typer.Typer()


@commands.command("import")
def import_(
    recording: File,
    setup: ForFile = None,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="By default beside it.")] = None,
) -> None:
    """Make a session of another program's file."""
    from labapp.cli.converting import import_file

    import_file(recording, setup, out or recording.with_suffix(".h5"))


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
