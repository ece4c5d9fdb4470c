"""What the papers' examples share."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from drivers.rig import Floats
from estimators import METHODS, Estimates
from estimators.methods.published.recursion import PaperRecursion, Result, Sample
from estimators.methods.recursion import Recursion, Samples, Trace
from estimators.methods.settings import Settings, Tuning
from estimators.methods.tracker import CuedTracker
from labapp.recording import Recording
from labapp.reports.figures import styled
from labapp.reports.style import colour

ALONE = Tuning(adapts=False)
EXACT = 1e-10
"""The share of the response's power that is put down to the model, where the model is exact."""


class Options(NamedTuple):
    """How much to run. `progress` opens a progress bar."""

    runs: int
    """Of each case of a Monte Carlo study."""
    progress: Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
    seeds: int = 3
    """The records on which every other example is run."""

    def each_seed(self, title: str) -> Iterator[int]:
        """The seeds, under a progress bar."""
        with self.progress(title, self.seeds) as advance:
            for seed in range(1, self.seeds + 1):
                yield seed
                advance(seed)


def track(method: str, recording: Recording, settings: Settings | None = None) -> Estimates | None:
    """The estimates over a whole recording, or None if the method diverges.

    By default a published form has its defaults, and an improved one no adaptation rule.
    """
    setup, settings = recording.setup, settings or (None if METHODS[method].published else ALONE)
    tracker = CuedTracker(method, setup.first_guess(), setup.sensors(), settings)
    try:
        return tracker.process(*setup.split(recording.read(0, recording.length)))
    except FloatingPointError:
        return None


def stiffness(method: str, recording: Recording, settings: Settings | None = None) -> Floats:
    """The same for the stiffness alone, which is all NaN if the method diverges."""
    found = track(method, recording, settings)
    return found.stiffness if found else np.full((recording.length, recording.setup.floors), np.nan)


def run_printed(recursion: PaperRecursion, samples: Iterable[Sample]) -> Iterator[Result]:
    """A published recursion on samples just as they are, until they end or it diverges."""
    with suppress(FloatingPointError, np.linalg.LinAlgError):
        for sample in samples:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                result = recursion.step(sample)
            yield result


def median(values: ArrayLike) -> Floats:
    """Over the first axis, of the values that are not NaN. NaN where there are none."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(np.asarray(values, dtype=float), axis=0))


def out_of(flags: ArrayLike) -> str:
    """As in "2 of 3"."""
    return f"{np.count_nonzero(flags)} of {np.size(flags)}"


def run_bare(recursion: Recursion, signal: Floats, noise: Floats) -> Trace:
    """Run an improved form on the columns [a, u, x, ẋ], whose noise variances are known."""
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
            axes.plot(
                at / rate, rows[at, column], color=colour(method), lw=1, label=METHODS[method].label
            )
        axes.axhline(truth[column], color="k", ls="--", lw=1, label="Truth")
        axes.set_ylabel(label)
    plots[0].set_title(title)
    plots[-1].set_xlabel("Time, s")
    handles, names = plots[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False)
    return figure
