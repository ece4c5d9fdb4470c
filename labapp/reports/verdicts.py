"""A verdict with what qualifies it, in the same words for the window and for reports."""

from labapp.control.status import cut_short
from labapp.offline.comparison import Comparison


def conclusions(comparison: Comparison) -> list[str]:
    """The verdict, after the reason if the test was cut short."""
    return [*filter(None, [cut_short(comparison.recording)]), *comparison.verdict]
