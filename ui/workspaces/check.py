"""Before a test: listen to the wiring, and survey the frame."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from drivers.rig import CLIPPING, Floats
from labapp.control.checks import Health, check_channels, health_table
from labapp.control.controller import Controller
from labapp.control.meters import Reading, readings
from labapp.control.preflight import cleared
from labapp.control.survey import Survey, evaluate, survey_setup
from labapp.errors import LabError
from labapp.events import Ending
from labapp.offline.views import VIEWS
from labapp.recording import Recording
from labapp.reports.modes import survey_sentences, survey_table, surveyed_setup
from labapp.reports.style import series_colour
from labapp.results.calibration import Responses, shown_columns
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup
from labapp.table import Table
from ui.bench import Bench
from ui.controls import tab_bar
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.live.meters import Meters
from ui.plots.base import Plot
from ui.states import Alerts, ArmBox
from ui.viewer.viewer import SignalViewer
from ui.widgets import DataTable, Line, button, column, label, panel, row, scrolled, splitter, tell

INVITATION = "Check the wiring with the shaker off. Then survey the frame with gentle noise."


class CheckPage(QWidget):
    """A survey is a test like any other, with the same limits and a session of its own."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._setup = bench, bench.setup
        self._controller: Controller | None = None
        self._peaks, self._clipped = list[Floats](), np.zeros(0, dtype=bool)
        self.survey: Survey | None = None
        self._surveyed: Recording | None = None
        self.listen_button = button("Check wiring", self._listen, "primary")
        self.survey_button = button("Survey", self._start_survey, "primary")
        self.stop_button = button("Stop", self._stop)
        self.adopt_button = button("Use the stiffness as FE reference", self._adopt)
        self.baseline_button = button("Use the survey as baseline", self._take_as_baseline)
        self.baseline_button.setToolTip("Later tests then look for a loss against this survey.")
        self.arm, self.alerts, self.jobs, self.status = (
            ArmBox(bench),
            Alerts(bench),
            JobBar(),
            Line(),
        )
        self.message = label(INVITATION, "verdict", wrap=True)
        self.meters, self.results, self.viewer = Meters(), DataTable(), SignalViewer()
        self.views, self.export = (
            tab_bar((*VIEWS, "Model")),
            ExportButton(self.jobs, self.status.setText),
        )
        self.model_plot = Plot(
            "Response to the input, dB: measured, and the model's dashed", bottom="Frequency, Hz"
        )
        self.views.currentChanged.connect(self._show_view)

        left = column(
            scrolled(self.meters),
            self.results,
            row(self.adopt_button, self.baseline_button),
        )
        right = column(
            row(self.views, self.viewer.channels, None),
            self.viewer,
            self.model_plot,
            grow=self.viewer,
        )
        right.setStretchFactor(self.model_plot, 1)
        body = splitter("check sides", {panel(left): 39, panel(right): 61})
        starts = self.listen_button, self.arm, self.survey_button, self.stop_button
        controls = row(*starts, self.status, self.jobs, self.export, grow=self.status)
        self.setLayout(column(controls, self.alerts, self.message, body, grow=body))
        self.views.setCurrentIndex(VIEWS.index("FRF"))  # only now do the views have a parent

        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._read_meters)
        self.jobs.changed.connect(self._job_changed)
        bench.changed.connect(self._refresh)
        bench.test_ended.connect(self._ended)
        bench.emergency.connect(self._stop_listening)
        self._clear()
        self._refresh()

    def show_recording(self, recording: Recording) -> None:
        """Show a survey's results, which follow from its samples."""
        self._clear()
        self.status.setText(str(recording.path))
        self.viewer.show_recording(recording)
        self.meters.show_readings(readings(recording, recording.length // 2))
        self.viewer.offer_exports(self.export, recording)
        self.message.setText("Fitting the model to the survey.")
        self.jobs.run(
            "Fitting", lambda _: evaluate(recording), partial(self._show_survey, recording)
        )

    def _clear(self) -> None:
        self.survey = self._surveyed = None
        self._clipped = np.zeros(len(self._setup.channels), dtype=bool)
        self._show_peaks(np.zeros(len(self._clipped)))
        self.message.setText(INVITATION)
        self.status.setText("")
        self.results.fill([], [])
        self._show_model(None)
        self.viewer.show_recording(None)
        self.export.clear()

    def _show_view(self, at: int) -> None:
        for widget in (self.viewer, self.viewer.channels):
            widget.setVisible(at < len(VIEWS))
        self.model_plot.setVisible(at == len(VIEWS))
        if at < len(VIEWS):
            self.viewer.show_kind(VIEWS[at])

    def _show_model(self, responses: Responses | None) -> None:
        self.model_plot.clear()
        self.views.setTabEnabled(len(VIEWS), responses is not None)
        key = {}
        for at in shown_columns(responses) if responses else ():
            assert responses
            key[responses.names[at]] = colour = series_colour(at)
            for values, dashed in ((responses.measured, False), (responses.modelled, True)):
                self.model_plot.curve(colour, dashed=dashed).setData(
                    responses.hertz, 20 * np.log10(np.abs(values[:, at]))
                )
        self.model_plot.set_key(key)

    def _refresh(self) -> None:
        bench = self._bench
        if bench.setup is not self._setup:
            self._setup = bench.setup
            self._clear()
        free = not (bench.busy or bench.problem)
        self.listen_button.setEnabled(free)
        self.survey_button.setEnabled(bench.may_start)
        self.stop_button.setEnabled(bench.listening or self._controller is not None)
        own = self._surveyed is not None and self._surveyed.setup.parts == bench.setup.parts
        measured = self.survey is not None and bool(np.isfinite(self.survey.stiffness).all())
        self.adopt_button.setEnabled(free and own and measured)
        self.baseline_button.setEnabled(free and own)
        (self._timer.start if self.stop_button.isEnabled() else self._timer.stop)()

    def _listen(self) -> None:
        setup, peaks = self._bench.setup, self._peaks

        def work(report: Report) -> list[Health]:
            def watch(shares: Floats) -> None:
                peaks.append(shares)
                report(0)

            return check_channels(setup, watch=watch)

        self._clear()
        self._bench.listening = True
        self.jobs.run("Listening", work, self._show_health)

    def _stop_listening(self) -> None:
        if self._bench.listening:
            self.jobs.cancel()

    def _stop(self) -> None:
        self._stop_listening()
        if self._controller:
            self._controller.stop()

    def _job_changed(self) -> None:
        self._read_meters()
        self._bench.listening &= self.jobs.busy
        self._bench.changed.emit()

    def _show_health(self, healths: list[Health]) -> None:
        faults = [f"{each.name}: {each.finding}." for each in healths if each.finding]
        more = [f"{len(faults) - 3} more are in the table."] * (len(faults) > 3)
        self.message.setText("\n".join(faults[:3] + more) or "No fault found in any channel.")
        self._show(table := health_table(healths))
        proposal = self._bench.folder / "wiring check"
        self.export.offer("Table", proposal, {".csv": "CSV"}, lambda path, _: table.save(path))

    def _show(self, table: Table) -> None:
        self.results.fill(table.headers, table.texts(), table.rows)

    def _start_survey(self) -> None:
        try:
            setup = survey_setup(self._bench.setup)
            cautions = cleared(setup)
            self._controller = self._bench.start(setup)
        except LabError as error:
            tell(self, str(error))
            return
        self._clear()
        self.status.setText(" ".join(cautions))
        self.viewer.show_recording(self._controller.recording)
        self.stop_button.setFocus()
        self._refresh()

    def _show_peaks(self, shares: Floats) -> None:
        self._clipped |= shares >= CLIPPING
        meters = zip(self._setup.channels, shares, self._clipped, strict=True)
        self.meters.show_readings(
            [Reading(c.name, "", share=s, limit="range", overload=o) for c, s, o in meters]
        )

    def _read_meters(self) -> None:
        while self._peaks:
            self._show_peaks(self._peaks.pop(0))
        if run := self._controller:
            now = run.recording
            self.meters.show_readings(readings(now, now.length, run.ranges, run.guard.overloaded))
            self.viewer.follow(now, now.length)
            self.message.setText(f"Surveying: {now.duration:.0f} of {run.setup.duration:g} s")

    def _ended(self, controller: Controller) -> None:
        if controller is not self._controller:
            return
        self._read_meters()
        self._controller = None
        self.message.setText(controller.reason)
        if controller.ending == Ending.COMPLETED:
            self.show_recording(open_session(controller.path))
        elif controller.position:
            self.viewer.offer_exports(self.export, controller.recording)
        self._refresh()

    def _show_survey(self, recording: Recording, survey: Survey) -> None:
        self.survey, self._surveyed = survey, recording
        self.message.setText(" ".join(survey_sentences(survey)))
        self._show_model(survey.calibration.responses() if survey.calibration else None)
        self.viewer.show_modes(survey.model_frequencies.tolist())
        self._show(table := survey_table(survey, recording.setup))

        def write_report(path: Path, _: Report) -> None:
            from labapp.reports.report import save_survey_report

            save_survey_report(recording, survey, path)

        stem = recording.path.with_suffix("")
        self.export.offer("Report", Path(f"{stem} report"), {".html": "Web page"}, write_report)
        self.export.offer(
            "Modes", Path(f"{stem} modes"), {".csv": "CSV"}, lambda p, _: table.save(p)
        )

    def _adopt(self) -> None:
        if self.survey:
            self._revise(surveyed_setup(self._bench.setup, self.survey))
            self.message.setText("The measured stiffness is now the setup's FE reference.")

    def _take_as_baseline(self) -> None:
        if self._surveyed:
            baseline = {"baseline": str(self._surveyed.path.absolute())}
            self._revise(self._bench.setup.changed(tracking=baseline))
            self.message.setText("This survey is now the setup's baseline.")

    def _revise(self, setup: Setup) -> None:
        """The results stay, for the frame is the same."""
        self._bench.document.edit(setup)
        self._setup = self._bench.setup
        self._bench.revise(setup)
