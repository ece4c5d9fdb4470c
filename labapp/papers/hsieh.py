"""Hsieh, Liaw and Lin (2013): six storeys, with half the stiffness lost in the lowest three."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from drivers.rig import Floats
from estimators import PaperSettings
from estimators.methods.method import PAPER
from estimators.methods.published.equation import Equation
from estimators.methods.published.hsieh.robust import Descriptor, RobustTwoStage
from estimators.methods.published.hsieh.system import DamageFilter
from estimators.methods.published.pipeline import values_of
from estimators.methods.published.recursion import Sample
from estimators.methods.registry import prepare
from estimators.methods.settings import Tuning
from estimators.signals.substructures import frf_index
from labapp.control.simulator import simulated_body
from labapp.offline.simulation import simulate
from labapp.papers.common import Options, lines_figure, median, out_of, run_printed, stiffness
from labapp.recording import Recording
from labapp.reports.page import Block
from labapp.setups.setup import Setup
from labapp.table import Cell, Table

STIFFNESS = 55500.0
DAMAGE = np.array([-0.5, -0.5, -0.5, 0, 0, 0])
PUBLISHED = {
    "otske": (-0.4980, -0.4809, -0.5844, -0.15, 0.09, 0.11),
    "mm-otske": (-0.4980, -0.4809, -0.5844, 0, 0, 0),
    "rtskf": (-0.5045, -0.5062, -0.5035, -0.0082, -0.0121, -0.0104),
}
"""Each storey's d, from sections 7.2 and 7.3."""
PUBLISHED_EXCESS = (78, 13, 20, 211, 221, 237)
LARGE_WALK = 0.3
"""The paper's Q = 1000 I, for our forms: d may move by this much in a cycle of the first mode."""
STOREYS = [str(storey) for storey in range(1, 7)]
ACCELEROMETERS = ("base", *(f"a{storey}" for storey in STOREYS))
EVERY_SENSOR = (*ACCELEROMETERS, *(f"x{storey}" for storey in STOREYS))
SPARSE = tuple(name for name in EVERY_SENSOR if name not in ("a2", "a4", "a6"))
SECTION_7 = PaperSettings(p0_displacement=1, p0_velocity=1, q_velocity=1)
"""Its own values, which the defaults would scale by a tenth for its heavier floors."""


class Undelayed(RobustTwoStage):
    """RTSKF with the predicted drift in Ĥ, where Eq. 12 has that of the sample before."""

    def state_for_H(self, prediction: Floats) -> Floats:  # noqa: N802
        return prediction


def record(damage: Floats, noise: float, seed: int = 1) -> Recording:
    """The frame under an earthquake-like motion. Its damping stays that of the sound frame."""
    sound = (STIFFNESS,) * 6
    setup = Setup.model_validate(
        {
            "rate": 100,
            "duration": 30,
            "structure": {"masses": [30] * 6, "stiffness": sound, "damping_ratios": [0.05, 0.05]},
            "excitation": {"at": "base", "kind": "kanai-tajimi", "seed": seed},
            "simulation": {
                "stiffness": list(STIFFNESS * (1 + damage)),
                "noise": noise,
                "offset": 0,
            },
        }
    )
    return simulate(setup, replace(simulated_body(setup), damped_as=sound))


def examples(options: Options) -> Iterator[Block]:
    """The paper's section 7, and its rank-deficient case."""
    clean = [record(DAMAGE, 0.0, seed) for seed in range(1, options.seeds + 1)]
    setup = clean[0].setup
    turn = 2 * np.pi * setup.first_guess().frequencies()[0] / setup.sample_rate
    yield (
        "Assumed: 30 s of Kanai–Tajimi ground motion (the paper only plots its own), and 5 % "
        "damping in the first two modes (Rayleigh damping cannot give it to all). The paper "
        "mentions no sensor noise, and there is none unless a column says so. Its step I + AT is "
        "unstable: even the first mode grows by a factor of "
        f"{np.sqrt(1 - 0.1 * turn + turn**2):.5f} a sample. So both forms step exactly. Ours run "
        f"without the adaptation rule. Each figure is the median of {options.seeds} records."
    )
    yield from _kalman(clean)
    yield from _robust(clean, options)
    yield from _rank_deficient(clean)
    records = (record(0 * DAMAGE, 0.02, 0), record(DAMAGE, 0.02))
    rows = (only(each, ACCELEROMETERS).read(0, each.length) for each in records)
    index = frf_index(setup.first_guess(), only(clean[0], ACCELEROMETERS).setup.sensors(), *rows)
    yield Table.of_columns(
        "The substructure FRF index of one record with 2 % noise. The paper only plots its own",
        ("Storey", "", STOREYS),
        ("Index", ".3f", index),
    )


def only(recording: Recording, names: Sequence[str]) -> Recording:
    """The same record, as fewer sensors see it."""
    channels = recording.setup.channels
    kept = [at for at, channel in enumerate(channels) if channel.name in names]
    setup = recording.setup.changed(channels=[channels[at] for at in kept])
    return replace(recording, setup=setup, read=lambda a, b: recording.read(a, b)[:, kept])


def printed(
    method: str, recording: Recording, kind: type[DamageFilter] | None = None
) -> tuple[Floats, Floats]:
    """The track of d, which is NaN from where the filter diverges, and any excess counts."""
    setup = recording.setup
    plan = prepare(method + PAPER, setup.first_guess(), setup.sensors(), SECTION_7)
    frame = Equation(plan.structure, plan.sensors, unknown_input=False)
    recursion = (kind or plan.recursion)(frame, values_of(plan.used, frame.n))
    a, u, x = setup.split(recording.read(0, recording.length))
    samples = map(
        Sample, a @ frame.sensed, np.reshape(np.asarray(u), (-1, 1)), np.hstack([x, 0 * x])
    )
    d = np.full((recording.length, frame.n), np.nan)
    for at, result in enumerate(run_printed(recursion, samples)):
        d[at] = result.theta[frame.n :] / STIFFNESS - 1
    return d, np.where(np.isnan(d[-1]), np.nan, getattr(recursion, "excess", np.nan))


def _improved(method: str, recording: Recording) -> Floats:
    walk = LARGE_WALK if method == "otske" else Tuning.walk
    tuning = Tuning(adapts=False, walk=walk, fast_walk=LARGE_WALK)
    return stiffness(method, only(recording, ACCELEROMETERS), tuning) / STIFFNESS - 1


def _worst(finals: Floats) -> Cell:
    worst = float(median(100 * np.abs(finals[:, :3] / DAMAGE[:3] - 1).max(axis=1)))
    return worst if np.isnan(worst) else f"{worst:.1f}"


def _d_table(title: str, finals: dict[str, Floats]) -> Table:
    """`finals` has a row for each record."""
    columns = ((name, ".4f", [*median(d), _worst(d)]) for name, d in finals.items())
    return Table.of_columns(
        f"{title}: the change d in each storey's stiffness",
        ("Storey", "", [*STOREYS, "Worst of 1 to 3, %"]),
        ("True", ".1f", [*DAMAGE, np.nan]),
        *columns,
    )


def _kalman(clean: Sequence[Recording]) -> Iterator[Block]:
    """Section 7.2."""
    records, tracks = [only(each, ACCELEROMETERS) for each in clean], dict[str, Floats]()
    for method in ("otske", "mm-otske"):
        theirs = [printed(method, each)[0] for each in records]
        ours = [_improved(method, each) for each in records]
        tracks |= {method + PAPER: theirs[0], method: ours[0]}
        finals = {"As published": np.array(theirs)[:, -1], "Improved": np.array(ours)[:, -1]}
        yield _d_table(method.upper(), {"Paper": np.array([PUBLISHED[method]]), **finals})
    apart = np.abs(printed("askf", records[0])[0] - tracks["otske" + PAPER]).max()
    yield f"As published, OTSKE and ASKF differ in d by at most {apart:.1e}."
    yield lines_figure("The first record", 100, tracks, DAMAGE, [f"d{each}" for each in STOREYS])


def _robust(clean: Sequence[Recording], options: Options) -> Iterator[Block]:
    """Section 7.3, and what the excess count shows when the damage is elsewhere."""
    found: dict[str, list[tuple[Floats, Floats]]] = {}
    ours = []
    for seed in options.each_seed("RTSKF"):
        whole, noisy = clean[seed - 1], record(DAMAGE, 0.02, seed)
        alone, upper = (only(r, ACCELEROMETERS) for r in (whole, record(DAMAGE[::-1], 0.0, seed)))
        ours.append(_improved("rtskf", noisy)[-1])
        for name, run in {
            "As published": printed("rtskf", alone),
            "With no\ndelay in Ĥ": printed("rtskf", alone, Undelayed),
            "As published,\nx measured": printed("rtskf", whole),
            "The same,\n2 % noise": printed("rtskf", noisy),
            "No delay, damage\nin 4 to 6": printed("rtskf", upper, Undelayed),
        }.items():
            found.setdefault(name, []).append(run)
    finals = {name: np.array([d[-1] for d, _ in runs]) for name, runs in found.items()}
    counts = {name: np.array([excess for _, excess in runs]) for name, runs in found.items()}
    as_printed, undelayed, measured, _, elsewhere = counts.values()
    finals.popitem()
    finals = {"Paper": np.array([PUBLISHED["rtskf"]]), **finals}
    yield _d_table("RTSKF", finals | {"Improved,\n2 % noise": np.array(ours)})
    yield (
        "From accelerations alone, RTSKF as published diverges on "
        f"{out_of(np.isnan(as_printed[:, 0]))} records. Without the delay of Eq. 12 it diverges on "
        f"{out_of(np.isnan(undelayed[:, 0]))}, and with the delay and measured displacement on "
        f"{out_of(np.isnan(measured[:, 0]))}."
    )
    yield Table.of_columns(
        "RTSKF's excess count",
        ("Storey", "", STOREYS),
        ("Paper", ".0f", PUBLISHED_EXCESS),
        *((name, ".0f", median(excess)) for name, excess in counts.items()),
    )
    upper_higher = (each[:, 3:].sum(1) > each[:, :3].sum(1) for each in (undelayed, elsewhere))
    yield (
        "The paper takes a high count for a sound storey. With no delay, storeys 4 to 6 count more "
        "than storeys 1 to 3 in {} records where they are sound, and in {} where they are the "
        "damaged ones."
    ).format(*map(out_of, upper_higher))


def _rank_deficient(clean: Sequence[Recording]) -> Iterator[Block]:
    """Section 5 where Ĥ lacks full column rank, of which the paper has no example."""
    yield (
        "With accelerometers on floors 1, 3 and 5 only, Ĥ has rank 3 of 6. The rest of d shows a "
        "sample later in the displacements, which are measured here to meet condition 65. Our "
        "improved forms do not take this case."
    )
    kinds = {"RTSKF": RobustTwoStage, "EDKF": Descriptor, "RTSKF with no\ndelay in Ĥ": Undelayed}
    finals = {
        name: np.array([printed("rtskf", only(each, SPARSE), kind)[0][-1] for each in clean])
        for name, kind in kinds.items()
    }
    yield _d_table("The rank-deficient case, as published", finals)
