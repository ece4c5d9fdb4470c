"""The test that each stage of a campaign is."""

from collections.abc import Collection

from labapp.control.simulator import shaker_gain
from labapp.setups.files import revised
from labapp.setups.setup import Setup


def stage_setup(setup: Setup, number: int, spent: Collection[int] | None = None) -> Setup:
    """Stages and elements count from 1. Raises `LabError` if the stage makes no test.

    Args:
        spent: The elements that earlier stages have opened, by default those that they plan to.
    """
    stage = setup.stages[number - 1]
    if spent is None:
        spent = {element for each in setup.stages[: number - 1] for element in each.elements}
    times = dict(zip(stage.elements, stage.opens_at, strict=True)) | dict.fromkeys(spent, 0.0)
    return revised(
        setup,
        stage=number,
        name=f"{setup.name} stage {number}".strip(),
        description=stage.name,
        duration=stage.duration or setup.duration,
        excitation=_signal(setup, number),
        elements=[
            element.model_copy(update={"opens_at": times.get(at)})
            for at, element in enumerate(setup.elements, 1)
        ],
        simulation={} if setup.ni else _one_rig(setup),
    )


def _signal(setup: Setup, number: int) -> dict[str, object]:
    """Each stage has noise of its own, unless it names a seed."""
    return {"seed": setup.excitation.seed + number - 1} | setup.stages[number - 1].signal


def _one_rig(setup: Setup) -> dict[str, float]:
    """A simulated shaker and its sensors stay the same from stage to stage."""
    stages = (revised(setup, stage=1, excitation=each.signal) for each in setup.stages)
    gain = max(shaker_gain(each) for each in stages)
    return {"shaker_gain": gain, "sized_at": setup.simulation.sized_at or 1.0}


def without_stages(setup: Setup) -> Setup:
    """The one test that a setup describes, apart from any campaign."""
    return setup.changed(stages=(), stage=None) if setup.stages else setup
