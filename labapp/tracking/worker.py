"""One method in a thread of its own, so that its failure or its slowness stays its own."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import estimators
from drivers.rig import Floats
from estimators import CONDITIONS, METHODS, CannotRunError, Damage, Fault
from estimators.damage import Cue, Resolution
from estimators.registry import prepare
from labapp.setups.setup import Setup
from labapp.tracking.inbox import Inbox

if TYPE_CHECKING:
    from estimators import Estimates

Sink = Callable[[str, int, "Estimates"], None]
"""Takes a method's name, the first sample of a block, and the block's estimates."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class MethodState:
    """Where one method stands. Immutable, so any thread may read it.

    Attributes:
        status: "ok", or else "cannot run" or "failed", with a `reason`.
        condition: One of `estimators.CONDITIONS`, at the latest sample.
        samples: How many it has taken in.
        seconds: The processor time that they took.
    """

    status: str = "ok"
    reason: str = ""
    condition: str = "not shaken"
    samples: int = 0
    seconds: float = 0.0
    determined: tuple[bool, ...] = ()
    notes: tuple[str, ...] = ()
    damage: tuple[Damage, ...] = ()
    faults: tuple[Fault, ...] = ()
    resolution: Resolution | None = None


def outlook(setup: Setup, method: str) -> MethodState:
    """Whether the setup's sensors allow a method, and which storeys it can determine."""
    try:
        plan = prepare(
            method, setup.first_guess(), setup.sensors(), setup.tracking.settings(method)
        )
    except CannotRunError as error:
        return MethodState(status="cannot run", reason=str(error))
    return MethodState(determined=tuple(plan.determined.tolist()), notes=plan.notes)


class Worker:
    """Feeds blocks to a tracker, and its estimates to the sinks, whenever it has one of `turns`."""

    def __init__(
        self, setup: Setup, method: str, sinks: Sequence[Sink], turns: threading.Semaphore
    ) -> None:
        self._turns = turns
        self._setup, self._method, self._sinks = setup, method, sinks
        self.state = outlook(setup, method)
        self.inbox = Inbox()
        self.thread = threading.Thread(target=self._guarded, name=method, daemon=True)
        self.thread.start()

    def put(self, block: Floats, cues: Sequence[Cue]) -> None:
        """Queue a block. This never waits."""
        if self.state.status == "ok":
            self.inbox.put(block, cues)

    def _guarded(self) -> None:
        try:
            if self.state.status == "ok":
                self._run()
        except Exception as error:
            log.info("%s failed", self._method, exc_info=True)
            reason = str(error) or type(error).__name__
            if not METHODS[self._method].published:  # which say when by themselves
                reason += f" (at {self.state.samples / self._setup.sample_rate:.1f} s)"
            self.state = replace(self.state, status="failed", reason=reason)

    def _run(self) -> None:
        setup = self._setup
        settings = setup.tracking.settings(self._method)
        tracker = estimators.Tracker(self._method, setup.first_guess(), setup.sensors(), settings)
        for block, cues in self.inbox:
            tracker.cue(cues)
            began = time.thread_time()
            with self._turns:
                estimates = tracker.process(*setup.split(block))
            state = replace(
                self.state,
                condition=CONDITIONS[estimates.condition[-1]],
                samples=self.state.samples + len(block),
                notes=tracker.notes,
                damage=tuple(tracker.damage),
                faults=tuple(tracker.faults),
                resolution=tracker.resolution,
                seconds=self.state.seconds + time.thread_time() - began,
            )
            for sink in self._sinks:
                sink(self._method, self.state.samples, estimates)
            self.state = state
