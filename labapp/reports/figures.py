"""A comparison's plots, for reports and for export. They need no display."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from estimators import METHODS
from labapp.errors import LabError
from labapp.files import drafted, refuse_input
from labapp.offline.assessment import Assessment
from labapp.offline.comparison import Comparison
from labapp.recording import Recording
from labapp.reports.style import BAND, STATES, colour, density_curves, envelope, value_range
from labapp.units import stiffness_unit

F = TypeVar("F", bound=Callable[..., object])

POINTS = 1200
WIDTHS = {"Before": 3.5, "After": 1.3}
"""Both densities show, even where they coincide."""
DASHES = ("-", "--", ":", "-.")
"""Tell recordings apart."""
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


@styled
def tracks_figure(
    comparisons: Sequence[Comparison], methods: Sequence[str] | None = None
) -> Figure:
    """One plot a storey: each method's stiffness and 95 % band, against the FE reference."""
    setups = [comparison.recording.setup for comparison in comparisons]
    unit, size = stiffness_unit(setups[0].structure.stiffness)
    tallest = max(setups, key=lambda setup: setup.floors)
    floors = tallest.floors
    figure = Figure(figsize=(8.5, 0.9 + 1.7 * floors), layout="constrained")
    plots = figure.subplots(floors, sharex=True, squeeze=False)[::-1, 0]
    for storey, axes in enumerate(plots):
        references, estimates = [], [np.zeros(0)]
        for index, one in enumerate(comparisons):
            if storey >= one.recording.setup.floors:
                continue
            which, dash = f" ({one.recording.path.stem})" * (len(setups) > 1), DASHES[index % 4]
            for name in (name for name in one.methods if methods is None or name in methods):
                track = one.history.track(name, 0, one.recording.length, POINTS)
                k, sd = track.stiffness[:, storey] / size, track.stiffness_sd[:, storey] / size
                if np.isfinite(track.stiffness).any():
                    label, shade = METHODS[name].label + which, colour(name)
                    axes.fill_between(
                        track.time, k - BAND * sd, k + BAND * sd, fc=shade, alpha=0.15
                    )
                    axes.plot(track.time, k, dash, color=shade, linewidth=1, label=label)
                    estimates.append(k)
            steps = [stage.reference[storey] / size for stage in one.stages]
            edges = [0, *(stage.stop for stage in one.stages)]
            axes.stairs(
                steps, edges, baseline=None, color="k", ls="--", zorder=3, label="FE reference"
            )
            references += steps
            for finding in (each for each in one.damage if each.storey == storey + 1):
                at = axes.get_xaxis_transform()
                axes.plot(finding.time, 0.96, "kv", transform=at, label="Damage found")
        axes.set_ylim(value_range(np.array(references), np.concatenate(estimates)))
        axes.set_ylabel(f"{tallest.parts[storey]}, {unit}")
        axes.grid(alpha=0.25)
    plots[0].set(
        xlabel="Time, s", xlim=(0, max(one.recording.duration or 1 for one in comparisons))
    )
    handles = {
        label: handle
        for axes in plots
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = 6 if len(setups) == 1 else 3
    figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=columns, frameon=False
    )
    return figure


@styled
def signals_figure(recording: Recording) -> Figure:
    """Every channel over the whole recording, read a piece at a time."""
    channels, piece = recording.setup.channels, max(recording.length // 50, 20_000)
    times, rows = [np.zeros(0)], [np.zeros((0, len(channels)))]
    for start in range(0, recording.length, piece):
        block = recording.read(start, start + piece)
        at, values = envelope(block, max(POINTS * len(block) // recording.length, 2))
        times.append((start + at) / recording.rate)
        rows.append(values)
    figure = Figure(figsize=(8.5, 0.5 + 0.85 * len(channels)), layout="constrained")
    plots = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
    for axes, channel, values in zip(plots, channels, np.vstack(rows).T, strict=True):
        axes.plot(np.concatenate(times), values / channel.scale, color="0.25", linewidth=0.5)
        axes.set_ylabel(f"{channel.name[:14]}\n{channel.unit_name}")
    plots[-1].set(xlabel="Time, s", xlim=(0, recording.duration or 1))
    figure.align_ylabels()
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
