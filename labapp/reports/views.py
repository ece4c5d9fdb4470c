"""Plots of the recorded signals and their spectra. They need no display."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from labapp.files import refuse_input
from labapp.offline.spectra import spectra_table, top_frequency
from labapp.offline.traces import overview, traces
from labapp.offline.views import View, draw
from labapp.recording import Recording
from labapp.reports.figures import POINTS, save_figure, set_logarithmic, styled
from labapp.reports.style import series_colour

LOOKS: dict[str, dict[str, Any]] = {"Before": {"ls": "--", "lw": 0.8}, "After": {"lw": 1.1}}
MOST_ROWS = 10
"""Of traces. More are set in columns."""


@styled
def signals_figure(recording: Recording) -> Figure:
    """Every channel and the drive, over the whole recording."""
    every = traces(recording)
    columns = min(-(-len(every) // MOST_ROWS), 3)
    rows = -(-len(every) // columns)
    times, values = overview(recording, range(len(every)), 0, recording.length, POINTS // columns)
    figure = Figure(figsize=(8.5, 0.5 + 0.8 * rows), layout="constrained")
    plots = figure.subplots(rows, columns, sharex=True, squeeze=False)
    for axes, trace, line in zip(plots.T.flat, every, values.T, strict=False):
        axes.plot(times, line, color="0.25", linewidth=0.5)
        axes.set_ylabel(f"{trace.name[:14]}\n{trace.unit}")
    for axes in plots.T.flat[len(every) :]:
        axes.set_yticks([])
    for axes in plots[-1]:
        axes.set(xlabel="Time, s", xlim=(0, recording.duration or 1))
    figure.align_ylabels()
    return figure


@styled
def view_figure(recording: Recording, view: View) -> Figure:
    """What the window's viewer shows."""
    drawing, timed = draw(recording, view), view.kind == "Time"
    shown = drawing.x <= (np.inf if timed else top_frequency(recording.setup))
    figure = Figure(figsize=(8.5, 0.9 + 1.7 * len(drawing.panels)), layout="constrained")
    plots = figure.subplots(len(drawing.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(plots, drawing.panels, strict=True):
        for (column, key), values in panel.curves.items():
            look = LOOKS.get(key, {"lw": 0.6 if timed else 1.0})
            x, y = drawing.x[shown], values[shown]
            jumps = np.flatnonzero(np.abs(np.diff(y)) > (180 if panel.wraps else np.inf)) + 1
            x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
            axes.plot(x, y, color=series_colour(column), **look)
        if panel.logarithmic and any((values[shown] > 0).any() for values in panel.curves.values()):
            set_logarithmic(axes, "y")
        axes.set(ylabel=panel.title, ylim=panel.limits)
        axes.margins(x=0)
        axes.grid(alpha=0.25)
    plots[-1].set_xlabel("Time, s" if timed else f"Frequency, Hz\n{drawing.remark}")
    names = [trace.name[:20] for trace in traces(recording)]
    columns = dict.fromkeys(column for panel in drawing.panels for column, _ in panel.curves)
    handles = [Line2D([], [], color=series_colour(at), label=names[at]) for at in columns]
    sides = (key for key in view.stretches if key in LOOKS and not timed)
    handles += [Line2D([], [], color="k", label=key, **LOOKS[key]) for key in sides]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, frameon=False)
    figure.align_ylabels()
    return figure


def save_view(recording: Recording, view: View, path: Path) -> None:
    """Write a picture of a view, or all its spectra as CSV, by the path's suffix."""
    refuse_input(path, recording.path)
    if path.suffix.lower() == ".csv":
        spectra_table(view.spectra(recording)).save(path)
    else:
        save_figure(view_figure(recording, view), path)
