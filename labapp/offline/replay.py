"""A recording, sent through the pipeline that a live test uses."""

import threading
import time
from collections.abc import Sequence

from drivers.rig import Floats
from labapp.errors import LabError
from labapp.recording import Recording
from labapp.results.history import History
from labapp.tracking.analysis import Analysis
from labapp.tracking.helper import Helper
from labapp.tracking.processes import cores
from labapp.tracking.worker import Sink

BLOCK = 4000
AHEAD = 5 * BLOCK
"""Samples that may be read before the slowest method has taken them. This bounds the memory."""
LONG = 4_000_000
"""Samples times storeys times methods. So much work repays the start of child processes."""
TALL = 6
"""With fewer storeys the kernels are so brief that threads would only hand each other the GIL."""
MOST_HELPERS = 4
"""More would wait for the judge, and each takes some 150 MB."""


class Replay:
    """Analyses a recording in the background, as fast as it can, and plays it at any pace.

    Playing only moves `position`, up to which a window shows what the analysis found. So it can
    pause and seek freely, and the numbers never depend on it. For a long recording the methods run
    in child processes.

    Args:
        watched: Whether a window shows it. Then the recovered force is kept, and one thread works
            at a time, which leaves the window its share of the GIL.

    Attributes:
        error: Why the recording could not be read to its end, if so.
    """

    def __init__(
        self,
        recording: Recording,
        sinks: Sequence[Sink] = (),
        *,
        watched: bool = False,
    ) -> None:
        self.recording, self.setup, self.length = recording, recording.setup, recording.length
        self.events = list(recording.events)
        history = History(self.setup, self.length, self.length if watched else 0)
        long = self.length * self.setup.floors * len(self.setup.methods) > LONG and cores() > 1
        count = min(cores(), len(self.setup.methods), MOST_HELPERS) if long else 0
        self._helpers = list(filter(None, (Helper.start(self.setup) for _ in range(count))))
        in_turns = watched or self.setup.floors < TALL
        at_once = None if self._helpers else 1 if in_turns else cores()
        self.analysis = Analysis(self.setup, history, sinks, at_once, self._helpers)
        self.error: LabError | None = None
        self._speed, self._mark = 0.0, (time.monotonic(), 0)
        self._cancelled = False
        self._thread = threading.Thread(target=self._feed, name="replay", daemon=True)
        self._thread.start()

    @property
    def position(self) -> int:
        """The samples played so far."""
        if self._speed == float("inf"):
            return max(self.analysis.done, self._mark[1])
        played = (time.monotonic() - self._mark[0]) * self._speed * self.recording.rate
        return min(self._mark[1] + int(played), self.length)

    @property
    def playing(self) -> bool:
        """Whether `position` moves."""
        return self._speed > 0 and self.position < self.length

    def play(self, speed: float) -> None:
        """Play at a multiple of real time. Zero pauses, and infinity follows the analysis."""
        self.seek(self.position)
        self._speed = speed

    def seek(self, sample: int) -> None:
        """Move `position`."""
        self._mark = time.monotonic(), min(max(sample, 0), self.length)

    def signals(self, start: int, stop: int) -> Floats:
        """Some samples of all the channels."""
        return self.recording.read(start, stop)

    def wait(self, timeout: float) -> bool:
        """Wait a while for the analysis to end. Returns whether it has."""
        self._thread.join(timeout)
        return not self._thread.is_alive() and self.analysis.wait(timeout)

    def cancel(self) -> None:
        """Stop analysing."""
        self._cancelled = True
        self.analysis.finish(cancel=True)

    def _feed(self) -> None:
        try:
            for start in range(0, self.length, BLOCK):
                while start - self.analysis.done > AHEAD and not self._cancelled:
                    time.sleep(0.01)
                if self._cancelled:
                    break
                self.analysis.feed(self.recording.read(start, start + BLOCK))
        except LabError as error:
            self.error = error
        finally:
            self.analysis.finish()
            while self._helpers and not self.analysis.wait(1):
                pass
            for helper in self._helpers:
                helper.close()
