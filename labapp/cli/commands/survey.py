"""Shake gently, and measure the modes and the stiffness. `labapp report` makes a page of it."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from labapp.cli.operator import Operator
from labapp.cli.options import (
    Arm,
    Fast,
    Out,
    SetupName,
)
from labapp.cli.running import prepared, run_test
from labapp.cli.terminal import print_table
from labapp.control.survey import evaluate, survey_setup
from labapp.files import fresh_session_path, refuse_input
from labapp.reports.modes import survey_sentences, survey_table, surveyed_setup
from labapp.sessions.reader import open_session
from labapp.setups.files import save_setup


def command(
    source: SetupName,
    out: Out = None,
    fast: Fast = False,
    arm: Arm = False,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="The setup, with the measured stiffness.")
    ] = None,
) -> None:
    """``labapp survey``."""
    setup, operator = prepared(source), Operator(fast, arm)
    if save:
        refuse_input(save)
    gentle = survey_setup(setup)
    if status := run_test(gentle, path := out or fresh_session_path(Path(), gentle.name), operator):
        raise typer.Exit(status)
    survey = evaluate(open_session(path))
    print_table(survey_table(survey, setup))
    print(*survey_sentences(survey), sep="\n")
    if save:
        save_setup(surveyed_setup(setup, survey), save)
