"""Sen and Bhattacharya (2016): three masses, a six-storey frame, and the truss."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from drivers.physics import Motion
from drivers.rig import Floats
from estimators import Structure
from estimators.improved.sen.dekf import ConstrainedDual
from estimators.improved.shared.kinematics import MotionSource
from estimators.registry import prepare
from estimators.settings import Tuning
from labapp.control.simulator import simulated_body
from labapp.offline.simulation import simulate
from labapp.papers.common import Options, lines_figure, run_bare, track
from labapp.reports.figures import styled
from labapp.reports.page import Block
from labapp.setups.files import load_setup
from labapp.setups.setup import Setup
from labapp.studies.running import run_study
from labapp.studies.summary import FALSE_ALARMS, LOSS_ERROR, by_case, study_figure
from labapp.studies.trials import Trial, nodal_damage, trial_setup
from labapp.table import Cell, Table

VERDICTS = {
    "pekf": "poor",
    "jekf": "converges",
    "dekf": "faster; unrealistic on the way",
    "jekf-clipped": "converges within bounds",
    "jekf-curtailed": "converges within bounds",
    "cdekf": "converges within bounds",
}
"""Section 4.1 gives plots and words, and no figures."""
SIX_MASSES = (6000, 4500, 4500, 3000, 3000, 1500)
SIX_SOUND = np.array([3200.0, 2400, 2400, 1600, 1600, 800])
SIX_DAMAGED = SIX_SOUND * [1, 1, 1, 0.75, 1, 1]
SIX_PUBLISHED = (3194.1, 2397.8, 2413.9, 1204.2, 1616.1, 803.1)
"""kN/m from the ground up, read off Eq. 19."""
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


def examples(options: Options) -> Iterator[Block]:
    """The paper's sections 4.1 to 4.3."""
    yield from three_masses()
    yield from six_storeys()
    yield from truss(options)


def three_masses() -> Iterator[Block]:
    """Figures 2 and 3."""
    yield (
        "Three masses of 125 kg, on springs of 480 kN/m and dashpots of 10 N s/m, with 10 % noise. "
        "Assumed: a measured band-limited force, and first guesses of 300 kN/m and 20 N s/m. Each "
        "spring and dashpot is a parameter of its own, where the paper has one of each. The "
        "recursions run alone, without our adaptation rule."
    )
    first, second, _ = 2 * np.pi * Structure([125] * 3, [480e3] * 3).frequencies()
    ratios = [10 / 480e3 * first / 2, 10 / 480e3 * second / 2]
    setup = Setup.model_validate(
        {
            "rate": 1000,
            "duration": 10,
            "structure": {"masses": [125] * 3, "stiffness": [480e3] * 3, "damping_ratios": ratios},
            "excitation": {"at": 3},
            "tracking": {"first_guess": [300e3] * 3, "bounds": [2 / 3, 2]},
            "simulation": {"noise": 0.1, "offset": 0},
        }
    )
    recording, tracks, rows = simulate(setup), {}, list[list[Cell]]()
    for method, verdict in VERDICTS.items():
        tuning = Tuning(adapts=False, dashpots=20, damping_sd=1, most_damping=1.5)
        estimates = track(method, recording, tuning)
        k, c = estimates.stiffness / 1000, estimates.damping
        outside = np.flatnonzero((np.abs(k / 480 - 1) > 0.02).any(axis=1))[-1] + 1
        settled = outside / 1000 if outside < len(k) else np.nan
        error = 100 * np.abs(k[-1] / 480 - 1).max()
        rows.append([method.upper(), verdict, error, settled, k.min(), k.max(), c.min(), c.max()])
        tracks[method] = np.column_stack([k[:, 0], c[:, 0]])
    headers = ["Method", "Paper", "Final k,\nworst %", "Within 2 %\nafter, s"]
    headers += ["Least k,\nkN/m", "Most k,\nkN/m", "Least c,\nN s/m", "Most c,\nN s/m"]
    yield Table("Three masses", headers, ["", "", ".2f", ".1f", *[".0f"] * 4], rows)
    yield lines_figure("Three masses", 1000, tracks, np.array([480, 10]), ["k1, kN/m", "c1, N s/m"])
    yield (
        "With so little damping and so poor a guess, PEKF and the unbounded JEKF settle on a wrong "
        "frame here, which is the failure that the paper warns of but does not meet. Its first "
        "guess is not given. DEKF is no faster than the bounded JEKFs. cDEKF bounds the entries of "
        "the transition matrix one by one, which does not quite bound the springs and dashpots "
        "that are read from them."
    )


def six_storeys() -> Iterator[Block]:
    """Eq. 19 and Figure 6."""
    yield (
        "Six storeys under ambient noise on every floor, with 25 % lost in the fourth. Assumed: 2 "
        "% sensor noise, and bounds of 0.25 to 2 times the sound stiffness, since the paper's 500 "
        "to 2000 kN/m exclude three of its own storeys. Its filter needs measured states, but it "
        "names accelerations, so we show both. With states, the top floor's are free of noise, as "
        "the paper's equality constraint."
    )
    setup = Setup.model_validate(
        {
            "rate": 1000,
            "duration": 10,
            "structure": {"masses": SIX_MASSES, "stiffness": list(1000 * SIX_SOUND)},
            "excitation": {"kind": "ambient", "at": [1, 2, 3, 4, 5, 6]},
            "tracking": {"bounds": [0.25, 2]},
            "simulation": {
                "stiffness": list(1000 * SIX_DAMAGED),
                "damping_ratio": 0.01,
                "shaker_bandwidth": 100,
            },
        }
    )
    random, recording = np.random.default_rng(1), simulate(setup)
    rows = Motion(simulated_body(setup), 1000).advance(random.standard_normal((10_000, 6)))
    signal = np.hstack([rows[:, 1:7], 0 * rows[:, :1], rows[:, 7:]])
    sd = 0.02 * signal.std(axis=0) * np.r_[np.zeros(7), np.tile([1, 1, 1, 1, 1, 0], 2)]
    model = prepare("cdekf", setup.first_guess(), setup.sensors()).model._replace(
        displacement_measured=True
    )
    signal += sd * random.standard_normal(signal.shape)
    trace = run_bare(ConstrainedDual(model, MotionSource()), signal, sd[:13] ** 2)
    found = {name: track(name, recording) for name in ("cdekf", "jekf")}
    finals = {
        "paper": np.array(SIX_PUBLISHED),
        "cDEKF on\nstates": trace.theta[-1, :6] / 1000,
        **{f"{name.upper()} on\nacceleration": e.stiffness[-1] / 1000 for name, e in found.items()},
    }
    yield Table.of_columns(
        "Six storeys: the error in each storey's stiffness, in %",
        ("Storey", "", [str(storey) for storey in range(1, 7)]),
        ("True k,\nkN/m", ".0f", SIX_DAMAGED),
        *((name, "+.1f", 100 * (k / SIX_DAMAGED - 1)) for name, k in finals.items()),
        ("JEKF's\n95 % band", ".1f", 196 * found["jekf"].stiffness_sd[-1] / 1000 / SIX_DAMAGED),
    )
    tracks = {name: estimates.stiffness / 1000 for name, estimates in found.items()}
    labels = [f"k{storey}, kN/m" for storey in range(1, 7)]
    yield lines_figure("Six storeys, from accelerations", 1000, tracks, SIX_DAMAGED, labels)
    yield (
        "With the forces unknown, ten seconds hold only a dozen cycles of the first mode. JEKF, "
        "which knows the frame's form, shows by its band how little that says. The paper's errors "
        "of at most 1 %, with 114 free entries, are beyond it."
    )


def truss(options: Options) -> Iterator[Block]:
    """Figure 8, and Table 2."""
    setup = load_setup("truss").changed(tracking={"methods": ["cdekf"]})
    yield (
        "The truss is the preset `truss`. Assumed: steel, pins at one end and rollers at the "
        "other, 1 % damping. Nodal damage is the fall in a sensor's diagonal entry of the "
        "transition matrix, against a recording of the sound truss in other wind. As in Eq. 21, an "
        "alarm is false unless the node that seems to have lost most is truly damaged, which we "
        "take as by 1 % or more. "
        f"Each case has {options.runs} runs, and the paper's have 100."
    )
    example = trial_setup(setup, Trial("4-24+4-38+7-27", 40, 2, "all", 1))
    sound, damaged = (
        track("cdekf", simulate(each)).stiffness[-1]
        for each in (setup.changed(excitation={"seed": 2}), example)
    )
    yield _nodal_figure(example, 1 - damaged / sound)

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
    headers = ["Members", "Damage,\n%", "Noise,\n%", "True nodal\ndamage, %"]
    headers += [f"{what},\n{who}" for what in ("FA index", "Error %") for who in ("paper", "ours")]
    yield Table("The truss", headers, ["", "g", "g", ".2f", ".2f", ".2f", ".1f", ".1f"], rows)
    yield study_figure(results)
    yield (
        "The paper's index of at most 0.07 holds here only for 40 % lost in a diagonal at a "
        "sensor. Most of its cases change the stiffness at the sensors by about 1 % or less (see "
        "the true nodal damage). Nine sensors see only part of 110 degrees of freedom, so from one "
        "ten-second record to the next the nodal estimates scatter by several per cent, whatever "
        "the sensor noise. They are effective values, and so also misjudge how much a node has "
        "lost."
    )


@styled
def _nodal_figure(setup: Setup, found: Floats) -> Figure:
    figure, nodes = Figure(figsize=(8.5, 2.8), layout="constrained"), np.array(setup.numbers)
    axes = figure.subplots()
    axes.bar(nodes - 0.2, 100 * nodal_damage(setup), 0.4, color="0.4", label="True")
    axes.bar(nodes + 0.2, 100 * found, 0.4, color="#0072B2", label="cDEKF, one run")
    title = "40 % lost in members 4-24, 4-38 and 7-27, with 2 % noise"
    axes.set(title=title, xlabel="Node", xticks=nodes, ylabel="Nodal damage, %")
    axes.legend(frameon=False)
    return figure
