"""What the tracking methods can add to the verdict.

A method sees a loss sooner than the monitor does, and needs fewer sensors. But it takes the frame
for its model, so it is heard only about losses that are far above its model error.
"""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Floats
from estimators.damage.findings import Finding, joint_verdict
from estimators.methods.registry import METHODS
from estimators.methods.tracker import Tracker
from estimators.model.changes import Damage, Resolution


@dataclass(frozen=True, kw_only=True)
class Witness:
    """One method's account of a record.

    Attributes:
        stiffness: Gives its estimates just before a sample, NaN where it has none.
    """

    name: str
    unknown_input: bool
    damage: Sequence[Damage]
    resolution: Resolution
    stiffness: Callable[[int], Floats]

    @classmethod
    def of(cls, name: str, tracker: Tracker, track: Floats) -> "Witness":
        """From a method's tracker, and the stiffness that it gave at every sample so far."""
        return cls(
            name=name,
            unknown_input=METHODS[name].unknown_input,
            damage=tracker.damage,
            resolution=tracker.resolution,
            stiffness=lambda sample: track[max(min(sample, len(track)) - 1, 0)],
        )


def testimony(witnesses: Sequence[Witness], heard: Floats) -> list[Finding]:
    """The losses that the methods agree on.

    Methods of one kind err alike, so each kind has one say: that of most of its methods which
    could have seen the loss. Those with the measured input are one kind, and those without it the
    other. A loss stands if no kind contradicts it.

    Args:
        heard: For each storey, a method is heard only if its smallest loss is at most this.
    """
    reports = {
        each.name: [d for d in each.damage if d.threshold <= min(d.loss, heard[d.storey - 1])]
        for each in witnesses
    }
    nobody = dict.fromkeys(reports, [False] * len(heard))
    findings = []
    for finding in joint_verdict(reports, nobody):  # with no other voter, it only groups them
        most = min(finding.loss, heard[finding.storey - 1])
        able = [
            each
            for each in witnesses
            if each.name in finding.methods
            or each.resolution.smallest_loss[finding.storey - 1] <= most
        ]
        kinds = (
            [each.name in finding.methods for each in able if each.unknown_input == kind]
            for kind in {each.unknown_input for each in able}
        )
        if all(2 * sum(kind) > len(kind) for kind in kinds):
            findings.append(replace(finding, voters=len(able)))
    return findings


def typical(rows: Sequence[Floats], storeys: int) -> Floats:
    """Each storey's median over the methods that have a finite value. NaN if none has."""
    columns = ([row[s] for row in rows if np.isfinite(row[s])] for s in range(storeys))
    return np.array([statistics.median(values) if values else np.nan for values in columns])
