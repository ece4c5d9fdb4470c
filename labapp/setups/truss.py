"""A pin-jointed truss in a setup file."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from drivers.rig import Floats
from estimators.model.truss import Truss
from labapp.setups.tables import MOST_STOREYS, Count, Positive, SettingError, Table

AXES = "xyz"
MOST_NODES = 300

Coordinate = Annotated[float, Field(strict=True)]
Ends = tuple[Count, Count]


class Group(Table):
    """Members of one cross-section."""

    name: str = ""
    area: Positive
    """m²."""
    members: tuple[Ends, ...] = Field(min_length=1)


class Support(Table):
    """Nodes that are held along some axes."""

    nodes: tuple[Count, ...]
    held: str = Field(default=AXES, pattern="^[xyz]{1,3}$")


class Weakened(Table):
    """A member that the simulated rig has, but with less stiffness than the FE reference."""

    member: Ends
    loss: Annotated[Positive, Field(lt=1)]


class TrussTable(Table):
    """Nodes count from 1. Each of `sensors` takes the place of a floor, in this order."""

    modulus: Positive = 200e9
    """Pa."""
    density: Positive = 7850.0
    """kg/m³."""
    direction: Literal["x", "y", "z"] = "z"
    """Of the sensors, and of the excitation."""
    sensors: tuple[Count, ...] = Field(min_length=2, max_length=MOST_STOREYS)
    nodes: tuple[tuple[Coordinate, Coordinate, Coordinate], ...] = Field(max_length=MOST_NODES)
    groups: tuple[Group, ...] = Field(min_length=1)
    supports: tuple[Support, ...]
    weakened: tuple[Weakened, ...] = ()

    @property
    def members(self) -> list[Ends]:
        """Every member's two nodes."""
        return [ends for group in self.groups for ends in group.members]

    @property
    def areas(self) -> Floats:
        """Every member's cross-section."""
        return np.array([group.area for group in self.groups for _ in group.members])

    @property
    def kept(self) -> Floats:
        """The share of its stiffness that each member has on the simulated rig."""
        losses = {frozenset(each.member): each.loss for each in self.weakened}
        return np.array([1 - losses.get(frozenset(ends), 0) for ends in self.members])

    @property
    def held(self) -> set[tuple[int, int]]:
        """The node and the axis of all that the supports hold."""
        return {(n, AXES.index(a)) for each in self.supports for n in each.nodes for a in each.held}

    def structure(self, *, weakened: bool = False) -> Truss:
        """The FE model at the sensors."""
        axis = AXES.index(self.direction)
        return Truss(
            self.nodes,
            np.array(self.members) - 1,
            self.modulus * self.areas * (self.kept if weakened else 1),
            self.density * self.areas,
            held=[3 * (node - 1) + along for node, along in self.held],
            sensed=[3 * (node - 1) + axis for node in self.sensors],
        )

    def check_moving(self, nodes: tuple[int, ...], *where: str) -> None:
        """Refuse nodes that cannot be read or pushed."""
        for node in nodes:
            if node > len(self.nodes):
                raise SettingError(f"there is no node {node}", *where)
            if (node, AXES.index(self.direction)) in self.held:
                raise SettingError(f"a support holds node {node}", *where)
            if nodes.count(node) > 1:
                raise SettingError(f"node {node} is listed twice", *where)

    def _check_connections(self) -> None:
        seen: set[Ends] = set()
        for index, group in enumerate(self.groups):
            for one, other in group.members:
                here = "groups", index, "members"
                if max(one, other) > len(self.nodes):
                    raise SettingError(f"there is no node {max(one, other)}", *here)
                if self.nodes[one - 1] == self.nodes[other - 1]:
                    raise SettingError(f"member {one}-{other} has no length", *here)
                if {(one, other), (other, one)} & seen:
                    raise SettingError(f"member {one}-{other} is listed twice", *here)
                seen.add((one, other))
        if loose := set(range(1, len(self.nodes) + 1)).difference(*seen):
            raise SettingError(f"no member reaches node {min(loose)}", "nodes")
        if missing := [node for node, _ in self.held if node > len(self.nodes)]:
            raise SettingError(f"there is no node {min(missing)}", "supports")
        for index, (one, other) in enumerate(each.member for each in self.weakened):
            if not {(one, other), (other, one)} & seen:
                raise SettingError(f"there is no member {one}-{other}", "weakened", index)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_connections()
        self.check_moving(self.sensors, "sensors")
        try:
            self.structure()
        except ValueError as error:
            raise SettingError(str(error)) from None
        return self
