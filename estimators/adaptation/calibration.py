"""What is learnt from a recursion's own residuals: how well the model fits, and how far to trust P.

Both are learnt slowly and robustly, so that a change in the structure cannot hide itself in them.
"""

import statistics
from typing import NamedTuple

from estimators.algebra.jit import brief
from estimators.arrays import Floats
from estimators.recursion import Samples, Trace

FIRST_MODEL_ERROR = 0.3
LEAST_MODEL_ERROR = 0.002
MOST_MODEL_ERROR = 1.0
MODEL_ERROR_MEMORY = 9
"""Stretches whose median gives the model error."""
NOISE_MARGIN = 1.3
"""The sensors' noise may be this many times its estimate, in power."""
SCATTER_MEMORY = 60
SCATTER_CLIP = 9.0
"""One stretch can count as at most this many times the present scatter."""


class Fit(NamedTuple):
    """How some samples were fitted. The first two are shares of the response's power."""

    residual: float
    sensor_noise: float
    """The part of the residual that sensor noise accounts for."""
    level: float
    """Zero if the estimates were held at any of the samples."""
    input_power: float
    input_noise: float

    @property
    def unexplained(self) -> float:
        """The residual that is surely not noise."""
        return max(self.residual - NOISE_MARGIN * self.sensor_noise, 0.0)

    @classmethod
    def of(cls, sensed: Floats, samples: Samples, trace: Trace) -> "Fit":
        """`sensed` holds each floor's weight in the mean over the accelerometers."""
        return cls(*_fit(sensed, *samples[1:], trace.misfit, trace.input))


class Calibration(NamedTuple):
    """The noise model's two free figures. Immutable, so a rewind can bring back an earlier one."""

    scatter: Floats
    """The variance of each parameter's moves, over what P predicts for them."""
    variance_factor: Floats
    """The factor on each parameter's variance: the scatter, but it never narrows a band."""
    model_error: float = FIRST_MODEL_ERROR
    """The RMS acceleration that the model cannot explain, as a share of the response."""
    model_errors: tuple[float, ...] = ()
    stretches: int = 0

    def after(self, fit: Fit, trace: Trace, process_noise: Floats) -> "Calibration":
        """Learn from one stretch of samples, unless the estimates were held during it."""
        if not fit.level:
            return self
        stretches = self.stretches + 1
        model_error = (
            min(max(LEAST_MODEL_ERROR**2, fit.residual - fit.sensor_noise), MOST_MODEL_ERROR**2)
            ** 0.5
        )
        model_errors = (*self.model_errors, model_error)[
            -min(1 + stretches // 3, MODEL_ERROR_MEMORY) :
        ]
        scatter, variance_factor = self.scatter.copy(), self.variance_factor.copy()
        span = min(stretches + 10, SCATTER_MEMORY)
        _scatter(trace.theta, trace.variance, process_noise, span, scatter, variance_factor)
        return Calibration(
            scatter, variance_factor, statistics.median(model_errors), model_errors, stretches
        )


@brief
def _fit(
    sensed: Floats, noise: Floats, level: Floats, model_variance: Floats, misfit: Floats, u: Floats
) -> tuple[float, float, float, float, float]:
    count, n = 0, len(sensed)
    residual, sensor_noise, power = 0.0, 0.0, 0.0
    for t in range(len(level)):
        if level[t] > 0.0:
            floor = 0.0
            for i in range(n):
                floor += sensed[i] * noise[t, i]
            count += 1
            sensor_noise += floor / level[t]
            residual += (floor + model_variance[t]) / level[t] * misfit[t]
            power += u[t] ** 2
    whole, count = count == len(level), max(count, 1)
    return residual / count, sensor_noise / count, level[-1] * whole, power / count, noise[-1, n]


@brief
def _scatter(
    theta: Floats,
    variance: Floats,
    process_noise: Floats,
    span: int,
    scatter: Floats,
    variance_factor: Floats,
) -> None:
    for p in range(len(scatter)):
        gained = variance[0, p] - variance[-1, p] + (len(theta) - 1) * process_noise[p]
        if gained > 0:
            ratio = min(
                (theta[-1, p] - theta[0, p]) ** 2 / gained, SCATTER_CLIP * variance_factor[p]
            )
            scatter[p] += (ratio - scatter[p]) / span
            variance_factor[p] = max(scatter[p], 1.0)
