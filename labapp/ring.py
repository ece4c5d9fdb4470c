"""A buffer for the latest rows of a stream."""

import numpy as np

from drivers.rig import Floats


class Ring:
    """The latest rows of a stream. One thread adds to it, and any may read."""

    def __init__(self, rows: int, *columns: int, dtype: type = np.float64) -> None:
        self._rows: Floats = np.full((rows, *columns), np.nan, dtype=dtype)
        self.end = 0

    def add(self, block: Floats) -> None:
        """Append rows."""
        at = np.arange(self.end, self.end + len(block))[-len(self._rows) :]
        self._rows[at % len(self._rows)] = block[len(block) - len(at) :]
        self.end += len(block)

    def read(self, start: int, stop: int) -> Floats:
        """Rows by their place in the stream, NaN where they are gone or yet to come."""
        at, end = np.arange(start, stop), self.end
        rows = self._rows[at % len(self._rows)].astype(float)
        rows[(at < max(end - len(self._rows), 0)) | (at >= end)] = np.nan
        return rows
