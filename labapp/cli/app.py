"""The commands and their options. Each imports its work only when run, so help comes at once."""

import atexit
import gc
import io
import logging
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import labapp
from labapp.errors import LabError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

SetupName = Annotated[
    str, Argument(metavar="SETUP", help="A preset (case1, case2, case3) or a TOML file.")
]
File = Annotated[Path, Argument(metavar="RECORDING", help="A session, or another program's file.")]
ForFile = Annotated[
    str | None, Option("--setup", metavar="SETUP", help="Explains another program's file.")
]
Methods = Annotated[
    str | None, Option(metavar="a,b,...", help="By default the setup's, or the paper's eight.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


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


@app.command()
def run(
    setup: SetupName,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="By default named by date.")] = None,
    fast: Annotated[bool, Option("--fast", help="Simulate without waiting for the clock.")] = False,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the setup's seed.")] = None,
    arm: Annotated[bool, Option("--arm", help="Let real hardware move.")] = False,
) -> None:
    """Run a test and record it. Ctrl-C is the emergency stop."""
    from labapp.cli.testing import run_test

    raise typer.Exit(run_test(setup, out, fast=fast, seed=seed, armed=arm))


@app.command()
def compare(
    recordings: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="Sessions, or other programs' files.")
    ],
    setup: ForFile = None,
    methods: Methods = None,
    as_json: Json = False,
    tracks: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write every online estimate.")
    ] = None,
) -> None:
    """Run the methods on recordings, and print their results side by side."""
    from labapp.cli.analysing import print_comparisons

    print_comparisons(recordings, setup, methods, as_json=as_json, tracks=tracks)


@app.command()
def report(
    recording: File,
    out: Annotated[Path, Option(metavar="FILE.html", help="The report.")],
    setup: ForFile = None,
    methods: Methods = None,
) -> None:
    """Write a report on a recording, as one HTML file."""
    from labapp.cli.analysing import write_report

    write_report(recording, setup, methods, out)


@app.command("import")
def import_(
    recording: File,
    setup: ForFile = None,
    out: Annotated[Path | None, Option(metavar="FILE.h5", help="By default beside it.")] = None,
) -> None:
    """Make a session of another program's file."""
    from labapp.cli.analysing import import_file

    import_file(recording, setup, out or recording.with_suffix(".h5"))


@app.command()
def export(
    recording: File,
    out: Annotated[Path, Option(metavar="FILE", help="Ends with .csv, .mat or .uff.")],
    estimates: Annotated[bool, Option("--estimates", help="In place of the signals.")] = False,
    setup: ForFile = None,
    methods: Methods = None,
) -> None:
    """Write a recording's signals, or its estimates, for another program."""
    from labapp.cli.analysing import export_file

    export_file(recording, setup, methods, out, estimates=estimates)


@app.command("methods")
def methods_(as_json: Json = False) -> None:
    """List the methods, and what each needs."""
    from labapp.cli.listing import print_methods

    print_methods(as_json=as_json)


@app.command()
def devices() -> None:
    """List the NI devices and their channels."""
    from labapp.control.rigs import device_listing

    print(device_listing())


@app.command()
def check(setup: SetupName) -> None:
    """Try the wiring with the shaker off. Finds dead, clipped, offset and noisy channels."""
    from labapp.cli.testing import check_wiring

    raise typer.Exit(check_wiring(setup))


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
