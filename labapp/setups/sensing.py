"""Which channels measure which floor and which input."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from drivers.rig import Floats, Quantity
from estimators.model.structure import Input
from labapp.setups.tables import SettingError
from labapp.setups.wiring import Channel

Place = int | Literal["base"]


def usual_inputs(places: Sequence[Place]) -> list[Channel]:
    """A channel for each input. Forces have their floor in their name if there are several."""
    several = sum(at != "base" for at in places) > 1
    return [
        Channel(name="base", quantity="acceleration", floor=0)
        if at == "base"
        else Channel(name=f"force{at}" if several else "force", quantity="force", floor=at)
        for at in places
    ]


class Sensing:
    """A setup's channels, sorted by what they measure.

    Args:
        places: Where the inputs act, starting with the app's own shaker. Empty if they are ambient.

    Attributes:
        sensors: Each channel's quantity and floor.
        inputs: Unmeasured ones first, because the unknown-input methods recover the first.
        pairs: For each floor that has two accelerometers, their positions among the channels.
    """

    def __init__(self, channels: Sequence[Channel], places: Sequence[Place]) -> None:
        self._channels, self._places = channels, places
        pushed = next((at for at in places if at != "base"), 0)
        self.sensors: list[tuple[Quantity, int]] = [
            (each.quantity, each.floor or pushed * (each.quantity == "force")) for each in channels
        ]
        self._columns: dict[tuple[Quantity, int], list[int]] = {}
        for index, sensor in enumerate(self.sensors):
            if channels[index].modelled:
                self._columns.setdefault(sensor, []).append(index)
        inputs = (Input(at, Input(at).sensor in self._columns) for at in places)
        self.inputs = tuple(sorted(inputs, key=lambda each: each.measured))
        self.pairs = {floor: at for (_, floor), at in sorted(self._columns.items()) if len(at) > 1}
        above = sorted(sensor for sensor in self._columns if sensor[1])
        self._groups = (
            [sensor for sensor in above if sensor[0] == "acceleration"],
            [each.sensor for each in self.inputs if each.measured],
            [sensor for sensor in above if sensor[0] == "displacement"],
        )

    def column(self, sensor: tuple[Quantity, int]) -> int | None:
        """The position of a sensor among the channels, or of the first of a pair."""
        return self._columns[sensor][0] if sensor in self._columns else None

    def split(self, block: Floats) -> tuple[Floats, Floats | None, Floats]:
        """A block as a tracker takes it. A pair gives the motion of its floor's centre of mass."""
        if self.pairs:
            block = block.copy()
            for floor, (first, _) in self.pairs.items():
                block[:, first] = self.translation_and_twist(block, floor)[0]
        acceleration, given, displacement = (
            block[:, [self._columns[sensor][0] for sensor in group]] for group in self._groups
        )
        inputs = {0: None, 1: given[:, :1].ravel()}.get(given.shape[1], given)
        return acceleration, inputs, displacement

    def translation_and_twist(self, block: Floats, floor: int) -> tuple[Floats, Floats]:
        """A floor's acceleration at its centre of mass in m/s², and about it in rad/s²."""
        one, other = (block[:, index] for index in self.pairs[floor])
        near, far = self.positions(floor)
        twist = (other - one) / (far - near)
        return one - near * twist, twist

    def positions(self, floor: int) -> Floats:
        """Those of a floor's pair, in m."""
        return np.array([self._channels[index].position for index in self.pairs[floor]], float)

    def check(self) -> None:
        """Refuse a sensor that is there twice, and a force where nothing pushes."""
        floors = [at for at in self._places if at != "base"]
        for index, (channel, sensor) in enumerate(zip(self._channels, self.sensors, strict=True)):
            here, (quantity, floor) = ("channels", index), sensor
            earlier = [self._channels[at] for at in self._columns.get(sensor, ()) if at < index]
            if earlier and quantity != "acceleration":
                raise SettingError(f"{earlier[0].name!r} measures the same thing", *here, "floor")
            if len(earlier) > 1:
                raise SettingError("that floor has two accelerometers already", *here, "floor")
            if earlier and len({earlier[0].position, channel.position} - {None}) < 2:
                message = (
                    f"{earlier[0].name!r} measures the same thing. If both are on that floor, "
                    "give each its own position"
                )
                raise SettingError(message, *here, "floor")
            if quantity == "force" and not self._places:
                raise SettingError("ambient forces are not measured", *here, "quantity")
            if quantity == "force" and floors and (floor not in floors or channel.floor == 0):
                pushed = " or ".join(map(str, floors))
                raise SettingError(f"the shaker pushes floor {pushed}", *here, "floor")
