"""The commands about the methods and their papers."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from labapp.cli.commands.options import Json

commands = typer.Typer()


@commands.command()
def reproduce(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="huang, hsieh, liu or sen. By default all.")
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="For the plots.")] = Path("reproduced"),
    runs: Annotated[int, Option(metavar="N", min=1, help="Of each of the truss's cases.")] = 10,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Of every other example.")] = 3,
) -> None:
    """Run a paper's examples as published and improved, beside its own figures."""
    from labapp.cli import reproducing

    reproducing.reproduce(name, out, runs, seeds)


@commands.command("methods")
def methods_(as_json: Json = False) -> None:
    """List the methods, and what each needs."""
    from labapp.cli.listing import print_methods

    print_methods(as_json=as_json)
