"""A comparison's plots, for reports and for export. They need no display."""

import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drivers.rig import Floats
from estimators import METHODS
from labapp.errors import LabError
from labapp.files import drafted, refuse_input
from labapp.offline.assessment import Assessment
from labapp.offline.comparison import Comparison
from labapp.reports.style import BAND, STATES, colour, density_curves, value_range
from labapp.setups.setup import Setup
from labapp.units import stiffness_unit

F = TypeVar("F", bound=Callable[..., object])

POINTS = 1200
WIDTHS = {"Before": 3.5, "After": 1.3}
"""Both densities show, even where they coincide."""
DASHES = ("-", "--", ":", "-.")
MOST_ROWS, MOST_COLUMNS = 7, 3
_STYLE: Any = {
    "font.size": 8.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
}


def styled(function: F) -> F:
    """Have a function draw in the style of all our plots."""
    return matplotlib.rc_context(_STYLE)(function)


def set_logarithmic(axes: Axes, axis: Literal["x", "y"]) -> None:
    """With plain numbers. The usual labels are mathtext, which our style shows as its source."""
    axes.set(**{f"{axis}scale": "log"})
    ticks = axes.xaxis if axis == "x" else axes.yaxis
    ticks.set_major_formatter("{x:g}")
    ticks.set_minor_formatter("")


@styled
def tracks_figure(
    comparisons: Sequence[Comparison], methods: Sequence[str] | None = None
) -> Figure:
    """A plot for each storey: each method's stiffness and 95 % band, against the FE reference.

    Recordings stand side by side, and so do the storeys of one tall frame.
    """
    setups = [comparison.recording.setup for comparison in comparisons]
    floors = max(setup.floors for setup in setups)
    if len(comparisons) == 1:
        columns = min(-(-floors // MOST_ROWS), MOST_COLUMNS)
        rows = -(-floors // columns)
        places = {(0, s): (rows - 1 - s % rows, s // rows) for s in range(floors)}
    else:
        columns = min(len(comparisons), MOST_COLUMNS)
        rows = floors * -(-len(comparisons) // columns)
        places = {
            (at, s): (at // columns * floors + floors - 1 - s, at % columns)
            for at, setup in enumerate(setups)
            for s in range(setup.floors)
        }
    height = 1.0 + rows * (1.7 if rows <= 4 else 1.1)
    figure = Figure(figsize=(8.5, height), layout="constrained")
    grid, handles = figure.add_gridspec(rows, columns), dict[str, Any]()
    for (at, storey), (row, column) in places.items():
        axes = figure.add_subplot(grid[row, column])
        _draw_tracks(axes, comparisons[at], storey, methods)
        handles |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        lowest = row == rows - 1 or storey == 0
        axes.tick_params(labelbottom=lowest)
        axes.set_xlabel("Time, s" * lowest)
        if len(comparisons) > 1 and storey == setups[at].floors - 1:
            name = textwrap.fill(comparisons[at].recording.path.stem, 100 // columns)
            axes.set_title(name, fontsize=8)
    if handles:
        figure.legend(handles.values(), handles, loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_tracks(axes: Axes, one: Comparison, storey: int, methods: Sequence[str] | None) -> None:
    setup, estimates = one.recording.setup, [np.zeros(0)]
    unit, size = stiffness_unit(setup.structure.stiffness)
    points = POINTS // min(-(-setup.floors // MOST_ROWS), MOST_COLUMNS)
    for name in (name for name in one.methods if methods is None or name in methods):
        track = one.history.track(name, 0, one.recording.length, points)
        k, sd = track.stiffness[:, storey] / size, track.stiffness_sd[:, storey] / size
        if np.isfinite(track.stiffness).any():
            axes.fill_between(track.time, k - BAND * sd, k + BAND * sd, fc=colour(name), alpha=0.15)
            axes.plot(track.time, k, color=colour(name), linewidth=1, label=METHODS[name].label)
            estimates.append(k)
    steps = [] if setup.rough_stiffness else [each.reference[storey] / size for each in one.stages]
    if steps:
        edges = [0, *(stage.stop for stage in one.stages)]
        axes.stairs(steps, edges, baseline=None, color="k", ls="--", zorder=3, label="FE reference")
    for finding in (each for each in one.damage if each.storey == storey + 1):
        at = axes.get_xaxis_transform()
        axes.plot(finding.time, 0.96, "kv", transform=at, label="Damage found")
    axes.set_ylim(value_range(np.array(steps), np.concatenate(estimates)))
    axes.set(ylabel=f"{setup.parts[storey]},\n{unit}", xlim=(0, one.recording.duration or 1))
    axes.grid(alpha=0.25)


@styled
def series_figure(setup: Setup, states: Mapping[str, Floats]) -> Figure:
    """Each storey's stiffness from test to test. A state has a row for each test."""
    unit, size = stiffness_unit(setup.structure.stiffness)
    columns = min(setup.floors, 3 if setup.floors < 10 else 4)
    rows = -(-setup.floors // columns)
    figure = Figure(figsize=(8.5, 0.7 + 1.6 * rows), layout="constrained")
    for storey, part in enumerate(setup.parts):
        axes = figure.add_subplot(rows, columns, storey + 1)
        for (state, values), shade, mark in zip(states.items(), STATES.values(), "ox", strict=True):
            tests = np.arange(len(values)) + 1
            axes.plot(tests, values[:, storey] / size, mark, color=shade, label=state)
        every = np.concatenate([values[:, storey] for values in states.values()]) / size
        axes.set_ylim(value_range(every[np.isfinite(every)], np.zeros(0)))
        axes.set(xlabel="Test", ylabel=f"{part}, {unit}", xlim=(0.5, len(tests) + 0.5))
        axes.locator_params("x", integer=True)
    legend = axes.get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=2, frameon=False)
    return figure


@styled
def assessment_figure(assessment: Assessment) -> Figure:
    """Each part's two densities and its limit, under a bar for its probability of damage."""
    count, limits = len(assessment.parts), assessment.limits
    unit, size = assessment.unit
    columns = min(count, 5 if count > 9 else 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(8.5, 2.2 + 1.45 * rows), layout="constrained")
    grid = figure.add_gridspec(rows + 1, columns)
    bars = figure.add_subplot(grid[0, :])
    numbers = [part.split()[-1] for part in assessment.parts]
    bars.bar(range(count), 100 * assessment.probability, 0.6, color=STATES["After"])
    bars.axhline(100 * (1 - assessment.confidence), color="k", ls="--", lw=1)
    bars.set_xticks(range(count), numbers)
    bars.set(
        xlabel=assessment.parts[0].split()[0], ylabel="Probability\nof damage, %", ylim=(0, 100)
    )
    handles = {}
    for at, part in enumerate(assessment.parts):
        axes = figure.add_subplot(grid[1 + at // columns, at % columns])
        for state, (k, density) in density_curves(assessment, at).items():
            (handles[state],) = axes.plot(k / size, density, c=STATES[state], lw=WIDTHS[state])
        if np.isfinite(limits[at]):
            line = axes.axvline(limits[at] / size, color="k", ls="--", lw=1)
            handles[f"Exceeded before with {100 * assessment.confidence:g} % confidence"] = line
        else:
            axes.text(0.5, 0.5, "not known", ha="center")
        axes.set(xlabel=f"{part}, {unit}", yticks=[], ylabel="Density" * (at % columns == 0))
        axes.locator_params("x", nbins=3)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


@styled
def picture(figure: Figure, kind: str) -> bytes:
    """The figure as "svg" or "png"."""
    if layout := figure.get_layout_engine():  # `savefig` would draw everything twice for it
        layout.execute(figure)
        figure.set_layout_engine(None)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=200)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG or SVG, by the path's suffix."""
    if (kind := path.suffix.lower()[1:]) not in ("png", "svg"):
        raise LabError(f"Cannot tell the format of {path}. End its name with .png or .svg.")
    refuse_input(path)
    with drafted(path, replace=True) as draft:
        draft.write_bytes(picture(figure, kind))
