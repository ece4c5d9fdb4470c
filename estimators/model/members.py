"""A frame's FE model: its columns or walls, beams, braces and footing.

In sway all the joints of a floor turn alike, so a floor has one sway and one rotation φ (a
"fishbone"). With a storey's drift d and height h, the frame stores the energy

    ½ Σ 12EI/h³ (d − h (φ below + φ above)/2)² + ½ Σ EI/h (φ above − φ below)²     the columns
    + ½ Σ 12 (EI/L) φ² + ½ Σ b d²                                        the beams, and the braces

The joints have no inertia, so they turn to make it least. That leaves one matrix from the storeys'
drifts to their shears. It is diagonal if the floors are rigid, and full for a wall.

Real columns also shear, and stretch as the frame overturns. A drawing leaves both out, and a
calibration may put them in.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats


class Shares(NamedTuple):
    """What each member holds of the matrix from drifts to shears, as [member, storey, storey].

    Each is that matrix's derivative by the log of the member's stiffness.
    """

    columns: Floats
    joints: Floats
    """The footing's, and then those of each floor's beams."""
    braces: Floats
    bending: Floats
    """One matrix: the part of `columns` that resists unequal rotations of their ends."""
    stretching: Floats
    """One matrix: that of the columns' stiffness along their length."""


@dataclass(frozen=True, eq=False)
class Members:
    """Each array runs from the ground up. `of` makes one from a drawing.

    Attributes:
        heights: m.
        columns: N m²: the sum of EI over each storey's columns or walls.
        joints: N m/rad against the rotation of the footing, and then of each floor. Infinite
            where that is held.
        braces: N/m of each storey's drift.
        shear_ratio: Timoshenko's Φ: a column's sway by shear, over that by bending.
        stretch: The whole frame's curvature for a unit of overturning moment, in 1/(N m²).
    """

    heights: Floats
    columns: Floats
    joints: Floats
    braces: Floats
    shear_ratio: float = 0.0
    stretch: float = 0.0

    @classmethod
    def of(
        cls,
        heights: ArrayLike,
        columns: ArrayLike,
        beams: ArrayLike | None = None,
        braces: ArrayLike | None = None,
        footing: float | None = None,
    ) -> Self:
        """Raises `ValueError` unless these make a frame that stands.

        Args:
            beams: N m: the sum of EI/L over each floor's beams. Zero for a wall. By default the
                floors are rigid.
            footing: N m/rad against rocking. By default the columns are clamped.
        """
        count = np.size(columns)
        given = {
            "heights": heights,
            "columns": columns,
            "beams": np.full(count, np.inf) if beams is None else beams,
            "braces": np.zeros(count) if braces is None else braces,
        }
        arrays = {name: np.array(values, dtype=float) for name, values in given.items()}
        for name, values in arrays.items():
            if values.shape != (count,) or not count:
                raise ValueError(f"the {name} must have one value for each of the {count} storeys")
            positive, finite = name in ("heights", "columns"), name == "beams" or values < np.inf
            if not np.all((values > 0 if positive else values >= 0) & finite):
                raise ValueError(f"the {name} must be {'positive' if positive else 'zero or more'}")
        joints = np.r_[np.inf if footing is None else footing, 12 * arrays["beams"]]
        if not (joints[0] >= 0 and joints.any()):
            raise ValueError("with neither a stiff footing nor beams the frame would fall")
        return cls(arrays["heights"], arrays["columns"], joints, arrays["braces"])

    @classmethod
    def of_shear_frame(cls, stiffness: Floats) -> Self:
        """Columns of one height between rigid floors."""
        return cls.of(np.ones(len(stiffness)), stiffness / 12)

    @property
    def rigid(self) -> bool:
        """Whether no joint turns, which makes it a shear frame."""
        return bool(np.isinf(self.joints).all() and not self.stretch)

    def scaled(self, factor: float) -> Self:
        """With every member so many times as stiff."""
        columns, joints, braces = (factor * e for e in (self.columns, self.joints, self.braces))
        return replace(
            self, columns=columns, joints=joints, braces=braces, stretch=self.stretch / factor
        )

    def matrix(self) -> Floats:
        """From the storeys' drifts to their shears."""
        return np.asarray(np.concatenate(self.shares[:3]).sum(axis=0) + self.shares.stretching)

    @cached_property
    def shares(self) -> Shares:
        """The parts of `matrix`."""
        n, h, turns = len(self.heights), self.heights, np.isfinite(self.joints)
        below, above = np.eye(n, n + 1), np.eye(n, n + 1, 1)
        chord, bend = h[:, None] * (below + above) / 2, above - below
        swaying, bending = 12 * self.columns / h**3 / (1 + self.shear_ratio), self.columns / h
        springs = np.where(turns, self.joints, 0)
        resisting = chord.T * swaying @ chord + bend.T * bending @ bend + np.diag(springs)
        rotations = np.zeros((n + 1, n))  # for a unit of each drift
        rotations[turns] = np.linalg.solve(resisting[turns][:, turns], (chord.T * swaying)[turns])
        bent = _outer(bending, bend @ rotations)
        columns = _outer(swaying, np.eye(n) - chord @ rotations) + bent
        shares = [columns, _outer(springs, rotations), _outer(self.braces, np.eye(n))]
        if not self.stretch:
            return Shares(columns, shares[1], shares[2], bent.sum(axis=0), np.zeros((n, n)))
        racking, overturning = np.concatenate(shares).sum(axis=0), self.stretch * cantilever(h)
        racked = np.linalg.inv(np.eye(n) + overturning @ racking)  # the two act in series
        shears = racking @ racked
        parts = (racked.T @ each @ racked for each in (*shares, bent.sum(axis=0)))
        return Shares._make([*parts, shears.T @ overturning @ shears])


def cantilever(heights: Floats) -> Floats:
    """From the storeys' shears to their drifts, for a beam of unit EI."""
    arms = np.triu(np.tile(heights, (len(heights), 1)), 1) + np.diag(heights / 2)
    return np.asarray(arms.T * heights @ arms + np.diag(heights**3 / 12))


def _outer(stiffness: Floats, deformations: Floats) -> Floats:
    return stiffness[:, None, None] * deformations[:, :, None] * deformations[:, None]


def first_mode(matrix: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Each storey's shear and its drift in the first mode, from the matrix between the two.

    Leading axes hold several frames.
    """
    n = masses.shape[-1]
    drifts = (np.eye(n) - np.eye(n, k=-1)) / np.sqrt(masses)[..., None, :]
    drift = drifts @ np.linalg.eigh(drifts.mT @ matrix @ drifts)[1][..., :1]
    return (matrix @ drift)[..., 0], drift[..., 0]


def storey_stiffness(matrix: Floats, masses: Floats) -> Floats:
    """What a storey's stiffness means everywhere: its shear over its drift in the first mode."""
    own = np.diagonal(matrix, axis1=-2, axis2=-1)
    if np.count_nonzero(matrix) == np.count_nonzero(own):
        return own.copy()
    shear, drift = first_mode(matrix, masses)
    return shear / drift
