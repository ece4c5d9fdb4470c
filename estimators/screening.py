"""Finds the samples that a sensor got wrong, one channel at a time and without looking ahead."""

import math

import numpy as np

from estimators.arrays import Floats
from estimators.kernels.jit import kernel, step

GAP, SPIKE, CLIPPED, STUCK, SILENT, OFFSET = range(6)
KINDS = "gap", "spike", "clipped", "stuck", "dead", "offset"
SENTENCES = (
    "{} has missing values. Estimates hold over them.",
    "{} has a spike. Estimates hold over it.",
    "{} is clipped. Estimates hold while it is; lower the drive or widen the range.",
    "{} is stuck at one value. Estimates hold while it is; check the sensor and its cable.",
    "{} is dead: it shows no motion while the frame is shaken. Check it, or leave it out.",
    "{} has an offset larger than its signal. The offset is removed; check the sensor's zero.",
)

MEMORY = 50
"""Samples over which a channel's roughness, its mean square second difference, is averaged."""
SURPRISE = 8.0
"""A sample this many times the RMS roughness off its line is doubted until the next one."""
FLUKE = 20.0
"""Minus the log of the chance of so many equal samples, past which a channel is stuck."""
FLUKE_AT_EXTREME = 7.0

_CHANNEL = np.dtype(
    [
        (name, float)
        for name in (
            *("seen", "since_gap", "raw", "last", "slope", "roughness", "doubted"),
            *("quantum", "equal", "high", "low", "top_rail", "bottom_rail"),
        )
    ]
)


class Screen:
    """Replaces bad samples by NaN, and a doubted one by its prediction.

    Attributes:
        first: The sample at which each channel (row) first showed each fault, or -1.
    """

    def __init__(self, channels: int, input_column: int) -> None:
        self._input = input_column
        self._channels = np.zeros(channels, dtype=_CHANNEL)
        for name in ("quantum", "low", "top_rail"):
            self._channels[name] = np.inf
        self._channels["high"] = self._channels["bottom_rail"] = -np.inf
        self._count = 0
        self.first = np.full((channels, len(SENTENCES)), -1.0)

    def __call__(self, block: Floats) -> Floats:
        """Clean `block` in place, and return the variance that each prediction adds."""
        doubt = np.zeros(block.shape)
        _run(self._channels, self._input, self._count, block, doubt, self.first)
        self._count += len(block)
        return doubt


@step
def _repeats(channel: np.void, value: float, may_rest: bool) -> int:
    """The fault that equal samples show, or -1. An input may rest at exactly zero."""
    change = abs(value - channel["raw"])
    channel["raw"] = value
    if change > 0.0:
        channel["equal"], channel["quantum"] = 0, min(channel["quantum"], change)
    elif channel["seen"] > MEMORY and channel["roughness"] > 0.0 and not (may_rest and value == 0):
        channel["equal"] += 1
        fluke = channel["equal"] * math.log(math.sqrt(channel["roughness"]) / channel["quantum"])
        if fluke > FLUKE_AT_EXTREME and value == channel["high"]:
            channel["top_rail"] = value
        elif fluke > FLUKE_AT_EXTREME and value == channel["low"]:
            channel["bottom_rail"] = value
        elif fluke > FLUKE and channel["equal"] > 1:
            return STUCK
    channel["high"], channel["low"] = max(channel["high"], value), min(channel["low"], value)
    return CLIPPED if value == channel["top_rail"] or value == channel["bottom_rail"] else -1


@kernel
def _run(
    channels: np.ndarray, rests: int, count: int, block: Floats, doubt: Floats, first: Floats
) -> None:
    for t in range(len(block)):
        for c in range(len(channels)):
            channel, value = channels[c], block[t, c]
            fault = _repeats(channel, value, c == rests) if math.isfinite(value) else GAP
            off_line = value - channel["last"] - channel["slope"]
            doubted, channel["doubted"] = channel["doubted"], 0.0
            if fault < 0 and doubted > 0.0 and abs(off_line) < doubted / 2:
                fault = SPIKE  # back on the line, so the doubted sample stood alone
            if fault >= 0:
                block[t, c], channel["since_gap"] = np.nan, 0
                if first[c, fault] < 0:
                    first[c, fault] = count + t
                continue

            channel["since_gap"] += 1
            if channel["since_gap"] > 2 and channel["equal"] == 0:
                surprising = off_line**2 > SURPRISE**2 * channel["roughness"]
                if surprising and channel["seen"] > MEMORY and doubted == 0.0:
                    channel["doubted"], doubt[t, c] = abs(off_line), off_line**2
                    block[t, c] = value = value - off_line
                else:
                    channel["seen"] += 1
                    span = min(channel["seen"], MEMORY)
                    channel["roughness"] += (off_line**2 - channel["roughness"]) / span
            channel["slope"], channel["last"] = value - channel["last"], value
