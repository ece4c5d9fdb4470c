"""A campaign's stages side by side, as the window, the report and the CSV have them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.rig import GRAVITY, Floats
from labapp.offline.stages import StageResult
from labapp.table import Cell, Table
from labapp.units import stiffness_unit

MOST_MODES = 6


class Trend(NamedTuple):
    """One figure from stage to stage: a row a stage, and a column for each of `names`."""

    title: str
    unit: str
    form: str
    names: list[str]
    values: Floats

    def columns(self) -> list[tuple[str, str, list[Cell]]]:
        """As `Table.of_columns` takes them."""
        headers = (f"{self.title}\n{name}, {self.unit}" for name in self.names)
        return list(
            zip(headers, [self.form] * len(self.names), self.values.T.tolist(), strict=True)
        )


def trends(stages: Sequence[StageResult]) -> list[Trend]:
    """Every figure of some stages, of which there is at least one."""
    setup = stages[0].setup
    unit, size = stiffness_unit(setup.structure.stiffness)
    parts, floors = [e.lower() for e in setup.parts], [f"floor {n}" for n in setup.numbers]
    modes = [f"mode {number}" for number in range(1, min(setup.floors, MOST_MODES) + 1)]
    figures = (
        ("Loss", "%", ".1f", parts, [100 * e.loss for e in stages]),
        ("Stiffness", unit, ".4g", parts, [e.stiffness / size for e in stages]),
        ("Frequency", "Hz", ".2f", modes, [e.modes.frequencies for e in stages]),
        ("Damping", "%", ".1f", modes, [100 * e.modes.damping_ratios for e in stages]),
        ("Peak drift", "mm", ".3g", parts, [1000 * e.drifts for e in stages]),
        ("Peak acceleration", "g", ".3g", floors, [e.accelerations / GRAVITY for e in stages]),
        (
            "No loss above",
            "%",
            ".0f",
            parts,
            [np.where(e.loss, np.nan, np.ceil(100 * e.ruled_out)) for e in stages],
        ),
    )
    return [Trend(*each[:4], np.array(each[4])[:, : len(each[3])]) for each in figures]


def stage_table(
    stages: Sequence[StageResult], some: Sequence[Trend] = (), title: str = ""
) -> Table:
    """One row a stage, with these trends or all."""
    return Table.of_columns(
        title,
        ("Stage", "", [each.name for each in stages]),
        ("Level\nreached", "", [each.level for each in stages]),
        *(column for trend in some or trends(stages) for column in trend.columns()),
    )


def stage_tables(stages: Sequence[StageResult]) -> list[Table]:
    """The same, in pieces that fit a page."""
    loss, stiffness, hertz, damping, drift, acceleration, ruled_out = trends(stages)
    return [
        stage_table(stages, [loss, ruled_out], "Losses since the baseline: found, and ruled out"),
        stage_table(stages, [stiffness], "Stiffness at the end: the methods' median"),
        stage_table(stages, [hertz, damping], "Modes, over the last stretch without a change"),
        stage_table(stages, [acceleration, drift], "Peaks"),
    ]
