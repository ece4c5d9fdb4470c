"""One method following one structure, with a judge of its own unless it is given one's cues."""

from dataclasses import replace

from numpy.typing import ArrayLike

from estimators.damage.judge import Judge
from estimators.methods.cues import Cues
from estimators.methods.estimates import Estimates
from estimators.methods.registry import METHODS
from estimators.methods.settings import Settings
from estimators.methods.tracker import CuedTracker
from estimators.model.structure import Sensors, Structure


class Tracker(CuedTracker):
    """Tracks each storey's stiffness with one of `METHODS`.

    An improved form runs on a model that a `Judge` calibrates. Several trackers can share one, by
    `cue`. A tracker that has not been cued before its first samples runs a judge for itself.

    Args:
        settings: Numbers of your own for the method, in place of its defaults.

    Attributes:
        determined: Which storeys these sensors let the method determine.

    Raises:
        CannotRunError: The method needs a sensor that is missing.
    """

    def __init__(
        self, method: str, structure: Structure, sensors: Sensors, settings: Settings | None = None
    ) -> None:
        super().__init__(method, structure, sensors, settings)
        self._frame = structure, sensors
        self._judge: Judge | None = None
        self._alone = METHODS[method].form == "improved" and getattr(settings, "adapts", True)

    def cue(self, cues: Cues) -> None:
        self._alone = False
        super().cue(cues)

    def process(
        self,
        acceleration: ArrayLike,
        input: ArrayLike | None = None,
        displacement: ArrayLike | None = None,
    ) -> Estimates:
        if self._alone:
            structure, sensors = self._frame
            block = self._columns(acceleration, input, displacement)
            read = self._model.inputs["read"]
            sensors = replace(sensors, input_measured=bool(read[0]))
            self._judge = self._judge or Judge(structure, sensors)
            moved = block[:, -structure.floors :] if self._model.displacement_measured else None
            super().cue(self._judge.process(block[:, sensors.places(structure)], None, moved))
        return super().process(acceleration, input, displacement)
