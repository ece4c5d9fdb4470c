"""The joint EKF of Sen and Bhattacharya (2016), Algorithm 1, and its two bounded forms."""

import math

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import Gain, add_outer
from estimators.methods.improved.huang.ekf import ExtendedKalman, advance
from estimators.methods.improved.shared.dynamics import Step
from estimators.methods.improved.shared.layout import layout
from estimators.methods.improved.shared.parameters import (
    random_walk,
    walk,
    write_estimates,
    write_fit,
)
from estimators.methods.recursion import Samples, Trace
from estimators.model.system import Model

FREE, CLIP, CURTAIL = range(3)
FARTHEST = 3.0
"""Standard deviations. A mean farther outside counts as this far, or no variance would be left."""


class Joint(ExtendedKalman):
    """JEKF."""

    rule = FREE

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.process_noise = random_walk(model)

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(
            self.model,
            self.rule,
            self.process_noise,
            self.mean,
            self.cov,
            *self.work,
            samples,
            trace,
        )


class Clipped(Joint):
    """Once a parameter leaves its bounds, what lies outside them is moved onto them."""

    rule = CLIP


class Curtailed(Joint):
    """Once a parameter leaves its bounds, what lies outside them is cut off."""

    rule = CURTAIL


@step
def moments(low: float, high: float, clip: bool) -> tuple[float, float, float]:
    """A standard normal's mean and variance once bounded, and its chance to be within bounds."""
    below, above = math.erfc(-low / 2**0.5) / 2, math.erfc(high / 2**0.5) / 2
    at_low, at_high = math.exp(-(low**2) / 2), math.exp(-(high**2) / 2)
    inside = 1 - below - above
    first = (at_low - at_high) / math.sqrt(2 * math.pi)
    second = inside + (low * at_low - high * at_high) / math.sqrt(2 * math.pi)
    if clip:
        first += low * below + high * above
        second += low**2 * below + high**2 * above
    else:
        first, second = first / inside, second / inside
    return first, second - first**2, inside


@step
def bound(mean: Floats, cov: Floats, j: int, limits: Floats, clip: bool, column: Floats) -> None:
    """Give the estimate the moments that it has once entry j is bounded."""
    sd = math.sqrt(cov[j, j])
    near = min(max(mean[j], limits[0] - FARTHEST * sd), limits[1] + FARTHEST * sd)
    shift, variance, inside = moments((limits[0] - near) / sd, (limits[1] - near) / sd, clip)
    shift += (near - mean[j]) / sd
    if clip:  # the other entries stay as they are
        for i in range(len(mean)):
            cov[i, j] = cov[j, i] = inside * cov[i, j]
        mean[j], cov[j, j] = mean[j] + shift * sd, variance * sd**2
    else:  # the other entries follow, as far as they are correlated
        for i in range(len(mean)):
            column[i] = cov[i, j] / sd
            mean[i] += shift * column[i]
        add_outer(cov, column, variance - 1)


@step
def _keep_within(limits: Floats, mean: Floats, cov: Floats, clip: bool, scratch: Floats) -> None:
    """Bound each parameter that has left its limits. θ is the end of `mean`."""
    first = len(mean) - limits.shape[1]
    theta = mean[first:]
    for p in range(len(theta)):
        if not limits[0, p] <= theta[p] <= limits[1, p]:
            bound(mean, cov, first + p, limits[:, p], clip, scratch)
    if not clip:  # one parameter may have followed another outside
        for p in range(len(theta)):
            theta[p] = min(max(theta[p], limits[0, p]), limits[1, p])


@kernel
def _run(
    model: Model,
    rule: int,
    process_noise: Floats,
    mean: Floats,
    cov: Floats,
    work: Step,
    gain: Gain,
    samples: Samples,
    trace: Trace,
) -> None:
    states = len(work.jacobian)
    for t in range(len(samples.level)):
        walk(cov, process_noise)  # (9)
        square, log_det = advance(model, mean, cov, work, gain, samples, t)
        if rule != FREE:
            _keep_within(model.limits, mean, cov, rule == CLIP, gain.loss[0])

        write_estimates(model, mean, cov, states, trace, t)
        write_fit(model, square, log_det, mean[layout(len(model.mass)).u], samples, trace, t)
