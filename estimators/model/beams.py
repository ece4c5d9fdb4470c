"""Flexible beams: the joints turn, so a storey's shear depends on its neighbours' drift too.

With drifts d, the frame stores the energy ``½ Σ k d² + ½ Σ g (d above − d below)²``. The second sum
is over the floors between two storeys, and g is that floor's *coupling*. So k is a storey's shear
over its drift when all storeys drift alike, and a brace in one storey adds to its k alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats

_COLUMN = np.array([[12, -6, -6], [-6, 4, 2], [-6, 2, 4]]) / 12
"""A column of unit sway stiffness. It takes the drift, and each end's rotation times its height."""
_ROUNDS = 30


@dataclass(frozen=True)
class Beams:
    """Flexible beams.

    Attributes:
        coupling: In N/m, for each floor below the top. ``None`` has the methods estimate it.
    """

    coupling: tuple[float, ...] | None = None

    @classmethod
    def of_members(cls, stiffness: ArrayLike, ratio: float) -> Self:
        """The coupling in an FE model of columns and beams whose storeys have this stiffness.

        Args:
            ratio: At a joint, the sum of the beams' EI/L over the mean EI/h of its columns.
        """
        wanted = columns = np.array(stiffness, dtype=float)
        for _ in range(_ROUNDS):
            storeys, coupling = _nearest_neighbours(_condensed(columns, ratio))
            columns = columns * wanted / storeys
        return cls(tuple(coupling.tolist()))


def storey_matrix(stiffness: Floats, coupling: Floats) -> Floats:
    """The matrix from the storeys' drifts to their shears."""
    kinks = np.diff(np.eye(len(stiffness)), axis=0)
    return np.asarray(np.diag(stiffness) + kinks.T * coupling @ kinks)


def _condensed(columns: Floats, ratio: float) -> Floats:
    """`storey_matrix` of the FE model: clamped at the base, with the joints' rotations solved."""
    n = len(columns)
    whole = np.zeros((2 * n + 1, 2 * n + 1))  # the drifts, and the rotations from the base up
    for s, sway in enumerate(columns):
        at = [s, n + s, n + s + 1]
        whole[np.ix_(at, at)] += sway * _COLUMN
        whole[at[2], at[2]] += ratio * columns[s : s + 2].mean() / 2  # 6EI/L, over 12EI/h
    across, joints = whole[:n, n + 1 :], whole[n + 1 :, n + 1 :]
    return np.asarray(whole[:n, :n] - across @ np.linalg.solve(joints, across.T))


def _nearest_neighbours(matrix: Floats) -> tuple[Floats, Floats]:
    """The stiffness and coupling whose energy is nearest to the matrix's, in every shape alike."""
    n = len(matrix)
    root = np.linalg.inv(np.linalg.cholesky(matrix))
    shapes = np.vstack([np.eye(n), np.diff(np.eye(n), axis=0)]) @ root.T
    fit = np.linalg.solve((shapes @ shapes.T) ** 2, np.sum(shapes**2, axis=1))
    return fit[:n], fit[n:]
