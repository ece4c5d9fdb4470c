"""Each storey's shear and drift, as sums of the channels. No model enters but the masses."""

from typing import Literal

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensors, Structure


class Storeys:
    """Weights of the channels of `Sensors.signals`, one row a storey. NaN is not measured.

    Attributes:
        motion: The absolute acceleration of the base, and then of each floor.
        applied: The force that pushes each floor.
        load: That force, less the floor's inertia.
        shear: The loads on all the floors above a storey.
        drift: The acceleration of its drift, times the structure's stiffness.
    """

    def __init__(self, structure: Structure, sensors: Sensors) -> None:
        signals, floors = sensors.signals(structure), range(1, structure.floors + 1)
        channel = dict(zip(signals, np.eye(len(signals)), strict=True))
        zero, unknown = np.zeros(len(signals)), np.full(len(signals), np.nan)
        inputs = {each.sensor for each in sensors.inputs} | {("force", f) for f in sensors.ambient}

        def given(quantity: Literal["acceleration", "force"], floor: int) -> Floats:
            return channel.get((quantity, floor), unknown) if (quantity, floor) in inputs else zero

        above = (channel.get(("acceleration", floor), unknown) for floor in floors)
        self.motion = np.array([given("acceleration", 0), *above])
        self.applied = np.array([given("force", floor) for floor in floors])
        self.load = self.applied - structure.masses[:, None] * self.motion[1:]
        self.shear = np.cumsum(self.load[::-1], axis=0)[::-1]
        self.drift = structure.stiffness[:, None] * np.diff(self.motion, axis=0)
