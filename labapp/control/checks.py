"""The wiring check: a short listen to every channel, with the drive at zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from drivers import RigError
from drivers.rig import Floats
from labapp.control.rigs import build_rig
from labapp.errors import LabError
from labapp.setups.setup import Setup
from labapp.table import Cell, Table

SECONDS = 2.0
MOST_OFFSET = 0.05
MOST_NOISE = 0.005
LEAST_NOISE = 1e-8
"""Shares of a channel's range."""
ODD = 10.0
"""A channel this many times noisier or quieter than the others of its kind stands out."""


@dataclass(frozen=True)
class Health:
    """One channel at rest, in its own unit. `finding` is empty if all is well."""

    name: str
    unit: str
    offset: float
    noise: float
    finding: str


def health_table(healths: Sequence[Health]) -> Table:
    """One row a channel."""
    rows: list[list[Cell]] = [
        [h.name, h.offset, h.noise, h.unit, h.finding or "ok"] for h in healths
    ]
    headers = ["Channel", "Offset", "Noise RMS", "Unit", "Finding"]
    return Table("", headers, ["", ".3g", ".3g", "", ""], rows)


def check_channels(
    setup: Setup, watch: Callable[[Floats], None] = lambda peaks: None
) -> list[Health]:
    """Listen, and judge each channel. `watch` gets each block's peaks, as shares of the ranges."""
    rig, blocks, clips = build_rig(setup, keep_offsets=True), [], []
    silence = np.zeros(max(round(setup.sample_rate / 10), 1))
    try:
        try:
            rig.open()
            rig.start(np.zeros(rig.lead))
            for _ in range(round(10 * (rig.settling + SECONDS))):
                blocks.append(rig.exchange(silence))
                clips.append(rig.clipped_samples(blocks[-1]).any(axis=0))
                watch(np.maximum(np.abs(blocks[-1]).max(axis=0) / rig.ranges, clips[-1]))
        finally:
            rig.close()
    except RigError as error:
        raise LabError(str(error)) from None

    samples = np.vstack(blocks[-round(10 * SECONDS) :])
    offsets, noises = samples.mean(axis=0), samples.std(axis=0)
    clipped = np.any(clips[-round(10 * SECONDS) :], axis=0)
    alive, healths = (noises > LEAST_NOISE * rig.ranges) & ~clipped, []
    at_rest = setup.excitation.kind != "ambient"
    for at, channel in enumerate(setup.channels):
        kin = [
            i for i, c in enumerate(setup.channels) if c.quantity == channel.quantity and i != at
        ]
        kin = [i for i in kin if alive[i] and channel.modelled]
        others = noises[kin] if len(kin) > 1 else noises[[at]]
        noise, full = noises[at], rig.ranges[at]
        findings = {
            "clipped: check for an open cable or a wrong sensitivity": clipped[at],
            "dead: check the sensor, its cable and its power": (
                noise < LEAST_NOISE * full or noise < others.min() / ODD
            ),
            "offset: zero the sensor, or let it settle longer": (
                abs(offsets[at]) > MOST_OFFSET * full and channel.modelled
            ),
            "noisy: check its cable and earthing, and that the frame is at rest": (
                (noise > MOST_NOISE * full and at_rest) or noise > ODD * others.max()
            ),
        }
        finding = next((text for text, found in findings.items() if found), "")
        finding = rig.channel_warnings.get(at, finding)  # it may be the cause of any other
        finding = "simulated: NI MAX makes this signal up" if at in rig.made_up else finding
        unit, scale = channel.unit_name, channel.scale
        healths.append(Health(channel.name, unit, offsets[at] / scale, noise / scale, finding))
    return healths
