"""Before a test: listen to the wiring, and survey the frame."""

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QWidget

from drivers.rig import Floats
from labapp.control.checks import Health, check_channels, health_table
from labapp.control.controller import Controller
from labapp.control.survey import Survey, evaluate, survey_setup
from labapp.errors import LabError
from labapp.events import Ending
from labapp.reports.style import series_colour
from labapp.sessions.reader import open_session
from labapp.table import Table
from labapp.units import stiffness_unit
from ui.bench import Bench
from ui.jobs import JobBar, Report
from ui.monitor.meters import Meters
from ui.plots.base import Plot
from ui.widgets import DataTable, button, column, label, panel, row, scrolled, splitter, tell

INVITATION = "Check the wiring with the shaker off. Then survey the frame with gentle noise."


class CheckPage(QWidget):
    """A survey is a test like any other, with the same limits and a session of its own."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._setup = bench, bench.setup
        self._controller: Controller | None = None
        self._seen, self._peaks = 0, list[Floats]()
        self.survey: Survey | None = None
        self.listen_button = button("Check wiring", self._listen, "primary")
        self.survey_button = button("Survey", self._start_survey, "primary")
        self.adopt_button = button("Use the measured stiffness as the baseline", self._adopt)
        self.arm, self.jobs, self.meters = QCheckBox("Armed"), JobBar(), Meters()
        self.message = label(INVITATION, "verdict", wrap=True)
        self.results = DataTable()
        self._gain = Plot("Frequency response, dB (dashed: the model's modes)")
        self._coherence = Plot("Coherence", bottom="Frequency, Hz")
        self._coherence.view.setYRange(0, 1.05, padding=0)
        left = column(scrolled(self.meters), self.results, row(self.adopt_button, None))
        sides = {panel(left): 45, panel(column(self._gain, self._coherence)): 55}
        body = splitter("check sides", sides)
        controls = row(self.listen_button, self.arm, self.survey_button, self.jobs, None)
        self.setLayout(column(controls, self.message, body, grow=body))

        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._read_meters)
        self.meters.show_setup(bench.setup)
        self.arm.toggled.connect(self._refresh)
        self.jobs.changed.connect(self._job_changed)
        bench.changed.connect(self._refresh)
        bench.test_ended.connect(self._surveyed)
        bench.emergency.connect(lambda: self.jobs.cancel())
        self._refresh()

    def _refresh(self) -> None:
        bench = self._bench
        if bench.setup is not self._setup:
            self._setup, self.survey = bench.setup, None
            self.meters.show_setup(bench.setup)
            self.message.setText(INVITATION)
            self.results.fill([], [])
            self.arm.setChecked(False)
            self._gain.clear()
            self._coherence.clear()
        free, hardware = not (bench.busy or bench.problem), bench.setup.ni is not None
        self.arm.setVisible(hardware)
        self.listen_button.setEnabled(free)
        self.survey_button.setEnabled(free and (self.arm.isChecked() or not hardware))
        measured = self.survey is not None and bool(np.isfinite(self.survey.stiffness).all())
        self.adopt_button.setEnabled(free and measured)
        (self._timer.start if bench.listening or self._controller else self._timer.stop)()

    def _listen(self) -> None:
        setup, peaks = self._bench.setup, self._peaks

        def work(report: Report) -> list[Health]:
            def watch(shares: Floats) -> None:
                peaks.append(shares)
                report(0)

            return check_channels(setup, watch=watch)

        self._bench.listening = True
        self.jobs.run("Listening", work, self._show_health)

    def _job_changed(self) -> None:
        self._bench.listening &= self.jobs.busy
        self._bench.changed.emit()

    def _show_health(self, healths: list[Health]) -> None:
        faults = [f"{each.name}: {each.finding}." for each in healths if each.finding]
        self.message.setText("\n".join(faults) or "Every channel is well.")
        self._show(health_table(healths))

    def _show(self, table: Table) -> None:
        self.results.fill(table.headers, table.texts(), table.rows)

    def _start_survey(self) -> None:
        try:
            setup = survey_setup(self._bench.setup)
            self._controller, self._seen = self._bench.start(setup, armed=self.arm.isChecked()), 0
        except LabError as error:
            tell(self, str(error))
        self.arm.setChecked(False)
        self._refresh()

    def _read_meters(self) -> None:
        while self._peaks:
            self.meters.show_peaks(self._peaks.pop(0))
        if (run := self._controller) and (now := run.position) > self._seen:
            self.meters.show_peaks(np.abs(run.signals(self._seen, now)).max(axis=0) / run.ranges)
            self._seen = now
            self.message.setText(
                f"Surveying: {now / run.setup.sample_rate:.0f} of {run.setup.duration:g} s"
            )

    def _surveyed(self, controller: Controller) -> None:
        if controller is not self._controller:
            return
        self._controller = None
        self.message.setText(controller.reason)
        if controller.ending == Ending.COMPLETED:
            self.jobs.run(
                "Fitting", lambda _: evaluate(open_session(controller.path)), self._show_survey
            )
        self._refresh()

    def _show_survey(self, survey: Survey) -> None:
        self.survey = survey
        fitted = "The sensors and the masses fit a shear frame."
        unknown = (
            "The storeys' stiffness needs an accelerometer on every floor, and a model that fits."
        )
        fine = fitted if np.isfinite(survey.stiffness).all() else unknown
        self.message.setText("\n".join(survey.warnings) or fine)
        decibels = 20 * np.log10(np.abs(survey.response) + 1e-30)
        for plot, lines in ((self._gain, decibels), (self._coherence, survey.coherence)):
            plot.clear()
            for floor, values in zip(survey.floors, lines.T, strict=True):
                plot.curve(series_colour(floor - 1), antialias=True).setData(survey.hertz, values)
            plot.view.setXRange(0, survey.hertz[-1], padding=0)
        self._coherence.set_key({f"floor {n}": series_colour(n - 1) for n in survey.floors[:8]})
        span = [np.nanmin(decibels), np.nanmax(decibels), np.nan]
        modes = survey.model_frequencies
        self._gain.curve(dashed=True).setData(np.repeat(modes, 3), np.tile(span, len(modes)))

        model = np.array(self._setup.structure.stiffness)
        unit, size = stiffness_unit(model.tolist())
        figures = (
            modes,
            survey.frequencies,
            100 * survey.damping,
            model / size,
            survey.stiffness / size,
        )
        rows = [[str(number), *line] for number, line in enumerate(np.transpose(figures), 1)]
        headers = ["Mode or\nstorey", "Model,\nHz", "Measured,\nHz", "Damping,\n%"]
        headers += [f"Model k,\n{unit}", f"Measured k,\n{unit}"]
        self._show(Table("", headers, ["", ".2f", ".2f", ".1f", ".1f", ".1f"], rows))

    def _adopt(self) -> None:
        if survey := self.survey:
            setup, measured = self._bench.setup, [float(f"{k:.4g}") for k in survey.stiffness]
            truth = {"stiffness": setup.simulation.stiffness or setup.structure.stiffness}
            simulated = {} if setup.ni else {"simulation": truth}  # the frame itself is unchanged
            self._bench.use(setup.changed(structure={"stiffness": measured}, **simulated))
            self.message.setText("The measured stiffness is now the setup's reference.")
