"""Run the setup's stages, or go on with them, and write one report and one CSV."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.operator import Operator
from labapp.cli.options import (
    Arm,
    Detail,
    Fast,
    Interactive,
    SetupName,
)
from labapp.cli.running import prepared, run_queue
from labapp.cli.terminal import print_table, warn
from labapp.control.awake import kept_awake
from labapp.control.campaign import CampaignQueue, campaign_folder
from labapp.control.controller import Controller
from labapp.control.preflight import cleared
from labapp.errors import LabError
from labapp.events import Ending
from labapp.offline.comparison import comparison_of
from labapp.offline.stages import StageResult, stage_results
from labapp.reports.stages import stage_tables
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup


def command(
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
    """``labapp campaign``."""
    chosen = prepared(setup, operator=operator, specimen=specimen, project=project)
    raise typer.Exit(_run(chosen, out, first, Operator(fast, arm, interactive), anew=anew))


def _run(
    setup: Setup, folder: Path | None, first: int | None, operator: Operator, *, anew: bool
) -> int:
    """Run the stages that are left, and write the report on all that there are."""
    queue = CampaignQueue(
        setup, folder := folder or campaign_folder(Path(), setup, anew=anew), first
    )
    if anew and queue.paths:
        raise LabError(f"{folder} has stages already. To begin anew, name another folder.")
    for caution in cleared(setup):
        warn(caution)
    known: dict[Path, StageResult] = {}

    def keep(controller: Controller) -> None:
        if controller.ending == Ending.COMPLETED and controller.analysis:
            comparison = comparison_of(open_session(controller.path), controller.analysis)
            known[controller.path] = StageResult.of(comparison)

    with kept_awake():
        try:
            return run_queue(queue, operator, pauses=not operator.fast, keep=keep)
        finally:
            if queue.paths:
                from labapp.reports.campaign import save_in_folder

                print("The rig is safe. Writing the report.", file=sys.stderr)
                stages = list(stage_results(list(map(open_session, queue.paths)), known=known))
                print_table(stage_tables(stages)[0])
                print(save_in_folder(stages, folder))
