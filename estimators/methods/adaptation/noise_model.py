"""What is learnt from a recursion's own residuals: how well the model fits, and how far to trust P.

Both are learnt slowly and robustly, so that a change in the structure cannot hide itself in them.
"""

import statistics
from typing import NamedTuple

from estimators.arrays import Floats
from estimators.jit import brief
from estimators.methods.adaptation.tape import Tape

FIRST_MODEL_ERROR = 0.3
LEAST_MODEL_ERROR = 0.002
MOST_MODEL_ERROR = 1.0
MODEL_ERROR_MEMORY = 9
"""Stretches whose median gives the model error. Early on, it is the last third of them."""
NOISE_MARGIN = 1.3
"""The sensors' noise may be this many times its estimate, in power."""
SCATTER_MEMORY = 60
SCATTER_PRIOR = 10
"""Stretches that the first scatter, of 1, counts for."""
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
    def of(cls, sensed: Floats, tape: Tape, start: int, stop: int) -> "Fit":
        """`sensed` holds each floor's weight in the mean over the accelerometers."""
        rows, trace = (start - tape.first, stop - tape.first), tape.output
        return cls(*_fit(sensed, *tape.input[1:], trace.misfit, trace.input, *rows))


class NoiseModel(NamedTuple):
    """The noise model's two free figures. Immutable, so a rewind can bring back an earlier one."""

    scatter: Floats
    """The variance of each parameter's moves, over what P predicts for them."""
    variance_factor: Floats
    """The factor on each parameter's variance: the scatter, but it never narrows a band."""
    model_error: float = FIRST_MODEL_ERROR
    """The RMS acceleration that the model cannot explain, as a share of the response."""
    model_errors: tuple[float, ...] = ()
    stretches: int = 0

    def after(self, fit: Fit, tape: Tape, start: int, process_noise: Floats) -> "NoiseModel":
        """Learn from the stretch that ends the tape, unless the estimates were held during it."""
        if not fit.level:
            return self
        stretches = self.stretches + 1
        power = min(max(LEAST_MODEL_ERROR**2, fit.residual - fit.sensor_noise), MOST_MODEL_ERROR**2)
        memory = min(1 + stretches // 3, MODEL_ERROR_MEMORY)
        model_errors = (*self.model_errors, power**0.5)[-memory:]
        scatter, variance_factor = self.scatter.copy(), self.variance_factor.copy()
        span = min(stretches + SCATTER_PRIOR, SCATTER_MEMORY)
        rows = start - tape.first, tape.end - 1 - tape.first
        _scatter(*tape.output[:2], *rows, process_noise, span, scatter, variance_factor)
        return NoiseModel(
            scatter, variance_factor, statistics.median(model_errors), model_errors, stretches
        )


@brief
def _fit(
    sensed: Floats,
    noise: Floats,
    level: Floats,
    model_variance: Floats,
    misfit: Floats,
    u: Floats,
    start: int,
    stop: int,
) -> tuple[float, float, float, float, float]:
    count, n = 0, len(sensed)
    residual, sensor_noise, power = 0.0, 0.0, 0.0
    for t in range(start, stop):
        if level[t] > 0.0:
            floor = 0.0
            for i in range(n):
                floor += sensed[i] * noise[t, i]
            count += 1
            sensor_noise += floor / level[t]
            residual += (floor + model_variance[t]) / level[t] * misfit[t]
            power += u[t] ** 2
    whole, count = count == stop - start, max(count, 1)
    latest, input_noise = level[stop - 1] * whole, noise[stop - 1, n]
    return residual / count, sensor_noise / count, latest, power / count, input_noise


@brief
def _scatter(
    theta: Floats,
    variance: Floats,
    first: int,
    last: int,
    process_noise: Floats,
    span: int,
    scatter: Floats,
    variance_factor: Floats,
) -> None:
    for p in range(len(scatter)):
        gained = variance[first, p] - variance[last, p] + (last - first) * process_noise[p]
        if gained > 0:
            moved = theta[last, p] - theta[first, p]
            ratio = min(moved**2 / gained, SCATTER_CLIP * variance_factor[p])
            scatter[p] += (ratio - scatter[p]) / span
            variance_factor[p] = max(scatter[p], 1.0)
