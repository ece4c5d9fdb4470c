"""Several methods on one stream of samples. Live tests, replay and comparison all use it."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

import estimators
from drivers.rig import Floats
from estimators import METHODS, Finding, Sensors, Structure, joint_verdict
from estimators.arrays import Flags
from labapp.setups.setup import Setup
from labapp.tracking.history import History
from labapp.tracking.worker import MethodState, Sink, Worker

_compiled: set[tuple[str, bool]] = set()
_compiling = threading.Lock()


def compile_methods(
    methods: Sequence[str],
    progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    yielding: bool = False,
) -> None:
    """Load the methods' kernels, so that no test waits for them. The first time compiles them.

    A frame with `yielding` storeys has kernels of its own.
    """
    families = list({METHODS[name].recursion: name for name in methods}.values())
    motion = np.sin(0.6 * np.arange(300.0))[:, None] * [1, 2]
    frame, sensors = (
        Structure([1, 1], [1e4, 1e4], hysteretic=[1] * yielding),
        Sensors(rate=100, input_at=2),
    )
    for done, name in enumerate(families):
        progress(done, len(families))
        with _compiling:
            if (METHODS[name].recursion, yielding) not in _compiled:
                with suppress(Exception):  # its worker will meet the same, and say so
                    estimators.Tracker(name, frame, sensors).process(motion, motion[:, 0])
                _compiled.add((METHODS[name].recursion, yielding))
    progress(len(families), len(families))


class Analysis:
    """The setup's methods, each in its worker thread. `at_once` limits how many work together.

    Attributes:
        history: Their estimates so far.
        samples: How many have been fed.
    """

    def __init__(
        self, setup: Setup, history: History, sinks: Sequence[Sink] = (), at_once: int | None = None
    ) -> None:
        turns = threading.Semaphore(at_once or len(setup.methods))
        self.setup, self.history, self.samples = setup, history, 0
        self._workers = {
            name: Worker(setup, name, [history.add, *sinks], turns) for name in setup.methods
        }

    def feed(self, block: Floats) -> None:
        """Hand the next rows of all the channels to every method. This never waits."""
        self.samples += len(block)
        for worker in self._workers.values():
            worker.put(block)

    def finish(self, *, cancel: bool = False) -> None:
        """Say that nothing more will come. `cancel` drops what the methods have not reached."""
        for worker in self._workers.values():
            worker.finish(cancel=cancel)

    def wait(self, timeout: float) -> bool:
        """Wait a while for a finished analysis to catch up. Returns whether it has."""
        threads = [worker.thread for worker in self._workers.values() if worker.thread.is_alive()]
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
        return min(working, default=self.samples)

    def verdict(self, until: int | None = None) -> list[Finding]:
        """The damage that most of the working methods agree on, and had found by a sample."""
        voters = {name: state for name, state in self.states.items() if state.status == "ok"}
        misled = {name for name, s in voters.items() if s.condition in ("poor fit", "faulty data")}
        if misled != {name for name in voters if not METHODS[name].unknown_input}:
            misled = set()  # else only the input is at fault, and the methods without it decide
        misled |= {name for name, state in voters.items() if state.condition == "one tone"}
        seconds = np.inf if until is None else until / self.setup.sample_rate
        return joint_verdict(
            {
                name: [d for d in state.damage if d.detected <= seconds]
                for name, state in voters.items()
            },
            {name: [d and name not in misled for d in s.determined] for name, s in voters.items()},
        )

    def known(self, until: int | None = None) -> Flags:
        """The storeys whose stiffness some method can give at a sample, or at the latest."""
        known, sample = (
            np.zeros(self.setup.floors, dtype=bool),
            self.samples if until is None else until,
        )
        for name in (name for name, state in self.states.items() if state.status == "ok"):
            known |= np.isfinite(self.history.before(name, sample).stiffness)
        return known

    def sentences(self, until: int | None = None) -> list[str]:
        """The verdict in words."""
        found, known = [f"{finding}." for finding in self.verdict(until)], self.known(until)
        if self.setup.truss and known.any():
            return ["No verdict: assess a truss against a recording of it in a sound state."]
        if found or known.all():
            return found or ["No damage found."]
        if not known.any():
            return ["No verdict: the data do not determine the stiffness."]
        lost = ", ".join(str(storey + 1) for storey in np.flatnonzero(~known))
        return [f"No damage found, but the data say nothing of storey {lost}."]

    def warnings(self) -> list[tuple[float, str]]:
        """What is wrong with the data, each thing once, with the time at which it first showed."""
        faults = [fault for state in self.states.values() for fault in state.faults]
        if any(fault.kind == "mistake" for fault in faults):
            faults = [fault for fault in faults if fault.kind != "poor fit"]
        first: dict[str, float] = {}
        for fault in sorted(faults, key=lambda fault: fault.time):
            first.setdefault(fault.sentence(self.setup.sensor_name), fault.time)
        return [(time, sentence) for sentence, time in first.items()]
