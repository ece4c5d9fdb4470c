"""Finds the samples that a sensor got wrong, one channel at a time and without looking ahead."""

import math
from collections.abc import Sequence

import numpy as np

from estimators.arrays import Floats, records
from estimators.jit import brief, step
from estimators.model.structure import Sensor
from estimators.signals.faults import Fault

GAP, SPIKE, CLIPPED, STUCK, SILENT, OFFSET, SHIFTED = range(7)
KINDS = "gap", "spike", "clipped", "stuck", "dead", "offset", "offset"
SENTENCES = (
    "{} has missing values. Estimates hold over them.",
    "{} has a spike. Estimates hold over it.",
    "{} is clipped. Estimates hold while it is; lower the drive or widen the range.",
    "{} is stuck at one value. Estimates hold while it is; check the sensor and its cable.",
    "{} is dead: it shows no motion while the frame is shaken. Check it, or leave it out.",
    "{} has an offset larger than its signal. The offset is removed; check the sensor's zero.",
    "{} has a jump in its offset. Estimates hold until the new offset is known.",
)

MEMORY = 50
"""Samples over which a channel's roughness, its mean square second difference, is averaged."""
EXTREMES = 200
"""A channel's extremes are those of the last one or two spans of this many samples."""
SURPRISE = 8.0
"""A sample this many times the RMS roughness off its line is doubted until the next one."""
LONGEST_SPIKE = 10
"""Samples far outside a smooth signal's extremes, after which they are believed."""
STUCK_SURPRISAL = 20.0
"""Minus the log of the chance of so many equal samples, past which a channel is stuck."""
CLIPPED_SURPRISAL = 13.0
GENTLE, SAME_STEP = 2.0, 0.01
"""A rail is met abruptly. A smooth peak is met by a step of at most so many times the RMS
roughness, or by a stair of steps that are the same to this share."""


class Screen:
    """Replaces bad samples by NaN, and a doubted one by its prediction.

    Attributes:
        first: The sample at which each channel (row) first showed each fault, or -1.
    """

    def __init__(self, channels: int, inputs: range) -> None:
        self._count = 0
        self._channels = records(
            channels,
            "seen since_gap raw last slope roughness doubted wild equal may_rest change gentle",
            **dict.fromkeys(("quantum", "low", "new_low", "top_rail"), np.inf),
            **dict.fromkeys(("high", "new_high", "bottom_rail"), -np.inf),
        )
        self._channels["may_rest"][inputs] = 1
        self.first = np.full((channels, len(SENTENCES)), -1.0)

    def __call__(self, block: Floats, variance: Floats, retract: Floats) -> None:
        """Clean `block` in place. Set each prediction's variance, and `Conditioned.retract`."""
        _run(self._channels, self._count, block, variance, retract, self.first)
        self._count += len(block)

    def faults(self, sensors: Sequence[Sensor | None], dt: float) -> list[Fault]:
        """Those found so far, given the sensor in each column."""
        found = np.argwhere(self.first >= 0).tolist() if self.first.max() >= 0 else []
        return [
            Fault(float(self.first[column, kind]) * dt, KINDS[kind], SENTENCES[kind], (sensor,))
            for column, kind in found
            if (sensor := sensors[column])
        ]


@step
def _repeats(channel: np.void, value: float, may_rest: bool) -> int:
    """The fault that equal samples show, or -1. An input may rest at exactly zero."""
    change = abs(value - channel["raw"])
    channel["raw"] = value
    if change > 0.0:
        channel["equal"], channel["quantum"] = 0, min(channel["quantum"], change)
        stair = abs(change - channel["change"]) < SAME_STEP * change
        channel["gentle"] = stair or change**2 < GENTLE**2 * channel["roughness"]
        channel["change"] = change
    elif channel["seen"] > MEMORY and channel["roughness"] > 0.0 and not (may_rest and value == 0):
        channel["equal"] += 1
        surprisal = channel["equal"] * math.log(
            math.sqrt(channel["roughness"]) / channel["quantum"]
        )
        place = (value - channel["low"]) / (channel["high"] - channel["low"])
        extreme = place == 0 or place == 1
        if channel["gentle"] and (extreme or channel["equal"] <= MEMORY):
            surprisal = 0.0  # a smooth swing, rounded to a few digits
        if surprisal > (CLIPPED_SURPRISAL if extreme else STUCK_SURPRISAL):
            if 1 / 3 < place < 2 / 3 or channel["equal"] > MEMORY:
                return STUCK
            if place > 0.5:
                channel["top_rail"] = value
            else:
                channel["bottom_rail"] = value
    return CLIPPED if value == channel["top_rail"] or value == channel["bottom_rail"] else -1


@step
def _is_spike(channel: np.void, value: float, off_line: float) -> bool:
    """Whether this sample is far outside a smooth signal, or shows that the last stood alone."""
    doubted, channel["doubted"] = channel["doubted"], 0.0
    width = channel["high"] - channel["low"]
    smooth = channel["seen"] > MEMORY and width**2 > SURPRISE**2 * channel["roughness"]
    outside = not channel["low"] - width < value < channel["high"] + width
    leapt = channel["wild"] > 0 or abs(off_line) > width
    channel["wild"] = channel["wild"] + 1 if smooth and outside and leapt else 0
    return bool(0 < channel["wild"] <= LONGEST_SPIKE or abs(off_line) < doubted / 2)


@step
def _accept(channel: np.void, value: float, off_line: float) -> None:
    channel["seen"] += 1
    channel["roughness"] += (off_line**2 - channel["roughness"]) / min(channel["seen"], MEMORY)
    if channel["seen"] % EXTREMES == 0:
        channel["high"], channel["new_high"] = channel["new_high"], value
        channel["low"], channel["new_low"] = channel["new_low"], value
    channel["high"], channel["new_high"] = (
        max(channel["high"], value),
        max(channel["new_high"], value),
    )
    channel["low"], channel["new_low"] = min(channel["low"], value), min(channel["new_low"], value)


@brief
def _run(
    channels: np.ndarray,
    count: int,
    block: Floats,
    variance: Floats,
    retract: Floats,
    first: Floats,
) -> None:
    for t in range(len(block)):
        for c in range(len(channels)):
            channel, value = channels[c], block[t, c]
            off_line, fresh = value - channel["last"] - channel["slope"], channel["doubted"] == 0.0
            fault = (
                _repeats(channel, value, channel["may_rest"] > 0) if math.isfinite(value) else GAP
            )
            if fault < 0 and _is_spike(channel, value, off_line):
                fault = SPIKE
            if fault >= 0:
                if fault != GAP and channel["since_gap"] > 0:
                    unseen = EXTREMES * (fault == CLIPPED and first[c, fault] < 0)  # shorter clips
                    retract[t] = max(retract[t], channel["equal"] + 2, unseen)
                block[t, c], channel["since_gap"], channel["doubted"] = np.nan, 0, 0.0
                if first[c, fault] < 0:
                    first[c, fault] = count + t
                continue

            channel["since_gap"] += 1
            if channel["since_gap"] > 2 and channel["equal"] == 0:
                surprising = off_line**2 > SURPRISE**2 * channel["roughness"]
                if surprising and fresh and channel["seen"] > MEMORY:
                    channel["doubted"], variance[t, c] = abs(off_line), off_line**2
                    block[t, c] = value = value - off_line
                else:
                    _accept(channel, value, off_line)
            channel["slope"], channel["last"] = value - channel["last"], value
