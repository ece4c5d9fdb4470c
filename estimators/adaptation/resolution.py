"""The smallest loss of stiffness that a method can vouch for.

A real frame is not quite the model, so the stiffness that fits it best depends on which modes are
moving and how hard. Under steady shaking that error stays put, and a step in the estimate is a step
in the frame. When the shaking changes, the estimate can step by several times the model error.

A faulty sensor moves the estimate too. But after damage the model fits again, and here it does not.
"""

import math
import statistics
from array import array
from itertools import islice

import numpy as np

from estimators.adaptation.calibration import Fit
from estimators.model import Model
from estimators.signals.conditioning import SHAKEN

LEAST_LOSS = 0.02
"""A smaller share of the stiffness is followed, but is never called damage."""
STEADY_FACTOR = 0.5
UNSTEADY_FACTOR = 5.0
STEADY = 6.0
"""The input is steady while its power, over `SPAN` stretches, stays within this factor."""
SPAN = 2
BEFORE, AFTER = 12, 4
"""The stretches around an onset that must be steady."""
MEMORY = 200
"""The stretches whose model error counts."""
RECENT = 4
"""The stretches that say how well the model fits now."""
POOR = 0.35
"""The fit is poor when this share of the RMS response is unexplained."""


class Resolution:
    """A log of the shaking and of the fit, one entry a stretch of samples.

    Attributes:
        poor: Whether the fit has been poor over most of the recent shaking.
        shaken: The number of stretches of shaking so far.
    """

    def __init__(self, model: Model, stretch: int) -> None:
        self._model, self._stretch = model, stretch
        self._unexplained, self._level, self._power = array("d"), array("d"), array("d")
        self._votes, self._least = 0, dict[tuple[int, int], float]()
        self.poor, self.shaken = False, 0

    def add(self, fit: Fit) -> None:
        """Log the next stretch."""
        self._level.append(fit.level)
        self._power.append(self._input_power(fit))
        self._unexplained.append(fit.unexplained)
        if fit.level:
            self.shaken += 1
            vote = -1 if fit.unexplained < POOR**2 else 1
            self._votes = min(max(self._votes + vote, 0), RECENT)
            self.poor = self._votes == RECENT or (self.poor and self._votes > 0)

    def _input_power(self, fit: Fit) -> float:
        """Zero in a free decay, and for a base shear, which says little of the shaking."""
        if self._model.unknown_input:
            return 0.0 if self._model.base_shear else fit.input_power
        return fit.input_power if fit.input_power > SHAKEN * fit.input_noise else 0.0

    def least_loss(self, onset: int) -> float:
        """The share of its stiffness that a storey must lose at this sample to count as damaged."""
        at = onset // self._stretch
        key = at, min(len(self._power), at + AFTER)
        if key not in self._least:
            self._least = {**dict(list(self._least.items())[-20:]), key: self._least_at(at)}
        return self._least[key]

    def _least_at(self, at: int) -> float:
        past = slice(max(at - MEMORY, 0), at)
        if not any(self._level[past]):
            return np.inf
        square = np.quantile(
            self._unexplained[past], 0.5, weights=self._level[past], method="inverted_cdf"
        )
        steady, around = False, self._power[max(at - BEFORE, 0) : at + AFTER]
        if len(self._power) > at + SPAN:
            power = np.convolve(around, np.ones(SPAN), "valid")
            steady = power.max() < STEADY * power.min()
        return max(LEAST_LOSS, math.sqrt(square) * (STEADY_FACTOR if steady else UNSTEADY_FACTOR))

    def unexplained(self, start: int, stop: int) -> float | None:
        """The share of power unexplained in the last whole stretches of shaking between samples."""
        last = min(stop // self._stretch, len(self._level))
        back = range(last - 1, max(-(-start // self._stretch), last - MEMORY) - 1, -1)
        shaken = list(islice((self._unexplained[at] for at in back if self._level[at]), RECENT))
        return statistics.median(shaken) if shaken else None
