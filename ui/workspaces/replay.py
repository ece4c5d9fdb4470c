"""Find a recording, and play it."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from labapp.offline.replay import Replay
from labapp.recording import Recording
from labapp.reports.modes import is_survey
from labapp.results.baseline import named_baseline
from labapp.sessions.catalogue import Entry, catalogue, catalogue_table
from labapp.sessions.notes import add_note
from ui.bench import Bench
from ui.controls import BaselineButton, JumpSlider
from ui.dialogs.rerun import RerunDialog
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.live.log import NoteBox
from ui.live.view import LiveView
from ui.opening import KINDS, open_file
from ui.widgets import (
    Choice,
    DataTable,
    Line,
    ask_for_folder,
    ask_to_open,
    button,
    column,
    label,
    panel,
    row,
)

SPEEDS = {"0.25×": 0.25, "0.5×": 0.5, "1×": 1.0, "2×": 2.0, "4×": 4.0, "16×": 16.0}
SPEEDS["Full speed"] = float("inf")


class ReplayPage(QWidget):
    """Shows the folder's sessions, or the player.

    `compare` asks for some to be compared, and `survey` for a survey's results to be shown.
    """

    compare = Signal(list)
    survey = Signal(object)

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._entries = bench, list[Entry]()
        self.replay: Replay | None = None
        self.jobs, self._listing, self.status = JobBar(), JobBar(cancellable=False), Line()
        self._stack, self._progress = QStackedLayout(), label()
        self._stack.addWidget(self._browser())
        self._stack.addWidget(self._player())
        footer = row(self.status, self._progress, self._listing, self.jobs, grow=self.status)
        self.setLayout(column(self._stack, footer, grow=self._stack))

    def _browser(self) -> QWidget:
        self.sessions = DataTable(sortable=True)
        self.sessions.horizontalHeader().setStretchLastSection(True)
        self.sessions.activated.connect(self._play_chosen)
        self.sessions.itemSelectionChanged.connect(self._selected)
        self.play_chosen = button("Replay", self._play_chosen, "primary")
        self.compare_chosen = button("Compare", lambda: self.compare.emit(self._chosen()))
        others = button("Open a file…", self.ask), button("Folder…", self._choose_folder)
        self._selected()
        return panel(
            column(row(self.play_chosen, self.compare_chosen, None, *others), self.sessions)
        )

    def _player(self) -> QWidget:
        self.note, self.speed, self.clock = NoteBox(self._keep_note), Choice(), label(role="figure")
        self.live, self.level = LiveView("replay", self.note), label(role="figure")
        self.baseline = BaselineButton(lambda: self._bench.folder)
        self.baseline.chosen.connect(self._choose_baseline)
        self.live.ticked.connect(self._show_progress)
        self.level.setFixedWidth(225)  # or the slider would move under the mouse
        self.clock.setMinimumWidth(128)
        self.speed.addItems(list(SPEEDS))
        self.speed.setCurrentText("1×")
        self.speed.currentIndexChanged.connect(
            lambda: self._play(bool(self.replay and self.replay.playing))
        )
        self.slider = JumpSlider()
        self.slider.valueChanged.connect(self._seek)
        self.play_button = button(
            "Pause", lambda: self._play(not (self.replay and self.replay.playing)), "primary"
        )
        self.play_button.setMinimumWidth(80)
        self.rerun_button, self.export = (
            button("Methods…", self._rerun),
            ExportButton(self.jobs, self.status.setText),
        )
        self.back_button = button("‹ Sessions", self.browse)

        playing = self.play_button, self.speed, self.slider, self.clock
        analysing = self.rerun_button, self.baseline, self.export
        controls = row(self.back_button, *playing, self.level, *analysing, grow=self.slider)
        return panel(column(controls, self.live, grow=self.live))

    def ask(self) -> None:
        """Let the user choose a file to play."""
        for path in ask_to_open(self, "Open a recording", self._bench.folder, KINDS)[:1]:
            self.open(path)

    def open(self, path: Path) -> None:
        """Play a session, or another program's file."""
        open_file(self, self.jobs, self._bench, path, self.play)

    def play(self, recording: Recording) -> None:
        """Play from the start."""
        if is_survey(recording):
            self.survey.emit(recording)
            return
        self.close_replay()
        self.replay = Replay(recording, watched=True)
        self.baseline.show_baseline(recording.setup.tracking.baseline)
        self.live.show_run(self.replay)
        self.slider.setValue(0)
        self.slider.setMaximum(recording.length)
        self.slider.setSingleStep(max(round(recording.rate / 10), 1))
        self.slider.setPageStep(max(recording.length // 20, 1))
        self.export.clear()
        self.export.offer_recording(recording)
        self.live.viewer.offer_exports(self.export, recording)
        self.status.setText(
            " ".join([f"{recording.path} ({recording.source}).", *recording.warnings])
        )
        self._stack.setCurrentIndex(1)
        self._play(True)

    def close_replay(self) -> None:
        """Stop playing and analysing."""
        if self.replay:
            self.note.submit()
            self.replay.cancel()
        self.replay = self.live.run = None
        self._progress.clear()
        self._stack.setCurrentIndex(0)

    def browse(self) -> None:
        """List the folder's sessions."""
        self.close_replay()
        folder = self._bench.folder
        self.status.setText(
            f"Sessions in {folder}. Any recording can also be dropped on the window."
        )

        def work(report: Report) -> list[Entry]:
            entries = []
            for entry in catalogue(folder):
                entries.append(entry)
                report(0)
            return entries

        self._listing.run("Listing", work, self._show_entries)

    def showEvent(self, event: QShowEvent) -> None:
        if not self.replay and not event.spontaneous():
            self.browse()

    def _show_entries(self, entries: list[Entry]) -> None:
        self._entries = entries
        table = catalogue_table(entries)
        self.sessions.fill(table.headers, table.texts(), table.rows)
        self.sessions.selectRow(0)

    def _chosen(self) -> list[Path]:
        return [self._entries[at].path for at in self.sessions.chosen()]

    def _selected(self) -> None:
        self.play_chosen.setEnabled(len(self.sessions.chosen()) == 1)
        self.compare_chosen.setEnabled(bool(self.sessions.chosen()))

    def _play_chosen(self) -> None:
        for path in self._chosen()[:1]:
            self.open(path)

    def _choose_folder(self) -> None:
        if folder := ask_for_folder(self, self._bench.folder):
            self._bench.choose_folder(folder)
            self.browse()

    def _keep_note(self, text: str) -> None:
        if self.replay:
            add_note(self.replay.recording.path, text)
            self.live.show_later_notes()

    def _choose_baseline(self, path: str | None) -> None:
        if self.replay:
            again = self.replay.recording.tracked_with(baseline=path)
            self.jobs.run(
                "Baseline", lambda _: named_baseline(again.setup), lambda _: self.play(again)
            )

    def _seek(self, sample: int) -> None:
        if self.replay:
            self.replay.seek(sample)

    def _rerun(self) -> None:
        if self.replay:
            RerunDialog(self, self.replay.recording, self.play).open()

    def _play(self, playing: bool) -> None:
        if replay := self.replay:
            if playing and replay.position >= replay.length:
                replay.seek(0)
            replay.play(SPEEDS[self.speed.currentText()] if playing else 0.0)

    def _show_progress(self) -> None:
        if not (replay := self.replay):
            return
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(replay.position)
            self.slider.blockSignals(False)
        recording, share = replay.recording, replay.analysis.done / max(replay.length, 1)
        self._progress.setText(f"Analysed {100 * share:.0f} %" * (share < 1 and replay.length > 0))
        self.clock.setText(f"{replay.position / recording.rate:.1f} / {recording.duration:.1f} s")
        now, driven = self.live.status, recording.source != "imported"
        self.level.setText((now.wording + ", held" * now.held) * driven)
        self.play_button.setText("Pause" if replay.playing else "Play")
        if replay.error:
            self.status.setText(str(replay.error))
