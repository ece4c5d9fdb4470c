"""Natural frequencies and damping: a survey's, and those of each stage of a test."""

import numpy as np

from drivers.rig import Floats
from labapp.control.simulator import simulated_coupling
from labapp.control.survey import Survey
from labapp.errors import LabError
from labapp.offline.comparison import Comparison, Stage, frequencies_with
from labapp.recording import Recording
from labapp.results.history import median
from labapp.setups.files import revised
from labapp.setups.setup import Setup
from labapp.table import Cell, Table
from labapp.units import stiffness_unit

MOST_MODES = 6


def is_survey(recording: Recording) -> bool:
    """Whether it was recorded as one. Its results follow from its samples, so it keeps them."""
    setup = recording.setup
    return setup.name.split()[-1:] == ["survey"] and not setup.methods and bool(recording.ended)


def survey_sentences(survey: Survey) -> list[str]:
    """What a survey comes to."""
    fitted = "The sensors and the masses fit the model."
    unknown = "The storeys' stiffness needs more accelerometers, or a model that fits."
    said = survey.warnings or [fitted if np.isfinite(survey.stiffness).all() else unknown]
    return list(
        dict.fromkeys([*said, *(survey.calibration.sentences if survey.calibration else ())])
    )


def survey_table(survey: Survey, setup: Setup) -> Table:
    """Row n has mode n and storey n."""
    model = np.array(setup.structure.stiffness)
    unit, size = stiffness_unit(model.tolist())
    return Table.of_columns(
        "Modes, and the storeys' stiffness without their cylinders",
        ("Mode or\nstorey", "", [str(number) for number in range(1, len(model) + 1)]),
        ("FE ref.,\nHz", ".2f", survey.model_frequencies),
        ("Measured,\nHz", ".2f", survey.frequencies),
        ("Damping,\n%", ".1f", 100 * survey.damping),
        (f"FE ref.,\n{unit}", ".1f", model / size),
        (f"Measured,\n{unit}", ".1f", survey.stiffness / size),
    )


def surveyed_setup(setup: Setup, survey: Survey) -> Setup:
    """The setup with the measured stiffness as its FE reference. A simulated frame is unchanged."""
    if len(survey.stiffness) != setup.floors or not np.isfinite(survey.stiffness).all():
        raise LabError("The survey did not measure the stiffness of every storey.")
    truth: dict[str, object] = {
        "stiffness": setup.simulation.stiffness
        or (None if setup.members else setup.structure.stiffness)
    }
    structure: dict[str, object] = {"stiffness": [float(f"{k:.4g}") for k in survey.stiffness]}
    if survey.coupling is not None:
        coupling = [float(f"{max(each, 0):.3g}") for each in survey.coupling]
        structure |= {"beams": "flexible", "coupling": coupling, "beam_ratio": None}
        truth["coupling"] = simulated_coupling(setup)
    return revised(
        setup,
        structure=structure,
        rough_stiffness=False,
        simulation={} if setup.ni else truth,
    )


def joint_stiffness(comparison: Comparison, stage: int = -1) -> Floats:
    """Each storey's median over the methods that give one, at the end of a stage."""
    rows = [result.stages[stage] for result in comparison.methods.values()]
    return median(rows, comparison.recording.setup.floors)


def mode_table(comparison: Comparison) -> Table:
    """The lowest modes in each stage: the model's, the methods' and the signals' own."""
    setup = comparison.recording.setup
    rows: list[list[Cell]] = []
    for index, stage in enumerate(comparison.stages):
        figures = (
            _of_reference(setup, stage.reference),
            frequencies_with(
                setup, stage.model, joint_stiffness(comparison, index), _coupling(comparison, stage)
            ),
            (modes := comparison.modes_until(stage.stop)).frequencies,
            100 * modes.damping_ratios,
        )
        lines = np.transpose([each[:MOST_MODES] for each in figures])
        rows += [[f"{stage.stop:.1f} s", str(n), *line] for n, line in enumerate(lines, 1)]
    headers = ["Until", "Mode", "FE reference,\nHz", "From the tracked\nstiffness, Hz"]
    headers += ["Measured,\nHz", "Measured\ndamping, %"]
    title = "Natural frequencies before each valve event, and at the end"
    return Table(title, headers, ["", "", ".2f", ".2f", ".2f", ".1f"], rows)


def _coupling(comparison: Comparison, stage: Stage) -> Floats | None:
    """That of flexible beams, from the batch fit."""
    if comparison.recording.setup.structure.beams == "rigid":
        return None
    fits = [each.fit.parameters for each in comparison.batch if each.start < stage.stop]
    return fits[-1].get("coupling", np.array([np.nan])) if fits else np.array([np.nan])


def _of_reference(setup: Setup, stiffness: Floats) -> Floats:
    if setup.rough_stiffness:
        return np.nan * stiffness
    model = setup.stiffened()
    return (model if setup.truss else model.matching(stiffness)).frequencies()[: setup.floors]
