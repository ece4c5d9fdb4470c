"""How little some motion says of the stiffness that a calibrated model stands for.

Under a sweep, or at another amplitude than the calibration's, the model errs in the same way for
seconds on end. A recursion would follow that error. So it is told of a white error that is worth as
much, which makes its tracks hold still.
"""

import math
from dataclasses import dataclass

from estimators.model.calibrated import nonlinearity

COHERENT_SECONDS = 2.0
"""The error stays the same for so long, and all those samples are worth one."""
CORRELATED_FACTOR = 1.9
"""Even under steady noise the error is not white, and counts as so many times itself."""
SWEPT_FACTOR = 5.0
"""A sweep meets modes that were not calibrated, and errs by so many times the misfit."""
LIKE_LOG_AMPLITUDE = 0.35
"""Amplitudes whose logs are this near count as the same."""
ERROR_PER_AMPLITUDE = 0.03
"""Beyond that, at twice the amplitude or at half. Friction and noise stay as the motion fades."""


@dataclass(frozen=True)
class Holding:
    """`misfit` and `level` are the calibration's. By default nothing is held."""

    dt: float
    misfit: float = 0.0
    level: float = 0.0
    sweeping: bool = False

    def least_error(self, level: float) -> float:
        """The model error to assume at this mean square acceleration, as a share of the RMS."""
        apart = abs(math.log(level / self.level)) / 2 if level and self.level else 0.0
        nonlinear = ERROR_PER_AMPLITUDE * nonlinearity(self.misfit)
        error = self.sweeping * SWEPT_FACTOR * self.misfit + nonlinear * math.expm1(
            max(apart - LIKE_LOG_AMPLITUDE, 0)
        )
        return max(error * math.sqrt(COHERENT_SECONDS / self.dt), CORRELATED_FACTOR * self.misfit)
