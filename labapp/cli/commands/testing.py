"""The commands that run tests."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.commands.options import Baseline, SetupName

commands = typer.Typer()

Out = Annotated[Path | None, Option(metavar="FILE.h5", help="By default named by date.")]
Fast = Annotated[bool, Option("--fast", help="Simulate without waiting for the clock.")]
Arm = Annotated[bool, Option("--arm", help="Let real hardware move.")]
Unit = Annotated[str | None, Option(metavar="V|N|g", help="Of the level. Feedback holds N and g.")]
Detail = Annotated[str | None, Option(metavar="TEXT", help="For the session and its report.")]
Notes = Annotated[list[str] | None, Option(metavar="TEXT", help="For the log. Repeatable.")]
Interactive = Annotated[
    bool, Option("--interactive", "-i", help="Take typed commands: up, down, hold, open 1, ...")
]


@commands.command()
def run(
    setup: SetupName,
    out: Out = None,
    fast: Fast = False,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the setup's seed.")] = None,
    arm: Arm = False,
    level: Annotated[float | None, Option(metavar="RMS", help="In place of the setup's.")] = None,
    unit: Unit = None,
    baseline: Baseline = None,
    operator: Detail = None,
    specimen: Detail = None,
    project: Detail = None,
    note: Notes = None,
    interactive: Interactive = False,
) -> None:
    """Run a test and record it. Ctrl-C is the emergency stop."""
    from labapp.cli.testing import Operator, prepared, run_test

    drive = {"seed": seed, "level": level, "unit": unit}
    chosen = prepared(setup, drive, baseline, operator=operator, specimen=specimen, project=project)
    raise typer.Exit(run_test(chosen, out, Operator(fast, arm, interactive, note or [])))


@commands.command()
def series(
    setup: SetupName,
    levels: Annotated[str | None, Option(metavar="0.5,1,...", help="Run lowest first.")] = None,
    seeds: Annotated[str | None, Option(metavar="1,2,...", help="Each at every level.")] = None,
    repeats: Annotated[int, Option(metavar="N", min=1, help="Of each test.")] = 1,
    out: Annotated[
        Path, Option(metavar="FOLDER", help="For the sessions and the report.")
    ] = Path(),
    fast: Fast = False,
    arm: Arm = False,
    baseline: Baseline = None,
    operator: Detail = None,
    specimen: Detail = None,
    project: Detail = None,
    note: Notes = None,
    interactive: Interactive = False,
) -> None:
    """Run a series of levels, seeds and repeats, and write one report on it."""
    from labapp.cli.series import run_series
    from labapp.cli.testing import Operator, prepared

    chosen = prepared(setup, {}, baseline, operator=operator, specimen=specimen, project=project)
    at_the_keys = Operator(fast, arm, interactive, note or [])
    raise typer.Exit(run_series(chosen, levels, seeds, repeats, out, at_the_keys))


@commands.command()
def campaign(
    setup: SetupName,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="For the stages. By default named as the setup.")
    ] = None,
    first: Annotated[
        int | None, Option("--from", metavar="STAGE", min=1, help="By default the next.")
    ] = None,
    anew: Annotated[bool, Option("--anew", help="Leave an unfinished campaign as it is.")] = False,
    fast: Fast = False,
    arm: Arm = False,
    operator: Detail = None,
    specimen: Detail = None,
    project: Detail = None,
    interactive: Interactive = False,
) -> None:
    """Run the setup's stages, or go on with them, and write one report and one CSV."""
    from labapp.cli.series import run_campaign
    from labapp.cli.testing import Operator, prepared

    chosen = prepared(setup, operator=operator, specimen=specimen, project=project)
    raise typer.Exit(run_campaign(chosen, out, first, Operator(fast, arm, interactive), anew=anew))


@commands.command()
def monitor(
    setup: SetupName,
    out: Out = None,
    arm: Arm = False,
    seconds: Annotated[float | None, Option(metavar="S", help="By default until stopped.")] = None,
    interactive: Interactive = False,
) -> None:
    """Record with the shaker off, for a tap test, and print the meters. -i works the valves."""
    from labapp.cli.testing import Operator, prepared, run_monitor

    raise typer.Exit(run_monitor(prepared(setup), out, seconds, Operator(False, arm, interactive)))


@commands.command()
def survey(
    setup: SetupName,
    out: Out = None,
    fast: Fast = False,
    arm: Arm = False,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="The setup, with the measured stiffness.")
    ] = None,
) -> None:
    """Shake gently, and measure the modes and the stiffness. `labapp report` makes a page of it."""
    from labapp.cli.testing import Operator, prepared, run_survey

    raise typer.Exit(run_survey(prepared(setup), out, save, Operator(fast, arm)))
