"""What a method is told before the test: the structure, and where the sensors sit."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.model.beams import Beams, storey_matrix
from estimators.model.members import Members, first_mode, storey_stiffness

BOUNDS = (0.1, 6.0)
Sensor = tuple[Literal["acceleration", "force", "displacement"], int]
"""A quantity and a floor, where 0 is the base."""


def describe(sensor: Sensor) -> str:
    """A sensor's name, for those who have no better one."""
    quantity, floor = sensor
    return f"the {quantity} {f'on floor {floor}' if floor else 'of the base'}"


class Structure:
    """A frame: floor masses in kg and storey stiffnesses in N/m, from the ground up.

    A storey's stiffness is its shear over its drift in the first mode. To a tracker it is only a
    first guess. A shear frame's stiffness matrix is
    ``K = Bᵀ diag(k) B``, where ``B`` (`deformation`) maps floor displacements to storey drifts.

    Args:
        damping_ratios: Of the first two modes, if they are known. The methods whose papers take
            Rayleigh damping as given then do so too. The others always estimate the damping.
        bounds: The multiples of `stiffness` within which the constrained methods keep it.
        beams: Flexible ones couple the storeys. Without them it is a shear frame.
        hysteretic: The storeys that may yield, counted from 1. Their stiffness is the initial one.
        members: An FE model, in place of `beams`. `stiffness` may then be None. If it is given, the
            members are all scaled by one factor to come near it.

    Attributes:
        coupling: That of the beams in N/m, or zeros if it is not given.
    """

    def __init__(
        self,
        masses: ArrayLike,
        stiffness: ArrayLike | None,
        *,
        damping_ratios: tuple[float, float] | None = None,
        bounds: tuple[float, float] = BOUNDS,
        beams: Beams | None = None,
        hysteretic: Iterable[int] = (),
        members: Members | None = None,
    ) -> None:
        self.masses = _positive("masses", masses)
        self.floors = len(self.masses)
        if members and (beams or len(members.heights) != self.floors):
            raise ValueError("the members must have one storey for each mass, and go without beams")
        if members and stiffness is None:
            stiffness = storey_stiffness(members.matrix(), self.masses)
        self.stiffness = _positive("stiffness", stiffness)
        if len(self.stiffness) != self.floors:
            raise ValueError(
                f"there are {self.floors} masses but {len(self.stiffness)} storey stiffnesses"
            )
        if (
            damping_ratios
            and min(len(_positive("damping_ratios", damping_ratios)), self.floors) < 2
        ):
            raise ValueError("damping_ratios needs two modes, and a ratio for each")
        if not 0 <= bounds[0] < 1 < bounds[1] < np.inf:
            raise ValueError("bounds must be a multiple below 1, and one above")
        self.damping_ratios, self.bounds = damping_ratios, bounds
        self.deformation: Floats = np.eye(self.floors) - np.eye(self.floors, k=-1)
        self.beams, self.hysteretic = beams, tuple(sorted(set(hysteretic)))
        for storey in self.hysteretic:
            if storey not in range(1, self.floors + 1):
                raise ValueError(f"a frame of {self.floors} storeys has no storey {storey!r}")
        given = beams.coupling if beams else None
        self.coupling = np.zeros(self.floors - 1) if given is None else np.array(given, dtype=float)
        if self.coupling.shape != (self.floors - 1,) or not np.all(np.isfinite(self.coupling)):
            raise ValueError("the coupling must have one number for each floor below the top")
        if np.linalg.eigvalsh(storey_matrix(self.stiffness, self.coupling))[0] <= 0:
            raise ValueError("with so negative a coupling the frame would fall")
        self.members = members and self._near(members)

    @property
    def plain(self) -> bool:
        """Whether it has neither flexible beams nor yielding storeys."""
        return not (self.beams or self.hysteretic)

    def with_stiffness(self, stiffness: ArrayLike, coupling: ArrayLike | None = None) -> Self:
        """The same frame with other storeys, and perhaps another value of its beams' coupling."""
        twin = copy.copy(self)
        twin.stiffness = _positive("stiffness", stiffness)
        twin.coupling = self.coupling if coupling is None else np.array(coupling, dtype=float)
        twin.members = self.members and twin._near(self.members)
        return twin

    def with_members(self, members: Members | None, masses: Floats | None = None) -> Self:
        """The same frame built of these. With None it is the shear frame of the same stiffness."""
        twin = copy.copy(self)
        twin.masses = self.masses if masses is None else masses
        if members:
            twin.stiffness = storey_stiffness(members.matrix(), twin.masses)
        twin.members = members
        return twin

    def matching(self, stiffness: Floats) -> Self:
        """`with_stiffness`, and any members get the braces that make it exact in every storey."""
        twin = self.with_stiffness(stiffness)
        if not (members := twin.members):
            return twin
        drift = first_mode(np.diag(stiffness), self.masses)[1]
        braces = members.braces + stiffness - members.matrix() @ drift / drift
        return twin.with_members(replace(members, braces=braces))

    def storey_matrix(self) -> Floats:
        """From the storeys' drifts to their shears."""
        if self.members:
            return self.members.matrix()
        return storey_matrix(self.stiffness, self.coupling)

    def stiffness_matrix(self) -> Floats:
        """The floors' stiffness matrix in N/m."""
        return self.deformation.T @ self.storey_matrix() @ self.deformation

    def frequencies(self) -> Floats:
        """The undamped natural frequencies in Hz, lowest first."""
        return np.asarray(np.sqrt(self._modes()[0]) / (2 * np.pi))

    def mode_shapes(self) -> Floats:
        """One column a mode, scaled to a largest value of 1."""
        shapes = self._modes()[1] / np.sqrt(self.masses)[:, None]
        return np.asarray(shapes / shapes[np.abs(shapes).argmax(axis=0), range(self.floors)])

    def _near(self, members: Members) -> Members:
        own = storey_stiffness(members.matrix(), self.masses)
        if members.rigid:  # each storey can then be matched by itself
            ratios = self.stiffness / own
            return replace(
                members, columns=ratios * members.columns, braces=ratios * members.braces
            )
        return members.scaled(float(np.exp(np.mean(np.log(self.stiffness / own)))))

    def _modes(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.stiffness_matrix() / np.sqrt(np.outer(self.masses, self.masses)))


class Input(NamedTuple):
    """A force on a floor, counted from 1, or the motion of the ``"base"``."""

    at: int | Literal["base"]
    measured: bool = True

    @property
    def sensor(self) -> Sensor:
        """The sensor that measures it, or would."""
        return ("acceleration", 0) if self.at == "base" else ("force", self.at)


@dataclass(frozen=True, kw_only=True)
class Sensors:
    """What is measured. Floors count from 1.

    Attributes:
        rate: Samples a second.
        input_at: The floor that the force pushes, or ``"base"`` for base motion. A tuple of
            floors stands for ambient excitation: an independent force on each, none measured.
        accelerometers: The floors that have one. ``None`` means every floor.
        input_measured: Whether the force, or the base's acceleration, is recorded.
        displacement_measured: Whether every floor's displacement is recorded.
        other_inputs: Any that act besides `input_at`. An unknown-input method recovers the one at
            `input_at`, and reads those others that are measured. So put an unmeasured one first.
    """

    rate: float
    input_at: int | Literal["base"] | tuple[int, ...]
    accelerometers: tuple[int, ...] | None = None
    input_measured: bool = True
    displacement_measured: bool = False
    other_inputs: tuple[Input, ...] = ()

    @property
    def inputs(self) -> tuple[Input, ...]:
        """The one at `input_at`, and the others. Empty under ambient excitation."""
        if isinstance(self.input_at, tuple):
            return ()
        return (Input(self.input_at, self.input_measured), *self.other_inputs)

    @property
    def ambient(self) -> tuple[int, ...]:
        """The floors under ambient excitation. Empty if there is a shaker."""
        return self.input_at if isinstance(self.input_at, tuple) else ()

    def sensed(self, structure: Structure) -> Flags:
        """Which of the structure's floors have an accelerometer."""
        floors = np.arange(1, structure.floors + 1)
        if self.accelerometers is None:
            return np.ones(structure.floors, dtype=bool)
        return np.isin(floors, self.accelerometers)

    def signals(self, structure: Structure) -> tuple[Sensor, ...]:
        """The sensor behind each column of a tracker's acceleration, and then of its input."""
        floors = self.accelerometers or range(1, structure.floors + 1)
        accelerometers: list[Sensor] = [("acceleration", floor) for floor in floors]
        return (*accelerometers, *(each.sensor for each in self.inputs if each.measured))

    def columns(
        self, structure: Structure, acceleration: ArrayLike, input: ArrayLike | None
    ) -> Floats:
        """Samples as a `Tracker` takes them, in the order of `signals`.

        The input may also come as further columns of `acceleration`.
        """
        block, count = np.array(acceleration, dtype=float, ndmin=2), len(self.signals(structure))
        if block.shape[1] < count and input is not None:
            block = np.column_stack([block, np.asarray(input, dtype=float)])
        if block.shape[1] != count:
            lacking = "; it needs the measured input" * (input is None and block.shape[1] < count)
            raise ValueError(f"the sensors give {count} columns, not {block.shape[1]}{lacking}")
        return block

    def places(self, structure: Structure) -> list[int]:
        """Where each of `signals` stands among every floor's acceleration and every input."""
        floors = [floor - 1 for floor in self.accelerometers or range(1, structure.floors + 1)]
        return floors + [i for i, each in enumerate(self.inputs, structure.floors) if each.measured]

    def check(self, structure: Structure) -> None:
        """Raise `ValueError` unless these sensors can sit on the structure."""
        if not 0 < self.rate < np.inf:
            raise ValueError(f"the rate must be positive, not {self.rate}")
        places = [each.at for each in self.inputs]
        if self.ambient and self.other_inputs:
            raise ValueError("ambient excitation goes with no other input")
        if len(set(places)) < len(places):
            raise ValueError("two inputs act at the same place")
        pushed = self.ambient or [at for at in places if at != "base"]
        for floor in (*pushed, *(self.accelerometers or ())):
            if floor not in range(1, structure.floors + 1):
                raise ValueError(f"a frame of {structure.floors} floors has no floor {floor!r}")
        if self.accelerometers and len(set(self.accelerometers)) < len(self.accelerometers):
            raise ValueError("a floor is listed twice among the accelerometers")


def _positive(name: str, values: ArrayLike | None) -> Floats:
    array = np.array(values, dtype=float)
    if array.ndim != 1 or not array.size or not np.all(np.isfinite(array) & (array > 0)):
        raise ValueError(f"{name} must be a list of positive numbers")
    return array
