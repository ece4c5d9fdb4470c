"""Huang, Yang and Zhou (2010): three cases by eight methods."""

from collections.abc import Iterator, Sequence

import numpy as np

from drivers.rig import Floats
from estimators import METHODS, PaperSettings
from estimators.methods.method import PAPER
from estimators.methods.registry import DEFAULT_METHODS
from labapp.offline.comparison import Comparison, compare
from labapp.offline.simulation import simulate
from labapp.papers.common import Options, median, out_of, track
from labapp.reports.figures import tracks_figure
from labapp.reports.page import Block
from labapp.results.history import supported_stiffness
from labapp.setups.files import load_setup
from labapp.table import Cell, Table

PUBLISHED = {
    "case1": (
        (2.87, 10.83, 11.87, 5.92, 3.35, 7.91, 9.04, 2.11),
        (3.86, 7.62, 11.87, 5.92, 3.70, 7.90, 9.04, 3.56),
    ),
    "case2": (
        (7.50, 7.50, 7.84, 10.15, 3.91, 8.03, 9.23, 2.46),
        (7.50, 7.51, 7.84, 10.15, 3.91, 8.05, 9.23, 5.02),
    ),
    "case3": (
        (5.87, 8.88, 3.77, 8.24, 4.32, 4.11, 5.94, 3.40),
        (5.87, 8.90, 3.56, 7.19, 4.00, 5.70, 5.94, 3.07),
    ),
}
"""Tables 2 and 4: each method's worst difference in per cent, before and after the damage."""
PRINTED = tuple(name + PAPER for name in DEFAULT_METHODS)
UNSEEN = 100
"""Added to the seeds, since the first ones served to settle our reconstruction of Λ."""
NEAR = 12.0
"""Per cent: the paper's largest error."""


def examples(options: Options) -> Iterator[Block]:
    """The paper's Tables 2 and 4, Figures 3 to 8, and its ranking of the methods."""
    yield (
        "The paper's figures come from a real rig, whose recordings are not public, and include "
        "the error of its FE model. Ours come from a simulation of that model, with 2 % damping, 2 "
        "% sensor noise, and a force from 1 to 20 Hz. “As published” starts from Tables 1 and 3, "
        "and adapts by our reconstruction of ΛPΛ. Each error is the median over the runs, of "
        f"{options.seeds}, that gave a result."
    )
    every: list[Comparison] = []
    for name, published in PUBLISHED.items():
        setups = (
            load_setup(name).changed(excitation={"seed": UNSEEN + s})
            for s in options.each_seed(name)
        )
        runs = [compare(simulate(setup), (*PRINTED, *DEFAULT_METHODS)) for setup in setups]
        yield _case_table(runs, published)
        yield tracks_figure(runs[:1], PRINTED)
        every += runs
    yield from _ranking(every)

    for name in ("aqsse", "aqsse-ui"):
        plain = np.array([_without_state_update(name + PAPER, run) for run in every])
        updated = _errors(every, name + PAPER)[:, 1]
        yield (
            f"The state of {name.upper()} gets a Kalman update here, as in the original AQSSE. It "
            f"ends within {NEAR:g} % in {out_of(updated < NEAR)} runs. By Eqs. 33 to 41 alone it "
            f"does in {out_of(plain < NEAR)}."
        )


def _errors(runs: Sequence[Comparison], method: str) -> Floats:
    """A row for each run: the worst storey before the damage and at the end, in %, or NaNs."""
    found = np.array([run.methods[method].stages[[0, -1]] for run in runs])
    truth = np.array([[run.stages[at].reference for at in (0, -1)] for run in runs])
    errors = 100 * np.abs(found / truth - 1).max(axis=2)
    return np.where(np.isfinite(errors).all(axis=1, keepdims=True), errors, np.nan)


def _case_table(runs: Sequence[Comparison], published: Sequence[Sequence[float]]) -> Table:
    rows: list[list[Cell]] = []
    for method, *theirs in zip(DEFAULT_METHODS, *published, strict=True):
        printed, improved = _errors(runs, method + PAPER), _errors(runs, method)
        columns = np.column_stack([theirs, median(printed), median(improved)]).ravel()
        rows.append([method.upper(), *columns, out_of(np.isfinite(printed).all(axis=1))])
    kinds = ("paper", "as published", "improved")
    headers = [f"{when},\n{kind}" for when in ("Before", "After") for kind in kinds]
    title = f"{runs[0].recording.setup.name}: the worst storey against the reference, in %"
    return Table(
        title, ["Method", *headers, "Results,\nas published"], ["", *[".2f"] * 6, ""], rows
    )


def _ranking(runs: Sequence[Comparison]) -> Iterator[Block]:
    """Accuracy, convergence and cost, which are what the paper compares."""
    scores, rows = {}, list[list[Cell]]()
    for name in (*PRINTED, *DEFAULT_METHODS):
        errors, results = _errors(runs, name).max(axis=1), [run.methods[name] for run in runs]
        figures = np.column_stack([errors, [(r.convergence, r.seconds) for r in results]])
        scores[name] = median(np.where(np.isfinite(errors)[:, None], figures, np.nan))
        found = out_of(np.isfinite(np.concatenate([result.delays for result in results])))
        rows.append([METHODS[name].label, out_of(np.isfinite(errors)), *scores[name], found])
    headers = ["Method", "Results", "Worst\nerror, %", "Converged\nafter, s", "Computing\ntime, s"]
    formats = ["", "", ".2f", ".1f", ".2f", ""]
    yield Table("All three cases: medians", [*headers, "Losses\nreported"], formats, rows)

    yield "The paper prefers ASNLSE and AQSSE, for accuracy, convergence and efficiency."
    for unknown, kind in ((False, "With the input"), (True, "Without it")):
        names = [name for name in PRINTED if METHODS[name].unknown_input == unknown]
        table = np.nan_to_num([scores[name] for name in names], nan=np.inf)
        best = [METHODS[names[at]].plain_name.upper() for at in table.argmin(axis=0)]
        yield (
            f"{kind}, as published, {best[0]} is the most accurate here, {best[1]} converges "
            f"first, and {best[2]} takes the least time."
        )


def _without_state_update(method: str, run: Comparison) -> float:
    """Its worst storey at the end, in per cent."""
    found = track(method, run.recording, PaperSettings(state_update=False))
    final = supported_stiffness(found)[-1] if found else np.nan
    return float(100 * np.abs(final / run.stages[-1].reference - 1).max())
