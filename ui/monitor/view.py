"""Everything that is shown of a running test or a replay. It reads them on a timer."""

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QComboBox, QListWidget, QWidget

from labapp.control.controller import Controller
from labapp.errors import LabError
from labapp.offline.replay import Replay
from labapp.setups.setup import Setup
from labapp.tracking.worker import outlook
from ui.monitor.frame import FrameDrawing
from ui.monitor.methods import MethodTable
from ui.monitor.signals import SPAN, SignalPlots
from ui.plots.storeys import Source, StoreyPlots
from ui.widgets import Line, column, label, panel, row, set_role, splitter

FRAME_MS = 28
ROUND = 9
"""Frames over which the slower updates are spread."""
HOLDING = {
    "not shaken": "The frame is not being shaken, so the estimates hold.",
    "one tone": "A single frequency is too little for these methods and sensors.",
    "faulty data": "A sensor gives faulty data, so the estimates hold. See the log.",
    "poor fit": "The model does not fit the data, so no stiffness is shown. See the log.",
}
KEY = "Dashed: FE reference.  Shaded: 95 % band.  ▼ Damage found.  The wheel zooms."


class Monitor(QWidget):
    """`footer` goes under the log. `ticked` follows every frame."""

    ticked = Signal()

    def __init__(self, name: str, footer: QWidget | None = None) -> None:
        super().__init__()
        self.run: Controller | Replay | None = None
        self.verdict, self.remark = label(role="verdict", wrap=True), Line()
        self.plots, self.signals = StoreyPlots(), SignalPlots()
        self.drawing, self.table, self.log = FrameDrawing(), MethodTable(), QListWidget()
        self.quantity, self._reading = QComboBox(), label(role="heading")
        self.quantity.addItems(["Stiffness", "Damping"])
        self.log.setWordWrap(True)
        self.log.setMinimumHeight(40)
        self.log.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

        tracks = column(row(self.quantity, self.remark, grow=self.remark), self.plots)
        plots = splitter(f"{name} plots", {panel(tracks): 70, self.signals: 27}, vertical=True)
        side = column(self.drawing, self._reading, self.table, self.log, *filter(None, [footer]))
        side.setStretch(0, 5)
        side.setStretch(3, 4)
        left = panel(column(self.verdict, plots, grow=plots))
        self.setLayout(column(splitter(f"{name} sides", {left: 69, panel(side): 31})))

        self._frame, self._pointed, self._shown = 0, np.nan, (-1, -1)
        self._quiet_frames, self._lines = 0, list[str]()
        self.table.toggled.connect(self._choose)
        self.quantity.currentIndexChanged.connect(self._choose)
        self.plots.pointed.connect(self._point)
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def show_setup(self, setup: Setup) -> None:
        """Show the empty plots of a test that is yet to start."""
        self.run, self._lines = None, []
        self._source = Source(setup, round(setup.duration * setup.sample_rate))
        self._states = {name: outlook(setup, name) for name in setup.methods}
        self.log.clear()
        self.table.show_setup(setup)
        self.signals.show_setup(setup)
        self.plots.show_sources([self._source])
        self._choose()
        self._show_verdict(0)
        self._show_table(0)

    def show_run(self, run: Controller | Replay) -> None:
        """Follow a test or a replay."""
        self.show_setup(run.setup.changed(duration=max(run.length, 1) / run.setup.sample_rate))
        self.run, self._shown = run, (-1, -1)

    def _choose(self) -> None:
        drawn = [name for name in self.table.drawn if self._states[name].status == "ok"]
        self.plots.choose(self.table.drawn, self.quantity.currentText().lower())
        self.signals.choose(drawn)
        self._quiet_frames = 0

    def _point(self, time: float) -> None:
        self._pointed = time
        self._show_table(self.run.position if self.run else 0)

    def _tick(self) -> None:
        if not ((run := self.run) and self.isVisible()):
            return
        self.ticked.emit()
        if not (analysis := run.analysis):
            return
        if self._source.history is None:
            self._source.history = analysis.history
            self._choose()
        position = run.position
        moved = (position, analysis.done + len(run.events)) != self._shown
        self._shown = position, analysis.done + len(run.events)
        self._quiet_frames = 0 if moved else self._quiet_frames + 1
        if self._quiet_frames > ROUND:
            return
        self._frame = (self._frame + 1) % ROUND
        self._states, rate = analysis.states, run.setup.sample_rate
        self.plots.advance(position / rate)
        try:
            block = run.signals(max(position - round(SPAN * rate), 0), position)
            self.signals.draw(block, position, analysis.history, fully=self._frame == 0)
        except LabError as error:
            self.remark.setText(str(error))
            return
        if self._frame % 3 == 1:
            self._show_verdict(position)
        elif self._frame == 2:
            self._show_table(position)
        elif self._frame == 5:
            self.plots.annotate()
        elif self._frame == 8:
            self._show_log(position)

    def _show_verdict(self, position: int) -> None:
        setup, run = self._source.setup, self.run
        known, sentences, remark = [False] * setup.floors, ["No test yet."], KEY
        if run and (analysis := run.analysis):
            self._source.events = [event for event in run.events if event.sample <= position]
            self._source.findings = analysis.verdict(position)
            known, sentences = analysis.known(position).tolist(), analysis.sentences(position)
            working = [name for name, state in self._states.items() if state.status == "ok"]
            conditions = {analysis.history.condition(name, position) for name in working}
            remark = next((text for key, text in HOLDING.items() if conditions == {key}), KEY)
            if not any(known) and not self._source.findings and position < run.length:
                sentences = ["No verdict yet."]
        earlier = [f"({len(sentences) - 3} earlier findings are in the log.)"] * (
            len(sentences) > 3
        )
        self.verdict.setText("\n".join([*earlier, *sentences[-3:]]))
        set_role(self.verdict, "damage" if self._source.findings else "verdict")
        self.remark.setText(remark)
        set_role(self.remark, "quiet" if remark == KEY else "heading")
        vented = {event.element for event in self._source.events if event.kind == "open"}
        self.drawing.show_state(setup, self._source.findings, known, vented)

    def _show_table(self, position: int) -> None:
        rate = self._source.setup.sample_rate
        sample = position if np.isnan(self._pointed) else round(self._pointed * rate) + 1
        self._reading.setText(f"Stiffness in {self.table.unit} at {sample / rate:.2f} s")
        self.table.show_values(self._states, self._source.history, sample)

    def _show_log(self, position: int) -> None:
        if not (self.run and self.run.analysis):
            return
        rate, prefixes = self.run.setup.sample_rate, {"warning": "Warning: ", "note": "Note: "}
        entries = [
            (event.sample / rate, prefixes.get(event.kind, "") + event.text)
            for event in self._source.events
            if event.kind != "verdict"
        ]
        entries += [
            (t, f"Warning: {text}")
            for t, text in self.run.analysis.warnings()
            if t * rate <= position
        ]
        entries += [
            (each.detected, f"Damage found in storey {each.storey}.")
            for each in self._source.findings
        ]
        lines = [
            f"{time:.2f} s  {text}" for time, text in sorted(entries, key=lambda entry: entry[0])
        ]
        lines += [
            f"{name} failed: {s.reason}" for name, s in self._states.items() if s.status == "failed"
        ]
        if lines != self._lines:
            self._lines = lines
            self.log.clear()
            self.log.addItems(lines)
            self.log.scrollToBottom()
