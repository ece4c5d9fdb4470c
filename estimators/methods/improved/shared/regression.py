"""The equation of motion as a regression on the measured motion: φ(x, ẋ) θ = y.

The papers take the equations' errors as independent and equal. Here they come from the sensors'
noise, much of it through x, so the equations are weighted by their errors' covariance. Noise in x
also pulls θ towards zero, by an amount that is known, and is given back.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import Gain, clear, new_gain
from estimators.methods.algebra.product import multiply
from estimators.methods.improved.shared.any_frame import AnyFrame
from estimators.methods.improved.shared.kinematics import Kinematics, MotionSource
from estimators.methods.improved.shared.layout import columns
from estimators.model.system import Model


class Work(NamedTuple):
    """`Kinematics`' noise gains, and scratch space. ε is the error y − φθ, per unit mass."""

    modal: Floats
    total: Floats
    matrices: Floats
    z: Floats
    """The measured state, as `matrices` takes it."""
    entries: Floats
    """One row a channel: how its noise enters the acceleration, directly and through x."""
    weighed: Floats
    errors: Floats
    """[cov(ε), cov(ε, x)], side by side."""
    white_errors: Floats
    root: Floats
    phi: Floats
    white_phi: Floats
    innovation: Floats
    ones: Floats
    gain: Gain


class Regression(AnyFrame):
    """A recursion on the motion that `kinematics` gives, by default from the usual sensors."""

    def __init__(self, model: Model, kinematics: MotionSource | None = None) -> None:
        super().__init__(model)
        self.kinematics = kinematics or Kinematics(model)
        self.settling = self.kinematics.settling
        n, size = len(model.mass), len(model.guess)
        rows = 2 * (n + len(model.inputs) + n * model.displacement_measured)
        self.work = Work(
            modal=self.kinematics.modal,
            total=self.kinematics.total,
            matrices=np.zeros((n, model.state.older)),
            z=np.zeros(model.state.older),
            entries=np.zeros((rows, 2 * n)),
            weighed=np.zeros((n, rows)),
            errors=np.zeros((n, 2 * n)),
            white_errors=np.zeros((n, 2 * n)),
            root=np.zeros((n, n)),
            phi=np.zeros((n, size)),
            white_phi=np.zeros((n, size)),
            innovation=np.zeros(n),
            ones=np.ones(n),
            gain=new_gain(n, size),
        )

    def prepare(self, signal: Floats) -> Floats:
        return self.kinematics(super().prepare(signal))


@step
def set_entries(model: Model, work: Work) -> None:
    """Set how each channel's noise enters [ε, x]: row 2c through x, and row 2c + 1 directly."""
    n, inputs, entries = len(model.mass), len(model.inputs), work.entries
    for c in range(len(entries) // 2):
        if not n <= c < n + inputs:
            floor = c if c < n else c - n - inputs
            entries[2 * c, n + floor], entries[2 * c + 1, floor] = 1.0, -1.0
            for i in range(n):
                entries[2 * c, i] = work.matrices[i, floor]
        elif not model.inputs[c - n]["unknown"]:
            ground = model.inputs[c - n]["ground"]
            for i in range(n):
                entries[2 * c, i], entries[2 * c, n + i] = 0.0, -ground
                entries[2 * c + 1, i] = work.matrices[i, model.state.u + c - n] + ground
                for j in range(n):
                    entries[2 * c, i] -= ground * work.matrices[i, j]


@step
def error_covariance(gains: Floats, noise: Floats, model_variance: float, work: Work) -> None:
    """Set `work.errors` from each channel's noise variance, and the motion's noise gains."""
    n, entries = len(work.errors), work.entries
    readings = len(work.z) - 2 * n  # the accelerometers and the inputs
    for c in range(len(noise)):
        xx, xy, yy = (gains[0], gains[1], gains[2]) if c < readings else (gains[3], 0.0, 0.0)
        for i in range(n):
            through_x, direct = noise[c] * entries[2 * c, i], noise[c] * entries[2 * c + 1, i]
            work.weighed[i, 2 * c] = xx * through_x + xy * direct
            work.weighed[i, 2 * c + 1] = xy * through_x + yy * direct
    multiply(work.weighed, entries, work.errors)
    for i in range(n):
        work.errors[i, i] += model_variance


@step
def compensate(model: Model, theta: Floats, cov: Floats, work: Work) -> float:
    """θ ← θ − P E[φᵀR⁻¹ε], which undoes the noise's pull. Returns E[εᵀR⁻¹ε]."""
    n, pulls = len(model.mass), work.phi[0]
    multiply(work.root, work.errors, work.white_errors)
    clear(pulls)
    for term in model.terms:
        if term["column"] < n:
            for row in range(term["floor"], n):
                along = term["weight"] * work.root[row, term["floor"]]
                pulls[term["parameter"]] -= along * work.white_errors[row, n + term["column"]]
    for pulled in range(len(theta)):
        if pulls[pulled] != 0.0:
            for p in range(len(theta)):
                theta[p] -= cov[pulled, p] * pulls[pulled]
    expected = 0.0
    for row in range(n):
        for i in range(n):
            expected += work.white_errors[row, i] * work.root[row, i]
    return expected


@step
def whitened(model: Model, signal: Floats, work: Work) -> None:
    """Set `work.z`, and the innovation to L⁻¹(φθ − y), from the columns [a, u, x, ẋ] (Eq. 2)."""
    n, inputs, base = len(model.mass), len(model.inputs), 0.0
    for j in range(2 * n):
        work.z[j] = signal[columns(n, inputs).motion + j]
    for j in range(inputs):
        work.z[model.state.u + j] = signal[n + j]
        base += model.inputs[j]["ground"] * signal[n + j]
    clear(work.innovation)
    for i in range(n):
        innovation = signal[i] - base
        for j in range(len(work.z)):
            innovation -= work.matrices[i, j] * work.z[j]
        for row in range(i, n):
            work.innovation[row] += work.root[row, i] * innovation
