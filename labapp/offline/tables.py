"""A comparison as tables, the same for the terminal, the window, reports and spreadsheets."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimators import METHODS
from labapp.files import drafted, refuse_input
from labapp.offline.comparison import Comparison, MethodResult
from labapp.text import inert
from labapp.units import stiffness_unit

Cell = str | float
MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. NaN is a number that the data do not support."""

    title: str
    headers: list[str]
    formats: list[str]
    """A format specification for each column, empty for text."""
    rows: list[list[Cell]]

    def texts(self) -> list[list[str]]:
        """The rows as they are shown."""
        return [list(map(_shown, row, self.formats)) for row in self.rows]

    def save(self, path: Path) -> None:
        """Write CSV that a spreadsheet opens as it is."""
        refuse_input(path)
        with (
            drafted(path, replace=True) as draft,
            draft.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            headers: list[Cell] = [header.replace("\n", " ") for header in self.headers]
            for row in (headers, *self.rows):
                csv.writer(file).writerow(
                    inert(cell)
                    if isinstance(cell, str)
                    else ""
                    if np.isnan(cell)
                    else f"{cell:.7g}"
                    for cell in row
                )


def _shown(cell: Cell, form: str) -> str:
    return cell if isinstance(cell, str) else MISSING if np.isnan(cell) else format(cell, form)


def stiffness_tables(comparison: Comparison) -> Iterator[Table]:
    """The paper's Tables 2 and 4: reference, estimate and difference, at the end of each stage."""
    unit, size = stiffness_unit(comparison.recording.setup.structure.stiffness)
    for unknown, kind in ((False, "Known input"), (True, "Unknown input")):
        results = {
            METHODS[name].label: result
            for name, result in comparison.methods.items()
            if METHODS[name].unknown_input == unknown and result.status != "cannot run"
        }
        rows: list[list[Cell]] = []
        for index, stage in enumerate(comparison.stages):
            for storey, expected in enumerate(stage.reference):
                row: list[Cell] = [f"{stage.stop:.1f} s", f"k{storey + 1}", expected / size]
                for result in results.values():
                    found = result.stages[index, storey]
                    row += [found / size, 100 * (found / expected - 1)]
                rows.append(row)
        if results:
            yield Table(
                f"{kind}: stiffness in {unit} before each valve event, and at the end",
                [
                    "Until",
                    "Storey",
                    "FE ref.",
                    *(h for label in results for h in (label, "Diff. %")),
                ],
                ["", "", ".2f", *[".2f", "+.2f"] * len(results)],
                rows,
            )


def score_table(comparisons: Sequence[Comparison]) -> Table:
    """One row for each recording and method. Errors are those of the worst storey."""
    rows: list[list[Cell]] = [
        [comparison.recording.path.name, METHODS[name].label, *_scores(comparison, result)]
        for comparison in comparisons
        for name, result in comparison.methods.items()
    ]
    headers = ["Recording", "Method", "Error\nbefore, %", "Error\nafter, %", "Converged\nafter, s"]
    headers += ["Detection\ndelay, s", "Missed", "False\ndetections", "Computing\ntime, s"]
    formats = ["", "", ".2f", ".2f", ".1f", ".2f", ".0f", ".0f", ".2f"]
    first = int(len(comparisons) == 1)
    return Table("Scores", headers[first:], formats[first:], [row[first:] for row in rows])


def _scores(comparison: Comparison, result: MethodResult) -> list[float]:
    if result.status == "cannot run":
        return [np.nan] * 7
    expected = np.array([stage.reference for stage in comparison.stages])
    errors = np.fmax.reduce(100 * np.abs(result.stages / expected - 1), axis=1)
    delays = np.array(result.delays)
    return [
        errors[0],
        errors[-1] if len(errors) > 1 else np.nan,
        result.convergence,
        np.fmax.reduce(delays, initial=np.nan),
        np.isnan(delays).sum(),
        result.false_detections,
        result.seconds,
    ]


def remarks(comparison: Comparison) -> list[str]:
    """Why a method has no result, and its notes. Methods with the same remark share a line."""
    methods: dict[str, list[str]] = {}
    for name, result in comparison.methods.items():
        problem = [f"{result.status.capitalize()}: {result.reason}."] if result.reason else []
        for remark in (*problem, *result.notes):
            methods.setdefault(remark, []).append(METHODS[name].label)
    return [f"{', '.join(labels)}. {remark}" for remark, labels in methods.items()]
