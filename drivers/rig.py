"""The interface between the controller and whatever shakes the frame."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Modelled = Literal["acceleration", "force", "displacement"]
Quantity = Literal[Modelled, "strain", "pressure", "temperature", "other"]
MODELLED: tuple[Modelled, ...] = get_args(Modelled)
"""What the methods use. Any other quantity is only recorded, in its channel's own unit."""

GRAVITY = 9.80665
POUND = 4.4482216152605
CLIPPING = 0.98
"""A reading past this share of its range counts as clipped."""


class RigError(Exception):
    """The rig cannot go on. The message says what happened and what to do."""


class LiveOutputError(RigError):
    """The outputs could not be made safe."""


class Rig(ABC):
    """A shaker, valves and sensors on one sample clock. One thread makes every call.

    The calls come in this order: `open`, `start`, any number of `exchange` and `set_valves`,
    perhaps `halt`, and always `close`, even if `open` failed.
    """

    hardware: bool
    """Whether anything real moves. Hardware must be armed before a test."""
    simulated = False
    """Whether any of it exists only in this program, or in the driver. Known after `open`."""
    made_up: frozenset[int] = frozenset()
    """The columns of hardware whose samples the driver makes up. Known after `open`."""
    warnings: tuple[str, ...] = ()
    """What the operator should know of the rig as a whole. Known after `open`."""
    ranges: Floats
    """Each channel's full scale. Known after `open`."""
    settling = 0.0
    """Seconds to wait between `open` and `start`, for the sensors."""
    lead = 0
    """Samples of drive that are queued ahead of the samples read. Known after `open`."""
    latency = 0
    """Samples that the frame is ahead of the last sample read. Known after `open`."""
    channel_warnings: Mapping[int, str] = MappingProxyType({})
    """By column, a sentence on why a channel may read wrongly. Known after `open`."""

    @abstractmethod
    def open(self) -> dict[str, str]:
        """Take the device, with the outputs safe. Returns facts to keep in the session."""

    @abstractmethod
    def start(self, drive: Floats) -> None:
        """Queue the first `lead` samples of drive, in volts, and start the clock."""

    @abstractmethod
    def exchange(self, drive: Floats) -> Floats:
        """Queue more drive, and wait for as many samples: one row each, one column a channel."""

    def clipped_samples(self, block: Floats) -> Flags:
        """Which samples are clipped, in the block that `exchange` has just returned.

        A rig that filters its samples overrides this, for a filter can hide a sensor on its rail.
        """
        return np.abs(block) >= CLIPPING * self.ranges

    @abstractmethod
    def set_valves(self, element: int, *, opened: bool) -> int:
        """Switch both valves of a stiffness element. Returns the sample at which they switched."""

    @abstractmethod
    def halt(self) -> None:
        """Drop the queued drive and make the outputs safe, for good. The sensors carry on."""

    @abstractmethod
    def close(self) -> None:
        """Make the outputs safe and let the device go. Raises `RigError` if they may be live."""
