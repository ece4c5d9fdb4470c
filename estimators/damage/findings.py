"""Damage as a verdict has it, and the plain majority of the methods."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from estimators.model.changes import SAME_EVENT, Damage


@dataclass(frozen=True, kw_only=True)
class Finding(Damage):
    """Damage in a verdict. A `time` of zero is a loss that came before the record.

    Attributes:
        methods: Those whose own tracks show it. They are no independent confirmations.
        voters: How many methods track that storey.
    """

    methods: tuple[str, ...]
    voters: int

    def __str__(self) -> str:
        when = f"at {self.time:.1f} s" if self.time else "since the baseline was recorded"
        if self.duration:
            when = f"between {self.time:.1f} and {self.time + self.duration:.1f} s"
        return f"Storey {self.storey} lost {100 * self.loss:.1f} % {when}"


def joint_verdict(
    damage: Mapping[str, Iterable[Damage]], determined: Mapping[str, Sequence[bool]] | None = None
) -> list[Finding]:
    """The damage that more than half of the methods found, in order of time.

    That is right on an ideal frame only, since the methods err alike. `Judge` is for real ones.

    Args:
        damage: Each method's damage, by the method's name.
        determined: Which storeys each method can determine; it has no vote on the others.
            By default every method votes on every storey.
    """
    reports = sorted(
        ((event, name) for name, events in damage.items() for event in events),
        key=lambda report: report[0].time,
    )
    findings = []
    while reports:
        group = max((_around(event, reports) for event, _ in reports), key=len)
        reports = [(event, name) for event, name in reports if group.get(name) is not event]
        events = list(group.values())
        storey = events[0].storey
        voters = sum(
            name in group or determined is None or bool(determined[name][storey - 1])
            for name in damage
        )
        if 2 * len(group) > voters:
            finding = Finding(
                time=statistics.median(event.time for event in events),
                storey=storey,
                before=statistics.median(event.before for event in events),
                after=statistics.median(event.after for event in events),
                detected=statistics.median(event.detected for event in events),
                duration=statistics.median(event.duration for event in events),
                threshold=statistics.median(event.threshold for event in events),
                methods=tuple(name for name in damage if name in group),
                voters=voters,
            )
            findings.append(finding)
    return sorted(findings, key=lambda finding: (finding.time, finding.storey))


def _around(first: Damage, reports: list[tuple[Damage, str]]) -> dict[str, Damage]:
    """Each method's earliest report on this storey, from `first` on, that is the same event."""
    return {
        name: event
        for event, name in reversed(reports)
        if event.storey == first.storey
        and 0 <= event.time - first.time <= first.duration + SAME_EVENT
    }


def lost_shares(findings: Sequence[Finding], floors: int) -> list[float]:
    """What each storey has lost in all."""
    kept = [1.0] * floors
    for finding in findings:
        kept[finding.storey - 1] *= 1 - finding.loss
    return [1 - share for share in kept]
