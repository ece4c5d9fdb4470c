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
        tolerance: For the level: how far it is off, and the warning and abort levels.
    """

    name: str
    unit: str
    rms: float = np.nan
    peak: float = np.nan
    share: float = np.nan
    limit: str = ""
    warning: bool = False
    overload: bool = False
    tolerance: str = ""

    @property
    def margin(self) -> float:
        """Decibels by which the peak may grow before it reaches the limit."""
        return float(-20 * np.log10(self.share)) if self.share > 0 else np.nan

    @property
    def remark(self) -> str:
        """The margin and any alarm, in a few words."""
        margin = f"{self.margin:.0f} dB to {self.limit}" if self.share > 0 else ""
        return "OVERLOAD" if self.overload else "⚠ " * self.warning + (self.tolerance or margin)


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
    found += [_level(recording, stop)] if recording.control else []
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


def _level(recording: Recording, stop: int) -> Reading:
    assert recording.control
    setup, rows = recording.setup, recording.control(stop - 1, stop)
    off, safety = float(rows[-1, 1]) if len(rows) else np.nan, setup.safety
    limits = f"±{safety.level_warn:g}, +{safety.level_abort:g}"
    words = f"{off:+.1f} dB ({limits})" if np.isfinite(off) else f"{limits} dB"
    return Reading("level", "", warning=abs(off) > safety.level_warn, tolerance=words)


def _reading(name: str, unit: str, values: Floats, limits: dict[str, float]) -> Reading:
    if not len(known := values[np.isfinite(values)]):
        return Reading(name, unit)
    peak, limit = float(np.abs(known).max()), min(limits, key=limits.__getitem__)
    share = peak / limits[limit] if 0 < limits[limit] < np.inf else np.nan
    return Reading(name, unit, float(known.std()), peak, share, limit)
