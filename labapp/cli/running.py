"""What the commands that run tests share."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from labapp.cli.operator import Operator
from labapp.cli.terminal import (
    INTERRUPTED,
    print_table,
    warn,
)
from labapp.control.controller import Controller
from labapp.control.demands import demand_table, demands
from labapp.control.preflight import cleared
from labapp.control.series import Queue
from labapp.control.stages import without_stages
from labapp.errors import LabError
from labapp.events import Ending
from labapp.files import fresh_session_path
from labapp.sessions.notes import add_note
from labapp.setups.files import load_setup, revised
from labapp.setups.setup import Setup


def prepared(
    source: str,
    drive: Mapping[str, object] | None = None,
    baseline: Path | None = None,
    **details: str | None,
) -> Setup:
    """A setup, with whichever of these were given on the command line."""
    given = {key: value for key, value in (drive or {}).items() if value is not None}
    if "unit" in given and "level" not in given:
        raise LabError("--unit needs --level, or the setup's number would be read in another unit.")
    return revised(
        load_setup(source),
        excitation=given,
        tracking={"baseline": str(baseline.absolute())} if baseline else {},
        **{key: value for key, value in details.items() if value},
    )


def clear(setup: Setup, *, quietly: bool = False) -> None:
    """Before anything moves: what is needed of a rated shaker, the cautions, and any refusal."""
    with suppress(LabError):  # which is among the refusals
        if any(each.share >= 0 for each in demands(setup)):
            print_table(demand_table(demands(setup)), aside=True)
    cautions = cleared(setup)
    for caution in () if quietly else cautions:
        warn(caution)


def run_test(setup: Setup, out: Path | None, operator: Operator) -> int:
    """Run one test. The status is 0 only if it ran to its end."""
    if setup.stages:
        warn("This is one test, apart from the setup's stages. `labapp campaign` runs those.")
    clear(setup := without_stages(setup))
    controller = operator.conduct(setup, out or fresh_session_path(Path(), setup.name))
    print_results(controller)
    return exit_status(controller)


def print_results(controller: Controller) -> None:
    """What was recorded, and what the methods made of it."""
    if (analysis := controller.analysis) and controller.position:
        for time, sentence in analysis.warnings():
            warn(f"At {time:.1f} s: {sentence}")
        for name, state in analysis.states.items():
            if state.status != "ok":
                warn(f"{name}: {state.status}: {state.reason}.")
        print(f"{controller.path}: {controller.recording.duration:.1f} s recorded.")
        if controller.setup.methods:
            print(*analysis.sentences(), *analysis.remarks(), sep="\n")


def exit_status(controller: Controller) -> int:
    """0 for a test that ran to its end. An abort or a failure raises `LabError`."""
    if controller.ending == Ending.COMPLETED:
        return 0
    if controller.ending in (Ending.FAILED, Ending.ABORTED):
        raise LabError(controller.reason)
    print(controller.reason, file=sys.stderr)
    return INTERRUPTED


def run_queue(
    queue: Queue,
    operator: Operator,
    *,
    pauses: bool,
    keep: Callable[[Controller], None] = lambda controller: None,
) -> int:
    """Run its tests until one does not complete. Returns the exit status."""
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
