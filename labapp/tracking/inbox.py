"""The blocks that wait for a worker thread."""

import queue
from collections.abc import Iterator

import numpy as np

from drivers.rig import Floats
from estimators.methods.cues import Cues

LARGEST_BITE = 4000
"""Samples of backlog that a worker takes at once."""


class Inbox:
    """Any thread puts blocks in, without waiting. One takes them out, by iterating."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[tuple[Floats, Cues] | None] = queue.SimpleQueue()
        self._cancelled = False

    def put(self, block: Floats, cues: Cues = ()) -> None:
        """Add rows of all the channels, and the judge's cues for them."""
        self._queue.put((block, cues))

    def close(self, *, cancel: bool = False) -> None:
        """End the iteration after what is waiting, or after the block in hand."""
        self._cancelled |= cancel
        self._queue.put(None)

    def __iter__(self) -> Iterator[tuple[Floats, Cues]]:
        """Each next block, joined with any that wait behind it."""
        while item := self._queue.get():
            blocks, cues, size = [item[0]], [*item[1]], len(item[0])
            while size < LARGEST_BITE and not self._queue.empty():
                if not (item := self._queue.get()):
                    self._queue.put(None)
                    break
                blocks, cues, size = [*blocks, item[0]], [*cues, *item[1]], size + len(item[0])
            if self._cancelled:
                return
            yield np.concatenate(blocks), cues
