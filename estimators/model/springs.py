"""A frame's matrix from drifts to shears, as a function of one stiffness a storey.

That matrix is not linear in the members, but it is homogeneous. So the members' shares add up to
it exactly, and are right to first order when a member changes. A method tracks each storey's
columns and braces, and the beams' share stays fixed:

    S(k) = Σ k · slope + rest

Each k is scaled to be the storey's stiffness where it starts. Away from there, that stiffness comes
from the first mode of S(k). For a shear frame the slopes are plain, and there is no rest.
"""

from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.model.members import storey_stiffness
from estimators.model.structure import Structure

NEGLIGIBLE_SLOPE = 0.3
"""Entries below this share of the storeys' stiffness stay in the rest, which saves much time."""


class Springs(NamedTuple):
    """`slopes` is [storey, shear, drift]."""

    slopes: Floats
    rest: Floats

    @classmethod
    def of(cls, structure: Structure, *, plain: bool = False) -> Self:
        """With `plain` slopes, each storey's k acts on its own drift alone, as a brace does."""
        k, n, members = structure.stiffness, structure.floors, structure.members
        slopes = np.eye(n)[:, :, None] * np.eye(n)
        if not members or members.rigid:
            return cls(slopes, np.zeros((n, n)))
        if not plain:
            shares = members.shares.columns + members.shares.braces
            kept = (np.abs(shares) > NEGLIGIBLE_SLOPE * np.sqrt(np.outer(k, k))) | (slopes > 0)
            slopes = np.where(kept, shares, 0) / k[:, None, None]
        return cls(slopes, members.matrix() - np.tensordot(k, slopes, 1))

    @property
    def coupled(self) -> bool:
        """Whether a storey's stiffness can differ from its k."""
        return bool(self.rest.any() or np.count_nonzero(self.slopes) > len(self.rest))

    def matrix(self, k: Floats) -> Floats:
        """S(k)."""
        return np.asarray(np.tensordot(k, self.slopes, 1) + self.rest)

    def sensitivities(self, k: Floats, masses: Floats) -> Floats:
        """The derivative of each storey's stiffness by each k, as [storey, k]."""
        moved = k + 1e-5 * np.diag(k)
        own, *others = (storey_stiffness(self.matrix(each), masses) for each in (k, *moved))
        return np.asarray((np.array(others) - own).T / (1e-5 * k))

    def without_first(self, k: Floats) -> tuple[Self, Floats]:
        """For a frame whose first storey's shear is an input, so that its drift drops out.

        Also each storey's shear for a unit of that input. The first slope is left as a tether.
        """
        whole = self.matrix(k)
        shears, drifts = whole[0] / whole[0, 0], np.eye(len(k))
        drifts[0] -= shears
        slopes = drifts.T @ self.slopes @ drifts
        rest = drifts.T @ self.rest @ drifts + k[0] * slopes[0]
        slopes[0], slopes[0, 0, 0] = 0, 1
        return type(self)(slopes, rest), shears
