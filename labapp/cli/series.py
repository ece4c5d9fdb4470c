"""``labapp series``."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from labapp.cli.operator import Operator
from labapp.cli.terminal import listed, warn
from labapp.cli.testing import INTERRUPTED, exit_status, print_results
from labapp.control.awake import kept_awake
from labapp.control.preflight import cleared
from labapp.control.series import cleared_series, series
from labapp.control.status import status
from labapp.errors import LabError
from labapp.files import fresh_session_path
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
    paths: list[Path] = []
    with kept_awake():
        try:
            return _run(setups, folder, operator, paths)
        finally:
            _report(paths)


def _run(setups: list[Setup], folder: Path, operator: Operator, paths: list[Path]) -> int:
    spent = False
    for number, setup in enumerate(setups, 1):
        print(f"Test {number} of {len(setups)}: {setup.name}", file=sys.stderr)
        if spent and operator.answer("Refill the cylinders, and type 'next':") != "next":
            return INTERRUPTED
        cleared(setup)
        controller = operator.conduct(setup, fresh_session_path(folder, setup.name))
        paths += [controller.path] * bool(controller.position)
        print_results(controller)
        if failed := exit_status(controller):
            return failed
        if controller.stop_asked:
            return INTERRUPTED
        spent = controller.hardware and bool(status(setup, controller.events).spent)
    return 0


def _report(paths: list[Path]) -> None:
    from labapp.offline.comparison import compare
    from labapp.reports.series import save_series_report, series_report_path
    from labapp.sessions.reader import open_session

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
