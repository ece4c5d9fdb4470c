"""What a simulated rig shakes: a shear frame or a pin-jointed truss, with Rayleigh damping."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.rig import Floats


@dataclass(frozen=True, kw_only=True)
class Cylinder:
    """A stiffness element. Storeys count from 1."""

    storey: int
    stiffness: float
    vent_time: float
    """Seconds from the valves opening until the cylinder adds nothing."""


@dataclass(frozen=True, kw_only=True)
class Body(ABC):
    """Masses joined by springs, and what moves them."""

    stiffness: tuple[float, ...]
    """Each bare storey's, or each member's."""
    cylinders: tuple[Cylinder, ...] = ()
    damping_ratio: float | tuple[float, float]
    """One for the lowest and highest modes, or those of the first two."""
    damped_as: tuple[float, ...] | None = None
    """The stiffness that the damping is worked out for, if not the bare one."""
    shaker_at: int | Literal["base"] | tuple[int, ...]
    """A tuple stands for ambient excitation: a shaker of its own at each of these points."""
    shaker_gain: float
    """N per volt, or m/s² per volt at the base."""
    shaker_bandwidth: float
    """Hz. A shaker is a second-order Butterworth low-pass."""

    @abstractmethod
    def mass(self) -> Floats:
        """That of each degree of freedom."""

    @abstractmethod
    def matrix(self, stiffness: Floats) -> Floats:
        """The stiffness matrix, for springs of this stiffness."""

    @abstractmethod
    def freedom(self, point: int) -> int:
        """The degree of freedom at which a floor or a node, counted from 1, is pushed or read."""

    @abstractmethod
    def watched(self) -> NDArray[np.intp]:
        """The degrees of freedom that can have sensors."""

    def loads(self) -> Floats:
        """One column a shaker: its force on each degree of freedom. Base motion has none."""
        identity, at = np.eye(len(self.mass())), self.shaker_at
        if isinstance(at, str):
            return np.zeros((len(identity), 1))
        return identity[:, [self.freedom(point) for point in np.atleast_1d(at)]]

    def damping(self) -> Floats:
        """The damping matrix."""
        mass, matrix = self.mass(), self.matrix(np.array(self.damped_as or self.stiffness))
        omega = np.sqrt(np.linalg.eigvalsh(matrix / np.sqrt(np.outer(mass, mass))))
        if isinstance(self.damping_ratio, tuple):
            terms = np.column_stack([1 / omega[:2], omega[:2]]) / 2
            alpha, beta = np.linalg.solve(terms, self.damping_ratio)
        else:
            beta = 2 * self.damping_ratio / (omega[0] + omega[-1])
            alpha = beta * omega[0] * omega[-1]
        return np.asarray(alpha * np.diag(mass) + beta * matrix)


@dataclass(frozen=True, kw_only=True)
class Frame(Body):
    """A frame, from the ground up. Without its flaws it is a linear shear frame."""

    masses: tuple[float, ...]
    beam_coupling: float = 0.0
    """A neighbour's drift takes this share of the two bare storeys' mean stiffness off a shear."""
    friction: float = 0.0
    """Each storey slips at this share of its typical RMS shear."""
    softening: float = 0.0
    """The share of its stiffness that each storey has lost at its typical RMS drift."""

    @property
    def nonlinear(self) -> bool:
        """Whether its storeys carry more than their linear springs do."""
        return bool(self.friction or self.softening)

    def mass(self) -> Floats:
        return np.array(self.masses)

    def matrix(self, stiffness: Floats) -> Floats:
        beams = self.beam_coupling * np.sqrt(np.multiply(self.stiffness[1:], self.stiffness[:-1]))
        shears = np.diag(stiffness) - np.diag(beams, 1) - np.diag(beams, -1)
        return np.diff(np.diff(shears, axis=0, append=0), axis=1, append=0)

    def freedom(self, point: int) -> int:
        return point - 1

    def watched(self) -> NDArray[np.intp]:
        return np.arange(len(self.masses))


@dataclass(frozen=True, kw_only=True)
class Lattice(Body):
    """A pin-jointed truss with all of its degrees of freedom. Nodes count from 1."""

    nodes: tuple[tuple[float, float, float], ...]
    members: tuple[tuple[int, int], ...]
    member_masses: tuple[float, ...]
    free: tuple[tuple[int, int], ...]
    """The node and the axis of each degree of freedom that no support holds."""
    sensors: tuple[int, ...]
    axis: int
    """Along which the sensors read, and the shakers push."""

    def mass(self) -> Floats:
        lumped = np.zeros(len(self.nodes) + 1)
        for ends, mass in zip(self.members, self.member_masses, strict=True):
            lumped[list(ends)] += mass / 2
        return lumped[[node for node, _ in self.free]]

    def matrix(self, stiffness: Floats) -> Floats:
        whole, points = np.zeros((len(self.nodes), 3) * 2), np.array(self.nodes)
        for (one, other), k in zip(np.array(self.members) - 1, stiffness, strict=True):
            along = points[other] - points[one]
            block = k * np.outer(along, along) / (along @ along)
            for i, j in ((one, other), (other, one)):
                whole[i, :, i] += block
                whole[i, :, j] -= block
        kept = [3 * (node - 1) + axis for node, axis in self.free]
        return whole.reshape(points.size, -1)[np.ix_(kept, kept)]

    def freedom(self, point: int) -> int:
        return self.free.index((point, self.axis))

    def watched(self) -> NDArray[np.intp]:
        return np.array([self.freedom(node) for node in self.sensors])
