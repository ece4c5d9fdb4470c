"""The FE reference of a plane frame, from its columns and beams."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.rig import Floats

MODULI = {"Steel": 210e9, "Aluminium": 69e9, "Brass": 100e9, "Acrylic": 3.2e9}
"""Young's modulus in Pa."""


@dataclass(frozen=True)
class Member:
    """Equal rectangular members side by side, in metres. `depth` lies in the plane of bending."""

    length: float
    width: float
    depth: float
    modulus: float
    count: int

    @property
    def rigidity(self) -> float:
        """EI of them all."""
        return self.count * self.modulus * self.width * self.depth**3 / 12


def condensed(columns: Sequence[Member], beam: Member | None = None) -> Floats:
    """The floors' stiffness matrix, for columns fixed at the base, from the ground up.

    The frame has one bay, so in sway every joint of a floor turns alike. Each floor has a sway and
    a rotation, and the rotations are condensed out. With no `beam` the floors are rigid.
    """
    n = len(columns)
    matrix = np.zeros((2 * n + 2, 2 * n + 2))
    for storey, column in enumerate(columns):
        h = column.length
        shear, moment = (
            np.array([12, 6 * h, -12, 6 * h]),
            np.array([6 * h, 4 * h * h, -6 * h, 2 * h * h]),
        )
        element = np.array([shear, moment, -shear, moment[[0, 3, 2, 1]]]) * column.rigidity / h**3
        matrix[2 * storey : 2 * storey + 4, 2 * storey : 2 * storey + 4] += element
    sway, coupling, turning = matrix[2::2, 2::2], matrix[2::2, 3::2], matrix[3::2, 3::2]
    if beam is None:
        return sway
    turning = turning + np.eye(n) * 12 * beam.rigidity / beam.length  # 6 EI/L at each end
    return np.asarray(sway - coupling @ np.linalg.solve(turning, coupling.T))


def storey_stiffness(matrix: Floats, masses: Sequence[float]) -> Floats:
    """The shear frame that has the same first mode and frequency: storey shear over drift in it."""
    mass = np.array(masses)
    squares, shapes = np.linalg.eigh(matrix / np.sqrt(np.outer(mass, mass)))
    shape = shapes[:, 0] / np.sqrt(mass)
    shear = np.cumsum((squares[0] * mass * shape)[::-1])[::-1]
    return np.asarray(shear / np.diff(shape, prepend=0))
