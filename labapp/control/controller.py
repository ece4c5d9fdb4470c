"""One test, from opening the rig to closing the session.

One thread owns the rig. It waits for nothing but the rig's clock: the session and the methods take
their blocks from queues, and commands from other threads are flags that it reads between blocks.
"""

import logging
import threading
from collections import deque
from itertools import takewhile
from pathlib import Path

import numpy as np

from drivers import Rig, RigError
from drivers.rig import Floats
from labapp.control.excitation import Drive
from labapp.control.rigs import build_rig
from labapp.control.safety import AbortError, Guard
from labapp.errors import LabError
from labapp.events import Ending, Event, scheduled, valve_event
from labapp.files import refuse_existing
from labapp.sessions.layout import Layout
from labapp.sessions.recorder import Recorder
from labapp.setups.setup import Setup
from labapp.tracking.analysis import Analysis, compile_methods
from labapp.tracking.history import History, Ring
from labapp.tracking.worker import outlook

BLOCK = 0.04
"""Seconds between looks at the limits and the commands."""
RING_DOWN = 0.5
"""Seconds that are still recorded after an abort or an emergency stop."""
RECENT = 12.0
"""Seconds of signals that are kept for the plots."""

log = logging.getLogger(__name__)


class Controller:
    """Runs one test. Its methods may be called from any thread, and only `wait` waits.

    Args:
        armed: Hardware moves only if this is set, by someone who has checked that it is safe to.
        fast: Run a simulated rig without waiting for the clock.
        rig: In place of the one that the setup describes.

    Attributes:
        phase: "preparing", "running", "stopping", "finishing" or "ended".
        position: The number of samples recorded.
        events: The log so far.
        ending: Why the test ended, once it has, and `reason` says it in a sentence.
        ranges: Each channel's full scale, once the rig is open.
        analysis: The live methods, once the test runs.
    """

    def __init__(
        self,
        setup: Setup,
        path: Path,
        *,
        armed: bool = False,
        fast: bool = False,
        rig: Rig | None = None,
    ) -> None:
        refuse_existing(path)
        self.setup, self.path = setup.changed(rate=setup.sample_rate), path
        self._drive = Drive(setup)
        self._rig = rig or build_rig(setup, fast=fast)
        self.hardware = self._rig.hardware
        if self.hardware and not armed:
            raise LabError("This setup drives real hardware, which must be armed first.")
        self.length = self._drive.end
        self.phase, self.position = "preparing", 0
        self.events: list[Event] = []
        self.ending: Ending | None = None
        self.reason = ""
        self.analysis: Analysis | None = None
        self.ranges = np.full(len(setup.channels), np.inf)
        self._recent = Ring(round(RECENT * setup.sample_rate), len(setup.channels))
        self._recorder: Recorder | None = None
        self._block, self._queued = max(round(BLOCK * setup.sample_rate), 1), np.zeros(0)
        self._schedule = deque(event for event in scheduled(setup) if event.sample < self.length)
        self._valves: deque[tuple[int, bool]] = deque()
        self._opened: set[int] = set()
        self._stop, self._abandoned = threading.Event(), False
        self._emergency: str | None = None
        self._thread = threading.Thread(target=self._run, name="acquisition")

    def start(self) -> None:
        """Open the rig and run the test in the background."""
        self._thread.start()

    def stop(self) -> None:
        """Fade the drive out, and end."""
        self._stop.set()

    def emergency_stop(self, cause: str = "the operator") -> None:
        """Zero the drive now, and end."""
        self._emergency = self._emergency or cause
        self._stop.set()

    def abandon(self, cause: str) -> None:
        """An emergency stop that does not wait for methods that lag."""
        self.emergency_stop(cause)
        self._abandoned = True

    def set_valves(self, element: int, *, opened: bool) -> None:
        """Switch a stiffness element, counted from 0, at the next block."""
        if element not in range(len(self.setup.elements)):
            raise LabError(f"The setup has no stiffness element {element + 1}.")
        self._valves.append((element, opened))

    def note(self, text: str) -> None:
        """Keep the operator's words in the session."""
        self._log(Event(self.position, "note", text))

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the session is closed. Returns whether it is."""
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def signals(self, start: int, stop: int) -> Floats:
        """Some of the latest samples of all the channels."""
        return self._recent.read(start, stop)

    def _run(self) -> None:
        try:
            try:
                ending, reason = self._test()
            finally:
                self._rig.close()
        except (RigError, LabError) as error:
            ending, reason = Ending.FAILED, _story(error)
        except BaseException as error:
            log.exception("The test failed")
            ending, reason = Ending.FAILED, f"An unexpected error stopped the test: {error!r}."
        self.ending, self.reason = ending, reason
        try:
            self._finish(ending, reason)
        finally:
            self.phase = "ended"

    def _test(self) -> tuple[Ending, str]:
        methods = tuple(m for m in self.setup.methods if outlook(self.setup, m).status == "ok")
        for method in takewhile(lambda _: not self._stop.is_set(), methods):
            compile_methods([method])  # compiling holds the GIL, which a running rig cannot spare
        facts = self._rig.open()
        self.ranges = self._rig.ranges
        self._guard = Guard(self.setup, self.ranges)
        if self._stop.wait(self._rig.settling):
            return Ending.STOPPED, "Stopped before it started. Nothing was recorded."
        setup, ring_down = self.setup, round(RING_DOWN * self.setup.sample_rate)

        layout = Layout(setup, "hardware" if self.hardware else "simulated", methods, facts)
        self._recorder = recorder = Recorder(self.path, layout, self.length + ring_down)
        history = History(setup, self.length + ring_down, round(RECENT * setup.sample_rate))
        self.analysis = Analysis(setup, history, [recorder.add_estimates])
        if self._stop.is_set():
            return Ending.STOPPED, "Stopped before it started."
        for index, element in enumerate(setup.elements):
            if element.safe == "open":
                self._rig.set_valves(index, opened=False)
        self._rig.start(self._next_drive(self._rig.lead))
        self.phase = "running"
        try:
            self._shake(recorder)
        except AbortError as abort:
            ending, reason = Ending.ABORTED, f"Aborted. {abort}"
        else:
            if not self._emergency:
                early = self._drive.end < self.length
                return (
                    (Ending.STOPPED, "Stopped early.")
                    if early
                    else (Ending.COMPLETED, "Completed.")
                )
            ending, reason = Ending.EMERGENCY, f"Emergency stop by {self._emergency}."
        self._halt(ring_down)
        return ending, reason

    def _shake(self, recorder: Recorder) -> None:
        while self.position < self._drive.end and not self._emergency:
            if not threading.main_thread().is_alive():
                self.abandon("the end of the program")
            if failure := recorder.failure:
                raise LabError(f"Cannot write {self.path}: {failure}. What was written is kept.")
            if self._stop.is_set() and self.phase == "running":
                self.phase = "stopping"
                self._drive.fade_out()
                self._schedule.clear()
            count = min(self._block, self._drive.end - self.position, self._switch_valves())
            start, samples = self.position, self._exchange(self._next_drive(count))
            for warning in self._guard.check(samples, start):
                self._log(warning)

    def _switch_valves(self) -> int:
        """Switch the valves that are due. Returns the samples until the next are."""
        now = self.position + self._rig.latency
        while self._schedule and self._schedule[0].sample <= now:
            self._valves.append((self._schedule.popleft().element - 1, True))
        while self._valves:
            element, opened = self._valves.popleft()
            if opened != (element in self._opened):
                self._opened ^= {element}
                sample = self._rig.set_valves(element, opened=opened)
                self._log(valve_event(self.setup, element, sample, opened=opened))
        return self._schedule[0].sample - now if self._schedule else self.length

    def _halt(self, ring_down: int) -> None:
        self._rig.halt()
        self.phase, now = "stopping", self.position + self._rig.latency
        self._queued[self._rig.latency :] = 0
        for index, element in enumerate(self.setup.elements):
            if (element.safe == "open") != (index in self._opened):
                self._log(valve_event(self.setup, index, now, opened=element.safe == "open"))
        for piece in np.array_split(np.zeros(ring_down), min(ring_down, 10) or 1):
            self._queued = np.concatenate([self._queued, piece])
            self._exchange(piece)

    def _next_drive(self, count: int) -> Floats:
        drive, warnings = self._guard.limit(
            self._drive.take(count), self.position + len(self._queued)
        )
        for warning in warnings:
            self._log(warning)
        self._queued = np.concatenate([self._queued, drive])
        return drive

    def _exchange(self, drive: Floats) -> Floats:
        assert self._recorder
        assert self.analysis
        samples = self._rig.exchange(drive)
        played, self._queued = np.split(self._queued, [len(drive)])
        self._recorder.add_samples(samples, played)
        self._recent.add(samples)
        self.analysis.feed(samples)
        self.position += len(samples)
        return samples

    def _log(self, event: Event) -> None:
        self.events.append(event)
        if self._recorder:
            self._recorder.add_event(event)

    def _finish(self, ending: Ending, reason: str) -> None:
        """With the rig safe: say why the test ended, let the methods catch up, close the file."""
        self.phase = "finishing"
        self._log(Event(self.position, "end", reason))
        if not (recorder := self._recorder):
            return
        recorder.end(ending)
        try:
            if analysis := self.analysis:
                analysis.finish()
                while not analysis.wait(0.5) and not self._abandoned:
                    pass
                analysis.finish(cancel=True)
                caught_up = self.setup.methods and analysis.done == self.position
                for sentence in analysis.sentences() if caught_up else ():
                    recorder.add_event(Event(self.position, "verdict", sentence))
        finally:
            recorder.close()
        if recorder.failure and ending != Ending.FAILED:
            self.ending = Ending.FAILED
            self.reason = f"{reason} But {self.path} may be incomplete: {recorder.failure}."


def _story(error: BaseException) -> str:
    """An error's message, after those of the errors that led to it."""
    before = error.__context__
    told = _story(before) if isinstance(before, RigError | LabError) else ""
    return told if str(error) in told else f"{told} {error}".strip()
