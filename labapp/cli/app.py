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
    str, Argument(metavar="SETUP", help="A preset (case1, case2, case3, truss) or a TOML file.")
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


@app.command()
def assess(
    recording: File,
    damaged: Annotated[
        Path | None, Argument(metavar="[LATER]", help="A later recording of the same structure.")
    ] = None,
    at: Annotated[
        float | None, Option(metavar="SECONDS", help="The event. By default the valves', or found.")
    ] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="By default aekf.")] = None,
    mass: Annotated[
        float | None, Option(metavar="SHARE", help="Scatter of the mass, such as 0.03.")
    ] = None,
    damping: Annotated[
        float | None, Option(metavar="SHARE", help="Scatter of the damping ratios.")
    ] = None,
    setup: ForFile = None,
    as_json: Json = False,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="A page with plots.")] = None,
) -> None:
    """Give each storey's probability of damage, across an event or between two recordings."""
    from labapp.cli.analysing import print_assessment

    paths, doubt = list(filter(None, [recording, damaged])), {"mass": mass, "damping": damping}
    print_assessment(paths, setup, method, doubt, at=at, as_json=as_json, out=out)


@app.command()
def study(
    setup: SetupName,
    places: Annotated[
        str | None,
        Option("--storeys", "--members", metavar="1,2,...", help="What to damage, in turn."),
    ] = None,
    severities: Annotated[
        str | None, Option(metavar="2,5,...", help="Per cents of its stiffness. 0 is no damage.")
    ] = None,
    noise: Annotated[
        str | None, Option(metavar="2,5,...", help="Per cents of each channel's RMS.")
    ] = None,
    sensors: Annotated[
        list[str] | None, Option(metavar="a1,a3,...", help="Channels to keep, or all. Repeatable.")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs of each case.")] = 10,
    methods: Methods = None,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="By default study-NAME.")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="By default all cores.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
) -> None:
    """Simulate many tests, to learn whether the rig would detect some damage."""
    from labapp.cli import studying

    studying.study(
        setup,
        places=places,
        severities=severities,
        noise=noise,
        sensors=sensors or [],
        seeds=seeds,
        methods=methods,
        out=out,
        workers=workers,
        scheduler=scheduler,
    )


@app.command()
def reproduce(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="huang, hsieh, liu or sen. By default all.")
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="For the plots.")] = Path("reproduced"),
    runs: Annotated[int, Option(metavar="N", min=1, help="Of each of the truss's cases.")] = 10,
) -> None:
    """Run a paper's examples, and print our figures beside its own."""
    from labapp.cli import studying

    studying.reproduce(name, out, runs)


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
