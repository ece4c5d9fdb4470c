"""Sen and Bhattacharya (2016), section 4.3: the truss."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from estimators import METHODS
from labapp.offline.simulation import simulate
from labapp.papers.common import Options, median, out_of, stiffness
from labapp.reports.page import Block
from labapp.setups.files import load_setup
from labapp.setups.setup import Setup
from labapp.setups.truss import TrussTable
from labapp.studies.running import run_study
from labapp.studies.summary import FALSE_ALARMS, LOSS_ERROR, by_case, study_figure
from labapp.studies.trials import Trial, nodal_damage, trial_setup
from labapp.table import Cell, Table

TRUSS_PUBLISHED = {
    "5-6": ((0.01, 4.6), (0.04, 14.7), (0, 5.1), (0.02, 15.5)),
    "7-35": ((0, 7.9), (0.03, 15.7), (0, 6.2), (0.05, 14.9)),
    "28-34": ((0.02, 8.7), (0.07, 13.3), (0.02, 4.4), (0.03, 9.2)),
    "5-18": ((0, 4.5), (0.02, 12.1), (0, 5.9), (0.03, 8.9)),
    "35-36": ((0.04, 8.4), (0.06, 12.2), (0, 5.8), (0.02, 9.1)),
    "5-25+5-37": ((0, 5.0), (0.01, 13.4), (0.01, 9.8), (0.02, 6.2)),
    "8-29+8-9": ((0, 5.4), (0, 9.2), (0, 4.8), (0.02, 10.3)),
    "3-39+3-18": ((0.01, 2.2), (0.04, 9.2), (0, 3.5), (0.03, 8.0)),
}
"""Table 2: the false-alarm index and the error in per cent, for each of `CONDITIONS`."""
CONDITIONS = tuple(product((20.0, 40.0), (2.0, 5.0)))
"""Damage and noise, in per cent."""
FIGURE_8 = Trial("4-24+4-38+7-27", 40, 2, "all", 0)


def truss(options: Options) -> Iterator[Block]:
    """Figure 8, and Table 2."""
    setup = load_setup("truss").changed(tracking={"methods": ["cdekf"]})
    yield (
        "The truss is the preset `truss`. Assumed: steel, pins at one end and rollers at the "
        "other, and 1 % damping. Nodal damage has two definitions. Ours is the loss of vertical "
        "stiffness at a sensor's node with the truss condensed onto its nine sensors, which is "
        "what those sensors can see. The other is the loss in that node's diagonal entries of the "
        "full stiffness matrix. An estimate is the fall in a sensor's diagonal entry of the "
        "transition matrix (Eq. 20), against a recording of the sound truss in other wind."
    )
    yield from _figure_8(setup, options)
    yield from _table_2(setup, options)


def full_nodal_damage(table: TrussTable) -> Floats:
    """The loss in the full stiffness matrix's diagonal: a row a sensor, and a column an axis."""
    ends = np.array(table.members)
    spans = np.diff(np.array(table.nodes)[ends - 1], axis=1)[:, 0]
    sound = table.areas[:, None] * spans**2 / np.linalg.norm(spans, axis=1, keepdims=True) ** 3
    meets = np.array([(ends == node).any(axis=1) for node in table.sensors])
    return np.asarray(meets * (1 - table.kept) @ sound / (meets @ sound))


def _figure_8(setup: Setup, options: Options) -> Iterator[Block]:
    found: dict[str, list[Floats]] = {"cdekf-paper": [], "cdekf": []}
    for seed in options.each_seed("Figure 8"):
        example = trial_setup(setup, replace(FIGURE_8, seed=seed))
        records = (
            simulate(setup.changed(excitation={"seed": options.seeds + seed})),
            simulate(example),
        )
        for name, losses in found.items():
            sound, damaged = (stiffness(name, record)[-1] for record in records)
            losses.append(100 * (1 - damaged / sound))
    assert example.truss
    ours, full = 100 * nodal_damage(example), 100 * full_nodal_damage(example.truss)
    yield Table.of_columns(
        "Nodal damage in %, for 40 % lost in members 4-24, 4-38 and 7-27, with 2 % noise",
        ("Node", "", map(str, setup.numbers)),
        ("True,\ncondensed", ".1f", ours),
        *((f"True, full\nmatrix, {axis}", ".1f", full[:, at]) for at, axis in enumerate("xyz")),
        *((f"{METHODS[name].label},\nmedian", ".1f", median(each)) for name, each in found.items()),
    )
    printed, improved = (
        out_of(np.argmax(each, axis=1) == ours.argmax()) for each in found.values()
    )
    yield (
        f"The paper reads about 25 % off its Figure 8. The largest true loss is {ours.max():.1f} % "
        f"by our definition, and {full.max():.1f} % in the full matrix, along "
        f"{'xyz'[full.max(axis=0).argmax()]}. The published form puts the largest loss at the "
        f"right node in {printed} runs, and the improved one in {improved}."
    )


def _table_2(setup: Setup, options: Options) -> Iterator[Block]:
    yield (
        "Table 2 is run with the improved cDEKF, since the published one is too slow for so many "
        "runs. As in Eq. 21, an alarm is false unless the node that seems to have lost most is "
        f"truly damaged, which we take as by 1 % or more. Each case has {options.runs} runs, and "
        "the paper's have 100."
    )
    seeds = range(1, options.runs + 1)
    cases = [
        Trial(place, *condition, "all", 0) for place in TRUSS_PUBLISHED for condition in CONDITIONS
    ]
    trials = [replace(case, seed=seed) for case in cases for seed in seeds]
    with tempfile.TemporaryDirectory() as folder, options.progress("Truss", len(trials)) as advance:
        results = run_study(setup, trials, Path(folder, "journal"), progress=advance)
    outcomes, rows = by_case(results), list[list[Cell]]()
    published = (pair for pairs in TRUSS_PUBLISHED.values() for pair in pairs)
    for case, (index, error) in zip(cases, published, strict=True):
        ours, largest = outcomes[case, "cdekf"], 100 * nodal_damage(trial_setup(setup, case)).max()
        figures = index, FALSE_ALARMS.of(ours), error, LOSS_ERROR.of(ours)
        rows.append([case.place, case.severity, case.noise, largest, *figures])
    indices = np.array([row[4:6] for row in rows], dtype=float)
    headers = ["Members", "Damage,\n%", "Noise,\n%", "True nodal\ndamage, %"]
    headers += [f"{what},\n{who}" for what in ("FA index", "Error %") for who in ("paper", "ours")]
    yield Table("The truss", headers, ["", "g", "g", ".2f", ".2f", ".2f", ".1f", ".1f"], rows)
    yield study_figure(results)
    nodes = {place: map(int, place.replace("+", "-").split("-")) for place in TRUSS_PUBLISHED}
    remote = [place for place, ends in nodes.items() if set(ends).isdisjoint(setup.numbers)]
    yield (
        f"The paper's index of at most {indices[:, 0].max():g} is met in "
        f"{out_of(indices[:, 1] <= indices[:, 0].max())} cases. Members {' and '.join(remote)} "
        "touch no node with a sensor, so in the full matrix they change nothing at the sensors."
    )
