"""The parametric Kalman filter of Liu, Su and Lei (2017), with and without the input.

With the damping unknown, θ = [k, βk, α] and the observation is linear (section 3.1). With the
first two damping ratios given, θ = k, and α and β follow from the frequencies (section 3.2).
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import kernel, step
from estimators.methods.algebra.covariance import add_outer, apply, clear, correct, dot, whitener
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.shared.kinematics import MotionSource
from estimators.methods.improved.shared.layout import columns
from estimators.methods.improved.shared.motion import add_slopes, assemble
from estimators.methods.improved.shared.parameters import write_estimates
from estimators.methods.improved.shared.regression import (
    Regression,
    Work,
    compensate,
    error_covariance,
    set_entries,
    whitened,
)
from estimators.methods.recursion import Samples, Trace
from estimators.model.equation import TETHER
from estimators.model.system import Model, rayleigh

ITERATIONS = 3
"""Of inverse iteration at each sample, from the last sample's mode shapes."""

_rayleigh = step(rayleigh)


class Scratch(NamedTuple):
    """Scratch space. `eta` is the unknown input's influence, whitened."""

    eta: Floats
    moved: Floats
    drifts: Floats
    slopes: Floats
    """Two rows: ∂α/∂k and ∂β/∂k."""


class Parametric(Regression):
    """PKF and PKF-UI."""

    def __init__(self, model: Model, kinematics: MotionSource | None = None) -> None:
        super().__init__(model, kinematics)
        n = len(model.mass)
        self.shapes = np.sin(np.outer([1, 3], np.arange(1, n + 1)) * np.pi / (2 * n + 1))
        self._scratch = Scratch(np.zeros(n), np.zeros(len(model.guess)), *np.zeros((2, 2, n)))

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, self.shapes, self.work, self._scratch, samples, trace)


@step
def _mode(model: Model, theta: Floats, shapes: Floats, mode: int, drifts: Floats) -> float:
    """Improve a mode's shape, of unit modal mass, and set its drifts. Returns its frequency."""
    n, shape, square = len(model.mass), shapes[mode], 0.0
    for _ in range(ITERATIONS):
        overlap, shear, sway, size, square = 0.0, 0.0, 0.0, 0.0, 0.0
        if mode > 0:  # keep it orthogonal to the first
            for i in range(n):
                overlap += shapes[0, i] * model.mass[i] * shape[i]
        for i in range(n - 1, -1, -1):  # the deflection under the shape's own inertia
            shear += model.mass[i] * (shape[i] - overlap * shapes[0, i])
            drifts[i] = shear / (theta[i] / TETHER if model.base_shear and i == 0 else theta[i])
            square += shear * drifts[i]
        for i in range(n):
            sway += drifts[i]
            shape[i] = sway
            size += model.mass[i] * sway**2
        for i in range(n):
            shape[i] /= math.sqrt(size)
            drifts[i] /= math.sqrt(size)
        square /= size
    return math.sqrt(square)


@step
def _tie_damping(model: Model, theta: Floats, shapes: Floats, scratch: Scratch) -> float:
    """Set the damping terms of θ from its stiffness, and their slopes (38)–(47). Returns β."""
    n = len(model.mass)
    first = _mode(model, theta, shapes, 0, scratch.drifts[0])
    second = _mode(model, theta, shapes, 1, scratch.drifts[1])
    theta[2 * n], beta = _rayleigh(model.ratios, first, second)
    for s in range(n):  # from α + βω² = 2ζω, where ∂ω²/∂k is the drift squared
        one = (model.ratios[0] / first - beta) * scratch.drifts[0, s] ** 2
        other = (model.ratios[1] / second - beta) * scratch.drifts[1, s] ** 2
        scratch.slopes[1, s] = (other - one) / (second**2 - first**2)
        scratch.slopes[0, s] = one - first**2 * scratch.slopes[1, s]
        theta[n + s] = beta * theta[s]
    return beta


@step
def _fold(phi: Floats, theta: Floats, beta: float, slopes: Floats) -> None:
    """Add to the stiffness's columns of φ what it does through the damping (39)."""
    n = len(phi)
    for i in range(n):
        by_beta = 0.0
        for s in range(n):
            by_beta += phi[i, n + s] * theta[s]
        for s in range(n):
            phi[i, s] += (
                beta * phi[i, n + s] + phi[i, 2 * n] * slopes[0, s] + by_beta * slopes[1, s]
            )


@step
def _along(root: Floats, one: Floats, other: Floats) -> float:
    """The product of two vectors, weighted by rootᵀ root."""
    total = 0.0
    for i in range(len(one)):
        left, right = 0.0, 0.0
        for j in range(i + 1):
            left += root[i, j] * one[j]
            right += root[i, j] * other[j]
        total += left * right
    return total


@step
def _take_out_input(model: Model, cov: Floats, work: Work, scratch: Scratch) -> float:
    """Take the input out of the innovation, and add its variance to P. Returns Δ log det S."""
    eta, gain = scratch.eta, work.gain
    clear(eta)
    for i in range(len(eta)):
        for j in range(i + 1):
            eta[i] += work.root[i, j] * model.drive[j]
    information = _along(gain.root, eta, eta)
    force = _along(gain.root, eta, work.innovation) / information  # (13)
    for i in range(len(eta)):
        work.innovation[i] -= eta[i] * force
    clear(scratch.moved)
    apply(gain, eta, scratch.moved)
    add_outer(cov, scratch.moved, 1 / information)  # (19)
    return math.log(information / dot(eta, eta))


@step
def _recover(eta: Floats, work: Work) -> float:
    """The input that a whitened innovation shows. `root` then weighs out any input."""
    size = dot(eta, eta)
    for j in range(len(eta)):
        overlap = 0.0
        for i in range(len(eta)):
            overlap += eta[i] * work.root[i, j] / size
        for i in range(len(eta)):
            work.root[i, j] -= overlap * eta[i]
    return dot(eta, work.innovation) / size


@kernel
def _run(
    model: Model,
    theta: Floats,
    cov: Floats,
    shapes: Floats,
    work: Work,
    scratch: Scratch,
    samples: Samples,
    trace: Trace,
) -> None:
    n, tied = len(model.mass), model.ratios[0] > 0
    at = columns(n)
    for t in range(len(samples.level)):
        noise, model_variance = samples.noise[t], samples.model_variance[t] * work.modal[2]
        fit, plain = samples.signal[t, : at.plain], samples.signal[t, at.plain :]
        clear(work.phi)
        add_slopes(model, fit[at.motion :], work.phi, 0, 0)  # (34)
        if tied:
            _fold(work.phi, theta, _tie_damping(model, theta, shapes, scratch), scratch.slopes)
        assemble(model, theta, work.matrices)
        set_entries(model, work)
        error_covariance(work.modal, noise, model_variance, work)
        clear(work.root)
        whitener(work.errors, work.root)  # from here on R is the identity

        whitened(model, fit, work)
        multiply(work.root, work.phi, work.white_phi)
        log_det = correct(cov, work.white_phi, work.ones, work.gain)  # (5), (6), (18)
        if model.unknown_input:
            log_det += _take_out_input(model, cov, work, scratch)
        square = apply(work.gain, work.innovation, theta)  # (4), (10), (24)

        trace.input[t] = plain[n]
        if model.unknown_input:
            assemble(model, theta, work.matrices)
            whitened(model, plain, work)
            trace.input[t] = _recover(scratch.eta, work)
        error_covariance(work.total, noise, model_variance, work)
        expected = compensate(model, theta, cov, work)
        write_estimates(model, theta, cov, 0, trace, t)
        trace.misfit[t], trace.cost[t] = square / expected, square + log_det
