"""Run a test, a series of them or the monitor, and watch."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLineEdit, QWidget

from labapp.control.campaign import CampaignQueue
from labapp.control.controller import Controller
from labapp.control.monitor import monitor_setup
from labapp.control.series import Queue
from labapp.control.status import status
from labapp.errors import LabError
from labapp.events import Ending
from labapp.sessions.reader import open_session
from labapp.setups.files import load_setup, presets
from labapp.setups.setup import Setup
from ui.bench import DETAILS, Bench
from ui.controls import BaselineButton
from ui.dialogs.campaign import CampaignDialog
from ui.dialogs.series import SeriesDialog
from ui.exports import ExportButton
from ui.jobs import JobBar
from ui.live.log import NoteBox
from ui.live.view import LiveView
from ui.saving import SetupFiles
from ui.states import Alerts, ArmBox
from ui.widgets import Choice, Line, ask_for_folder, button, column, label, panel, row, tell
from ui.workspaces.adjusting import Adjustments
from ui.workspaces.series import Series

PHASES = {
    "preparing": "Preparing the rig. It will record to",
    "running": "Recording to",
    "stopping": "Stopping. Recording to",
    "finishing": "The rig is safe. Finishing",
}


class TestPage(QWidget):
    """Hardware must be armed anew for every test."""

    __test__ = False

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._files = bench, SetupFiles(self, bench)
        self._controller: Controller | None = None
        self._setup: Setup | None = None
        self._outcome, self._report = "", Path()
        self._presets = [load_setup(name) for name in presets()]
        self.jobs, self.status, self.alerts = JobBar(), Line(), Alerts(bench)
        self.note, self.note_for = NoteBox(self._keep_note), Choice()
        self.note_for.addItems(["for this test", "for the next"])
        self.live = LiveView("test", panel(row(self.note, self.note_for)), self.alerts)
        self.series = Series(self.jobs, self._reported, self.live.campaign.show_stages)
        controls, footer = self._controls(), self._footer()
        self.setLayout(column(controls, self.live, footer, grow=self.live))
        self.live.ticked.connect(self._show_progress)
        self.live.valves.switched.connect(self._switch)
        bench.changed.connect(self._refresh)
        bench.test_ended.connect(self._ended)
        self._refresh()

    def _controls(self) -> QWidget:
        bench = self._bench
        self.choice, self.arm = Choice(), ArmBox(bench)
        self.choice.setMinimumContentsLength(11)
        self.choice.setSizeAdjustPolicy(
            Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.choice.activated.connect(self._choose_setup)
        self.start_button = button("Start", self.start, "primary")
        self.stop_button = button("Stop", self._stop)
        self.stop_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.monitor_button = button("Monitor", partial(self.start, shaking=False))
        self.monitor_button.setToolTip(
            "Watch the sensors and work the valves, with the shaker off."
        )
        self.series_button = button("Series…", self._plan_series)
        self.baseline = BaselineButton(lambda: bench.folder)
        self.baseline.chosen.connect(
            lambda path: bench.revise(bench.setup.changed(tracking={"baseline": path}))
        )
        self.adjust, self.clock = Adjustments(), label(role="figure")
        self.clock.setMinimumWidth(128)  # or the buttons beside it would move under the mouse
        self.clock.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        starts = self.start_button, self.stop_button, self.monitor_button, self.series_button
        return panel(
            row(self.choice, self.arm, *starts, self.baseline, None, self.adjust, self.clock)
        )

    def _footer(self) -> QWidget:
        settings = self._bench.settings
        self.details = {key: QLineEdit(str(settings.value(key, ""))) for key in DETAILS}
        for key, field in self.details.items():
            field.setFixedWidth(125)
            field.setToolTip(f"The {key}, for the session and its report.")
            field.textChanged.connect(partial(settings.setValue, key))
        self.report_button = button("Open the report", self._open_report)
        self.export = ExportButton(self.jobs, self.status.setText)
        self.folder_button = button("Folder…", self._choose_folder)
        ends = self.jobs, self.report_button, self.export, self.folder_button
        self.footer = row(*self.details.values(), self.status, *ends, grow=self.status)
        return panel(self.footer)

    def start(self, *, shaking: bool = True) -> None:
        """Start the series' next test or the setup's, or else the monitor."""
        self.note.submit()
        bench, queue = self._bench, self.series.queue
        if shaking and bench.setup.stages and not queue.waiting:
            self._plan_series()
            return
        try:
            setup = queue.upcoming() if queue.waiting else bench.setup
            setup, folder = (setup, queue.folder) if shaking else (monitor_setup(bench.setup), None)
            notes = bench.lines("notes")
            self._controller = bench.start(setup, shaking=shaking, notes=notes, folder=folder)
        except LabError as error:
            tell(self, str(error))
            return
        bench.settings.setValue("notes", "")
        self.alerts.notify("")
        self.export.clear()
        self.live.show_run(self._controller)
        self.note.setFocus()
        self._refresh()

    def queue(self, queue: Queue) -> None:
        """Plan a series or a campaign. An empty queue ends it."""
        if queue.waiting:
            self.live.offer_campaign(isinstance(queue, CampaignQueue))
        self.series.plan(queue)
        self._outcome = ""
        self._refresh()

    def _plan_series(self) -> None:
        setup = self._bench.setup
        if self.series.queue.waiting:
            self.queue(Queue([]))
        elif setup.stages:
            CampaignDialog(self, setup, self._bench.folder, self.queue).open()
        else:
            SeriesDialog(self, setup, lambda setups: self.queue(Queue(setups))).open()

    def _choose_setup(self, at: int) -> None:
        chosen = self.choice.itemData(at)
        self._list_setups()  # until the question is answered, it names the setup in use
        if chosen is not None:
            self._files.open(chosen)

    def _choose_folder(self) -> None:
        if folder := ask_for_folder(self, self._bench.folder):
            self._outcome = ""
            self._bench.choose_folder(folder)

    def _stop(self) -> None:
        if self._controller:
            self._controller.stop()

    def _switch(self, element: int, opened: bool) -> None:
        if self._controller:
            self._controller.set_valves(element, opened=opened)

    def _keep_note(self, text: str) -> None:
        run = self.live.run
        for_it = self._controller or (
            not self.note_for.isHidden() and not self.note_for.currentIndex()
        )
        if isinstance(run, Controller) and for_it:
            run.note(text)
            self.live.show_later_notes()
        else:
            self._bench.note_ahead(text)
            self._refresh()

    def _reported(self, page: Path) -> None:
        self._report, self._outcome = page, f"Wrote {page}"
        self._refresh()

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._report.absolute())))

    def _ended(self, controller: Controller) -> None:
        if controller is not self._controller:
            return
        self._controller, self._report, recorded = None, Path(), bool(controller.position)
        self._outcome = controller.reason + f" Saved as {controller.path}" * recorded
        self.note_for.setCurrentIndex(0)
        for event in (each for each in controller.events if each.kind == "note" and not recorded):
            self._bench.note_ahead(event.text)
        if recorded:
            with suppress(LabError):  # a session that cannot be read has had its message
                self.export.offer_recording(recording := open_session(controller.path))
                self.live.viewer.offer_exports(self.export, recording)
        if controller.ending == Ending.FAILED:
            tell(self, controller.reason)
        if self.series.queue.waiting and controller.shaking:
            self.alerts.notify(self.series.take(controller))
            needs_hands = self.series.queue.pause or controller.hardware or controller.stop_asked
            if (
                self.series.queue.waiting
                and controller.ending == Ending.COMPLETED
                and not needs_hands
            ):
                self.start()
        self._refresh()

    def _refresh(self) -> None:
        bench, running = self._bench, self._controller is not None
        if bench.setup is not self._setup and not running:
            self._show_setup(bench.setup)
        idle, waiting = not bench.busy, self.series.queue.waiting
        ready = bench.may_start and (bench.compiled if bench.setup.ni else bench.loaded)
        self.start_button.setEnabled(ready and not bench.review.refusals)
        self.start_button.setText(f"Start {self.series.queue.place}" if waiting else "Start")
        self.monitor_button.setEnabled(ready)
        self.stop_button.setEnabled(running)
        whole = "campaign" if bench.setup.stages else "series"
        self.series_button.setText(f"End {whole}" if waiting else f"{whole.capitalize()}…")
        for widget in (self.choice, self.folder_button, *self.details.values()):
            widget.setEnabled(idle)
        for widget in (self.series_button, self.baseline):
            widget.setEnabled(idle and not bench.problem)
        self.report_button.setVisible(idle and self._report.suffix == ".html")
        self.note_for.setVisible(not running and bool(self.live.run and self.live.run.position))
        self.live.log.show_ahead([] if running else bench.lines("notes"))
        self._list_setups()
        self._show_progress()
        if not running:
            coming = f"Next: {waiting[0].name}. " if waiting else ""
            self.status.setText(coming + (self._outcome or f"Sessions go to {bench.folder}"))

    def _list_setups(self) -> None:
        """The setup in use, and then the presets and the recent files."""
        bench = self._bench
        self.choice.clear()
        self.choice.addItem((bench.setup.name or "My setup") + " (edited)" * bench.document.unsaved)
        self.choice.insertSeparator(1)
        for key, preset in zip(presets(), self._presets, strict=True):
            self.choice.addItem(preset.name, key)
        for path in map(Path, bench.lines("recent setups")):
            self.choice.addItem(path.name, path)

    def _show_setup(self, setup: Setup) -> None:
        self.note.submit()
        self._setup, self._outcome, self._report = setup, "", Path()
        self.series.end()
        self.live.offer_campaign(bool(setup.stages))
        self.alerts.notify("")
        self.export.clear()
        unnamed = "stage 1" if setup.stages else "own start"
        self.baseline.show_baseline(setup.tracking.baseline, unnamed)
        for key, field in self.details.items():
            field.setPlaceholderText(getattr(setup, key) or key.capitalize())
        self.live.show_setup(setup)

    def _show_progress(self) -> None:
        run, setup = self.live.run, self._bench.setup
        live = (
            self._controller if self._controller and self._controller.phase == "running" else None
        )
        coming = status(self.series.queue.waiting[0] if self.series.queue.waiting else setup, [])
        self.adjust.show_status(self.live.status if self._controller else coming, live)
        if not isinstance(run, Controller):
            self.clock.setText(f"0.0 / {setup.seconds:g} s")
            return
        planned = f" / {run.length / run.setup.sample_rate:.0f}" * run.shaking
        self.clock.setText(f"{run.position / run.setup.sample_rate:.1f}{planned} s")
        if run is self._controller and run.phase in PHASES:
            self.status.setText(f"{PHASES[run.phase]} {run.path}")
