"""The samples of a test that is still running."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.ring import Ring
from labapp.sessions.reader import read_rows
from labapp.setups.setup import Setup

RECENT = 12.0
"""Seconds that are kept in memory. Earlier samples come from the session."""


class LiveSamples:
    """One thread adds to it, and any may read. A sample that is not on the disk yet is NaN."""

    def __init__(self, setup: Setup, path: Path) -> None:
        rows = round(RECENT * setup.sample_rate)
        self._path, self._safely_kept = path, round((RECENT - 1) * setup.sample_rate)
        self._rings = {"signals": Ring(rows, len(setup.channels)), "drive": Ring(rows)}
        self._rings["control"] = Ring(rows, 2)

    def add(self, rows: Mapping[str, Floats]) -> None:
        """Append rows to some of the datasets."""
        for name, values in rows.items():
            self._rings[name].add(values)

    def read(self, dataset: str, start: int, stop: int) -> Floats:
        """Some rows of "signals", "drive" or "control"."""
        ring = self._rings[dataset]
        start, stop = max(start, 0), min(stop, ring.end)
        rows, kept = ring.read(start, stop), int(np.minimum(ring.end - self._safely_kept, stop))
        if kept > start:
            stored = read_rows(self._path, dataset, kept, start, kept)
            rows[: len(stored)] = stored
        return rows
