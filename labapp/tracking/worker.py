"""One method in a thread of its own, so that its failure or its slowness stays its own."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from drivers.rig import Floats
from estimators import METHODS, Estimates
from estimators.methods.cues import Cues
from labapp.results.follower import Follower, readiness
from labapp.setups.setup import Setup
from labapp.tracking.compiling import wait_for_kernels
from labapp.tracking.helper import Helper
from labapp.tracking.inbox import Inbox

Sink = Callable[[str, int, Estimates], None]
"""Takes a method's name, the first sample of a block, and the block's estimates."""

log = logging.getLogger(__name__)


class Worker:
    """Feeds blocks to a method, and its estimates to the sinks, whenever it has one of `turns`.

    With a `helper`, the method itself runs in that process.
    """

    def __init__(
        self,
        setup: Setup,
        method: str,
        sinks: Sequence[Sink],
        turns: threading.Semaphore,
        helper: Helper | None = None,
    ) -> None:
        self._turns, self._helper = turns, helper
        self._setup, self._method, self._sinks = setup, method, sinks
        self.state = readiness(setup, method)
        self.inbox = Inbox()
        self.thread = threading.Thread(target=self._guarded, name=method, daemon=True)
        self.thread.start()

    def put(self, block: Floats, cues: Cues) -> None:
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
        wait_for_kernels([self._method])
        helper, method = self._helper, self._method
        follow = partial(helper.follow, method) if helper else Follower(self._setup, method)
        for block, cues in self.inbox:
            with self._turns:
                estimates, state = follow(block, cues)
            for sink in self._sinks:
                sink(self._method, self.state.samples, estimates)
            self.state = state
