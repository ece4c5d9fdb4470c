"""``labapp series``, ``campaign`` and ``stages``."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from labapp.cli.analysing import open_tracked
from labapp.cli.operator import Operator
from labapp.cli.terminal import compile_with_progress, listed, print_table, progress_bar, warn
from labapp.cli.testing import INTERRUPTED, clear, exit_status, print_results
from labapp.control.awake import kept_awake
from labapp.control.campaign import CampaignQueue, campaign_folder, stage_sessions
from labapp.control.controller import Controller
from labapp.control.preflight import cleared
from labapp.control.series import Queue, cleared_series, series
from labapp.errors import LabError
from labapp.events import Ending
from labapp.files import fresh_session_path, refuse_input
from labapp.offline.comparison import compare, comparison_of
from labapp.offline.stages import StageResult, stage_results
from labapp.reports.stages import stage_tables
from labapp.sessions.notes import add_note
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup

T = TypeVar("T")


def run_series(
    setup: Setup,
    levels: str | None,
    seeds: str | None,
    repeats: int,
    folder: Path,
    operator: Operator,
) -> int:
    """Run the tests until one does not complete. Those that were recorded get their report."""
    setups = series(
        setup,
        _numbers("--levels", levels, float) or [setup.excitation.level],
        _numbers("--seeds", seeds, int) or [setup.excitation.seed],
        repeats,
    )
    for caution in cleared_series(setups):
        warn(caution)
    refills = setup.ni and len(setups) > 1 and any(e.opens_at is not None for e in setup.elements)
    if refills and not operator.present:
        raise LabError("Someone must refill the cylinders between tests. Run it in a terminal.")
    queue = Queue(setups, folder)
    with kept_awake():
        try:
            return _run(queue, operator, pauses=bool(setup.ni))
        finally:
            _report(queue.paths)


def run_campaign(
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
            return _run(queue, operator, pauses=not operator.fast, keep=keep)
        finally:
            if queue.paths:
                from labapp.reports.campaign import save_in_folder

                print("The rig is safe. Writing the report.", file=sys.stderr)
                stages = list(stage_results(list(map(open_session, queue.paths)), known=known))
                print_table(stage_tables(stages)[0])
                print(save_in_folder(stages, folder))


def print_stages(
    paths: Sequence[Path], setup: str | None, methods: str | None, outs: Sequence[Path]
) -> None:
    """Put recordings side by side, in the order given. A folder stands for its campaign."""
    from labapp.reports.campaign import save_campaign

    for out in outs:
        refuse_input(out, *filter(Path.is_file, paths), setup)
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
    for out in outs:
        save_campaign(stages, out)
        print(out)


def _run(
    queue: Queue,
    operator: Operator,
    *,
    pauses: bool,
    keep: Callable[[Controller], None] = lambda controller: None,
) -> int:
    while queue.waiting:
        if queue.pause and pauses and not _resumed(queue, operator):
            return INTERRUPTED
        setup = queue.upcoming()
        print(f"{queue.noun.capitalize()} {queue.place}: {setup.name}", file=sys.stderr)
        clear(setup, quietly=True)
        controller = operator.conduct(setup, fresh_session_path(queue.folder or Path(), setup.name))
        notice = queue.take(controller)
        print_results(controller)
        keep(controller)
        if failed := exit_status(controller):
            return failed
        if notice:
            print(notice)
        if controller.stop_asked:
            return INTERRUPTED
    return 0


def _resumed(queue: Queue, operator: Operator) -> bool:
    """Whatever else is typed during a pause is a note on the last test."""
    question = f"{queue.pause} Type a note, or 'next' to go on, or 'stop':"
    while (answer := operator.answer(question)) is not None and answer.lower() != "stop":
        if answer.lower() == "next":
            return True
        if answer:
            add_note(queue.paths[-1], answer)
    print(f"{queue.pause} The next is {queue.noun} {queue.place}.", file=sys.stderr)
    return False


def _report(paths: list[Path]) -> None:
    from labapp.reports.series import save_series_report, series_report_path

    if paths:
        print("The rig is safe. Writing the report.", file=sys.stderr)
        page = series_report_path(paths[0])
        save_series_report((compare(open_session(path)) for path in paths), page)
        print(page)


def _numbers(option: str, text: str | None, kind: Callable[[str], T]) -> list[T]:
    try:
        return [] if text is None else [kind(item) for item in listed(option, text)]
    except ValueError:
        raise LabError(f"{option} takes numbers with commas between them, not {text!r}.") from None
