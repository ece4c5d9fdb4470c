"""What a published form needs beyond what ours does, and what it must assume."""

from estimators.methods.support import Traits
from estimators.model.structure import Sensors, Structure

ASSUMED_DAMPING_RATIO = 0.02
"""For a method that takes the damping as given, where the structure gives none."""
ON_MEASURED_MOTION = ("alse", "alse-ui", "pkf", "pkf-ui")
ROBUST = ("edkf", "rtskf")
HSIEH = ("askf", "otske", "mm-otske", *ROBUST)
DUAL = ("dekf", "cdekf")
MOST_DUAL_FLOORS = 10
"""Ten floors make 400 parameters, and a covariance of 160,000 entries."""


def needs_displacement(method: Traits) -> bool:
    """Whether its paper has the displacements measured."""
    return method.plain_name in ON_MEASURED_MOTION


def unmet(method: Traits, structure: Structure, sensors: Sensors) -> str:
    """Why a published form cannot run with these sensors. Empty if it can."""
    name, sensed = method.plain_name, sensors.sensed(structure)
    if needs_displacement(method) and not sensors.displacement_measured:
        return "as published, it needs the measured displacement of every floor"
    pushed = 1 if sensors.input_at == "base" else sensors.input_at
    if method.unknown_input and isinstance(pushed, int) and not sensed[pushed - 1]:
        return f"as published, it needs an accelerometer on floor {pushed}, where the input enters"
    if name in ROBUST and not (sensed.all() or sensors.displacement_measured):
        return "its paper's condition 65 needs every floor's acceleration, or else displacement"
    if name in DUAL and structure.floors > MOST_DUAL_FLOORS:
        return f"as published, its covariance is too large above {MOST_DUAL_FLOORS} floors"
    return ""


def assumptions(method: Traits, structure: Structure, sensors: Sensors) -> list[str]:
    """What a reader of its results should know, in sentences."""
    notes = []
    if method.unknown_input and sensors.input_at == "base":
        notes.append("It takes the unknown base motion as a force on floor 1.")
    if method.plain_name in HSIEH and not structure.damping_ratios:
        notes.append(f"It assumes {100 * ASSUMED_DAMPING_RATIO:g} % damping.")
    if method.plain_name in ROBUST and sensors.displacement_measured:
        notes.append("It observes displacement too. Its paper's example has accelerations only.")
    return notes
