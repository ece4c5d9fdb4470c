"""How the frame differs between two whole records, by the judge's own fit and its monitor."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage.baseline import Baseline, columns
from estimators.damage.comparing import LEAST_CYCLES, LINES
from estimators.damage.equations import equations
from estimators.damage.events import MONITOR_SD
from estimators.damage.explanation import Explanation
from estimators.damage.gains import UNKNOWN
from estimators.damage.measuring import measure
from estimators.damage.monitor import READY, WAIT
from estimators.damage.scatter import LEAST_SD
from estimators.fitting.belief import Belief
from estimators.fitting.calibration import calibrate
from estimators.fitting.recent import screened
from estimators.fitting.solution import NoFitError
from estimators.fitting.stretch import Stretch
from estimators.model.calibrated import calibrates
from estimators.model.changes import Change
from estimators.model.structure import Sensors, Structure

USABLE_SD = 0.15
PARTS = 12
"""The monitor learns a record in so many parts, each of which is spread over all of it."""


class Difference(NamedTuple):
    """One value a storey. NaN where these sensors, or this shaking, give none."""

    stiffness: Floats
    """In the first record."""
    ratio: Floats
    """The stiffness in the second record, over that in the first."""
    ratio_sd: Floats
    """As a share of it."""
    changes: tuple[Change, ...] = ()
    """The fewest that explain the difference."""


def difference(structure: Structure, sensors: Sensors, first: Floats, second: Floats) -> Difference:
    """Compare two records, each with the channels of `Sensors.signals`. Raises `NoFitError`."""
    if not calibrates(structure, sensors):
        raise NoFitError("it takes a linear frame, and a shaker or base motion")
    before, after = (screened(structure, sensors, each).shaking() for each in (first, second))
    model = calibrate(structure, sensors, before).model
    early, late = (
        Stretch.of(model.structure, sensors, data, LEAST_CYCLES).thinned(3 * LINES)
        for data in (before, after)
    )
    try:
        belief = Belief.of(model, sensors, early)
        found = Explanation.of(belief, late, drawn=bool(structure.members))
    except np.linalg.LinAlgError:
        raise NoFitError("the fit did not converge") from None
    if found.poor:
        raise NoFitError("no change of the model explains the second")
    log_ratio, sd, _ = measure(belief, found.fit, list(found.causes), worst=False)
    if all(each.kind == "stiffness" for each in found.causes):
        watched, watched_sd = _watched(structure, sensors, first, second)
        variance = watched_sd**2 + (MONITOR_SD * watched) ** 2
        weight = sd**2 / (sd**2 + variance)
        log_ratio, sd = log_ratio + weight * (watched - log_ratio), sd * np.sqrt(1 - weight)
    known = np.where(sd < USABLE_SD, 1, np.nan)
    return Difference(
        known * belief.stiffness(), known * np.exp(log_ratio), known * sd, found.changes
    )


def _watched(structure: Structure, sensors: Sensors, *records: Floats) -> tuple[Floats, Floats]:
    """The log of each storey's ratio by the monitor's regression, and its standard deviation.

    That knows the friction, which the model does not. Each record in turn is the baseline for the
    other. A stretch counts as far as the baseline has seen such motion.
    """
    from estimators.damage.ticks import Ticks  # Numba is slow to load

    found, n = equations(structure, sensors), structure.floors
    ticks = [list(Ticks(structure, sensors, found)(each)) for each in records if found]
    if not found or min(map(len, ticks)) < READY:
        return np.zeros(n), np.full(n, UNKNOWN)
    logs, variances = [], []
    for sign in (1, -1):
        (learnt, judged), baseline = ticks[::sign], Baseline(found, n)
        for start in range(parts := min(PARTS, len(learnt) // 3)):
            baseline.learn(columns(learnt[start::parts]))
        for part in (judged[start : start + WAIT] for start in range(0, len(judged), WAIT)):
            products = baseline.products(baseline.whitened(columns(part)))
            gains = baseline.compare(products, np.ones((1, len(part))))
            growth = np.maximum(1 + gains.gain[0], 0.01)
            logs.append(sign * baseline.exponents * np.log(growth))
            variances.append(gains.variance[0] / np.minimum(growth, 1) ** 2 + LEAST_SD**2)
    mean = np.average(logs, axis=0, weights=(weights := 1 / np.array(variances)))
    scatter = np.average((logs - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(scatter + np.min(variances, axis=0))
