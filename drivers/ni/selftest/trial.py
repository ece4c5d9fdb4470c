"""What every trial of a belief works with: the rig that tests use, and a way to run it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import numpy as np

from drivers.ni.rig import NiRig
from drivers.ni.wiring import Wiring
from drivers.resampling import REACH
from drivers.rig import Flags, Floats

BLOCK = 0.04
"""Seconds, as in a test."""
Signal = Callable[[Floats], Floats]
"""Volts, from seconds."""


class Outcome(StrEnum):
    """What became of a belief."""

    HELD = "held"
    FAILED = "FAILED"
    MEASURED = "measured"
    """There is a figure, but nothing to judge it by."""
    NOT_TRIED = "not tried"
    BY_HAND = "by hand"


@dataclass(frozen=True)
class Result:
    """`detail` is in sentences. The keys of `figures` end with their unit."""

    outcome: Outcome
    detail: str
    figures: dict[str, float] = field(default_factory=dict)


def measured(detail: str, **figures: float) -> Result:
    """A result that is neither right nor wrong."""
    return Result(Outcome.MEASURED, detail, {k: float(f"{v:.4g}") for k, v in figures.items()})


def judged(held: object, detail: str, advice: str = "", **figures: float) -> Result:
    """A result. The advice is given only for a failure."""
    result = measured(detail if held else f"{detail} {advice}".strip(), **figures)
    return replace(result, outcome=Outcome.HELD if held else Outcome.FAILED)


class NotTriedError(Exception):
    """This rig gives no way to try a belief. The message says why."""


class StoppedError(Exception):
    """The self-test must end now. The message says why."""


@dataclass
class Trial:
    """The conditions of a self-test, and what it has learnt so far.

    Attributes:
        armed: Whether the output may leave 0 V. The valves never leave their safe states.
        stopped: Asked between blocks. Gives the reason to stop, if there is one.
        watch: Gets each block, and its clipped samples, while the output is driven.
        facts: What a session would keep about the rig.
    """

    wiring: Wiring
    armed: bool = False
    stopped: Callable[[], str] = str
    watch: Callable[[Floats, Flags], object] = lambda block, clipped: None
    facts: dict[str, str] = field(default_factory=dict)
    simulated: bool = False

    @contextmanager
    def opened(self, **changes: Any) -> Iterator[NiRig]:
        """The rig, with these changes to its wiring. It is made safe on every way out."""
        self.heed_stop()
        rig = NiRig(replace(self.wiring, **changes))
        try:
            self.facts = rig.open() | self.facts
            self.simulated = rig.simulated
            yield rig
        finally:
            rig.close()

    def heed_stop(self) -> None:
        """Raise `StoppedError` if the operator has asked for it."""
        if reason := self.stopped():
            raise StoppedError(reason)

    def pause(self, seconds: float) -> None:
        """Wait, and call nothing of the rig's."""
        end = self.now() + seconds
        while (left := end - self.now()) > 1e-3:
            self.heed_stop()
            time.sleep(min(left, 0.5))

    def now(self) -> float:
        """Seconds, by the PC's clock."""
        return time.perf_counter()

    def need_real_device(self) -> None:
        """Raise `NotTriedError` on a simulated one."""
        if self.simulated:
            raise NotTriedError("It needs a real device, and this one is simulated.")


class Run:
    """A started rig, worked in blocks as a test does. Without a signal, the output stays at 0 V.

    Attributes:
        wire_back: Every sample so far.
        least_queue: The fewest seconds of drive that were waiting between two blocks.
    """

    def __init__(self, trial: Trial, rig: NiRig, signal: Signal | None = None) -> None:
        assert trial.armed or not signal
        self._trial, self._signal, self.rig, self.rate = trial, signal, rig, rig.wiring.rate
        self._sent, self.wire_back, self.least_queue = 0, np.zeros(0), np.inf
        rig.start(self._next(rig.lead))

    def play(self, seconds: float) -> Floats:
        """Keep the queue filled. Returns the sensors' samples."""
        rig, blocks = self.rig, []
        for count in self._blocks(seconds):
            waiting = (self._sent - REACH) / self.rate - rig.inputs.now()
            self.least_queue = min(self.least_queue, waiting)
            blocks.append(block := rig.exchange(self._next(count)))
            self.wire_back = np.concatenate([self.wire_back, rig.wire_back])
            if self._signal:
                self._trial.watch(block, rig.clipped_samples(block))
        return np.vstack(blocks)

    def starve(self, seconds: float) -> None:
        """Write no drive, as if the program had hung, but go on reading."""
        for count in self._blocks(seconds):
            self.rig.feed_watchdog()
            self.rig.listen(count)
            self.wire_back = np.concatenate([self.wire_back, self.rig.wire_back])

    def _blocks(self, seconds: float) -> Iterator[int]:
        count = max(round(BLOCK * self.rate), 1)
        for _ in range(int(np.ceil(seconds * self.rate / count))):
            self._trial.heed_stop()
            yield count

    def _next(self, count: int) -> Floats:
        times = (self._sent + np.arange(count)) / self.rate
        self._sent += count
        return self._signal(times) if self._signal else np.zeros(count)
