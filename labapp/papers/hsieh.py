"""Hsieh, Liaw and Lin (2013): six storeys, with half the stiffness lost in the lowest three."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.rig import Floats
from estimators import Tracker
from estimators.settings import Tuning
from estimators.signals.substructures import frf_index
from labapp.control.simulator import simulated_body
from labapp.offline.simulation import simulate
from labapp.papers.common import Options, lines_figure, track
from labapp.recording import Recording
from labapp.reports.page import Block
from labapp.setups.setup import Setup
from labapp.table import Table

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
"""Stands for the paper's Q = 1000 I: d may move by this much in a cycle of the first mode."""
TWINS = {"otske": "askf", "rtskf": "edkf"}
STOREYS = [str(storey) for storey in range(1, 7)]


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
    setup = setup.changed(channels=[c for c in setup.channels if c.quantity == "acceleration"])
    return simulate(setup, replace(simulated_body(setup), damped_as=sound))


def examples(_: Options) -> Iterator[Block]:
    """The paper's section 7."""
    clean, noisy = record(DAMAGE, 0.0), record(DAMAGE, 0.02)
    setup = clean.setup
    yield (
        "Assumed: 30 s of Kanai–Tajimi ground motion (the paper only plots its own), and 5 % "
        "damping in the first two modes (Rayleigh damping cannot give it to all). The paper "
        "mentions no sensor noise. “Alone” is the recursion with no noise and without our "
        "adaptation rule; the next column adds 2 % noise, and the last is the method as labapp "
        "runs it, with that noise. The paper's R = I has no units, so the noise is learnt from the "
        "data, and its large Q is taken as a walk of 30 % a cycle. Its slow filter starts sure "
        "that d = 0, with Q and ε chosen by hand for this case. Ours does not, so it declares "
        "fewer storeys sound."
    )
    turn = 2 * np.pi * setup.first_guess().frequencies()[0] / setup.sample_rate
    yield (
        "The paper's step I + AT is unstable at 100 Hz: even the first mode grows by a factor of "
        f"{np.sqrt(1 - 0.1 * turn + turn**2):.5f} a sample. We discretise exactly."
    )
    tracks, excess = {}, []
    for method, theirs in PUBLISHED.items():
        walk = LARGE_WALK if method == "otske" else Tuning.walk
        tuning = Tuning(adapts=False, walk=walk, fast_walk=LARGE_WALK)
        tracker = Tracker(method, setup.first_guess(), setup.sensors(), tuning)
        alone = tracker.process(*setup.split(clean.read(0, clean.length)))
        tracks[method] = alone.stiffness / STIFFNESS - 1
        if method == "rtskf":
            excess = [int(count) for count in re.findall(r"\d+", tracker.notes[-1])[1:]]
        others = track(method, noisy, tuning), track(method, noisy, Tuning())
        found = [theirs, tracks[method][-1], *(e.stiffness[-1] / STIFFNESS - 1 for e in others)]
        kinds = ("paper", "alone", "2 % noise", "our rule")
        errors = 100 * np.abs(np.array(found)[:, :3] / DAMAGE[:3] - 1).max(axis=1)
        yield Table.of_columns(
            f"{method.upper()}: the change d in each storey's stiffness",
            ("Storey", "", [*STOREYS, "Worst of 1 to 3, %"]),
            ("True", ".1f", [*DAMAGE, np.nan]),
            *(
                (kind.capitalize(), ".4f", [*d, f"{error:.2f}"])
                for kind, d, error in zip(kinds, found, errors, strict=True)
            ),
        )
    for method, twin in TWINS.items():
        one, other = (track(name, noisy).stiffness for name in (method, twin))
        apart = np.abs(one - other).max() / STIFFNESS
        yield f"{method.upper()} and {twin.upper()} differ in d by at most {apart:.1e}."
    yield lines_figure(
        "Alone, with no noise", 100, tracks, DAMAGE, [f"d{each}" for each in STOREYS]
    )

    records = (each.read(0, each.length) for each in (record(0 * DAMAGE, 0.02, 2), noisy))
    index = frf_index(setup.first_guess(), setup.sensors(), *records)
    yield Table.of_columns(
        "The two indicators of where the damage is",
        ("Storey", "", STOREYS),
        ("Excess count,\npaper", ".0f", PUBLISHED_EXCESS),
        ("Excess count,\nours", ".0f", excess),
        ("FRF index,\nour reading", ".3f", index),
    )
    yield (
        "The paper's excess counts single out the sound storeys. Ours need not: an excess comes "
        "where a drift is near zero, and the paper's Ĥ holds the drift of the sample before, which "
        "we do not copy. The effective mean tells the storeys apart. The paper only plots its FRF "
        "index: high in storeys 1 to 3, and lower but not zero in 4 and 5."
    )
