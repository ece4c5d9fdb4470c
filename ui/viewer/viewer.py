"""Chooses what to show of a recording, and has it worked out in the background."""

import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QWidget

from estimators import Finding
from labapp.errors import LabError
from labapp.offline.spectra import Stretch, around, top_frequency
from labapp.offline.traces import read_traces, traces, usual_columns
from labapp.offline.views import Drawing, View, draw
from labapp.recording import Recording
from ui.controls import TickMenu
from ui.exports import PICTURES, ExportButton, Writer
from ui.jobs import Report
from ui.viewer.panels import Panels
from ui.widgets import Choice, Line, column, label, row

SPANS = {"Whole record": np.inf, "Last 30 s": 30.0, "Last 10 s": 10.0, "Last 2 s": 2.0}
ZOOMED = "As zoomed in Time"
RESOLUTIONS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
MARKED = ("open", "close", "level", "hold", "resume", "extend", "note")
LEAST_PAUSE = {"Time": 0.08, "PSD": 0.5, "FRF": 0.5}
REST = 8
"""While a record grows, the pause after a drawing is this many times its cost, or the least."""
HINT = "Click: cursor A. Right click: B. Wheel: zoom. Double click: all."

_worker = ThreadPoolExecutor(1, "viewer")


class SignalViewer(QWidget):
    """Its host places `channels`, the menu that chooses them, and calls `follow` as time passes.

    Attributes:
        drawing: What is on the screen.
    """

    def __init__(self) -> None:
        super().__init__()
        self.channels, self.panels = TickMenu("Channels"), Panels()
        self.span, self.event_choice = Choice(), Choice()
        self.reference, self.resolution = Choice(), Choice()
        self.span.addItems([*SPANS, ZOOMED])
        self.resolution.addItem("Usual lines", None)
        for hertz in RESOLUTIONS:
            self.resolution.addItem(f"Lines {hertz:g} Hz apart", hertz)
        self.event_choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.reference.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.cursors, self.remark, self.message = label(role="heading"), Line(), label(wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        choices = self.span, self.event_choice, self.reference, self.resolution
        below = row(self.remark, self.cursors, grow=self.remark)
        self.setLayout(layout := column(row(*choices, None), self.panels, self.message, below))
        for stretched in (self.panels, self.message):
            layout.setStretchFactor(stretched, 1)

        self._modes: Sequence[float] = ()
        self.drawing: Drawing | None = None
        self._recording: Recording | None = None
        self._kind, self._now, self._zoom = "Time", 0, dict[bool, tuple[float, float]]()
        self._cursors: dict[bool, dict[str, float]] = {True: {}, False: {}}
        self._moments: list[tuple[str, int]] = []
        self._asked: View | None = None
        self._job: tuple[Recording, View, Future[tuple[Drawing, float]]] | None = None
        self._due = 0.0
        for choice in choices:
            choice.activated.connect(self._changed)
        self.channels.changed.connect(self._changed)
        self.panels.zoomed.connect(self._zoomed)
        self.panels.unzoomed.connect(self._unzoomed)
        self.panels.cursor_moved.connect(self._cursor_moved)
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        self.show_recording(None)

    @property
    def view(self) -> View:
        """What is chosen."""
        moment = self.event_choice.currentData() if self._kind != "Time" else None
        stretches = {"": self._stretch()}
        if moment is not None and self._recording:
            stretches = around(self._recording, moment)
        chosen = self.reference.currentData(), self.resolution.currentData()
        return View(self._kind, tuple(self.channels.ticked), stretches, *chosen)

    def show_recording(self, recording: Recording | None, span: str = "Whole record") -> None:
        """Start on another. The choice of channels stays if it has the same ones."""
        names = [trace.name for trace in traces(recording)] if recording else []
        if recording and names != [
            each.text().replace("&&", "&") for each in self.channels.entries
        ]:
            self.channels.offer(names, usual_columns(recording))
            self.reference.clear()
            for at, name in enumerate(names):
                self.reference.addItem(f"Over {name[:20]}", at)
            self.reference.setCurrentIndex(recording.setup.input_column or 0)
        self._recording, self._job, self._zoom, self._modes = recording, None, {}, ()
        for cursors in self._cursors.values():
            cursors.clear()
        self.span.setCurrentText(span)
        self.event_choice.clear()
        self.follow(recording, recording.length if recording else 0)
        self._say("Nothing is recorded yet.")
        self.show_kind(self._kind)

    def follow(self, recording: Recording | None, now: int, found: Sequence[Finding] = ()) -> None:
        """Take the same recording as it has grown, the present sample, and the damage so far."""
        self._recording, self._now, self._found = recording, now, found
        if not recording:
            return
        valves = [
            (f"valves at {e.sample / recording.rate:.1f} s", e.sample)
            for e in recording.events
            if e.kind == "open"
        ]
        damage = [(f"damage at {f.time:.1f} s", round(f.time * recording.rate)) for f in found]
        moments = valves or damage
        if "A" in self._cursors[True]:
            seconds = self._cursors[True]["A"]
            moments = [*moments, (f"cursor A at {seconds:.1f} s", round(seconds * recording.rate))]
        if moments != self._moments or not self.event_choice.count():
            self._moments, chosen = moments, self.event_choice.currentData()
            self.event_choice.clear()
            self.event_choice.addItem("One stretch", None)
            for text, sample in moments:
                self.event_choice.addItem(f"Before and after {text}", sample)
            self.event_choice.setCurrentIndex(max(self.event_choice.findData(chosen), 0))
        if self._kind == "Time" and self.drawing and self.isVisible():
            self._mark(recording)

    def show_kind(self, kind: str) -> None:
        """Turn to one of `VIEWS`."""
        if (kind == "Time") != (self._kind == "Time"):
            self._say("")
        self._kind, self.panels.cursors = kind, self._cursors[kind == "Time"]
        for spectral in (self.event_choice, self.resolution):
            spectral.setVisible(kind != "Time")
        self.reference.setVisible(kind == "FRF")
        self._cursor_moved()
        self._changed()

    def show_modes(self, hertz: Sequence[float]) -> None:
        """Mark the FE reference's natural frequencies in the spectra."""
        self._modes = hertz
        self._changed()

    def offer_exports(self, export: ExportButton, recording: Recording) -> None:
        """Add the entries that write what is chosen here."""

        def writer() -> Writer:
            return partial(_save, recording, self.view)

        stem = recording.path.with_suffix("")
        export.offer_later("Picture of the signal view", Path(f"{stem} view"), PICTURES, writer)
        export.offer_later("PSD and FRF table", Path(f"{stem} spectra"), {".csv": "CSV"}, writer)

    def _stretch(self) -> Stretch:
        if not (recording := self._recording):
            return 0, 0
        if self.span.currentText() == ZOOMED and True in self._zoom:
            left, right = (seconds * recording.rate for seconds in self._zoom[True])
            return max(int(left), 0), min(int(right) + 2, recording.length)
        if (seconds := SPANS.get(self.span.currentText(), np.inf)) == np.inf:
            return 0, recording.length
        return max(self._now - round(seconds * recording.rate), 0), self._now

    def _changed(self) -> None:
        self._asked, self._due = None, 0.0
        self.span.setEnabled(self._kind == "Time" or self.event_choice.currentData() is None)

    def _zoomed(self, left: float, right: float) -> None:
        self._zoom[self._kind == "Time"] = left, right
        if self._kind == "Time":
            self.span.setCurrentText(ZOOMED)
            self._changed()
        self._show_range()

    def _unzoomed(self) -> None:
        self._zoom.pop(self._kind == "Time", None)
        if self._kind == "Time":
            self.span.setCurrentIndex(0)
        self._changed()

    def _cursor_moved(self) -> None:
        places = dict(sorted(self.panels.cursors.items()))
        if len(places) == 2:
            places["B − A"] = places["B"] - places["A"]
        unit = "s" if self._kind == "Time" else "Hz"
        self.cursors.setText("   ".join(f"{key} {x:.3f} {unit}" for key, x in places.items()))
        self.follow(self._recording, self._now, self._found)

    def _poll(self) -> None:
        if self._job and self._job[2].done():
            (recording, view, result), self._job = self._job, None
            cost = 0.0
            try:
                drawing, cost = result.result()
                if view.kind == self._kind:
                    self._show(recording, view, drawing)
            except LabError as error:
                self._say(str(error))
            if self._asked:
                self._due = time.monotonic() + max(LEAST_PAUSE[view.kind], REST * cost)
        if self._job or not (self.isVisible() and self._recording and self._recording.length):
            return
        if (view := self.view) != self._asked and time.monotonic() >= self._due:
            self._asked, result = view, _worker.submit(_timed, self._recording, view)
            self._job = self._recording, view, result

    def _say(self, text: str) -> None:
        self.drawing = None
        self.message.setText(text)
        self.message.show()
        self.panels.hide()
        self.remark.setText("")

    def _show(self, recording: Recording, view: View, drawing: Drawing) -> None:
        if not len(drawing.x):
            raise LabError("There are no samples in this stretch.")
        self.drawing, self._shown = drawing, view
        self.message.hide()
        self.panels.show()
        names = [trace.name[:20] for trace in traces(recording)]
        if view.kind == "Time":
            probe, axis, step = partial(_sample, recording, view), "Time, s", 1 / recording.rate
        else:
            probe, axis, step = partial(_line, drawing), "Frequency, Hz", float(drawing.x[0])
        self.panels.show_drawing(drawing, names, axis, probe, step)
        sides = "Dashed is before. " * (len(view.stretches) > 1)
        dots = "Dotted: the FE reference's modes. " * bool(len(self._modes) and view.kind != "Time")
        self.remark.setText(f"{sides}{dots}{drawing.remark}" or HINT)
        self._show_range()
        self._mark(recording)

    def _show_range(self) -> None:
        if not (self.drawing and (recording := self._recording)):
            return
        if self._kind != "Time":
            usual = 0.0, top_frequency(recording.setup)
            self.panels.show_range(*self._zoom.get(False, usual), recording.rate / 2)
            return
        left, right = (sample / recording.rate for sample in self._shown.stretches[""])
        if self.span.currentText() == ZOOMED:
            left, right = self._zoom.get(True, (left, right))
        self.panels.show_range(left, right, max(recording.duration, right))

    def _mark(self, recording: Recording) -> None:
        if self._kind != "Time":
            self.panels.show_marks([(float(hertz), "") for hertz in self._modes], None)
            return
        events = (
            e for e in recording.events if e.kind in MARKED and 0 < e.sample < recording.length
        )
        marks = [(e.sample / recording.rate, "valves " * bool(e.element) + e.kind) for e in events]
        self.panels.show_marks(
            marks, self._now / recording.rate if self._now < recording.length else None
        )


def _timed(recording: Recording, view: View) -> tuple[Drawing, float]:
    began = time.thread_time()
    return draw(recording, view), time.thread_time() - began


def _sample(
    recording: Recording, view: View, seconds: float
) -> tuple[float, dict[tuple[int, str], float]]:
    at = int(np.clip(round(seconds * recording.rate), 0, recording.length - 1))
    values = np.full(len(view.columns), np.nan)
    with suppress(LabError):
        values = read_traces(recording, view.columns, at, at + 1)[0]
    return at / recording.rate, {(c, ""): v for c, v in zip(view.columns, values, strict=True)}


def _line(drawing: Drawing, hertz: float) -> tuple[float, dict[tuple[int, str], float]]:
    return float(drawing.x[np.abs(drawing.x - hertz).argmin()]), {}


def _save(recording: Recording, view: View, path: Path, _report: Report) -> None:
    from labapp.reports.views import save_view

    save_view(recording, view, path)
