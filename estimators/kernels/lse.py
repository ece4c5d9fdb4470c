"""Recursive least squares (section 2.1) on the measured motion: φ(x, ẋ) θ = y.

The paper takes the equations' errors as independent and equal. Here they come from the sensors'
noise, much of it through x, so the equations are weighted by their errors' covariance. Noise in x
also pulls θ towards zero, by an amount that is known, and is given back.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.kernels.algebra import Gain, admit, apply, clear, correct, new_gain, whitener
from estimators.kernels.base import Recursion, Samples, Trace, emit
from estimators.kernels.jit import kernel, step
from estimators.kernels.kinematics import Kinematics
from estimators.kernels.motion import add_slopes, assemble
from estimators.kernels.product import multiply
from estimators.model import Model

BROADER = 1e3
"""Widens an unknown input's prior. No state can drift here, so it may be as good as infinite."""


class Work(NamedTuple):
    """`Kinematics`' noise gains, and scratch space. ε is the error y − φθ, per unit mass."""

    modal: Floats
    total: Floats
    matrices: Floats
    entries: Floats
    """One row a channel: how its noise enters the acceleration, directly and through x."""
    weighed: Floats
    errors: Floats
    """[cov(ε), cov(ε, x)], side by side."""
    white_errors: Floats
    root: Floats
    phi: Floats
    white_phi: Floats
    residual: Floats
    ones: Floats
    gain: Gain


class LeastSquares(Recursion):
    """LSE and LSE-UI."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.kinematics = Kinematics(model)
        self.settling = self.kinematics.settling
        n, size = len(model.mass), len(model.guess)
        rows = 2 * (2 * n + 1 if model.displacement_measured else n + 1)
        self._work = Work(
            modal=self.kinematics.modal,
            total=self.kinematics.total,
            matrices=np.zeros((n, 2 * n)),
            entries=np.zeros((rows, 2 * n)),
            weighed=np.zeros((n, rows)),
            errors=np.zeros((n, 2 * n)),
            white_errors=np.zeros((n, 2 * n)),
            root=np.zeros((n, n)),
            phi=np.zeros((n, size)),
            white_phi=np.zeros((n, size)),
            residual=np.zeros(n),
            ones=np.ones(n),
            gain=new_gain(n, size),
        )

    def prepare(self, signal: Floats) -> Floats:
        return self.kinematics(signal)

    def run(self, samples: Samples, trace: Trace) -> None:
        _run(self.model, self.mean, self.cov, self._work, samples, trace)


@step
def _entries(model: Model, work: Work) -> None:
    """Set how each channel's noise enters [ε, x]: row 2c through x, and row 2c + 1 directly."""
    n, entries = len(model.mass), work.entries
    for c in range(len(entries) // 2):
        floor = c if c < n else c - n - 1
        if c != n:
            entries[2 * c, n + floor], entries[2 * c + 1, floor] = 1.0, -1.0
            for i in range(n):
                entries[2 * c, i] = work.matrices[i, floor]
        elif not model.unknown_input:
            for i in range(n):
                entries[2 * n, i], entries[2 * n, n + i] = 0.0, -model.ground
                entries[2 * n + 1, i] = model.drive[i] + model.ground
                for j in range(n):
                    entries[2 * n, i] -= model.ground * work.matrices[i, j]


@step
def _error_covariance(gains: Floats, noise: Floats, slack: float, work: Work) -> None:
    n, entries = len(work.errors), work.entries
    for c in range(len(noise)):
        xx, xy, yy = (gains[0], gains[1], gains[2]) if c <= n else (gains[3], 0.0, 0.0)
        for i in range(n):
            through_x, direct = noise[c] * entries[2 * c, i], noise[c] * entries[2 * c + 1, i]
            work.weighed[i, 2 * c] = xx * through_x + xy * direct
            work.weighed[i, 2 * c + 1] = xy * through_x + yy * direct
    multiply(work.weighed, entries, work.errors)
    for i in range(n):
        work.errors[i, i] += slack


@step
def _compensate(model: Model, theta: Floats, cov: Floats, work: Work) -> float:
    """θ ← θ − P E[φᵀR⁻¹ε], which undoes the noise's pull. Returns E[εᵀR⁻¹ε]."""
    (storeys, ends), n = model.ends.shape, len(model.mass)
    multiply(work.root, work.errors, work.white_errors)
    for s in range(storeys):
        pull = 0.0
        for row in range(n):
            along, error = 0.0, 0.0
            for end in range(ends):
                along += work.root[row, model.ends[s, end]] * model.shares[s, end]
                error += work.white_errors[row, n + model.ends[s, end]] * model.signs[s, end]
            pull += along * error
        for p in range(len(theta)):
            theta[p] -= cov[s, p] * pull
    expected = 0.0
    for row in range(n):
        for i in range(row + 1):
            expected += work.white_errors[row, i] * work.root[row, i]
    return expected


@step
def _whitened(model: Model, signal: Floats, work: Work) -> None:
    """Set the residual to L⁻¹(φθ − y), from the columns [a, u, x, ẋ] (Eq. 2)."""
    n = len(model.mass)
    clear(work.residual)
    for i in range(n):
        residual = signal[i] - (model.drive[i] + model.ground) * signal[n]
        for j in range(2 * n):
            residual -= work.matrices[i, j] * signal[n + 1 + j]
        for row in range(i, n):
            work.residual[row] += work.root[row, i] * residual


@kernel
def _run(
    model: Model, theta: Floats, cov: Floats, work: Work, samples: Samples, trace: Trace
) -> None:
    n = len(model.mass)
    for t in range(len(samples.level)):
        noise, slack = samples.noise[t], samples.slack[t] * work.modal[2]
        fit, plain = samples.signal[t, : 3 * n + 1], samples.signal[t, 3 * n + 1 :]
        unknown = BROADER * noise[n] if model.unknown_input else 0.0
        assemble(model, theta, work.matrices)
        _entries(model, work)
        _error_covariance(work.modal, noise, slack, work)
        admit(work.errors, model.drive, unknown)  # weighs out η*f*, as (9) and (10) do
        whitener(work.errors, work.root)

        _whitened(model, fit, work)
        clear(work.phi)
        add_slopes(model, fit[n + 1 :], work.phi, 0, 0)
        multiply(work.root, work.phi, work.white_phi)
        log_det = correct(cov, work.white_phi, work.ones, work.gain)  # (8), (10)
        square = apply(work.gain, work.residual, theta)  # (6)
        _error_covariance(work.total, noise, slack, work)
        expected = _compensate(model, theta, cov, work)

        trace.input[t] = plain[n]
        if model.unknown_input:
            assemble(model, theta, work.matrices)
            _whitened(model, plain, work)
            for row in range(n):
                for i in range(row + 1):
                    weight = unknown * model.drive[i] * work.root[row, i]
                    trace.input[t] += weight * work.residual[row]  # (7)
        emit(model, theta, cov, 0, trace, t)
        trace.misfit[t], trace.cost[t] = square / expected, square + log_det
