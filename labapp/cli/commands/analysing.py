"""The commands that analyse recordings, real or simulated."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from labapp.cli.commands.options import Baseline, File, ForFile, Json, Methods, SetupName

commands = typer.Typer()


@commands.command()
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
    baseline: Baseline = None,
) -> None:
    """Run the methods on recordings, and print their results side by side."""
    from labapp.cli.analysing import print_comparisons

    print_comparisons(recordings, setup, methods, as_json=as_json, tracks=tracks, baseline=baseline)


@commands.command()
def report(
    recordings: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="One, or several such as a series.")
    ],
    out: Annotated[Path, Option(metavar="FILE.html", help="The report.")],
    setup: ForFile = None,
    methods: Methods = None,
    baseline: Baseline = None,
) -> None:
    """Write a report, as one HTML file."""
    from labapp.cli.analysing import write_report

    write_report(recordings, setup, methods, out, baseline)


@commands.command()
def stages(
    recordings: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="In order. Or a campaign's folder.")
    ],
    setup: ForFile = None,
    methods: Methods = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=".html or .csv. Repeatable.")
    ] = None,
) -> None:
    """Put a campaign's stages side by side, each judged against the first."""
    from labapp.cli.series import print_stages

    print_stages(recordings, setup, methods, out or [])


@commands.command()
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


@commands.command()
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
