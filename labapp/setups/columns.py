"""The FE reference of a plane frame, from the geometry of its columns and beams."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.setups.tables import Count, PerStorey, Positive, SettingError, Table


class Geometry(Table):
    """A frame of one bay, with rectangular members of one material, fixed at the base."""

    heights: PerStorey = Field(title="Clear heights, mm")
    """One for all the storeys, or one each from the ground up."""
    width: Positive = Field(title="Column width, mm")
    depth: Positive = Field(title="Column depth, mm")
    """In the direction of shaking."""
    count: Count = Field(default=4, title="Columns a storey")
    modulus: Positive = Field(default=210.0, title="Young's modulus, GPa")
    """Steel has 210, brass 100, aluminium 69 and acrylic 3.2."""
    span: Positive | None = Field(default=None, title="Beam span, mm")
    """Leave the beam out for rigid floors."""
    beam_width: Positive | None = Field(default=None, title="Beam width, mm")
    """Of all of a floor's beams together, or of its plate."""
    beam_depth: Positive | None = Field(default=None, title="Beam depth, mm")

    @model_validator(mode="after")
    def _whole_beam(self) -> Self:
        missing = [key for key in ("span", "beam_width", "beam_depth") if not getattr(self, key)]
        if 0 < len(missing) < 3:
            raise SettingError("a flexible beam needs it too", missing[0])
        return self

    def matrix(self, floors: int) -> Floats:
        """The floors' stiffness matrix, from Euler-Bernoulli beam elements.

        In sway every joint of a floor turns alike, so a floor has one sway and one rotation. The
        rotations are condensed out, or held if the floors are rigid.
        """
        if len(self.heights) not in (1, floors):
            raise LabError(f"Give one height, or one for each of the {floors} storeys.")
        whole = np.zeros((2 * floors + 2, 2 * floors + 2))
        for storey, h in enumerate(np.broadcast_to(self.heights, floors) / 1000):
            shear = np.array([12, 6 * h, -12, 6 * h])
            moment = np.array([6 * h, 4 * h * h, -6 * h, 2 * h * h])
            element = np.array([shear, moment, -shear, moment[[0, 3, 2, 1]]]) / h**3
            ends = slice(2 * storey, 2 * storey + 4)
            whole[ends, ends] += self.count * self._rigidity(self.width, self.depth) * element
        sway, coupling, turning = whole[2::2, 2::2], whole[2::2, 3::2], whole[3::2, 3::2]
        if not (self.span and self.beam_width and self.beam_depth):
            return sway
        beam = self._rigidity(self.beam_width, self.beam_depth) / (self.span / 1000)
        turning = turning + 12 * beam * np.eye(floors)  # 6 EI/L at each end
        return np.asarray(sway - coupling @ np.linalg.solve(turning, coupling.T))

    def stiffness(self, masses: Sequence[float]) -> Floats:
        """The shear frame with the same first mode and frequency. With rigid floors it is exact."""
        mass = np.array(masses, dtype=float)
        squares, shapes = np.linalg.eigh(self.matrix(len(mass)) / np.sqrt(np.outer(mass, mass)))
        shape = shapes[:, 0] / np.sqrt(mass)
        shear = np.cumsum((squares[0] * mass * shape)[::-1])[::-1]
        return np.asarray(shear / np.diff(shape, prepend=0))

    def _rigidity(self, width: float, depth: float) -> float:
        return 1e9 * self.modulus * (width / 1000) * (depth / 1000) ** 3 / 12
