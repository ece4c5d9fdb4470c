"""What can be wrong with the measurements, in words that name the sensor."""

from collections.abc import Callable
from dataclasses import dataclass

from estimators.model.structure import Sensor, describe

CONDITIONS = "tracking", "not shaken", "faulty data", "poor fit", "one tone", "calibrating"
"""What a method can be doing at a sample."""
ANY_CAUSE = (
    "the model fits the data poorly. Check the masses, the shaker's place, and each sensor's "
    "floor, sign and unit."
)


@dataclass(frozen=True)
class Fault:
    """Something in the data that is not the frame's doing.

    Attributes:
        time: When it first showed, in seconds from the first sample.
        kind: "gap", "spike", "clipped", "stuck", "dead", "offset", or for a model that does not
            fit, "mistake" if its likely cause is known and "poor fit" if not.
        template: The sentence, with ``{}`` for each sensor.
        sensors: The sensors that it names.
    """

    time: float
    kind: str
    template: str
    sensors: tuple[Sensor, ...] = ()

    def sentence(self, name: Callable[[Sensor], str] = describe) -> str:
        """The fault in words."""
        text = self.template.format(*map(name, self.sensors))
        return text[0].upper() + text[1:]

    def __str__(self) -> str:
        return self.sentence()
