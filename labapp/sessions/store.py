"""A session file that is valid at every moment.

HDF5 updates its own structures in several writes, so a kill between two can cost the whole file.
Here the library lays the file out once, at full size, and is then closed. From there on rows are
plain writes into reserved space, each followed by a new count. No structure ever changes, the disk
cannot fill up under the test, and readers need no lock. A file that ends with room to spare is
replaced, in one step, by a copy without it.
"""

import io
import os
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from labapp.errors import LabError, cause
from labapp.events import Ending, Event
from labapp.files import drafted, patiently, refuse_existing
from labapp.sessions.layout import CONTINUED, COUNT, ENDED, EVENT, TEXT_BYTES, Layout

EVENT_ROOM = 2000
SPARE_BYTES = 20_000_000
_PIECE = 1 << 22


class Store:
    """A new session with room for so many samples. One thread writes to it at a time."""

    def __init__(self, path: Path, layout: Layout, samples: int) -> None:
        self.path, self._layout, self._arrays = path, layout, layout.arrays()
        self._room = {array.counter: samples for array in self._arrays.values()}
        self._room["event_count"] = EVENT_ROOM
        self._counts = dict.fromkeys(self._room, 0)
        self._events: list[np.ndarray] = []
        self._ended: str = Ending.INTERRUPTED
        refuse_existing(path)
        with drafted(path, replace=False) as draft:
            self._check_space(self._room)
            with draft.open("x+b") as file:
                self._offsets = self._lay_out(file, self._room, self._counts)
                for name, array in self._arrays.items():
                    blank = b"\xff" if array.dtype.kind == "f" else b"\0"  # all ones is a NaN
                    size = array.row_bytes * self._room[array.counter]
                    file.seek(self._offsets[name])
                    for done in range(0, size, _PIECE):
                        file.write(blank * min(_PIECE, size - done))
                file.flush()
                os.fsync(file.fileno())
        try:
            self._file = patiently(lambda: io.FileIO(path, "r+"))
        except OSError as error:
            with suppress(OSError):
                path.unlink()
            raise LabError(f"Cannot write {path}: {cause(error)}. Choose another folder.") from None
        _keep_locks_out(self._file)

    def append(self, rows: Mapping[str, ArrayLike]) -> None:
        """Add as many rows to each of the datasets that share a counter."""
        counter = self._arrays[next(iter(rows))].counter
        start = stop = self._counts[counter]
        for name, values in rows.items():
            array = self._arrays[name]
            block = np.asarray(values, dtype=array.dtype)
            stop = start + len(block)
            if stop > self._room[counter]:
                raise ValueError(f"the session has no room for more {name}")
            self._write(self._offsets[name] + start * array.row_bytes, block.tobytes())
        self._write(self._offsets[counter], np.array(stop, COUNT).tobytes())
        self._counts[counter] = stop

    def log(self, event: Event) -> None:
        """Add an event. Past `EVENT_ROOM` it waits in memory for `close`."""
        rows = _event_rows(event, self._layout.setup.sample_rate)
        self._events.append(rows)
        if self._counts["event_count"] + len(rows) <= EVENT_ROOM:
            self.append({"events": rows})

    def end(self, ending: str) -> None:
        """Say why the test ended. Until then the file says that it was interrupted."""
        self._ended = ending
        self._write(self._offsets["ended"], np.array(ending, ENDED).tobytes())

    def sync(self) -> None:
        """Wait until what is written would survive a power cut. Any thread may call this."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Trim the file. If a full disk or another program prevents it, it stays as it is."""
        events = np.concatenate([np.zeros(0, EVENT), *self._events])
        counts = self._counts | {"event_count": len(events)}
        with suppress(OSError):
            self.sync()
        self._file.close()
        with suppress(LabError), drafted(self.path, replace=True) as draft:
            self._check_space(counts)
            with draft.open("x+b") as copy, patiently(lambda: self.path.open("rb")) as original:
                offsets = self._lay_out(copy, counts, counts)
                for name, array in self._arrays.items():
                    size = array.row_bytes * counts[array.counter]
                    original.seek(self._offsets[name])
                    copy.seek(offsets[name])
                    source = io.BytesIO(events.tobytes()) if name == "events" else original
                    for done in range(0, size, _PIECE):
                        copy.write(source.read(min(_PIECE, size - done)))
                copy.flush()
                os.fsync(copy.fileno())

    def _lay_out(
        self, file: io.BufferedRandom, room: Mapping[str, int], counts: Mapping[str, int]
    ) -> dict[str, int]:
        offsets = self._layout.create(file, room)
        scalars = {name: np.array(count, COUNT) for name, count in counts.items()}
        for name, value in {**scalars, "ended": np.array(self._ended, ENDED)}.items():
            file.seek(offsets[name])
            file.write(value.tobytes())
        return offsets

    def _check_space(self, rows: Mapping[str, int]) -> None:
        needed = sum(array.row_bytes * rows[array.counter] for array in self._arrays.values())
        free = shutil.disk_usage(self.path.parent).free
        if free < needed + SPARE_BYTES:
            raise LabError(
                f"The session needs {(needed + SPARE_BYTES) / 1e6:,.0f} MB, but the disk of "
                f"{self.path} has {free / 1e6:,.0f} MB free. Make room, or shorten the test "
                "or its overtime."
            )

    def _write(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]


def _event_rows(event: Event, rate: float) -> np.ndarray:
    """One row, or several for a long text, which is cut between characters."""
    rest, kind, rows = event.text.replace("\0", "").encode(errors="replace"), event.kind, []
    while rest or kind != CONTINUED:
        piece = rest[:TEXT_BYTES].decode(errors="ignore").encode()
        rows.append((event.sample, event.sample / rate, kind, event.element, piece))
        rest, kind = rest[len(piece) :], CONTINUED
    return np.array(rows, dtype=EVENT)


def _keep_locks_out(file: io.FileIO) -> None:
    """On Windows an HDF5 reader's lock on the file would fail our writes. Ours makes it fail."""
    if sys.platform == "win32":
        import msvcrt

        with suppress(OSError):
            file.seek(1 << 40)  # past the end, where it stops nobody from copying the file
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
