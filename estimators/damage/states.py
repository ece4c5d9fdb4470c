"""What the judge knew at one moment, and how a measurement of the frame becomes an all-clear."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from estimators.arrays import Floats
from estimators.damage import thresholds
from estimators.damage.measuring import Measured
from estimators.model.changes import LEAST_LOSS, Change
from estimators.signals.faults import Fault

Lacking = Literal["baseline", "changing", "fit", "sweep", "explanation"]


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """Times are in samples.

    Attributes:
        ruled_out: The share of its stiffness that each storey had surely not lost, when it was
            last `measured`. NaN where the samples do not vouch for it.
        lacking: What is missing where nothing is ruled out.
        since: The end of the baseline, if that took in much of the shaking, and else zero.
        changes: Every one so far, in order of time, before `settled` has joined any.
        faulty: The fault that is holding up every measurement, if one is.
    """

    ruled_out: Floats
    lacking: Lacking = "baseline"
    measured: int = 0
    since: int = 0
    changes: tuple[Change, ...] = ()
    faulty: Fault | None = None

    def without_all_clear(self, lacking: Lacking) -> Self:
        """With nothing ruled out."""
        return replace(self, ruled_out=np.nan * self.ruled_out, lacking=lacking)

    def after_ringing(self, measured: Measured, ruled_out: Floats) -> Self:
        """A frame that only rings down cannot earn an all-clear, but it can lose one."""
        surely = 1 - np.exp(measured.log_ratio + thresholds.RULED_OUT_BEYOND_SIGMA * measured.sd)
        return replace(self, ruled_out=np.where(surely > self.ruled_out, ruled_out, self.ruled_out))


def all_clear(measured: Measured, alarm_above: Floats, watched: Floats) -> Floats:
    """The loss to rule out in each storey. It is never less than one that would be reported.

    Args:
        alarm_above: The loss at which the monitor would raise an alarm.
        watched: What the monitor rules out since the same baseline. It knows how the frame depends
            on the amplitude, so it is often the finer. It counts where the fit agrees.
    """
    reported = np.fmin(alarm_above, 1 - np.exp(-thresholds.CAUSE_ABOVE_SIGMA * measured.sd))
    fitted = np.maximum(np.maximum(measured.ruled_out(), reported), LEAST_LOSS)
    agrees = watched > 1 - np.exp(measured.log_ratio + measured.sd)
    return np.asarray(np.where(agrees, np.minimum(watched, fitted), fitted))
