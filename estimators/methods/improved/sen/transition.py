"""Between a structure's matrices and its discrete transition matrix, in both directions."""

from typing import NamedTuple

import numpy as np
import scipy

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.covariance import eliminate
from estimators.methods.algebra.product import multiply
from estimators.model.system import Model

TERMS = 7
"""Of the logarithm's series. At six samples a cycle it errs by 0.002 %."""


def discretise(model: Model, theta: Floats, scale: float = 1.0) -> Floats:
    """[A, B₀, B₁], for ``X(k) = A X(k−1) + B₀ u(k−1) + B₁ u(k)``. `scale` is that of all but θ."""
    b, n = model.deformation, len(model.mass)
    stiffness = b.T @ (theta[:n, None] * b) + scale * model.coupling
    damping = b.T @ (theta[n:-1, None] * b) + np.diag(theta[-1] * model.mass)
    system = np.zeros((2 * n + 2, 2 * n + 2))
    system[:n, n : 2 * n] = np.eye(n)
    system[n : 2 * n, : 2 * n] = -np.hstack([stiffness, damping]) / model.mass[:, None]
    system[n : 2 * n, : 2 * n] += scale * model.fixed[:, : 2 * n]
    system[n : 2 * n, 2 * n], system[2 * n, -1] = model.drive, 1 / model.dt
    rows = np.array(scipy.linalg.expm(system * model.dt)[: 2 * n], order="C")
    rows[:, -2] -= rows[:, -1]
    return rows


class Logarithm(NamedTuple):
    """Scratch space for `logarithm`, which leaves its result in `result`."""

    table: Floats
    z: Floats
    square: Floats
    series: Floats
    result: Floats


def new_logarithm(size: int) -> Logarithm:
    """Scratch space for a matrix of this size."""
    return Logarithm(np.zeros((size, 2 * size)), *np.zeros((4, size, size)))


@step
def logarithm(a: Floats, scratch: Logarithm) -> None:
    """The logarithm of the leading square of `a`, as 2 artanh Z with Z = (A + I)⁻¹(A − I)."""
    table, z, square, series, result = scratch
    size = len(a)
    for i in range(size):
        for j in range(size):
            table[i, j], table[i, size + j] = a[i, j] + (i == j), a[i, j] - (i == j)
    eliminate(table)
    for i in range(size):
        for j in range(size):
            z[i, j], result[i, j] = table[i, size + j], 0.0
    multiply(z, z, square)
    for term in range(TERMS - 1, -1, -1):
        for i in range(size):
            for j in range(size):
                series[i, j] = result[i, j] + 2 * (i == j) / (2 * term + 1)
        multiply(square if term else z, series, result)
