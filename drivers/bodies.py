"""What a simulated rig shakes: a frame or a pin-jointed truss, with Rayleigh damping."""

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
class Shaker:
    """One that has a noise generator of its own."""

    at: int | Literal["base"]
    gain: float
    """N per volt, or m/s² per volt at the base."""
    band: tuple[float, float]
    """Of its noise, in Hz."""


@dataclass(frozen=True, kw_only=True)
class Yielding:
    """A storey that is a Bouc–Wen element, with β = γ. Storeys count from 1."""

    storey: int
    drift: float
    """Its yield drift, as a multiple of the RMS drift that it would have if it did not yield."""
    post_yield_ratio: float
    exponent: float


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
    other_shakers: tuple[Shaker, ...] = ()
    table_mass: float = np.inf
    """That of a shake table, which the frame's base shear then moves too."""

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

    def places(self) -> list[int | Literal["base"]]:
        """Where each shaker is."""
        at = self.shaker_at
        return [*(at if isinstance(at, tuple) else [at]), *(each.at for each in self.other_shakers)]

    def gains(self) -> Floats:
        """Each shaker's."""
        others = [each.gain for each in self.other_shakers]
        return np.array([self.shaker_gain] * (len(self.places()) - len(others)) + others)

    def loads(self) -> Floats:
        """One column a shaker: its force on each degree of freedom. Base motion has none."""
        loads = np.zeros((len(self.mass()), len(self.places())))
        for shaker, at in enumerate(self.places()):
            if at != "base":
                loads[self.freedom(at), shaker] = 1
        return loads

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
    joints: tuple[float, ...] = ()
    """For each floor below the top, the N/m of a spring against unequal drift above and below."""
    yielding: tuple[Yielding, ...] = ()
    friction: float = 0.0
    """Each storey slips at this share of its typical RMS shear."""
    softening: float = 0.0
    """The share of its stiffness that each storey has lost at its typical RMS drift."""

    @property
    def nonlinear(self) -> bool:
        """Whether its storeys carry more than their linear springs do."""
        return bool(self.friction or self.softening or self.yielding)

    def mass(self) -> Floats:
        return np.array(self.masses)

    def shears(self, stiffness: Floats) -> Floats:
        """The matrix from the storeys' drifts to their shears."""
        beams = self.beam_coupling * np.sqrt(np.multiply(self.stiffness[1:], self.stiffness[:-1]))
        shears = np.diag(stiffness) - np.diag(beams, 1) - np.diag(beams, -1)
        for below, spring in enumerate(self.joints):
            shears[below : below + 2, below : below + 2] += [[spring, -spring], [-spring, spring]]
        return np.asarray(shears)

    def matrix(self, stiffness: Floats) -> Floats:
        return np.diff(np.diff(self.shears(stiffness), axis=0, append=0), axis=1, append=0)

    def freedom(self, point: int) -> int:
        return point - 1

    def watched(self) -> NDArray[np.intp]:
        return np.arange(len(self.masses))


@dataclass(frozen=True, kw_only=True)
class MemberFrame(Frame):
    """Euler–Bernoulli columns between floors that sway and turn. Cylinders are braces.

    Whatever a storey has of `stiffness` beyond its `nominal` one is a brace too.
    """

    heights: tuple[float, ...]
    rigidities: tuple[float, ...]
    """Each storey's columns' EI."""
    restraints: tuple[float, ...]
    """The N m/rad that hold the footing, and then each floor, against turning. May be infinite."""
    braces: tuple[float, ...]
    nominal: tuple[float, ...]

    def shears(self, stiffness: Floats) -> Floats:
        n = len(self.masses)
        whole = np.zeros((2 * n + 2, 2 * n + 2))  # each level's sway, and its rotation
        for storey, (h, rigidity) in enumerate(zip(self.heights, self.rigidities, strict=True)):
            shear = np.array([12, 6 * h, -12, 6 * h])
            moment = np.array([6 * h, 4 * h * h, -6 * h, 2 * h * h])
            ends = slice(2 * storey, 2 * storey + 4)
            whole[ends, ends] += (
                rigidity / h**3 * np.array([shear, moment, -shear, moment[[0, 3, 2, 1]]])
            )
        free = np.isfinite(self.restraints)
        across = whole[2::2, 1::2][:, free]
        turning = whole[1::2, 1::2][np.ix_(free, free)] + np.diag(np.array(self.restraints)[free])
        floors, above = whole[2::2, 2::2] - across @ np.linalg.solve(turning, across.T), np.tri(n)
        return np.asarray(
            above.T @ floors @ above + super().shears(stiffness - self.nominal + self.braces)
        )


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
