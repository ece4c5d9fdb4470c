"""Huang, Yang and Zhou (2010): three cases by eight methods."""

from collections.abc import Iterator

import numpy as np

from drivers.rig import Floats
from estimators import Tracker
from estimators.registry import DEFAULT_METHODS
from estimators.settings import Tuning
from labapp.offline.comparison import Comparison, compare
from labapp.offline.simulation import simulate
from labapp.papers.common import Options
from labapp.reports.figures import tracks_figure
from labapp.reports.page import Block
from labapp.setups.files import load_setup
from labapp.table import Cell, Table
from labapp.tracking.history import supported_stiffness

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
STARTS = {
    "alse": (100, 1e4, 1e4),
    "aekf": (40, 1e2, 1),
    "asnlse": (100, 1e4, 1e4),
    "aqsse": (10, 1e3, 1),
    "alse-ui": (100, 1e4, 1e4),
    "aekf-ui": (40, 1e4, 1),
    "asnlse-ui-uo": (80, 1e3, 1e3),
    "aqsse-ui": (40, 1e3, 10),
}
"""Tables 1 and 3, in kN: the first stiffness, its variance, and the dashpots' variance."""
FIRST_DASHPOT = 100.0


def examples(_: Options) -> Iterator[Block]:
    """The paper's Tables 2 and 4, and Figures 3 to 8."""
    yield (
        "The paper's figures come from a real rig, whose recordings are not public, and include "
        "the error of its FE model. Ours come from a simulation of that model, so they are far "
        "smaller, and do not show that our code is the better."
    )
    yield (
        "Assumed: 2 % damping, 2 % sensor noise, and a force from 1 to 20 Hz. “Its start” takes "
        "the first stiffness, dashpots and their variances from Tables 1 and 3. The noise is "
        "learnt from the data either way, since the paper's R and Q suit only its own sensors. Our "
        "adaptation rule, with its restarts, is on: the paper does not give its rule."
    )
    for name, published in PUBLISHED.items():
        comparison = compare(simulate(load_setup(name)))
        truth = np.array([comparison.stages[at].reference for at in (0, -1)])
        rows: list[list[Cell]] = []
        for method, *theirs in zip(DEFAULT_METHODS, *published, strict=True):
            found = comparison.methods[method].stages[[0, -1]], _from_its_start(comparison, method)
            ours, started = (100 * np.abs(k / truth - 1).max(axis=1) for k in found)
            rows.append([method.upper(), *np.column_stack([theirs, ours, started]).ravel()])
        kinds = ("paper", "ours", "its start")
        headers = [f"{when},\n{kind}" for when in ("Before", "After") for kind in kinds]
        title = f"{comparison.recording.setup.name}: the worst storey against the reference, in %"
        yield Table(title, ["Method", *headers], ["", *[".2f"] * 6], rows)
        yield tracks_figure([comparison])


def _from_its_start(comparison: Comparison, method: str) -> Floats:
    """The stiffness before the first event and at the end. NaN if the data do not support it."""
    recording, (stiffness, *variances) = comparison.recording, STARTS[method]
    setup = recording.setup.changed(tracking={"first_guess": [1000.0 * stiffness] * 3})
    k_sd, c_sd = 1000 * np.sqrt(variances) / (1000 * stiffness, FIRST_DASHPOT)
    tuning = Tuning(dashpots=FIRST_DASHPOT, stiffness_sd=k_sd, damping_sd=c_sd)
    try:
        tracker = Tracker(method, setup.first_guess(), setup.sensors(), tuning)
        found = tracker.process(*setup.split(recording.read(0, recording.length)))
    except FloatingPointError:
        return np.full((2, 3), np.nan)
    ends = [round(comparison.stages[0].stop * recording.rate) - 1, -1]
    return supported_stiffness(found)[ends]
