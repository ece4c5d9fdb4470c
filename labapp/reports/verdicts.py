"""A verdict with what qualifies it, in the same words for the window and for reports."""

from collections.abc import Sequence

from estimators import Finding
from labapp.control.status import cut_short
from labapp.offline.comparison import Comparison
from labapp.table import Table


def conclusions(comparison: Comparison) -> list[str]:
    """The verdict, after the reason if the test was cut short."""
    return [*filter(None, [cut_short(comparison.recording)]), *comparison.verdict]


def qualifications(comparison: Comparison) -> list[str]:
    """What the verdict compares with, and its remarks."""
    baseline = comparison.recording.setup.tracking.baseline
    return [*[f"The setup's baseline is {baseline}."] * bool(baseline), *comparison.remarks]


def verdict_table(comparison: Comparison) -> Table:
    """One row a storey: what it lost, and the least that it would have had to."""
    setup = comparison.recording.setup
    lost = lost_shares(comparison.damage, setup.floors)
    return Table.of_columns(
        "Losses: those found, and the smallest that would be",
        ("", "", setup.parts),
        ("Loss found,\n%", ".1f", [100 * share or float("nan") for share in lost]),
        ("Smallest detectable\nloss, %", ".1f", 100 * comparison.smallest_loss),
    )


def lost_shares(findings: Sequence[Finding], floors: int) -> list[float]:
    """What each storey has lost in all."""
    kept = [1.0] * floors
    for finding in findings:
        kept[finding.storey - 1] *= 1 - finding.loss
    return [1 - share for share in kept]
