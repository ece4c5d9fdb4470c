"""What the papers' examples share."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from drivers.rig import Floats
from estimators.recursion import Recursion, Samples, Trace
from estimators.settings import Tuning
from estimators.tracker import Estimates, Tracker
from labapp.recording import Recording
from labapp.reports.figures import styled
from labapp.reports.style import colour

ALONE = Tuning(adapts=False)
EXACT = 1e-10
"""The share of the response's power that is put down to the model, where the model is exact."""


class Options(NamedTuple):
    """`runs` is for each case of a Monte Carlo study. `progress` opens a progress bar."""

    runs: int
    progress: Callable[[str, float], AbstractContextManager[Callable[[float], None]]]


def track(method: str, recording: Recording, tuning: Tuning = ALONE) -> Estimates:
    """The estimates over a whole recording."""
    setup = recording.setup
    tracker = Tracker(method, setup.first_guess(), setup.sensors(), tuning)
    return tracker.process(*setup.split(recording.read(0, recording.length)))


def run_bare(recursion: Recursion, signal: Floats, noise: Floats) -> Trace:
    """Run on the columns [a, u, x, ẋ], with the known noise variances of the model's sensors."""
    count, n = len(signal), len(recursion.model.mass)
    level = np.full(count, np.mean(signal[:, :n] ** 2))
    samples = Samples(recursion.prepare(signal), np.tile(noise, (count, 1)), level, EXACT * level)
    trace = Trace.blank(count, len(recursion.model.guess))
    recursion.wake(level[0])
    recursion.run(samples, trace)
    return trace


@styled
def lines_figure(
    title: str, rate: float, tracks: Mapping[str, Floats], truth: Floats, labels: list[str]
) -> Figure:
    """One plot for each label and column of the methods' tracks, with the truth dashed."""
    figure = Figure(figsize=(8.5, 0.9 + 1.2 * len(labels)), layout="constrained")
    plots = figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0]
    for column, (axes, label) in enumerate(zip(plots, labels, strict=True)):
        for method, rows in tracks.items():
            at = np.arange(0, len(rows), max(len(rows) // 1000, 1))
            axes.plot(at / rate, rows[at, column], color=colour(method), lw=1, label=method.upper())
        axes.axhline(truth[column], color="k", ls="--", lw=1, label="Truth")
        axes.set_ylabel(label)
    plots[0].set_title(title)
    plots[-1].set_xlabel("Time, s")
    handles, names = plots[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=7, frameon=False)
    return figure
