"""How each storey differs between two whole records.

Each record in turn is the baseline for the other, which is compared with it a few seconds at a
time. A stretch counts as far as the baseline has seen such motion, so like is compared with like.
How far the stretches scatter says how far the result can be trusted.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage.baseline import Baseline, columns
from estimators.damage.equations import equations
from estimators.damage.monitor import READY, WAIT
from estimators.damage.scatter import LEAST_SD
from estimators.model.structure import Sensors, Structure

LESSONS = 12
"""A record is learnt in so many parts, each of which is spread over all of it."""


class Difference(NamedTuple):
    """One value a storey. NaN where these sensors, or so little shaking, give none."""

    stiffness: Floats
    """Roughly, in the first record."""
    ratio: Floats
    """The stiffness in the second record, over that in the first."""
    ratio_sd: Floats
    """As a share of it."""


def difference(structure: Structure, sensors: Sensors, first: Floats, second: Floats) -> Difference:
    """Compare two records, each with the channels of `Sensors.signals`."""
    from estimators.damage.ticks import Ticks  # Numba is slow to load

    found, n = equations(structure, sensors), structure.floors
    records = [list(Ticks(structure, sensors, found)(each)) for each in (first, second) if found]
    if not found or min(map(len, records)) < READY:
        return Difference(*np.full((3, n), np.nan))
    baselines, logs, variances = [], [], []
    for sign in (1, -1):
        learnt, judged = records[::sign]
        baselines.append(baseline := Baseline(found, n))
        lessons = min(LESSONS, len(learnt) // 3)
        for part in (learnt[start::lessons] for start in range(lessons)):
            baseline.learn(columns(part), np.ones((len(part), n)))
        for part in (judged[start : start + WAIT] for start in range(0, len(judged), WAIT)):
            white, ones = baseline.whitened(columns(part)), np.ones((len(part), n))
            gains = baseline.compare(baseline.products(white, ones), ones.T[:1])
            growth = np.maximum(1 + gains.gain[0], 0.01)
            logs.append(sign * baseline.exponents * np.log(growth))
            variances.append(gains.variance[0] / np.minimum(growth, 1) ** 2 + LEAST_SD**2)
    weights = 1 / np.array(variances)
    mean = np.average(logs, axis=0, weights=weights)
    scatter = np.average((logs - mean) ** 2, axis=0, weights=weights)
    known = np.where(baselines[0].exponents != 0, 1.0, np.nan)
    return Difference(
        stiffness=known * structure.stiffness * baselines[0].stiffness(),
        ratio=known * np.exp(mean),
        ratio_sd=known * np.sqrt(scatter + np.min(variances, axis=0)),
    )
