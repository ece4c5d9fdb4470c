"""A pin-jointed truss, as its accelerometers see it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats
from estimators.model.structure import Structure

BOUNDS = (0.0, 2.0)
"""Sen and Bhattacharya's: from no stiffness to twice the sound one."""


class Truss(Structure):
    """The members' ``K = Bᵀ diag(EA/L) B``, condensed statically onto the sensors.

    Each sensor's node stands for a floor, with its share of the members' mass. Its `stiffness` is
    the force that moves it by a metre while the other sensors are held: the *nodal* stiffness.

    Args:
        nodes: One row of x, y and z a node, in m. Nodes count from 0 here.
        members: One row a member: its two nodes.
        rigidity: Each member's EA, in N.
        weight: Each member's mass for a metre of its length, in kg.
        held: The degrees of freedom that supports hold. Node i has 3i, 3i + 1 and 3i + 2.
        sensed: Those that have an accelerometer.
    """

    def __init__(
        self,
        nodes: ArrayLike,
        members: ArrayLike,
        rigidity: Floats,
        weight: Floats,
        *,
        held: Sequence[int],
        sensed: Sequence[int],
        bounds: tuple[float, float] = BOUNDS,
    ) -> None:
        points, ends = np.array(nodes, dtype=float), np.array(members)
        spans = points[ends[:, 1]] - points[ends[:, 0]]
        lengths, rows = np.linalg.norm(spans, axis=1), np.arange(len(ends))
        stretch = np.zeros((len(ends), len(points), 3))
        stretch[rows, ends[:, 1]] = spans / lengths[:, None]
        stretch[rows, ends[:, 0]] = -spans / lengths[:, None]
        others = sorted(set(range(points.size)) - {*held, *sensed})
        b = stretch.reshape(len(ends), -1)[:, [*sensed, *others]]
        whole, n = b.T @ ((rigidity / lengths)[:, None] * b), len(sensed)
        if np.linalg.matrix_rank(whole, hermitian=True) < len(whole):
            raise ValueError("it can move without stretching a member; add members or supports")
        self._condensed = np.linalg.inv(np.linalg.inv(whole)[:n, :n])
        masses = np.bincount(ends.ravel(), np.repeat(weight * lengths / 2, 2))
        super().__init__(masses[np.array(sensed) // 3], self._condensed.diagonal(), bounds=bounds)
        self.deformation = np.eye(n)

    def stiffness_matrix(self) -> Floats:
        return self._condensed
