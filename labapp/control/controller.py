"""One test, from opening the rig to closing the session.

One thread owns the rig. It waits for nothing but the rig's clock: the session and the methods take
their blocks from queues, and commands from other threads wait in one that it reads between blocks.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from drivers import Rig, RigError
from drivers.rig import Floats
from labapp.control.awake import kept_awake
from labapp.control.excitation import Drive
from labapp.control.feedback.replication import ReplicatedLevel
from labapp.control.feedback.steady import SteadyLevel
from labapp.control.level import Level, Silence
from labapp.control.logbook import Logbook
from labapp.control.programme import Programme
from labapp.control.rigs import build_rig
from labapp.control.safety import AbortError, Guard
from labapp.errors import LabError
from labapp.events import Ending, Event, valve_event
from labapp.files import refuse_existing
from labapp.recording import Recording
from labapp.results.follower import readiness
from labapp.results.history import History
from labapp.sessions.layout import Layout
from labapp.sessions.live import RECENT, LiveSamples
from labapp.sessions.recorder import Recorder
from labapp.setups.setup import Setup
from labapp.tracking.analysis import Analysis
from labapp.tracking.compiling import compile_methods, wait_for_kernels

BLOCK = 0.04
"""Seconds between looks at the limits and the commands."""
RING_DOWN = 0.5
"""Seconds that are still recorded after an abort or an emergency stop."""
MOST_STEP = 6.0
"""Decibels."""

log = logging.getLogger(__name__)


class Controller:
    """Runs one test. Its methods may be called from any thread, and only `wait` waits.

    Args:
        armed: Hardware moves only if this is set, by someone who has checked that it is safe to.
        fast: Run a simulated rig without waiting for the clock.
        shaking: Without it the drive stays at zero, and abort levels only warn.
        rig: In place of the one that the setup describes.

    Attributes:
        phase: "preparing", "running", "stopping", "finishing" or "ended".
        position: The number of samples recorded.
        events: The log so far.
        ending: Why the test ended, once it has, and `reason` says it in a sentence.
        ranges: Each channel's full scale, once the rig is open.
        adjustable: Whether it can be held and extended. A sweep or a record has its own length.
        analysis: The live methods, once the test runs.
    """

    def __init__(
        self,
        setup: Setup,
        path: Path,
        *,
        armed: bool = False,
        fast: bool = False,
        shaking: bool = True,
        rig: Rig | None = None,
    ) -> None:
        refuse_existing(path)
        self.setup, self.path = setup.changed(rate=setup.sample_rate), path
        self._drive = Drive(setup)
        self._rig = rig or build_rig(setup, fast=fast)
        self.hardware = self._rig.hardware
        if self.hardware and not armed:
            raise LabError("This setup drives real hardware, which must be armed first.")
        self.phase, self.position, self.shaking = "preparing", 0, shaking
        self._log = Logbook(path)
        self.events = self._log.events
        self.ending: Ending | None = None
        self.reason = ""
        self.analysis: Analysis | None = None
        self.ranges = np.full(len(setup.channels), np.inf)
        self.adjustable = shaking and setup.excitation.kind not in ("sweep", "record")
        overtime = setup.safety.overtime if self.adjustable and not fast else 0
        self._room = self.length + round(overtime * setup.sample_rate)
        self._programme = Programme(setup, self._drive, self._room)
        controlled = ReplicatedLevel if setup.excitation.replicated else SteadyLevel
        kind = Silence if not shaking else controlled if setup.target else Level
        self._level = kind(setup, self._drive)
        self.guard = Guard(setup, aborting=shaking)
        self._recent = LiveSamples(setup, path)
        self._recorder: Recorder | None = None
        self._block, self._queued = max(round(BLOCK * setup.sample_rate), 1), np.zeros(0)
        self._commands: deque[Callable[[], object]] = deque()
        self._opened: set[int] = set()
        self._stop, self._abandoned = threading.Event(), False
        self._emergency: str | None = None
        self._thread = threading.Thread(target=self._run, name="acquisition")

    @property
    def length(self) -> int:
        """The samples that the test will have, as things stand."""
        return self._drive.end

    @property
    def simulated(self) -> bool:
        """Whether the samples are simulated, by the program or by NI MAX. Known once it runs."""
        return self._rig.simulated or not self.hardware

    @property
    def stop_asked(self) -> bool:
        """Whether someone asked for any stop, even too late to matter. A series must not go on."""
        return self._stop.is_set()

    @property
    def recording(self) -> Recording:
        """The test so far."""
        return Recording(
            path=self.path,
            setup=self.setup,
            length=self.position,
            read=self.signals,
            drive=partial(self._recent.read, "drive"),
            control=partial(self._recent.read, "control") if self.setup.target else None,
            events=tuple(self.events),
            source="simulated" if self.simulated else "hardware",
            ended=self.ending or "",
        )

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
        self._commands.append(partial(self._switch, element, opened))

    def change_level(self, decibels: float) -> None:
        """Ramp the level up or down. A step that the ceiling leaves no room for gets a warning."""
        if not self.shaking or self.setup.excitation.kind == "ambient":
            raise LabError("The shaker is off, so there is no level to change.")
        if not -MOST_STEP <= decibels <= MOST_STEP:
            raise LabError(f"The level changes by at most {MOST_STEP:g} dB at a time.")
        self._commands.append(partial(self._level.change, decibels))

    def hold(self, *, held: bool = True) -> None:
        """Shake on as now, while the climb, the scheduled valves and the end wait. Or resume."""
        self._adjust(lambda now: self._programme.hold(held, now))

    def extend(self, seconds: float) -> None:
        """Make the test longer, within the setup's overtime."""
        if not 0 < seconds < np.inf:
            raise LabError("A test is extended by a positive number of seconds.")
        self._adjust(lambda now: [self._programme.extend(seconds, now)])

    def tap(self) -> None:
        """Tap a simulated frame whose shaker is off."""
        if self.hardware or not isinstance(self._level, Silence):
            raise LabError("Only the simulated rig's monitor can be tapped from here.")
        self._commands.append(self._level.tap)

    def note(self, text: str) -> None:
        """Keep the operator's words: in the session, or beside it once the test has ended."""
        self._log.note(self.position, text)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the session is closed. Returns whether it is."""
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def signals(self, start: int, stop: int) -> Floats:
        """Some samples of all the channels."""
        return self._recent.read("signals", start, stop)

    def _adjust(self, change: Callable[[int], list[Event]]) -> None:
        if not self.adjustable:
            raise LabError("This test has a length of its own, and cannot be held or extended.")
        self._commands.append(lambda: self._log.add(*change(self.position + self._rig.latency)))

    def _run(self) -> None:
        try:
            try:
                with kept_awake():
                    ending, reason = self._test()
            finally:
                self._rig.close()
        except (RigError, LabError) as error:
            log.info("The test failed: %s", _story(error))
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
        methods = self._load_methods()
        facts = self._rig.open()
        self.ranges = self._rig.ranges
        warnings = *self._rig.warnings, *self._rig.channel_warnings.values()
        self._log.add(*(Event(0, "warning", text) for text in warnings))
        if self._stop.wait(self._rig.settling):
            return Ending.STOPPED, "Stopped before it started. Nothing was recorded."
        setup, ring_down = self.setup, round(RING_DOWN * self.setup.sample_rate)

        layout = Layout(setup, self.recording.source, methods, facts)
        recorder = Recorder(self.path, layout, self._room + ring_down)
        self._recorder = recorder
        self._log.keep_in(recorder)
        self.analysis = self._analysis(recorder, ring_down)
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
                early = self._programme.stopped
                return (Ending.STOPPED, early) if early else (Ending.COMPLETED, "Completed.")
            ending, reason = Ending.EMERGENCY, f"Emergency stop by {self._emergency}."
            if not self.shaking:  # so there was no emergency
                ending, reason = Ending.STOPPED, f"Stopped by {self._emergency}."
        self._halt(ring_down)
        return ending, reason

    def _load_methods(self) -> tuple[str, ...]:
        methods = tuple(m for m in self.setup.methods if readiness(self.setup, m).status == "ok")
        for method in takewhile(lambda _: not self._stop.is_set(), methods):
            # Loading holds the GIL, which running hardware cannot spare. A simulated rig need not
            # wait for a child process that is still compiling: the method will catch up.
            if self.hardware or wait_for_kernels([method], 0):
                compile_methods([method], yielding=bool(self.setup.structure.hysteretic))
        return methods

    def _analysis(self, recorder: Recorder, ring_down: int) -> Analysis:
        recent = round(RECENT * self.setup.sample_rate)
        history = History(self.setup, self.length + ring_down, recent, self._room + ring_down)
        return Analysis(self.setup, history, [recorder.add_estimates])

    def _shake(self, recorder: Recorder) -> None:
        while self.position < self._drive.end and not self._emergency:
            if not threading.main_thread().is_alive():
                self.abandon("the end of the program")
            if failure := recorder.failure:
                raise LabError(f"Cannot write {self.path}: {failure}. What was written is kept.")
            while self._commands:
                self._commands.popleft()()
            if self._stop.is_set() and self.phase == "running":
                self.phase = "stopping"
                self._programme.stop("Stopped early." if self.shaking else "Stopped.")
            self._step()

    def _step(self) -> None:
        """One block: the valves that are due, the drive out, the samples in, and the limits."""
        programme, start = self._programme, self.position
        now = start + self._rig.latency
        for element in programme.due(now):
            self._switch(element, True)
        count = min(self._block, self._drive.end - start, programme.until_due(now))
        programme.advance(count)
        self._level.held = programme.held
        samples, played = self._exchange(self._next_drive(count))
        clipped = self._rig.clipped_samples(samples)
        self._log.add(*self.guard.check(samples, start, clipped))
        self._level.hear(np.where(clipped, np.nan, samples), played)

    def _switch(self, element: int, opened: bool) -> None:
        if opened != (element in self._opened):
            self._opened ^= {element}
            sample = self._rig.set_valves(element, opened=opened)
            self._log.add(valve_event(self.setup, element, sample, opened=opened))
            self._level.expect_change()

    def _halt(self, ring_down: int) -> None:
        self._rig.halt()
        self._level.halt()
        self.phase, now = "stopping", self.position + self._rig.latency
        self._queued[self._rig.latency :] = 0
        for index, element in enumerate(self.setup.elements):
            if (element.safe == "open") != (index in self._opened):
                self._log.add(valve_event(self.setup, index, now, opened=element.safe == "open"))
        for piece in np.array_split(np.zeros(ring_down), min(ring_down, 10) or 1):
            self._queued = np.concatenate([self._queued, piece])
            self._exchange(piece)

    def _next_drive(self, count: int) -> Floats:
        while self._level.events:
            self._log.add(self._level.events.popleft())
        wanted = self._level.take(count)
        drive, warnings = self.guard.limit(wanted, self.position + len(self._queued))
        self._log.add(*warnings)
        self._queued = np.concatenate([self._queued, drive])
        return drive

    def _exchange(self, drive: Floats) -> tuple[Floats, Floats]:
        """Returns the samples, and the drive that was played with them."""
        assert self._recorder
        assert self.analysis
        samples = self._rig.exchange(drive)
        played, self._queued = np.split(self._queued, [len(drive)])
        rows = {"signals": samples, "drive": played}
        if (control := self._level.played(len(drive))) is not None:
            rows["control"] = control
        self._recorder.add_samples(rows)
        self._recent.add(rows)
        self.analysis.feed(samples)
        self.position += len(samples)
        return samples, played

    def _finish(self, ending: Ending, reason: str) -> None:
        """With the rig safe: say why the test ended, let the methods catch up, close the file."""
        self.phase = "finishing"
        left = [event for event in self._level.events if event.kind == "warning"]
        self._log.add(*left, *self._level.summary(), Event(self.position, "end", reason), last=True)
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
