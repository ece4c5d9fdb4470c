"""Run a test and record it. Ctrl-C is the emergency stop."""

from typing import Annotated

import typer
from typer import Option

from labapp.cli.operator import Operator
from labapp.cli.options import Arm, Baseline, Detail, Fast, Interactive, Notes, Out, SetupName, Unit
from labapp.cli.running import prepared, run_test


def command(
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
    """``labapp run``."""
    drive = {"seed": seed, "level": level, "unit": unit}
    chosen = prepared(setup, drive, baseline, operator=operator, specimen=specimen, project=project)
    raise typer.Exit(run_test(chosen, out, Operator(fast, arm, interactive, note or [])))
