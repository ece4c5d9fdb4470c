"""The batch fits of a comparison, as a table and in words."""

import numpy as np

from estimators.model.yielding import Yielding, sentences
from labapp.offline.batch import Stretch
from labapp.offline.comparison import Comparison
from labapp.reports.style import BAND
from labapp.setups.setup import Setup
from labapp.table import Cell, Table
from labapp.units import stiffness_unit

MOST_MODES = 6
BANDS = "Its bands cover noise and the model's error, but no factor common to all the masses."


def batch_tables(comparison: Comparison) -> list[Table]:
    """One table, with each stretch's fit beside the online methods. None if there is no fit."""
    setup = comparison.recording.setup
    unit, size = stiffness_unit(setup.structure.stiffness)
    rows: list[list[Cell]] = []
    for stretch in filter(_fitted, comparison.batch):
        fit, middle = stretch.fit, (stretch.start + stretch.stop) / 2
        reference = next(stage.reference for stage in comparison.stages if stage.stop >= middle)
        figures = [fit.stiffness / size, BAND * fit.stiffness_sd / size]
        for other in [stretch.online] + [reference] * (not setup.rough_stiffness):
            figures += [other / size, 100 * (other / fit.stiffness - 1)]
        lines = enumerate(np.transpose(figures), 1)
        rows += [[_when(stretch), f"k{storey}", *line] for storey, line in lines]
    headers = [
        "Stretch",
        "Storey",
        "Batch fit",
        "95 % band, ±",
        "Methods' median",
        "Median over\nthe fit, %",
    ]
    headers += ["FE ref.", "FE ref. over\nthe fit, %"] * (not setup.rough_stiffness)
    formats = ["", "", ".2f", ".2f", ".2f", "+.2f", ".2f", "+.2f"][: len(headers)]
    title = f"Batch fit: stiffness in {unit} over each stretch between events"
    return [Table(title, headers, formats, rows)] * bool(rows)


def batch_remarks(comparison: Comparison) -> list[str]:
    """What else each fit found, what the fits assume, and why any is missing."""
    setup, fitted = comparison.recording.setup, list(filter(_fitted, comparison.batch))
    lines = [f"Batch fit, {_when(each)}. {' '.join(_found(setup, each))}" for each in fitted]
    notes: dict[str, list[Stretch]] = {}
    for stretch in comparison.batch:
        for note in (*stretch.fit.notes, *[BANDS] * _fitted(stretch)):
            notes.setdefault(note, []).append(stretch)
    for note, stretches in notes.items():
        some = len(stretches) < len(comparison.batch)
        lines.append(", ".join(["Batch fit", *map(_when, stretches * some)]) + f". {note}")
    return lines


def _found(setup: Setup, stretch: Stretch) -> list[str]:
    fit, (unit, size) = stretch.fit, stiffness_unit(setup.structure.stiffness)
    found = [f"It leaves {100 * fit.misfit:.1f} % of the motion unexplained."]
    if np.isfinite(hertz := fit.frequencies[:MOST_MODES]).all():
        found.append(f"Its natural frequencies are {', '.join(f'{f:.2f}' for f in hertz)} Hz.")
    if np.isfinite(coupling := fit.parameters.get("coupling", np.array([np.nan]))).all():
        values = ", ".join(f"{each / size:.3g}" for each in coupling)
        found.append(f"The beams' coupling is {values} {unit}.")
    if "yield_drift" in fit.parameters:
        law = Yielding(*(fit.parameters[name] for name in Yielding._fields))
        storeys = [storey - 1 for storey in sorted(set(setup.structure.hysteretic))]
        found += sentences(storeys[-len(law.exponent) :], law)  # storey 1 may be beyond the sensors
    return found


def _fitted(stretch: Stretch) -> bool:
    return bool(np.isfinite(stretch.fit.stiffness).any())


def _when(stretch: Stretch) -> str:
    return f"{stretch.start:.1f} to {stretch.stop:.1f} s"
