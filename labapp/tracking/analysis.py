"""Several methods on one stream of samples. Live tests, replay and comparison all use it."""

import threading
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from drivers.rig import Floats
from estimators import METHODS, Finding, Judge
from estimators.arrays import Flags
from estimators.damage.judge import Blind, Verdict
from estimators.model.changes import Change
from labapp.results import doubts
from labapp.results.follower import MethodState
from labapp.results.history import History
from labapp.results.own_reports import with_reports
from labapp.results.twist import TwistWatch
from labapp.setups.setup import Setup
from labapp.tracking.compiling import wait_for_kernels
from labapp.tracking.helper import Helper
from labapp.tracking.judging import Judging
from labapp.tracking.worker import Sink, Worker

COMPILING = "The methods are being compiled, for this first test only. They will then catch up."


class Analysis:
    """The judge and the setup's methods, each in a thread.

    `at_once` limits how many methods work together. If it is 1, the judge takes turns with them.
    The built-in methods are shared out among any `helpers`, which are the caller's to close.

    Attributes:
        history: Their estimates so far.
        samples: How many have been fed.
    """

    def __init__(
        self,
        setup: Setup,
        history: History,
        sinks: Sequence[Sink] = (),
        at_once: int | None = None,
        helpers: Sequence[Helper] = (),
    ) -> None:
        turns = threading.Semaphore(at_once or len(setup.methods))
        self.setup, self.history, self.samples = setup, history, 0
        self._twist = TwistWatch(setup)
        ours = sorted(name for name in setup.methods if METHODS[name].form)  # forms side by side
        helper = dict(zip(ours, cycle(helpers), strict=False))
        self._workers = {
            name: Worker(setup, name, [history.add, *sinks], turns, helper.get(name))
            for name in setup.methods
        }
        turn = turns if at_once == 1 else threading.Semaphore()
        self._judging = Judging(setup, list(self._workers.values()), turn)
        self._latest: tuple[object, Verdict] | None = None

    def feed(self, block: Floats) -> None:
        """Hand the next rows of all the channels to every method. This never waits."""
        self.samples += len(block)
        self._judging.inbox.put(block)
        self._twist.add(block)

    def finish(self, *, cancel: bool = False) -> None:
        """Say that nothing more will come. `cancel` drops what the methods have not reached."""
        self._judging.inbox.close(cancel=cancel)
        for worker in self._workers.values() if cancel else ():
            worker.inbox.close(cancel=True)

    def wait(self, timeout: float) -> bool:
        """Wait a while for a finished analysis to catch up. Returns whether it has."""
        every = (self._judging.thread, *(worker.thread for worker in self._workers.values()))
        threads = [thread for thread in every if thread.is_alive()]
        if threads:
            threads[0].join(timeout)
        return not any(thread.is_alive() for thread in threads)

    @property
    def states(self) -> dict[str, MethodState]:
        """Where each method stands."""
        return {name: worker.state for name, worker in self._workers.items()}

    @property
    def done(self) -> int:
        """The samples that every working method has taken in."""
        working = (state.samples for state in self.states.values() if state.status == "ok")
        return min(working, default=self._judging.samples)

    def verdict(self, until: int | None = None) -> list[Finding]:
        """The losses that had been found by a sample, or by the latest, and that still stood."""
        return list(self._verdict(until).findings)

    def changes(self, until: int | None = None) -> list[Change]:
        """The same for every kind of change."""
        return list(self._verdict(until).changes)

    @property
    def judge(self) -> Judge:
        """It has the calibration, and the model at any time."""
        return self._judging.judge

    def smallest_loss(self, until: int | None = None) -> Floats:
        """The loss that is ruled out in each storey. NaN where the samples do not vouch for it."""
        return self._verdict(until).smallest_loss

    def sentences(self, until: int | None = None) -> list[str]:
        """The verdict in words."""
        return list(self._verdict(until).sentences)

    def remarks(self, until: int | None = None) -> list[str]:
        """What a reader of the verdict and the tracks should know besides."""
        sample = self.samples if until is None else until
        if not wait_for_kernels(self.setup.methods, 0):
            return [*self._verdict(until).remarks, COMPILING]
        hidden = list(doubts.withheld(self.history, self._working(), sample))
        verdict = self._verdict(until)
        falls = doubts.falls(self.history, self._working(), verdict, sample)
        return [
            *verdict.remarks,
            *falls,
            *hidden,
            *([self.frequencies()] if hidden else []),
        ]

    def frequencies(self) -> str:
        """The frequencies that the spectrum shows, beside the model's, in a sentence."""
        return doubts.frequencies(self.setup, self._judging.spectrum.frequencies())

    def known(self, until: int | None = None) -> Flags:
        """The storeys whose stiffness some method can give at a sample, or at the latest."""
        known, sample = (
            np.zeros(self.setup.floors, dtype=bool),
            self.samples if until is None else until,
        )
        for name in (name for name, state in self.states.items() if state.status == "ok"):
            known |= np.isfinite(self.history.before(name, sample).stiffness)
        return known

    def warnings(self) -> list[tuple[float, str]]:
        """What is wrong with the data, each thing once, with the time at which it first showed."""
        faults = [fault for state in self.states.values() for fault in state.faults]
        faults += self.judge.mistakes()
        if any(fault.kind == "mistake" for fault in faults):
            faults = [fault for fault in faults if fault.kind != "poor fit"]
        first = {sentence: time for time, sentence in self._twist.warnings}
        for fault in sorted(faults, key=lambda fault: fault.time):
            first.setdefault(fault.sentence(self.setup.sensor_name), fault.time)
        calibrated = [  # which a published form's band never is
            name
            for name, state in self._working().items()
            if state.resolution and np.isfinite(state.resolution.since)
        ]
        doubted = (
            *doubts.off_by_one_factor(self.setup, self._judging.spectrum.stiffness()),
            *doubts.disagreement(self.setup, self.history, calibrated, self.done),
        )
        return [
            *((0.0, sentence) for sentence in self._judging.warnings),
            *((time, sentence) for sentence, time in first.items()),
            *((self.done / self.setup.sample_rate, sentence) for sentence in doubted),
        ]

    def _working(self) -> dict[str, MethodState]:
        return {name: state for name, state in self.states.items() if state.status == "ok"}

    def _verdict(self, until: int | None) -> Verdict:
        states, judging = self._working(), self._judging
        sample = judging.samples if until is None else min(until, judging.samples)
        key = sample, judging.hindrance, [state.samples for state in states.values()]
        if (latest := self._latest) and latest[0] == key:
            return latest[1]
        blind = Blind(judging.samples, judging.hindrance) if judging.hindrance else None
        verdict = judging.judge.verdict((), sample, blind, name=self.setup.sensor_name)
        verdict = with_reports(verdict, self.setup, states, sample, judging.judge.covered)
        self._latest = key, verdict
        return verdict
