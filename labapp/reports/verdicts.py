"""A verdict with what qualifies it, in the same words for the window and for reports."""

from estimators.damage.findings import lost_shares
from estimators.damage.wording import subject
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
    """One row a storey: what it lost, and what it has surely not lost."""
    setup = comparison.recording.setup
    lost = lost_shares(comparison.damage, setup.floors)
    return Table.of_columns(
        "Losses: those found, and those ruled out at the end",
        ("", "", setup.parts),
        ("Loss found,\n%", ".1f", [100 * share or float("nan") for share in lost]),
        ("No loss\nabove, %", ".1f", 100 * comparison.smallest_loss),
    )


def change_tables(comparison: Comparison) -> list[Table]:
    """One row for each change that stands. No table if there is none."""
    changes, name = comparison.changes, comparison.recording.setup.sensor_name
    table = Table.of_columns(
        "Changes",
        ("From, s", ".1f", [each.time for each in changes]),
        ("What", "", [subject(each, name) for each in changes]),
        ("After,\nover before", ".3f", [each.ratio for each in changes]),
        ("Or else", "", ["; ".join(subject(r, name) for r in each.rivals) for each in changes]),
    )
    return [table] * bool(changes)
