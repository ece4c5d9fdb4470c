"""The restoring force of every structure, as one table that all the methods read.

The floors' accelerations relative to the base are ``ẍ = A(θ) z``. The state z holds the motion,
each yielding storey's plastic drift, the model noise and the inputs, and A is linear in θ:

    A(θ) = fixed + Σ θ[parameter] · weight, at [floor, column], summed over the table's terms.

So the Jacobian by z is A itself, and that by θ is the same table read the other way. A new kind of
spring, damper or input is a few more terms here, and needs no change to a kernel.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Structure

LAGS = 3
"""The samples of each input that the state keeps."""
TETHER = 0.01
"""The share of storey 1 that anchors a frame whose base motion is unknown."""
TERM = np.dtype(
    [("weight", float), ("floor", np.uint32), ("column", np.uint32), ("parameter", np.uint32)],
    align=True,
)
BETA, GAMMA, EXPONENT, HARDENING, REFERENCE = BOUC_WEN = range(5)
"""A yielding storey's parameters, in their order in θ. `model.yielding` says what they mean."""


class Layout(NamedTuple):
    """Where each part of ``z = [x, ẋ, p, w, u(k), u(k−1), u(k−2)]`` starts. x starts at zero."""

    velocity: int
    plastic: int
    """Each yielding storey's plastic drift."""
    w: int
    """Each floor's model noise."""
    u: int
    """Each input's newest value."""
    older: int
    """Their earlier values, on which the accelerations do not depend."""
    size: int

    @classmethod
    def of(cls, floors: int, yielding: int, inputs: int) -> "Layout":
        """The state of a frame with so many of each."""
        sizes = floors, floors, yielding, floors, inputs, (LAGS - 1) * inputs
        return cls(*np.cumsum(sizes).tolist())


class Parts(NamedTuple):
    """Where each part of ``θ = [k, c, α, coupling, Bouc–Wen]`` starts. k starts at zero."""

    dashpots: int
    drag: int
    """α of the mass-proportional damping."""
    coupling: int
    bouc_wen: int
    size: int

    @classmethod
    def of(cls, storeys: int, joints: int, yielding: int) -> "Parts":
        """The parameters of a frame with so many storeys, flexible joints and yielding storeys."""
        return cls(*np.cumsum([storeys, storeys, 1, joints, len(BOUC_WEN) * yielding]).tolist())


def storey_rows(
    structure: Structure, at: Layout, yielding: list[int]
) -> tuple[Floats, Floats, Floats]:
    """For each storey: what its shear does to each floor, its elastic drift and its drift rate."""
    b, n = structure.deformation, structure.floors
    elastic, rate = np.zeros((2, n, at.older))
    elastic[:, :n] = rate[:, at.velocity : at.plastic] = b
    elastic[yielding, range(at.plastic, at.w)] = -1
    return -b / structure.masses, elastic, rate


def terms(
    structure: Structure,
    springs: Floats,
    at: Layout,
    parts: Parts,
    yielding: list[int],
    base_shear: int | None,
) -> np.ndarray:
    """The table, as `TERM` records.

    Args:
        springs: What a unit of each storey's k adds to the matrix from drifts to shears.
        yielding: The storeys that have a plastic drift, counted from 0.
        base_shear: Which input stands in for unknown base motion, if one does.
    """
    n, (pushes, elastic, rate) = structure.floors, storey_rows(structure, at, yielding)
    slopes = np.zeros((parts.bouc_wen, n, at.older))
    slopes[:n] = pushes.T @ springs @ elastic
    slopes[parts.dashpots : parts.drag] = pushes[:, :, None] * rate[:, None]
    slopes[parts.drag, :, at.velocity : at.plastic] = -np.eye(n)
    if parts.bouc_wen > parts.coupling:
        if base_shear is not None:  # storey 1's shear is then the input, and tells its drift
            pushes[0], elastic[0] = 0, TETHER * elastic[0]
            elastic[0, at.u + base_shear] = -1 / structure.stiffness[0]
        kinks = np.diff(elastic, axis=0)
        slopes[parts.coupling :] = np.diff(pushes, axis=0)[:, :, None] * kinks[:, None]

    parameter, floor, column = used = np.nonzero(slopes)
    return np.array(list(zip(slopes[used], floor, column, parameter, strict=True)), dtype=TERM)


def dense(table: np.ndarray, shape: tuple[int, ...]) -> Floats:
    """∂A/∂θ, of the shape (parameters, floors, columns)."""
    slopes = np.zeros(shape)
    slopes[table["parameter"], table["floor"], table["column"]] = table["weight"]
    return slopes
