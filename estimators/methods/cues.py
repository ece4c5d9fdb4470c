"""What the judge tells the methods. It hears nothing back."""

from collections.abc import Sequence
from typing import NamedTuple

from estimators.model.calibrated import Calibrated
from estimators.signals.faults import Fault


class Cue(NamedTuple):
    """Tells a tracker that a storey, counted from 0, has changed. The times are in samples."""

    storey: int
    onset: int
    found: int
    share: float
    """Of its stiffness, roughly."""


class Recalibration(NamedTuple):
    """Tells a tracker what a fit of the model has found. The time is in samples."""

    found: int
    model: Calibrated | None
    """None if the model that it has is as good, or if there is no fit."""
    flawless: bool = False
    """Whether a fit has found that it is as good."""
    baseline: bool = True
    """Whether it is the sound frame, of which nothing is known to have changed."""
    current: bool = True
    """Whether it was fitted to this record, so that the stiffness is now as it says."""
    provisional: bool = False
    """Whether the shaking was still too faint for that stiffness to be shown."""
    mistakes: tuple[Fault, ...] = ()
    """Those in the wiring or the setup that the model corrects."""


class Sweep(NamedTuple):
    """Tells a tracker that from a sample on the motion is a sweep's, or is no longer."""

    found: int
    on: bool


Cues = Sequence[Cue | Recalibration | Sweep]
"""What the judge tells the trackers of a block."""
