"""What a method gives for a block of samples, whichever form it has."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Floats
from estimators.methods.cues import Cues
from estimators.model.changes import Damage, Resolution
from estimators.signals.faults import Fault


@dataclass(frozen=True)
class Estimates:
    """What a method knew at each sample of a block: one row a sample, one column a storey.

    A storey that the sensors cannot determine is NaN throughout. While the model fits poorly, or
    a sensor has long been faulty, each standard deviation is at least as large as its estimate.

    Attributes:
        stiffness: N/m.
        stiffness_sd: Its standard deviation.
        damping: Each storey's dashpot, in N s/m. NaN if the method does not estimate it.
        damping_sd: Its standard deviation.
        input: The recovered force in N, which under base motion is the base shear. NaN for a
            known-input method, and while the estimates are held.
        condition: An index into `estimators.CONDITIONS`. The estimates hold while the frame is
            "not shaken" and over "faulty data". With a "poor fit", or just "one tone" for a
            method that needs more, they mean nothing. Nor do they while it is "calibrating".
        parameters: With flexible beams, ``"coupling"``: one column for each floor below the top.
            With yielding storeys, ``"yield_drift"``, ``"post_yield_ratio"`` and ``"exponent"``:
            one column for each, NaN until it has been seen to yield.
    """

    stiffness: Floats
    stiffness_sd: Floats
    damping: Floats
    damping_sd: Floats
    input: Floats
    condition: NDArray[np.uint8]
    parameters: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Successive blocks as one."""
        if len(parts) == 1:
            return parts[0]
        arrays = (each.name for each in fields(cls) if each.name != "parameters")
        rows = {name: np.concatenate([getattr(e, name) for e in parts]) for name in arrays}
        named = {
            key: np.concatenate([e.parameters[key] for e in parts]) for key in parts[0].parameters
        }
        return cls(**rows, parameters=named)


class Pipeline(Protocol):
    """What a `Tracker` hands its samples to. The properties are those of the tracker."""

    def process(self, block: Floats) -> Estimates:
        """Take the columns [every floor's acceleration, each input, any displacements]."""

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def damage(self) -> list[Damage]: ...

    @property
    def faults(self) -> list[Fault]: ...


@runtime_checkable
class Cued(Protocol):
    """A pipeline that works together with the judge."""

    def cue(self, cues: Cues) -> None: ...

    @property
    def resolution(self) -> Resolution: ...
