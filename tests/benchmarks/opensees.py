"""Prints how the tracks and the verdict do on plane frames that OpenSees simulates.

uv run --with openseespy python -m tests.benchmarks.opensees [--tests 100] [--first-seed N]

Unlike the product's model they have several bays, unequal joints and columns that stretch. One
frame is drawn for every five `--tests`. On Debian, OpenSeesPy needs libblas3 and liblapack3.
"""

import numpy as np
import openseespy.opensees as ops
import scipy

from labapp.setups.setup import Setup
from tests.benchmarks.tracks import KNOWN_INPUT, tracks
from tests.benchmarks.verdict import main, row, table
from tests.scenarios import Record

RATE, SECONDS, STEPS_A_SAMPLE, HEIGHT, SPAN = 200, 25, 5, 3.0, 6.0


def build(masses, columns, beams, bays):
    """Each member is within 5 % of the drawing. Returns a node of each floor."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    nodes = 1 + np.arange((len(masses) + 1) * (bays + 1)).reshape(-1, bays + 1)
    for (floor, line), node in np.ndenumerate(nodes):
        ops.node(int(node), line * SPAN, floor * HEIGHT)
        if not floor:
            ops.fix(int(node), 1, 1, 1)
            continue
        ops.mass(int(node), masses[floor - 1] / (bays + 1), 0.0, 0.0)
        members = [(nodes[floor - 1, line], columns[floor - 1, line])]
        members += [(node - 1, beams[floor - 1, line - 1])] * bool(line)
        for k, (other, rigidity) in enumerate(members):
            ends, area = (int(other), int(node)), rigidity / 0.15**2
            ops.element("elasticBeamColumn", int(2 * node + k), *ends, area, 1.0, rigidity, 1)
    return nodes[1:, 0].tolist()


def simulated(seed, with_members):
    random = np.random.default_rng([seed, 18])
    n, bays = int(random.integers(3, 7)), int(random.integers(1, 4))
    masses = 1e4 * bays * random.uniform(0.8, 1.2, n)
    column = 2e7 * random.uniform(0.7, 1.4) * np.linspace(1, 0.7, n)
    beam = column * 10 ** random.uniform(-0.2, 0.6)
    built = [
        e[:, None] * random.uniform(0.95, 1.05, (n, bays + 1 - i))
        for i, e in enumerate((column, beam))
    ]
    floors = build(masses, *built, bays)
    omega = np.sqrt(ops.eigen("-fullGenLapack", n))
    shape = np.array([ops.nodeEigenvector(node, 1, 1) for node in floors])
    truth = np.cumsum((omega[0] ** 2 * masses * shape)[::-1])[::-1] / np.diff(shape, prepend=0)

    fine, top = RATE * STEPS_A_SAMPLE, 1.3 * omega[-1] / (2 * np.pi)
    band = scipy.signal.butter(6, [0.3, top], "band", fs=fine, output="sos")
    ground = scipy.signal.sosfilt(band, random.standard_normal(SECONDS * fine + 1))
    ops.rayleigh(0.03 * omega[0], 0.0, 0.03 / omega[-1], 0.0)
    ops.timeSeries("Path", 1, "-dt", 1 / fine, "-values", *ground)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    rows = []
    for base in ground[STEPS_A_SAMPLE::STEPS_A_SAMPLE]:
        ops.analyze(STEPS_A_SAMPLE, 1 / fine)
        rows.append([*(ops.nodeAccel(node, 1) + base for node in floors), base])
    samples = np.array(rows) * random.normal(1, 0.01, n + 1)
    samples += 0.02 * samples.std(axis=0) * random.standard_normal(samples.shape)

    off = random.choice([0.8, 1.2])
    told = {"structure": {"masses": masses.tolist(), "stiffness": (off * truth).tolist()}}
    if with_members:
        members = {"columns": off * (bays + 1) * column, "beams": off * bays * beam / SPAN}
        members = {"heights": [HEIGHT] * n} | {key: e.tolist() for key, e in members.items()}
        told = {"structure": {"masses": masses.tolist()}, "members": members}
    channels = [{"name": f"a{f}", "quantity": "acceleration", "floor": f} for f in range(n + 1)]
    channels = [*channels[1:], channels[0]]
    setup = Setup(rate=RATE, duration=SECONDS, excitation={"at": "base"}, channels=channels, **told)
    return Record(setup, samples, np.tile(truth, (len(samples), 1)))


def errors(case):
    test = simulated(*case)
    shown, held = tracks(test, KNOWN_INPUT)
    off = np.nan_to_num(np.abs(shown[:, -1] / test.truth[-1] - 1), nan=np.inf)
    return off.max(), np.median(off, axis=1).max(), held.mean(), len(test.judge().verdict().changes)


def plane_frames(run, seeds):
    table("setup", "frames", "worst storey, %", "median storey, %", "bands hold, %", "findings")
    for title, members in (("with `[members]`", True), ("with only a stiffness", False)):
        rows = np.array(run(errors, [(seed, members) for seed in seeds[: len(seeds) // 5]]))
        worst = (f"{100 * each:.1f}" for each in rows[:, :2].max(axis=0))
        row(title, len(rows), *worst, f"{100 * rows[:, 2].mean():.0f}", f"{rows[:, 3].sum():.0f}")


PARTS = {"frames": plane_frames}

if __name__ == "__main__":
    main(PARTS, __doc__)
