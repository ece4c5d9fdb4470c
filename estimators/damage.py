"""Damage, as one method reports it and as several agree on it."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

SAME_EVENT = 1.0
"""Seconds. Changes that are this close are one event."""


@dataclass(frozen=True)
class Damage:
    """A loss of stiffness.

    Attributes:
        time: The estimated onset, in seconds from the first sample.
        storey: Counted from 1 at the ground.
        before: The stiffness just before, in N/m.
        after: The latest estimate, or the last one before the frame changed again.
        detected: When the method noticed the change, in seconds.
        duration: Zero for a sudden loss. For a gradual one, the seconds that it has taken.
    """

    time: float
    storey: int
    before: float
    after: float
    detected: float
    duration: float = 0.0

    @property
    def loss(self) -> float:
        """The share of the stiffness that was lost."""
        return 1 - self.after / self.before


@dataclass(frozen=True, kw_only=True)
class Finding(Damage):
    """Damage that most methods agree on. The figures are their medians.

    Attributes:
        methods: The methods that found it.
        voters: How many methods could have.
    """

    methods: tuple[str, ...]
    voters: int

    def __str__(self) -> str:
        agree = f"{len(self.methods)} of {self.voters} methods agree"
        support = agree if self.voters > 1 else "only one method could tell"
        when = f"at {self.time:.1f} s"
        if self.duration:
            when = f"between {self.time:.1f} and {self.time + self.duration:.1f} s"
        return f"Storey {self.storey} lost {100 * self.loss:.1f} % {when}; {support}"


def joint_verdict(
    damage: Mapping[str, Iterable[Damage]], determined: Mapping[str, Sequence[bool]] | None = None
) -> list[Finding]:
    """The damage that more than half of the methods found, in order of time.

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
