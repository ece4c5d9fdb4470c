"""Which methods take which models, and what they must assume to do so."""

from typing import Protocol

from estimators.model.structure import Sensors, Structure, describe
from estimators.model.system import Model

MODELS = frozenset({"flexible beams", "yielding storeys", "several inputs"})
"""What a frame may have that the linear shear frame with one input has not."""
GUESSED_STOREY = (
    "Storey 2 is coupled to storey 1, which is taken at its first guess. If that is 10 % off, "
    "storey 2 is about 1 % off."
)


class Traits(Protocol):
    """What is asked of a `Method` here."""

    @property
    def plain_name(self) -> str: ...
    @property
    def unknown_input(self) -> bool: ...
    @property
    def uses_displacement(self) -> bool: ...
    @property
    def models(self) -> frozenset[str]: ...


def obstacle(method: Traits, structure: Structure, sensors: Sensors) -> str:
    """Why a method cannot take this frame and these inputs. Empty if nothing here stops it."""
    present = {
        "flexible beams": structure.beams,
        "yielding storeys": structure.hysteretic,
        "several inputs": sensors.other_inputs,
    }
    if lacking := [name for name, has in present.items() if has and name not in method.models]:
        return f"its paper's model has no {' and no '.join(lacking)}; use AEKF or AEKF-UI"
    if structure.hysteretic and method.uses_displacement:
        return (
            "it needs a force that is linear in the parameters, given the motion, and a yielding "
            "storey's is not; use AEKF or AEKF-UI"
        )
    missing = next((each for each in sensors.inputs if not each.measured), None)
    if missing and sensors.other_inputs and not method.unknown_input:
        return f"it needs every input measured, and {describe(missing.sensor)} is not"
    unmeasured = [each.at for each in sensors.other_inputs if not each.measured]
    if not (method.unknown_input and sensors.inputs):
        return ""
    unknown, sensed = [sensors.input_at, *unmeasured], sensors.sensed(structure)
    if unmeasured and sensed.sum() <= len(unknown):
        return f"for {len(unknown)} unknown inputs it needs {len(unknown) + 1} accelerometers"
    estimated = structure.beams and structure.beams.coupling is None
    if estimated and "base" in unknown and not sensed.all():
        return (
            "to estimate the beams' coupling without the base, it needs every floor's acceleration"
        )
    return ""


def assumptions(model: Model) -> list[str]:
    """What a reader of the results should know of the model, in sentences."""
    return [GUESSED_STOREY] * model.coupled_to_input
