"""The commands that run tests."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.commands.options import SetupName

commands = typer.Typer()


@commands.command()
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
