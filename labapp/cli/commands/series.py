"""Run a series of levels, seeds and repeats, and write one report on it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from typer import Option

from labapp.cli.operator import Operator
from labapp.cli.options import (
    Arm,
    Baseline,
    Detail,
    Fast,
    Interactive,
    Notes,
    SetupName,
)
from labapp.cli.running import prepared, run_queue
from labapp.cli.terminal import listed, warn
from labapp.control.awake import kept_awake
from labapp.control.series import Queue, cleared_series, series
from labapp.errors import LabError
from labapp.offline.comparison import compare
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup

T = TypeVar("T")


def command(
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
    """``labapp series``."""
    chosen = prepared(setup, {}, baseline, operator=operator, specimen=specimen, project=project)
    at_the_keys = Operator(fast, arm, interactive, note or [])
    raise typer.Exit(_run(chosen, levels, seeds, repeats, out, at_the_keys))


def _run(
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
            return run_queue(queue, operator, pauses=bool(setup.ni))
        finally:
            _report(queue.paths)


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
