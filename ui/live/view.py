"""Everything that is shown of a running test or a replay. It reads them on a timer."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QStackedLayout, QTabWidget, QWidget

from labapp.control.controller import Controller
from labapp.control.meters import readings
from labapp.control.status import status
from labapp.errors import LabError
from labapp.events import Event
from labapp.offline.replay import Replay
from labapp.offline.views import VIEWS
from labapp.recording import Recording
from labapp.results.follower import readiness
from labapp.sessions.notes import with_notes
from labapp.setups.setup import Setup
from ui.controls import tab_bar
from ui.live.campaign import CampaignView
from ui.live.frame import FrameDrawing
from ui.live.headline import Headline
from ui.live.log import Log
from ui.live.loops import LoopPlots
from ui.live.meters import Meters
from ui.live.methods import MethodTable
from ui.live.target import TargetPlots
from ui.live.traces import SPAN, SignalPlots
from ui.live.valves import Valves
from ui.plots.storeys import Source, StoreyPlots
from ui.viewer.viewer import SignalViewer
from ui.widgets import Line, Part, column, label, panel, row, scrolled, set_role, splitter

FRAME_MS = 28
PERIOD = 0.3
"""Seconds between the slower updates. A frame does one of them, and any that is overdue."""
TRACKED = ("Stiffness", "Damping")
LOOPS, TARGET, CAMPAIGN = "Loops", "Target", "Campaign"
HOLDING = {
    "not shaken": "Not being shaken, so the estimates hold.",
    "one tone": "One frequency is too little for these sensors.",
    "faulty data": "A sensor is faulty, so the estimates hold.",
    "calibrating": "The model is being calibrated, which takes about 5 s of shaking.",
    "poor fit": "The model fits poorly, so no stiffness is shown.",
}
KEY = "Shaded: 95 % band.  ▼ Damage found."


class LiveView(QWidget):
    """`header` goes over the verdict and `footer` under the log. `ticked` follows every frame.

    Attributes:
        status: Where the test stands, at the sample that is shown.
    """

    ticked = Signal()

    def __init__(self, name: str, footer: QWidget, header: QWidget | None = None) -> None:
        super().__init__()
        self.run: Controller | Replay | None = None
        self.headline, self.remark = Headline(), Line()
        self.verdict, self.views = (
            self.headline.verdict,
            tab_bar([*TRACKED, *VIEWS, LOOPS, TARGET, CAMPAIGN]),
        )
        self.plots, self.signals, self.viewer = StoreyPlots(), SignalPlots(), SignalViewer()
        self.valves, self.drawing, self.log = Valves(), FrameDrawing(), Log()
        self.table, self.meters, self._reading = MethodTable(), Meters(), label(role="heading")

        self._tracks = splitter(f"{name} plots", {self.plots: 70, self.signals: 28}, vertical=True)
        self._stack = QStackedLayout()
        self._stack.addWidget(self._tracks)
        self._stack.addWidget(self.viewer)
        self.loops, self.target = LoopPlots(), TargetPlots()
        self.campaign = CampaignView(self.drawing)
        self._others: dict[str, QWidget] = {
            LOOPS: self.loops,
            TARGET: self.target,
            CAMPAIGN: self.campaign,
        }
        for other in self._others.values():
            self._stack.addWidget(other)
        self.offer_campaign(False)
        choices = self.views, self.viewer.channels, self.plots.storeys, self.remark
        top: list[Part] = [self.headline, row(*choices, grow=self.remark)]
        top[:0] = [header] if header else []
        self.figures = QTabWidget(documentMode=True)
        self.figures.addTab(self.table, "Methods")
        self.figures.addTab(scrolled(self.meters), "Meters")
        self.figures.setCornerWidget(self._reading)
        parts = {self.drawing: 27, self.figures: 52, self.log: 21}
        side = column(
            self.valves, body := splitter(f"{name} side", parts, vertical=True), footer, grow=body
        )
        left = column(*top, self._stack, grow=self._stack)
        self.setLayout(column(splitter(f"{name} sides", {panel(left): 68, panel(side): 32})))

        self._pointed, self._shown, self._moved_at = np.nan, (-1, -1), 0.0
        chores = self._show_verdict, self._show_table, self._show_meters, self._show_log
        self._done_at = dict.fromkeys([*chores, self._show_axes, self._show_loops], 0.0)
        self._noted: tuple[Event, ...] = ()
        for changed in (
            self.table.toggled,
            self.views.currentChanged,
            self.viewer.channels.changed,
        ):
            changed.connect(self._choose)
        self.figures.currentChanged.connect(self._choose)
        self.plots.storeys.changed.connect(self._follow_storeys)
        self.plots.pointed.connect(self._point)
        self.drawing.picked.connect(self.plots.reveal)
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def show_setup(self, setup: Setup, recording: Recording | None = None, length: int = 0) -> None:
        """Show the empty plots of a test that is yet to start."""
        self.run, self._noted, self.status = None, (), status(setup, [Event(0, "end", "")])
        self._source = Source(setup, max(length or round(setup.seconds * setup.sample_rate), 1))
        self._states = {name: readiness(setup, name) for name in setup.methods}
        self._recording = recording or _unrecorded(setup)
        self.views.setTabVisible(self.views.count() - 2, bool(self._recording.control))
        self.log.start_afresh()
        self.loops.start_afresh()
        self.valves.show_setup(setup)
        self.valves.show_status(self.status, live=False)
        self.table.show_setup(setup)
        self.signals.show_setup(setup)
        self.viewer.show_recording(self._recording)
        self.plots.show_sources([self._source])
        self._follow_storeys()
        self._choose()
        self._show_verdict(0)

    def show_run(self, run: Controller | Replay) -> None:
        """Follow a test or a replay. One with no method opens on its signals and meters."""
        had_none = self.run is not None and not self.run.setup.methods
        self.show_setup(run.setup, run.recording, run.length)
        self.run, self._shown = run, (-1, -1)
        self.show_later_notes()
        if had_none or not run.setup.methods:
            self.views.setCurrentIndex(0 if run.setup.methods else len(TRACKED))
            self.figures.setCurrentIndex(0 if run.setup.methods else 1)
        if isinstance(run, Controller) and not run.shaking:
            self.viewer.span.setCurrentText("Last 10 s")

    def offer_campaign(self, offered: bool) -> None:
        """Give it a tab for a campaign, with no stage yet, or take that away."""
        self.views.setTabVisible(self.views.count() - 1, offered)
        self.campaign.show_stages([])

    def show_later_notes(self) -> None:
        """Read the notes beside the recording again."""
        self._noted = with_notes(replace(self._recording, events=())).events
        self._wake()

    def _follow_storeys(self) -> None:
        self.table.show_storeys(self.plots.storeys.ticked)

    def _wake(self) -> None:
        self._moved_at = time.monotonic()

    def _choose(self) -> None:
        position = self.run.position if self.run else 0
        if self.run:  # which may have gone on since the last tick
            self._recording = self.run.recording
        view = self.views.tabText(self.views.currentIndex())
        others = self._others.get(view, self.viewer)
        self._stack.setCurrentWidget(self._tracks if view in TRACKED else others)
        self.viewer.channels.setVisible(view not in self._others)
        self._show_loops(position)
        self.plots.storeys.setVisible(view in TRACKED and self._source.setup.floors > 3)
        if view in VIEWS:
            self.viewer.show_kind(view)
        self.table.quantity = "damping" if view == "Damping" else "stiffness"
        self.plots.choose(self.table.drawn, self.table.quantity)
        drawn = [name for name in self.table.drawn if self._states[name].status == "ok"]
        self.signals.choose(drawn, self.viewer.channels.ticked)
        self._show_table(position)
        self._show_remark(position)
        if not self.run:
            self._show_meters(0)
        self._wake()

    def _point(self, seconds: float) -> None:
        self._pointed = seconds
        self._show_table(self.run.position if self.run else 0)

    def _tick(self) -> None:
        if not ((run := self.run) and self.isVisible()):
            return
        position, analysis = run.position, run.analysis
        live = isinstance(run, Controller) and run.phase == "running"
        progress = position, (analysis.done if analysis else 0) + len(run.events) + live
        if progress != self._shown:
            self._shown = progress
            self._wake()
        if min(self._done_at.values()) < self._moved_at:
            self._recording = run.recording
            self._source.events = [event for event in run.events if event.sample <= position]
            self.status = status(run.setup, self._source.events)
            self.valves.show_status(self.status, live=live)
            try:
                self._advance(run, position)
            except LabError as error:
                self.remark.setText(str(error))
        self.ticked.emit()

    def _advance(self, run: Controller | Replay, position: int) -> None:
        rate, analysis = run.setup.sample_rate, run.analysis
        if analysis:
            self._states = analysis.states
            if self._source.history is None:
                self._source.history = analysis.history
                self._choose()
        if run.length > self._source.length:
            self.plots.lengthen(self._source, run.length)
        self.plots.advance(position / rate)
        self.viewer.follow(self._recording, position, self._source.findings)
        now, axes_before = time.monotonic(), self._done_at[self._show_axes]
        for place, (chore, done) in enumerate(sorted(self._done_at.items(), key=lambda c: c[1])):
            if now - done > PERIOD * (2 if place else 1):
                self._done_at[chore] = now
                chore(position)
        if self.signals.isVisible():
            block = run.signals(max(position - round(SPAN * rate), 0), position)
            fully = self._done_at[self._show_axes] != axes_before
            self.signals.draw(block, position, self._source.history, fully=fully)

    def _show_axes(self, _position: int) -> None:
        self.plots.annotate()

    def _show_loops(self, position: int) -> None:
        self.loops.follow(self._recording, position)
        self.target.follow(self._recording, position)

    def _show_log(self, position: int) -> None:
        events = (*(e for e in self._recording.events if not e.later), *self._noted)
        recording = replace(self._recording, events=events)
        analysis = self.run.analysis if self.run else None
        self.log.show_test(recording, analysis, self._source.findings, position)

    def _show_verdict(self, position: int) -> None:
        analysis = self.run.analysis if self.run else None
        smallest, changes = np.full(self._source.setup.floors, np.nan), []
        if analysis:
            before, self._source.findings = self._source.findings, analysis.verdict(position)
            if before != self._source.findings:
                self._wake()  # for the log and the marks, which may have had their turn
            smallest, changes = analysis.smallest_loss(position), analysis.changes(position)
        over = bool(self.run) and position >= self._recording.length and not self._running()
        self.headline.show_verdict(self._recording, analysis, position, over=over)
        self.log.show_remarks(self.headline.further_remarks)
        self.table.show_smallest_loss(smallest)
        source = self._source
        self.drawing.show_state(source.setup, source.findings, smallest, self.status.spent, changes)
        self._show_remark(position)

    def _running(self) -> bool:
        return isinstance(self.run, Controller) and not self.run.ending

    def _show_remark(self, position: int) -> None:
        working = [name for name, state in self._states.items() if state.status == "ok"]
        history, view = self._source.history, self.views.tabText(self.views.currentIndex())
        begun = [name for name in working if history.reached(name)] if history else []
        conditions = {history.condition(name, position) for name in begun} if history else set()
        holding = next((text for key, text in HOLDING.items() if conditions == {key}), "")
        dashed = view == "Stiffness" and not self._source.setup.rough_stiffness
        key = "Dashed: FE reference.  " * dashed + KEY
        self.remark.setText((holding or key) * (view in TRACKED))
        set_role(self.remark, "heading" if holding else "quiet")

    def _show_table(self, position: int) -> None:
        rate = self._source.setup.sample_rate
        sample = position if np.isnan(self._pointed) else round(self._pointed * rate) + 1
        self.table.show_values(self._states, self._source.history, sample)
        if self.figures.currentIndex() == 0:
            what = f"{self.table.quantity.capitalize()} in {self.table.unit}"
            self._reading.setText(f"{what} at {sample / rate:.2f} s")

    def _show_meters(self, position: int) -> None:
        run = self.run
        limits = (run.ranges, run.guard.overloaded) if isinstance(run, Controller) else ()
        self.meters.show_readings(meters := readings(self._recording, position, *limits))
        self.figures.setTabText(1, "Meters" + " ⚠" * any(m.warning or m.overload for m in meters))
        if self.figures.currentIndex() == 1:
            worst = max((m for m in meters[1:] if m.share > 0), key=lambda m: m.share, default=None)
            self._reading.setText(f"Least: {worst.name[:10]}, {worst.remark}" if worst else "")


def _unrecorded(setup: Setup) -> Recording:
    empty = np.zeros((0, len(setup.channels)))
    return Recording(
        path=Path(),
        setup=setup,
        length=0,
        read=lambda *_: empty,
        drive=lambda *_: empty[:, 0],
        control=(lambda *_: np.zeros((0, 2))) if setup.target else None,
    )
