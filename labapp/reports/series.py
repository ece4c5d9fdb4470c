"""One page about several recordings, such as those of a series."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.control.level import level_text
from labapp.control.status import level_reached
from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.comparison import Comparison
from labapp.offline.traces import level_table
from labapp.reports.figures import series_figure, tracks_figure
from labapp.reports.modes import joint_stiffness
from labapp.reports.page import Block, Heading, save_blocks
from labapp.reports.tables import details, score_table, stiffness_tables
from labapp.reports.verdicts import conclusions, qualifications
from labapp.setups.setup import Setup
from labapp.table import Cell, Table
from labapp.units import stiffness_unit

MOST_IN_FULL = 12
"""Tests that get plots and tables of their own. Later ones get their verdict and their rows."""


def series_report_path(first_session: Path) -> Path:
    """Where a series' report goes by default."""
    return first_session.with_name(f"{first_session.stem} series report.html")


def save_series_report(comparisons: Iterable[Comparison], path: Path) -> None:
    """Write the page. The comparisons are taken one at a time, and need not all fit in memory."""
    tests: list[list[Cell]] = []
    sections: list[Block] = []
    about: dict[str, None] = {}
    first, last, smallest, scores, setups = [], [], [], [], []
    for number, comparison in enumerate(comparisons, 1):
        recording = comparison.recording
        refuse_input(path, recording.path)
        setups.append(recording.setup)
        about |= dict.fromkeys(details(recording.setup))
        tests.append([number, *_row(comparison)])
        first.append(joint_stiffness(comparison, 0))
        last.append(joint_stiffness(comparison))
        smallest.append(100 * comparison.smallest_loss)
        scores.append(score_table([comparison]))
        notes = (f"Note: {event.text}" for event in recording.events if event.kind == "note")
        sections += [Heading(f"Test {number}: {recording.path.name}"), *conclusions(comparison)]
        sections += qualifications(comparison)
        sections += [*(f"Warning: {text}" for text in comparison.warnings), *notes]
        if number <= MOST_IN_FULL:
            sections += [tracks_figure([comparison])] * bool(comparison.methods)
            sections += [*stiffness_tables(comparison), level_table(recording)]
    if not tests:
        raise LabError("There is no recording to report on.")

    headers = [
        "Test",
        "Setup",
        "Source",
        "Level\nasked",
        "Level\nreached",
        "Seed",
        "Ended",
        "Verdict",
    ]
    blocks: list[Block] = [*about, Table("Tests", headers, ["d", *[""] * 7], tests)]
    if all(setup.parts == setups[0].parts for setup in setups):
        unit, size = stiffness_unit(setups[0].structure.stiffness)
        states = {"Before any valve event": np.array(first), "At the end": np.array(last)}
        blocks += [Heading("Stiffness from test to test"), series_figure(setups[0], states)]
        for state, values in states.items():
            title = f"{state}: the methods' median, in {unit}"
            blocks.append(_by_storey(title, setups[0], values / size))
        if not setups[0].truss:
            blocks.append(_by_storey("Loss that is ruled out, %", setups[0], np.array(smallest)))
    rows = [[n, *row] for n, table in enumerate(scores, 1) for row in table.rows]
    every = Table("Scores", ["Test", *scores[0].headers], ["d", *scores[0].formats], rows)
    save_blocks(f"A series of {len(tests)}", [*blocks, *sections, Heading("Methods"), every], path)


def _by_storey(title: str, setup: Setup, values: Floats) -> Table:
    rows = [[number, *line] for number, line in enumerate(values.tolist(), 1)]
    headers = ["Test", *(f"k{number}" for number in setup.numbers)]
    return Table(title, headers, ["d", *[".2f"] * setup.floors], rows)


def _row(comparison: Comparison) -> list[Cell]:
    recording, setup = comparison.recording, comparison.recording.setup
    driven = recording.source != "imported"
    drive = (
        [level_text(setup), level_reached(recording), str(setup.excitation.seed)]
        if driven
        else [""] * 3
    )
    return [setup.name, recording.source, *drive, recording.ended, " ".join(comparison.verdict)]
