"""A study's results as tables and plots."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from drivers.rig import Floats
from estimators import METHODS
from labapp.reports.figures import DASHES, styled
from labapp.reports.style import colour
from labapp.studies.running import Results
from labapp.studies.trials import JOINT, Outcome, Trial
from labapp.table import Cell, Table


class Measure(NamedTuple):
    """A field of `Outcome`, and how it is summed up over trials."""

    field: str
    heading: str
    form: str
    reduce: Callable[[Floats], np.floating]

    def of(self, outcomes: Sequence[Outcome]) -> float:
        """Over the outcomes that have it. NaN if none does."""
        values = np.array([getattr(outcome, self.field) for outcome in outcomes])
        known = values[~np.isnan(values)]
        return float(self.reduce(known)) if len(known) else np.nan


DETECTION = Measure("detected", "Detection\nrate", ".2f", np.mean)
FALSE_ALARMS = Measure("false_alarm", "False-alarm\nindex", ".2f", np.mean)
LOSS_ERROR = Measure("loss_error", "Loss\nerror, %", ".1f", np.mean)
MEASURES = (
    DETECTION,
    FALSE_ALARMS,
    Measure("error", "Stiffness\nerror, %", ".2f", np.median),
    LOSS_ERROR,
    Measure("delay", "Delay,\ns", ".2f", np.median),
)


def by_case(results: Results) -> dict[tuple[Trial, str], list[Outcome]]:
    """Each method's outcomes over the seeds, under a trial with a seed of 0."""
    cases: dict[tuple[Trial, str], list[Outcome]] = {}
    for trial, outcomes in results.items():
        for outcome in outcomes:
            cases.setdefault((replace(trial, seed=0), outcome.method), []).append(outcome)
    return cases


def summary_table(results: Results, place: str) -> Table:
    """One row for each case and method. `place` heads the column of storeys or members."""
    rows: list[list[Cell]] = [
        [*astuple(case)[:-1], method, len(outcomes), *(each.of(outcomes) for each in MEASURES)]
        for (case, method), outcomes in by_case(results).items()
    ]
    headers = [place, "Severity,\n%", "Noise,\n%", "Sensors", "Method", "Runs"]
    formats = ["", "g", "g", "", "", ".0f", *(each.form for each in MEASURES)]
    return Table("", [*headers, *(each.heading for each in MEASURES)], formats, rows)


def runs_table(results: Results) -> Table:
    """One row for each trial and method."""
    headers = ["place", "severity", "noise", "sensors", "seed", *Outcome._fields]
    rows: list[list[Cell]] = [
        [*astuple(trial), *outcome] for trial in results for outcome in results[trial]
    ]
    return Table("", headers, [""] * len(headers), rows)


def problems(results: Results) -> list[str]:
    """Why a method has no result in some runs."""
    counts = Counter(
        f"{outcome.method} with sensors {trial.sensors}: {outcome.problem}"
        for trial, outcomes in results.items()
        for outcome in outcomes
        if outcome.problem
    )
    return [f"{text} ({count} runs)." for text, count in counts.items()]


@styled
def study_figure(results: Results) -> Figure:
    """Each measure against the severity, over all places: a column for each noise level."""
    groups: dict[tuple[float, str, str], dict[float, list[Outcome]]] = {}
    for (case, method), outcomes in by_case(results).items():
        if not all(outcome.problem for outcome in outcomes):
            line = groups.setdefault((case.noise, case.sensors, method), {})
            line.setdefault(case.severity, []).extend(outcomes)
    noises, sensors = (list(dict.fromkeys(key[part] for key in groups)) for part in (0, 1))
    every = [outcome for outcomes in results.values() for outcome in outcomes]
    measures = [each for each in MEASURES if not np.isnan(each.of(every))] or [DETECTION]
    size = max(8.5, 2.2 * len(noises)), 1 + 1.5 * len(measures)
    figure = Figure(figsize=size, layout="constrained")
    plots = figure.subplots(len(measures), len(noises), sharex=True, sharey="row", squeeze=False)
    handles = {}
    for (row, measure), (noise, kept, method) in product(enumerate(measures), groups):
        axes, line = plots[row, noises.index(noise)], groups[noise, kept, method]
        name = METHODS[method].label if method in METHODS else "Verdict"
        label = name + f" ({kept})" * (len(sensors) > 1)
        (handles[label],) = axes.plot(
            sorted(line),
            [measure.of(line[severity]) for severity in sorted(line)],
            DASHES[sensors.index(kept) % len(DASHES)],
            color="black" if method == JOINT else colour(method),
            marker="o",
            markersize=3,
            clip_on=False,
        )
    for row, measure in zip(plots, measures, strict=True):
        row[0].set_ylabel(measure.heading.replace("\n", " "))
        row[0].set_ylim(0, 1.05 if measure in (DETECTION, FALSE_ALARMS) else None)
    for column, noise in zip(plots.T, noises, strict=True):
        column[0].set_title(f"{noise:g} % noise")
        column[-1].set_xlabel("Stiffness lost, %")
    columns = 5 if len(sensors) == 1 else 3
    figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=columns, frameon=False
    )
    return figure
