"""How the frame differs between two whole records, by the judge's own explanation."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage.comparing import LEAST_CYCLES, LINES
from estimators.damage.explanation import Explanation
from estimators.damage.measuring import measure
from estimators.fitting.belief import Belief
from estimators.fitting.calibration import calibrate
from estimators.fitting.recent import screened
from estimators.fitting.solution import NoFitError
from estimators.fitting.stretch import Stretch
from estimators.model.calibrated import calibrates
from estimators.model.changes import Change
from estimators.model.structure import Sensors, Structure

USABLE_SD = 0.15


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
    known = np.where(sd < USABLE_SD, 1, np.nan)
    return Difference(
        known * belief.stiffness(), known * np.exp(log_ratio), known * sd, found.changes
    )
