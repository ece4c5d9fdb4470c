"""The covariance algebra that the kernels share, over preallocated arrays."""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.jit import step
from estimators.methods.algebra.product import multiply, multiply_leading, subtract_product


@step
def clear(array: Floats) -> None:
    """Set an array to zero."""
    flat = array.flat
    for i in range(array.size):
        flat[i] = 0.0


@step
def dot(one: Floats, other: Floats) -> float:
    """The product of a vector and the leading entries of another."""
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@step
def whitener(cov: Floats, inverse_root: Floats) -> float:
    """Set the lower triangle of `inverse_root` to L⁻¹, where L Lᵀ is the leading square of `cov`.

    Only the lower triangle of `cov` is read, and it is spoilt. Returns the log of its determinant.
    """
    size, log_det, scale = len(cov), 0.0, 1.0
    for i in range(size):
        for j in range(i + 1):
            total = cov[i, j]
            for m in range(j):
                total -= cov[i, m] * cov[j, m]
            if j < i:
                cov[i, j] = total * inverse_root[j, j]
            else:
                inverse_root[i, i] = 1 / math.sqrt(total)
        for j in range(i):
            total = 0.0
            for m in range(j, i):
                total -= cov[i, m] * inverse_root[m, j]
            inverse_root[i, j] = total * inverse_root[i, i]
        scale *= inverse_root[i, i]
        if i % 8 == 7 or i == size - 1:  # a logarithm is dear, and a long product could overflow
            log_det, scale = log_det - 2 * math.log(scale), 1.0
    return log_det


@step
def propagate(cov: Floats, phi: Floats, scratch: Floats) -> None:
    """P ← Φ P Φᵀ, where `phi` holds Φ's top rows and the rest of Φ is the identity."""
    moving, size = len(phi), len(cov)
    multiply(phi, cov, scratch)
    for i in range(moving):
        for j in range(size):
            cov[j, i] = scratch[i, j]
    multiply_leading(phi, cov, scratch, moving)
    for i in range(moving):
        for j in range(size):
            cov[i, j] = scratch[i, j]
        for j in range(i):  # to the last digit, or rounding could grow
            cov[i, j] = cov[j, i]


@step
def copy_state(cov: Floats, source: int, target: int) -> None:
    """Let one entry of the state become what another is."""
    old, new = cov[source], cov[target]
    old[target] = old[source]
    for j in range(len(cov)):
        value = old[j]
        new[j] = cov[j, target] = value


@step
def forget_state(cov: Floats, target: int) -> None:
    """Let one entry of the state become exactly known."""
    row = cov[target]
    for j in range(len(cov)):
        row[j] = cov[j, target] = 0.0


@step
def add_outer(cov: Floats, loading: Floats, variance: float) -> None:
    """P ← P + g q gᵀ, for an independent unknown of variance q that enters the leading states."""
    for i in range(len(loading)):
        weight = variance * loading[i]
        if weight != 0.0:
            for j in range(len(loading)):
                cov[i, j] += weight * loading[j]


@step
def eliminate(table: Floats) -> None:
    """Turn [A, B] into [·, A⁻¹B], by Gauss–Jordan elimination with partial pivoting."""
    rows, columns = table.shape
    for i in range(rows):
        pivot = i
        for row in range(i + 1, rows):
            if abs(table[row, i]) > abs(table[pivot, i]):
                pivot = row
        scale = 1 / table[pivot, i]
        for j in range(i, columns):
            table[pivot, j], table[i, j] = table[i, j], scale * table[pivot, j]
        source = table[i, i + 1 :]
        for row in range(rows):
            factor, target = table[row, i], table[row, i + 1 :]
            if row != i and factor != 0.0:
                for j in range(len(source)):
                    target[j] -= factor * source[j]


class Gain(NamedTuple):
    """The gain ``K = P Hᵀ S⁻¹`` as ``Kᵀ = rootᵀ @ white_hp``, and room to find both."""

    root: Floats
    """L⁻¹, where ``S = L Lᵀ``. It whitens an innovation."""
    white_hp: Floats
    """L⁻¹ H P."""
    hp: Floats
    """H P."""
    s: Floats
    loss: Floats
    """Room for a matrix of the size of P."""


def new_gain(equations: int, size: int) -> Gain:
    """Room for the gain of so many equations on so many unknowns."""
    square, wide = (equations, equations), (equations, size)
    return Gain(
        np.zeros(square), np.zeros(wide), np.zeros(wide), np.zeros(square), np.zeros((size, size))
    )


@step
def correct(cov: Floats, h: Floats, noise: Floats, gain: Gain) -> float:
    """The least-squares correction that every method has (Eqs. 8, 19, 28 and 38).

    With ``S = H P Hᵀ + diag(noise)``, this sets the gain and ``P ← (I − K H) P``.
    Returns ``log det S``.
    """
    root, white_hp, hp, s, _ = gain
    multiply(h, cov, hp)
    for i in range(len(s)):
        for j in range(i + 1):
            total = noise[i] if i == j else 0.0
            for m in range(len(cov)):
                total += hp[i, m] * h[j, m]
            s[i, j] = total
    log_det = whitener(s, root)
    multiply(root, hp, white_hp)
    subtract_product(white_hp.T, white_hp, cov)
    return log_det


@step
def apply(gain: Gain, innovation: Floats, mean: Floats) -> float:
    """Add K times the innovation e to `mean`. Returns ``eᵀ S⁻¹ e``."""
    square = 0.0
    for i in range(len(innovation)):
        white = 0.0
        for j in range(i + 1):
            white += gain.root[i, j] * innovation[j]
        square += white * white
        for j in range(len(mean)):
            mean[j] += gain.white_hp[i, j] * white
    return square
