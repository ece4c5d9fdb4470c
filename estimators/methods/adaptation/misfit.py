"""How well a method's model has fitted, and so the smallest loss that the method can vouch for.

A real frame is not quite the model, so the stiffness that fits it best depends on which modes are
moving and how hard. When the shaking changes, the estimate can step by several times the model
error. A faulty sensor moves it too. But after damage the model fits again, and there it does not.
"""

import statistics
from array import array
from bisect import bisect_left

import numpy as np

from estimators.methods.adaptation.noise_model import Fit
from estimators.model.changes import LEAST_LOSS

STEP = 5.0
"""The step that a sound frame's estimate can take, over the model error."""
MEMORY = 200
"""The stretches whose model error counts."""
RECENT = 4
"""The stretches that say how well the model fits now."""
POOR_ABOVE_MISFIT = 0.35
"""The fit is poor when this share of the RMS response is unexplained."""


class Misfit:
    """A log of the fit, with one entry for each stretch of samples in which the frame was shaken.

    Attributes:
        poor: Whether the fit has been poor over most of the recent shaking.
        noise: The share of the power that was noise in the last stretch.
        level: The floors' mean square acceleration over the last few.
        ends: The sample at which each entry's stretch ended.
    """

    def __init__(self, stretch: int) -> None:
        self._stretch = stretch
        self.ends, self._unexplained, self._level = array("q"), array("d"), array("d")
        self._votes, self._usual = 0, dict[int, float]()
        self.poor, self._since, self._expected, self.noise = False, 0, 0.0, 1.0
        self.level = 0.0

    def add(self, fit: Fit, end: int) -> None:
        """Log the stretch that ends at this sample."""
        if fit.level:
            self.ends.append(end)
            self._level.append(fit.level)
            self.noise, self.level = fit.sensor_noise, (self.level + fit.level) / 2
            self._unexplained.append(fit.unexplained)
            vote = -1 if fit.unexplained < POOR_ABOVE_MISFIT**2 else 1
            self._votes = min(max(self._votes + vote, 0), RECENT)
            self.poor = self._votes == RECENT or (self.poor and self._votes > 0)

    def expect(self, misfit: float) -> None:
        """Say that the model has been replaced by one that leaves this share of the RMS."""
        self._expected = misfit**2
        self._votes, self.poor, self._since = 0, False, len(self.ends)

    def smallest_loss(self, sample: int) -> float:
        """The share of its stiffness that a storey must lose at a sample to count as damaged."""
        at = bisect_left(self.ends, sample + 1)
        if at and at not in self._usual:
            past = slice(max(at - MEMORY, 0), at)
            values, order = np.array(self._unexplained[past]), np.argsort(self._unexplained[past])
            weights = np.cumsum(np.array(self._level[past])[order])
            median = values[order[np.searchsorted(weights, weights[-1] / 2)]]
            self._usual = {**dict(list(self._usual.items())[-20:]), at: float(median) ** 0.5}
        return max(LEAST_LOSS, STEP * self._usual[at]) if at else np.inf

    def lately(self) -> float:
        """`unexplained` up to now, or zero before any shaking."""
        recent = self._unexplained[max(len(self.ends) - RECENT, self._since) :]
        known = [*recent, *[self._expected] * (RECENT - len(recent)) * bool(self._expected)]
        return statistics.median(known) if known else 0.0

    def latest(self) -> float:
        """`lately`, unless the very last stretch fitted better. A converging method soon does."""
        return min([self.lately(), *self._unexplained[-1:]])

    def unexplained(self, start: int, stop: int) -> float | None:
        """The share of power unexplained in the last whole stretches of shaking between samples."""
        first, last = (bisect_left(self.ends, at) for at in (start + self._stretch, stop + 1))
        recent = self._unexplained[max(first, last - RECENT) : last]
        return statistics.median(recent) if recent else None
