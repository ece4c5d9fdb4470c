"""What is learnt from a recursion's own residuals: how well the model fits, and how far to trust P.

Both are learnt slowly and robustly, so that a change in the structure cannot hide itself in them.
"""

import statistics
from typing import NamedTuple

from estimators.arrays import Floats
from estimators.kernels.base import Samples, Trace
from estimators.kernels.jit import brief

FIRST_SLACK = 0.3
LEAST_SLACK = 0.002
MOST_SLACK = 1.0
SLACK_MEMORY = 9
"""Stretches whose median gives the slack."""
SCATTER_MEMORY = 60
SCATTER_CLIP = 9.0
"""One stretch can count as at most this many times the present scatter."""


class Fit(NamedTuple):
    """How some samples were fitted. The first two are shares of the response's power."""

    residual: float
    hiss: float
    """The part of the residual that sensor noise accounts for."""
    level: float
    """Zero if the estimates were held at any of the samples."""
    input_power: float
    input_noise: float

    @property
    def unexplained(self) -> float:
        """The residual that is surely not noise."""
        return max(self.residual - 2 * self.hiss, 0.0)

    @classmethod
    def of(cls, sensed: Floats, samples: Samples, trace: Trace) -> "Fit":
        """`sensed` holds each floor's weight in the mean over the accelerometers."""
        return cls(*_fit(sensed, *samples[1:], trace.misfit, trace.input))


class Calibration(NamedTuple):
    """The noise model's two free figures. Immutable, so a rewind can bring back an earlier one."""

    scatter: Floats
    """The variance of each parameter's moves, over what P predicts for them."""
    widening: Floats
    """The factor on each parameter's variance: the scatter, but it never narrows a band."""
    slack: float = FIRST_SLACK
    """The RMS acceleration that the model cannot explain, as a share of the response."""
    slacks: tuple[float, ...] = ()
    stretches: int = 0

    def after(self, fit: Fit, trace: Trace, wander: Floats) -> "Calibration":
        """Learn from one stretch of samples, unless the estimates were held during it."""
        if not fit.level:
            return self
        stretches = self.stretches + 1
        slack = min(max(LEAST_SLACK**2, fit.residual - fit.hiss), MOST_SLACK**2) ** 0.5
        slacks = (*self.slacks, slack)[-min(1 + stretches // 3, SLACK_MEMORY) :]
        scatter, widening = self.scatter.copy(), self.widening.copy()
        span = min(stretches + 10, SCATTER_MEMORY)
        _scatter(trace.theta, trace.variance, wander, span, scatter, widening)
        return Calibration(scatter, widening, statistics.median(slacks), slacks, stretches)


@brief
def _fit(
    sensed: Floats, noise: Floats, level: Floats, slack: Floats, misfit: Floats, u: Floats
) -> tuple[float, float, float, float, float]:
    count, n = 0, len(sensed)
    residual, hiss, power = 0.0, 0.0, 0.0
    for t in range(len(level)):
        if level[t] > 0.0:
            floor = 0.0
            for i in range(n):
                floor += sensed[i] * noise[t, i]
            count += 1
            hiss += floor / level[t]
            residual += (floor + slack[t]) / level[t] * misfit[t]
            power += u[t] ** 2
    whole, count = count == len(level), max(count, 1)
    return residual / count, hiss / count, level[-1] * whole, power / count, noise[-1, n]


@brief
def _scatter(
    theta: Floats, variance: Floats, wander: Floats, span: int, scatter: Floats, widening: Floats
) -> None:
    for p in range(len(scatter)):
        gained = variance[0, p] - variance[-1, p] + (len(theta) - 1) * wander[p]
        if gained > 0:
            ratio = min((theta[-1, p] - theta[0, p]) ** 2 / gained, SCATTER_CLIP * widening[p])
            scatter[p] += (ratio - scatter[p]) / span
            widening[p] = max(scatter[p], 1.0)
