"""Record with the shaker off, for a tap test, and print the meters. -i works the valves."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.operator import Operator
from labapp.cli.options import (
    Arm,
    Interactive,
    Out,
    SetupName,
)
from labapp.cli.running import exit_status, prepared, print_results
from labapp.control.monitor import monitor_setup
from labapp.events import Ending
from labapp.files import fresh_session_path
from labapp.setups.files import revised


def command(
    source: SetupName,
    out: Out = None,
    arm: Arm = False,
    seconds: Annotated[float | None, Option(metavar="S", help="By default until stopped.")] = None,
    interactive: Interactive = False,
) -> None:
    """``labapp monitor``."""
    setup, operator = prepared(source), Operator(False, arm, interactive)
    setup = monitor_setup(setup)
    setup = setup if seconds is None else revised(setup, duration=seconds)
    path = out or fresh_session_path(Path(), setup.name)
    controller = operator.conduct(setup, path, shaking=False)
    print_results(controller)
    raise typer.Exit(0 if controller.ending == Ending.STOPPED else exit_status(controller))
