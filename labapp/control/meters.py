"""Meters for every channel, the drive and the drifts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.rig import Flags, Floats
from labapp.control.safety import watched
from labapp.recording import Recording
from labapp.table import Cell, Table

SECONDS = 2.0
"""Over which a meter takes its RMS and its peak."""


class Reading(NamedTuple):
    """One meter, in its own unit. NaN is what is not known.

    Attributes:
        rms: About the mean. The peak includes any offset, as the limits do.
        share: The peak over the nearest limit, which `limit` names: "abort", "range" or "ceiling".
        warning: Whether the peak is past the warning level.
        overload: Whether it has been clipped at any time in the test.
    """

    name: str
    unit: str
    rms: float = np.nan
    peak: float = np.nan
    share: float = np.nan
    limit: str = ""
    warning: bool = False
    overload: bool = False

    @property
    def margin(self) -> float:
        """Decibels by which the peak may grow before it reaches the limit."""
        return float(-20 * np.log10(self.share)) if self.share > 0 else np.nan

    @property
    def remark(self) -> str:
        """The margin and any alarm, in a few words."""
        margin = f"{self.margin:.0f} dB to {self.limit}" if self.share > 0 else ""
        return "OVERLOAD" if self.overload else "⚠ " * self.warning + margin


def readings(
    recording: Recording, stop: int, ranges: Floats | None = None, overloaded: Flags | None = None
) -> list[Reading]:
    """The meters just before a sample. Only a live rig knows its `ranges`, and what it clipped."""
    setup, start = recording.setup, max(stop - round(SECONDS * recording.rate), 0)
    block, found = recording.read(start, stop), []
    if recording.drive:
        ceiling = setup.safety.drive_ceiling
        drive = _reading("drive", "V", recording.drive(start, stop), {"ceiling": ceiling})
        found.append(drive._replace(overload=drive.peak >= ceiling))
    for at, each in enumerate(watched(setup)):
        limits = {"abort": each.abort or np.inf}
        if ranges is not None and at < len(ranges):
            limits["range"] = ranges[at] / each.scale
        reading = _reading(each.name, each.unit.replace("^2", "²"), each.values(block), limits)
        clipped = overloaded is not None and bool(overloaded[each.channels].any())
        warning = reading.peak >= (each.warn or each.abort or np.inf)
        found.append(reading._replace(warning=warning, overload=clipped))
    return found


def meter_table(meters: Sequence[Reading], seconds: float) -> Table:
    """One row a meter."""
    rows: list[list[Cell]] = [[m.name, m.rms, m.peak, m.unit, m.remark] for m in meters]
    headers = ["Meter", "RMS", "Peak", "Unit", "Margin"]
    return Table(f"At {seconds:.1f} s", headers, ["", ".3g", ".3g", "", ""], rows)


def _reading(name: str, unit: str, values: Floats, limits: dict[str, float]) -> Reading:
    if not len(known := values[np.isfinite(values)]):
        return Reading(name, unit)
    peak, limit = float(np.abs(known).max()), min(limits, key=limits.__getitem__)
    share = peak / limits[limit] if 0 < limits[limit] < np.inf else np.nan
    return Reading(name, unit, float(known.std()), peak, share, limit)
