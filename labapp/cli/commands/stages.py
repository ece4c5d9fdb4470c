"""Put a campaign's stages side by side, each judged against the first."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from labapp.cli.options import (
    ForFile,
    Methods,
)
from labapp.cli.recordings import open_tracked
from labapp.cli.terminal import (
    compile_with_progress,
    print_table,
    progress_bar,
)
from labapp.control.campaign import stage_sessions
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.stages import stage_results
from labapp.reports.campaign import save_campaign
from labapp.reports.stages import stage_tables


def command(
    paths: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="In order. Or a campaign's folder.")
    ],
    setup: ForFile = None,
    methods: Methods = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=".html or .csv. Repeatable.")
    ] = None,
) -> None:
    """``labapp stages``."""
    outs = out or []
    for file in outs:
        refuse_input(file, *filter(Path.is_file, paths), setup)
    every = (
        [each.path for each in stage_sessions(paths[0])]
        if len(paths) == 1 and paths[0].is_dir()
        else paths
    )
    if not every:
        raise LabError(f"{paths[0]} has no stage of a campaign. Name the recordings, in order.")
    recordings = [open_tracked(path, setup, methods) for path in every]
    if any(each.setup.parts != recordings[0].setup.parts for each in recordings):
        raise LabError("The recordings are not all of the same structure.")
    compile_with_progress(recordings[0].setup.methods)
    with progress_bar("Stages", 1) as advance:
        stages = list(stage_results(recordings, advance))
    for table in stage_tables(stages):
        print_table(table)
    for stage in stages:
        print(f"{stage.name}: {' '.join(stage.said)}")
    for file in outs:
        save_campaign(stages, file)
        print(file)
