"""Long series of numbers wait in a temporary file, so that memory holds one channel at a time."""

import threading
import weakref
from bisect import bisect_right
from tempfile import SpooledTemporaryFile

import numpy as np

from drivers.rig import Floats

IN_MEMORY = 16_000_000
"""Bytes that a spool holds before it moves to the disk."""
_PIECE = 1 << 18


class Spool:
    """Room for any number of series. It is freed with the last of them."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def write(self, values: Floats) -> int:
        """Keep the values, and return the byte at which they start."""
        with self._lock:
            offset = self._file.seek(0, 2)
            for at in range(0, len(values), _PIECE):
                self._file.write(np.asarray(values[at : at + _PIECE], dtype=float).tobytes())
        return offset

    def read_into(self, values: Floats, offset: int) -> None:
        """Fill an array from this byte on."""
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(values.data.cast("B"))


class Spooled:
    """One series in a spool. It grows at its end."""

    def __init__(self, spool: Spool, values: Floats | None = None) -> None:
        self._spool, self._offsets, self._ends = spool, list[int](), [0]
        if values is not None:
            self.extend(values)

    def __len__(self) -> int:
        return self._ends[-1]

    def extend(self, values: Floats) -> None:
        """Add values."""
        if len(values):
            self._offsets.append(self._spool.write(values))
            self._ends.append(len(self) + len(values))

    def head(self, count: int) -> Floats:
        """The first values, as a new array."""
        return self.read(0, count)

    def read(self, start: int, stop: int) -> Floats:
        """The values from one place up to another, as a new array."""
        start, stop = max(start, 0), min(stop, len(self))
        values, at = np.empty(max(stop - start, 0)), start
        while at < stop:
            piece = bisect_right(self._ends, at) - 1
            end = min(self._ends[piece + 1], stop)
            offset = self._offsets[piece] + values.itemsize * (at - self._ends[piece])
            self._spool.read_into(values[at - start : end - start], offset)
            at = end
        return values
