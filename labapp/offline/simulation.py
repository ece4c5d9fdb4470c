"""A whole simulated test at once, in memory, for studies that need thousands."""

from pathlib import Path

import numpy as np

from drivers.bodies import Body
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_rig
from labapp.events import scheduled
from labapp.recording import Recording
from labapp.setups.setup import Setup


def simulate(setup: Setup, body: Body | None = None) -> Recording:
    """What ``labapp run`` records if no limit stops it. `body` replaces the setup's physics."""
    drive, rig = Drive(setup), simulated_rig(setup, paced=False, body=body)
    volts = drive.take(drive.end).clip(-setup.safety.drive_ceiling, setup.safety.drive_ceiling)
    events = [event for event in scheduled(setup) if event.sample < len(volts)]
    first, *later = np.split(volts, [event.sample for event in events])
    blocks = [rig.exchange(first)]
    for event, piece in zip(events, later, strict=True):
        rig.set_valves(event.element - 1, opened=True)
        blocks.append(rig.exchange(piece))
    samples = np.vstack(blocks)
    return Recording(
        path=Path(setup.name),
        setup=setup,
        length=len(samples),
        read=lambda start, stop: samples[max(start, 0) : max(stop, 0)],
        events=tuple(events),
        source="simulated",
    )
