"""Sen and Bhattacharya (2016): three masses, and a six-storey frame. `sen_truss` has the rest."""

from collections.abc import Iterator

import numpy as np

from drivers.physics import Motion
from drivers.rig import Floats
from estimators import METHODS, PaperSettings, Structure
from estimators.methods.method import PAPER
from estimators.methods.published.equation import Equation
from estimators.methods.published.pipeline import values_of
from estimators.methods.published.recursion import Sample
from estimators.methods.registry import prepare
from estimators.methods.settings import Tuning
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_body
from labapp.offline.simulation import simulate
from labapp.papers.common import (
    Options,
    lines_figure,
    median,
    out_of,
    run_printed,
    stiffness,
    track,
)
from labapp.papers.sen_truss import truss
from labapp.recording import Recording
from labapp.reports.page import Block
from labapp.setups.setup import Setup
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
SIX_NOISE = 0.02 * np.tile([1, 1, 1, 1, 1, 0], 2)
SIX_PUBLISHED = (3194.1, 2397.8, 2413.9, 1204.2, 1616.1, 803.1)
"""kN/m from the ground up, read off Eq. 19."""
CONVERGED = 5.0
"""The error of the worst spring, in per cent, within which a run counts as converged."""


def examples(options: Options) -> Iterator[Block]:
    """The paper's sections 4.1 to 4.3."""
    yield from three_masses(options)
    yield from six_storeys(options)
    yield from truss(options)


def on_states(method: str, setup: Setup, noise: Floats, settings: PaperSettings) -> Floats | None:
    """The track of [c, k] of a published dual filter that measures [x, ẋ]. None if it diverges.

    `noise` is a share of each state's RMS. R is that noise's variance, and Q the size of a
    step. The forces are white where they are ambient, and are then not measured.
    """
    random, n, drive = np.random.default_rng(setup.excitation.seed), setup.floors, Drive(setup)
    ambient = bool(setup.sensors().ambient)
    volts = random.standard_normal((drive.end, n)) if ambient else drive.take(drive.end)
    rows = Motion(simulated_body(setup), setup.sample_rate).advance(volts)
    states, forces = rows[:, n + 1 : 3 * n + 1], rows[:, : 0 if ambient else 1]
    sd = noise * states.std(axis=0)
    plan = prepare(method, setup.first_guess(), setup.sensors(), settings)
    unexplained = 1.0 if ambient else noise[0] ** 2
    values = values_of(plan.used, n)._replace(
        q_displacement=unexplained * np.diff(states[:, :n], 2, axis=0).var(axis=0) / 4,
        q_velocity=unexplained * np.diff(states[:, n:], axis=0).var(axis=0),
        r_acceleration=np.zeros(n),
        r_displacement=sd[:n] ** 2,
        r_velocity=sd[n:] ** 2,
    )
    recursion = plan.recursion(Equation(plan.structure, plan.sensors, unknown_input=False), values)
    measured = states + sd * random.standard_normal(states.shape)
    samples = map(Sample, np.zeros((len(rows), n)), forces, measured)
    thetas = np.array([result.theta for result in run_printed(recursion, samples)])
    return thetas if len(thetas) == len(rows) else None


def three_mass_record(seed: int) -> Recording:
    """The system of section 4.1, with the bounds of Eq. 15."""
    first, second, _ = 2 * np.pi * Structure([125] * 3, [480e3] * 3).frequencies()
    ratios = [10 / 480e3 * first / 2, 10 / 480e3 * second / 2]
    setup = Setup.model_validate(
        {
            "rate": 1000,
            "duration": 10,
            "structure": {"masses": [125] * 3, "stiffness": [480e3] * 3, "damping_ratios": ratios},
            "excitation": {"at": 3, "seed": seed},
            "tracking": {"first_guess": [300e3] * 3, "bounds": [2 / 3, 2]},
            "simulation": {"noise": 0.1, "offset": 0},
        }
    )
    return simulate(setup)


def three_mass_run(method: str, recording: Recording) -> tuple[list[float], Floats | None]:
    """The figures of a row of the table, and the tracks of k1 and c1 unless it diverged."""
    ours = Tuning(adapts=False, dashpots=20, damping_sd=1, most_damping=1.5)
    theirs = PaperSettings(damping=20, p0_damping=20**2)
    if method in ("dekf" + PAPER, "cdekf" + PAPER):
        thetas = on_states(method, recording.setup, np.full(6, 0.1), theirs)
    else:
        found = track(method, recording, theirs if METHODS[method].published else ours)
        thetas = np.hstack([found.damping, found.stiffness]) if found else None
    if thetas is None:
        return [np.nan] * 6, None
    c, k = thetas[:, :3], thetas[:, 3:] / 1000
    errors = 100 * np.abs(k / 480 - 1).max(axis=1)
    settled = (np.flatnonzero(errors > CONVERGED)[-1] + 1) / recording.rate
    figures = [errors[-1], settled if errors[-1] <= CONVERGED else np.nan]
    return [*figures, k.min(), k.max(), c.min(), c.max()], np.column_stack([k[:, 0], c[:, 0]])


def three_masses(options: Options) -> Iterator[Block]:
    """Figures 2 and 3."""
    yield (
        "Three masses of 125 kg, on springs of 480 kN/m and dashpots of 10 N s/m, with 10 % noise. "
        "Assumed: a measured band-limited force, measured states for the dual filters, and "
        "first guesses of 300 kN/m and 20 N s/m. The paper gives no P₀, Q or R. Each spring and "
        "dashpot is a parameter of its own, where the paper has one of each. Our forms run without "
        f"the adaptation rule. A run has converged if every spring ends within {CONVERGED:g} %. "
        "Errors and times are medians, and the least and the most are of all runs."
    )
    names = [name + form for name in VERDICTS for form in (PAPER, "")]
    records = map(three_mass_record, options.each_seed("Three masses"))
    runs = [{name: three_mass_run(name, record) for name in names} for record in records]
    rows, times = list[list[Cell]](), {}
    for name in names:
        figures, method = np.array([run[name][0] for run in runs]), METHODS[name]
        least, most = np.fmin.reduce(figures[:, 2::2]), np.fmax.reduce(figures[:, 3::2])
        error, times[name] = median(figures[:, :2])
        row = [error, times[name], least[0], most[0], least[1], most[1]]
        said = VERDICTS[method.plain_name] if method.published else ""
        rows.append([method.label, said, out_of(np.isfinite(figures[:, 1])), *row])
    headers = ["Method", "Paper", "Converged", "Final k,\nworst %", "Converged\nafter, s"]
    headers += ["Least k,\nkN/m", "Most k,\nkN/m", "Least c,\nN s/m", "Most c,\nN s/m"]
    yield Table("Three masses", headers, ["", "", "", ".2f", ".1f", *[".0f"] * 4], rows)
    tracks = {name: found for name in names[::2] if (found := runs[0][name][1]) is not None}
    yield lines_figure(
        "The first seed", 1000, tracks, np.array([480, 10]), ["k1, kN/m", "c1, N s/m"]
    )
    if converged := [name for name in names[::2] if np.isfinite(times[name])]:
        first = METHODS[min(converged, key=times.__getitem__)].plain_name.upper()
        yield f"The paper has DEKF converge first. Of the published forms here, {first} does."


def six_storey_setup(seed: int) -> Setup:
    """The frame of section 4.2, under ambient noise on every floor."""
    return Setup.model_validate(
        {
            "rate": 1000,
            "duration": 10,
            "structure": {"masses": SIX_MASSES, "stiffness": list(1000 * SIX_SOUND)},
            "excitation": {"kind": "ambient", "at": [1, 2, 3, 4, 5, 6], "seed": seed},
            "tracking": {"bounds": [0.25, 2]},
            "simulation": {
                "stiffness": list(1000 * SIX_DAMAGED),
                "damping_ratio": 0.01,
                "shaker_bandwidth": 100,
            },
        }
    )


def six_storeys(options: Options) -> Iterator[Block]:
    """Eq. 19 and Figure 6."""
    yield (
        "Six storeys under ambient noise on every floor, with 25 % lost in the fourth. Assumed: "
        "2 % sensor noise, and bounds of 0.25 to 2 times the sound stiffness, since the paper's "
        "500 to 2000 kN/m exclude three of its own storeys. Its filter has a fixed C, which suits "
        "measured states, but it names accelerations, so we show both. With states, the top "
        "floor's are free of noise, as the paper's equality constraint."
    )
    finals, bands, tracks = dict[str, list[Floats]](), [], dict[str, Floats]()
    for seed in options.each_seed("Six storeys"):
        recording = simulate(setup := six_storey_setup(seed))
        thetas = on_states("cdekf" + PAPER, setup, SIX_NOISE, PaperSettings())
        final = np.full(6, np.nan) if thetas is None else thetas[-1, 6:]
        finals.setdefault("CDEKF (paper)\non states", []).append(final)
        for name in ("cdekf" + PAPER, "cdekf", "jekf"):
            found = stiffness(name, recording)
            finals.setdefault(f"{METHODS[name].label} on\nacceleration", []).append(found[-1])
            tracks.setdefault(name, found / 1000)
        if joint := track("jekf", recording):
            bands.append(100 * joint.stiffness_sd[-1] / 1000 / SIX_DAMAGED)
    errors = {
        name: 100 * np.abs(np.array(k) / 1000 / SIX_DAMAGED - 1) for name, k in finals.items()
    }
    theirs = 100 * np.abs(SIX_PUBLISHED / SIX_DAMAGED - 1)
    yield Table.of_columns(
        "Six storeys: the median error in each storey's stiffness, in %",
        ("Storey", "", [str(storey) for storey in range(1, 7)]),
        ("True k,\nkN/m", ".0f", SIX_DAMAGED),
        ("Paper", ".1f", theirs),
        *((name, ".1f", median(each)) for name, each in errors.items()),
    )
    labels = [f"k{storey}, kN/m" for storey in range(1, 7)]
    yield lines_figure("The first seed, from accelerations", 1000, tracks, SIX_DAMAGED, labels)
    met = np.array(list(errors.values())).max(axis=2) <= theirs.max()
    yield (
        f"The paper's worst error of {theirs.max():.1f} % is met in {out_of(met)} runs. The "
        "improved JEKF, which knows the frame's form where the paper estimates 114 free entries, "
        f"is left with standard deviations of {np.min(bands):.1f} to {np.max(bands):.1f} % after "
        "these 10 s."
    )
