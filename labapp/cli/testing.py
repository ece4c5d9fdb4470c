"""``labapp run``, ``monitor``, ``survey`` and ``check``."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from labapp.cli.operator import Operator as Operator
from labapp.cli.terminal import print_table, warn
from labapp.control.controller import Controller
from labapp.control.demands import demand_table, demands
from labapp.control.monitor import monitor_setup
from labapp.control.preflight import cleared
from labapp.control.stages import without_stages
from labapp.errors import LabError
from labapp.events import Ending
from labapp.files import fresh_session_path, refuse_input
from labapp.sessions.reader import open_session
from labapp.setups.files import load_setup, revised, save_setup
from labapp.setups.setup import Setup

INTERRUPTED = 130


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


def run_monitor(setup: Setup, out: Path | None, seconds: float | None, operator: Operator) -> int:
    """Record with the shaker off. Typing "stop" is its proper end."""
    setup = monitor_setup(setup)
    setup = setup if seconds is None else revised(setup, duration=seconds)
    path = out or fresh_session_path(Path(), setup.name)
    controller = operator.conduct(setup, path, shaking=False)
    print_results(controller)
    return 0 if controller.ending == Ending.STOPPED else exit_status(controller)


def run_survey(setup: Setup, out: Path | None, save: Path | None, operator: Operator) -> int:
    """Run a survey, print what it measured, and perhaps save that as a setup."""
    from labapp.control.survey import evaluate, survey_setup
    from labapp.reports.modes import survey_sentences, survey_table, surveyed_setup

    if save:
        refuse_input(save)
    gentle = survey_setup(setup)
    if status := run_test(gentle, path := out or fresh_session_path(Path(), gentle.name), operator):
        return status
    survey = evaluate(open_session(path))
    print_table(survey_table(survey, setup))
    print(*survey_sentences(survey), sep="\n")
    if save:
        save_setup(surveyed_setup(setup, survey), save)
    return 0


def check_wiring(source: str) -> int:
    """Print each channel's health. The status is 0 only if all are well."""
    from labapp.control.checks import check_channels, health_table

    healths = check_channels(load_setup(source))
    print_table(health_table(healths))
    return int(any(one.finding for one in healths))
