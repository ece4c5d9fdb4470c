"""One page about a campaign, and its table as CSV."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from labapp.errors import LabError
from labapp.files import refuse_input
from labapp.offline.stages import StageResult
from labapp.reports.figures import styled
from labapp.reports.page import Block, Heading, save_blocks
from labapp.reports.stages import MOST_MODES, stage_table, stage_tables, trends
from labapp.reports.style import series_colour
from labapp.reports.tables import details

REPORT = "campaign report.html"
"""Its name in a campaign's folder. The CSV is beside it."""


def save_campaign(stages: Sequence[StageResult], path: Path) -> None:
    """Write the page, or the table, by the path's suffix."""
    refuse_input(path, *(each.path for each in stages))
    if path.suffix.lower() == ".csv":
        stage_table(stages).save(path)
        return
    if path.suffix.lower() not in (".html", ".htm"):
        raise LabError(f"Cannot tell the format of {path}. End its name with .html or .csv.")
    setup = stages[0].setup
    baseline = Path(setup.tracking.baseline or stages[0].path).name
    blocks: list[Block] = [*details(setup), f"Each stage is judged against {baseline}."]
    blocks += [f"After {stages[-1].name}: {stages[-1].said[0]}"] if stages[-1].said else []
    blocks += [_trends_figure(stages), *stage_tables(stages)]
    if np.isfinite(stages[-1].modes.shapes).all():
        blocks += [Heading("Mode shapes"), _shapes_figure(stages)]
    for stage in stages:
        blocks += [Heading(stage.name), f"{stage.path.name} · {stage.source}", *stage.said]
    name = setup.name.removesuffix(f"stage {setup.stage}").strip()
    save_blocks(f"{name}: {len(stages)} stages" if name else "A campaign", blocks, path)


def save_in_folder(stages: Sequence[StageResult], folder: Path) -> Path:
    """Write both into a campaign's folder, and return the page's path."""
    for suffix in (".html", ".csv"):
        save_campaign(stages, (folder / REPORT).with_suffix(suffix))
    return folder / REPORT


@styled
def _trends_figure(stages: Sequence[StageResult]) -> Figure:
    figure, numbers = Figure(figsize=(8.5, 7), layout="constrained"), np.arange(len(stages)) + 1
    for axes, trend in zip(figure.subplots(3, 2, sharex=True).flat, trends(stages), strict=False):
        for at, (name, values) in enumerate(zip(trend.names, trend.values.T, strict=True)):
            axes.plot(numbers, values, "o-", color=series_colour(at), ms=4, lw=1, label=name)
        axes.set(ylabel=f"{trend.title}, {trend.unit}", xlim=(0.5, len(stages) + 0.5))
        axes.set_xlabel("Row of the tables" * axes.get_subplotspec().is_last_row())
        axes.locator_params("x", integer=True)
        axes.grid(alpha=0.25)
        axes.legend(
            ncols=min(len(trend.names), 4),
            frameon=False,
            fontsize=7,
            loc="lower left",
            bbox_to_anchor=(0, 1),
        )
    return figure


@styled
def _shapes_figure(stages: Sequence[StageResult]) -> Figure:
    floors = np.arange(stages[0].setup.floors + 1)
    figure = Figure(figsize=(8.5, 2.6), layout="constrained")
    plots = figure.subplots(1, min(len(floors) - 1, MOST_MODES), sharey=True, squeeze=False)[0]
    for mode, axes in enumerate(plots):
        for at, stage in enumerate((stages[0], stages[-1])):
            shape = stage.modes.shapes[:, mode] * np.sign(stage.modes.shapes[-1, mode])
            axes.plot(
                np.r_[0, shape], floors, "o-", color=series_colour(at), ms=3, label=stage.name
            )
        axes.axvline(0, color="0.6", lw=0.6)
        axes.set(xticks=[], xlabel=f"Mode {mode + 1}", ylabel="Floor" * (mode == 0))
        axes.locator_params("y", integer=True)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure
