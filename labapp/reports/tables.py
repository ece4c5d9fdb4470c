"""Comparisons and assessments as tables."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from estimators import METHODS
from labapp.offline.assessment import Assessment
from labapp.offline.comparison import Comparison, MethodResult
from labapp.setups.setup import Setup
from labapp.table import Cell, Table
from labapp.units import stiffness_unit


def details(setup: Setup) -> list[str]:
    """Who tested what, and for which project, as far as that was entered."""
    given = {"Operator": setup.operator, "Specimen": setup.specimen, "Project": setup.project}
    return [f"{title}: {value}" for title, value in given.items() if value]


def stiffness_tables(comparison: Comparison) -> Iterator[Table]:
    """The paper's Tables 2 and 4: reference, estimate and difference, at the end of each stage."""
    setup = comparison.recording.setup
    unit, size = stiffness_unit(setup.structure.stiffness)
    known = "Ambient input" if setup.excitation.kind == "ambient" else "Known input"
    for published, unknown in product((False, True), repeat=2):
        ran = comparison.ran(unknown_input=unknown)
        methods = [METHODS[name] for name in ran if METHODS[name].published == published]
        results = {method.plain_name.upper(): ran[method.name] for method in methods}
        kind = ("Unknown input" if unknown else known) + (", as published" if published else "")
        form = " (improved forms)" if all(each.form == "improved" for each in methods) else ""
        rows: list[list[Cell]] = []
        for index, stage in enumerate(comparison.stages):
            for storey, expected in enumerate(stage.reference):
                row: list[Cell] = [
                    f"{stage.stop:.1f} s",
                    f"k{setup.numbers[storey]}",
                    expected / size,
                ]
                for result in results.values():
                    found = result.stages[index, storey]
                    row += [found / size, 100 * (found / expected - 1)]
                rows.append(row)
        if results:
            table = Table(
                f"{kind}: stiffness in {unit} before each valve event, and at the end{form}",
                [
                    "Until",
                    "Node" if setup.truss else "Storey",
                    "FE ref.",
                    *(h for label in results for h in (label, f"{label}\ndiff., %")),
                ],
                ["", "", ".2f", *[".2f", "+.2f"] * len(results)],
                rows,
            )
            differences = (header for header in table.headers if header.endswith("%"))
            yield table.without("FE ref.", *differences) if setup.rough_stiffness else table


def score_table(comparisons: Sequence[Comparison]) -> Table:
    """One row for each recording and method. Errors are those of the worst storey."""
    rows: list[list[Cell]] = [
        [
            comparison.recording.path.name,
            METHODS[name].label,
            *_scores(comparison, result),
            METHODS[name].form,
        ]
        for comparison in comparisons
        for name, result in comparison.methods.items()
    ]
    headers = ["Recording", "Method", "Error\nbefore, %", "Error\nafter, %", "Converged\nafter, s"]
    headers += ["Detection\ndelay, s", "Missed", "False\ndetections", "Computing\ntime, s", "Form"]
    formats = ["", "", ".2f", ".2f", ".1f", ".2f", ".0f", ".0f", ".2f", ""]
    first = int(len(comparisons) == 1)
    return Table("Scores", headers[first:], formats[first:], [row[first:] for row in rows])


def _scores(comparison: Comparison, result: MethodResult) -> list[float]:
    if result.status == "cannot run":
        return [np.nan] * 7
    expected = np.array([stage.reference for stage in comparison.stages])
    expected *= np.nan if comparison.recording.setup.rough_stiffness else 1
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


def assessment_table(assessment: Assessment) -> Table:
    """One row a storey, or a node."""
    sound, damaged, index = assessment.sound, assessment.damaged, assessment.frf_index
    unit, size = assessment.unit
    return Table.of_columns(
        "Probability of damage",
        ("", "", assessment.parts),
        (f"Before,\n{unit}", ".2f", sound.mean / size),
        (f"After,\n{unit}", ".2f", damaged.mean / size),
        ("Damage\nextent, %", "+.1f", 100 * assessment.extent),
        ("Probability\nof damage, %", ".1f", 100 * assessment.probability),
        *[("Substructure\nFRF index", ".2f", index)] * bool(np.isfinite(index).any()),
    )
