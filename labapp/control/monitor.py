"""The free-running monitor: the sensors and the valves, with the shaker off."""

from labapp.setups.setup import Setup

MOST_SECONDS = 3600.0
MOST_BYTES = 200e6
"""The monitor is recorded like any test, so it ends by itself at the first of these."""


def monitor_setup(setup: Setup) -> Setup:
    """The setup with no method and no scheduled valve. Its controller must not be `shaking`."""
    seconds = min(MOST_SECONDS, MOST_BYTES / (8 * (len(setup.channels) + 1) * setup.sample_rate))
    unused = {"kind": "noise", "unit": "V", "band": None, "frequency": None, "improve_on": None}
    unused_level = {"level": 1.0} if setup.target else {}
    return setup.changed(
        name=f"{setup.name} monitor".strip(),
        description="The shaker was off.",
        duration=float(round(seconds)),
        elements=[element.model_copy(update={"opens_at": None}) for element in setup.elements],
        excitation={} if setup.excitation.kind == "ambient" else unused | unused_level,
        stages=(),
        tracking={"methods": [], "baseline": None},
    )
