"""The command line."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated

import typer
from typer import Option

import labapp
from labapp.cli.commands import analysing, files, hardware, keeping, papers, testing
from labapp.errors import LabError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for topic in (testing, analysing, keeping, files, papers, hardware):
    app.add_typer(topic.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"labapp {labapp.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run structural damage tests, and compare stiffness trackers. labapp-gui opens the window."""


def main() -> None:
    """Run the command line. A user's mistake ends with one message and status 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks many letters
    logging.basicConfig(level=logging.ERROR)
    gc.set_threshold(100_000)  # loading Numba makes many objects and no garbage
    atexit.register(gc.freeze)
    try:
        app(prog_name="labapp")
    except LabError as error:
        sys.exit(f"Error: {error}")
