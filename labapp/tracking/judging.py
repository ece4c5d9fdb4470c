"""The judge in a thread of its own. Every block passes it on the way to the methods."""

import logging
import threading
from collections.abc import Sequence

import estimators
from drivers.rig import Floats
from estimators.methods.cues import Cues
from estimators.signals.peaks import AveragedSpectrum
from labapp.errors import LabError
from labapp.results.baseline import named_baseline
from labapp.setups.setup import Setup
from labapp.tracking.compiling import wait_for_kernels
from labapp.tracking.inbox import Inbox
from labapp.tracking.worker import Worker

log = logging.getLogger(__name__)


class Judging:
    """Whatever happens to the judge, the workers get every block. It works when it has a `turn`.

    Attributes:
        warnings: Why the setup's baseline is not used, if it is not.
        hindrance: Why the judge has not begun, or has stopped, if that is so.
        samples: How many have passed.
    """

    def __init__(self, setup: Setup, workers: Sequence[Worker], turn: threading.Semaphore) -> None:
        self._setup, self._workers, self._turn = setup, workers, turn
        self.judge = estimators.Judge(setup.first_guess(), setup.sensors())
        self.spectrum = AveragedSpectrum(setup.first_guess(), setup.sensors())
        self.inbox, self.warnings = Inbox(), list[str]()
        self.hindrance, self.samples = "", 0
        self.thread = threading.Thread(target=self._run, name="judge", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        try:
            self._wait_for_kernels()
            for block, _ in self.inbox:
                with self._turn:
                    cues = self._judged(block) if self._workers and not self.hindrance else []
                self.samples += len(block)
                for worker in self._workers:
                    worker.put(block, cues)
        finally:
            for worker in self._workers:
                worker.inbox.close()

    def _wait_for_kernels(self) -> None:
        first = self._setup.methods[:1]  # the judge's are compiled with this one's
        if not wait_for_kernels(first, 0):
            self.hindrance = "the analysis has not begun yet"
            wait_for_kernels(first)
            self.hindrance = ""

    def _judged(self, block: Floats) -> Cues:
        try:
            if not self.samples:
                self._take_baseline()
            self.spectrum(self._setup.signals(block))
            return self.judge.process(*self._setup.split(block))
        except Exception as error:
            log.exception("The judge failed")
            self.hindrance = f"the comparison with the baseline failed ({error})"
            return []

    def _take_baseline(self) -> None:
        setup = self._setup
        try:
            if baseline := named_baseline(setup):
                self.judge = estimators.Judge(setup.first_guess(), setup.sensors(), baseline)
        except LabError as error:
            self.warnings.append(f"{error} The test's own start is the baseline instead.")
