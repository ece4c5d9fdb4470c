"""The probability of damage: between two recordings, or across the event in one."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from estimators import METHODS
from labapp.errors import LabError
from labapp.offline.assessment import Assessment, Span, around_event, assess, usual_method
from labapp.offline.comparison import Comparison
from labapp.reports.style import STATES, density_curves
from labapp.reports.tables import assessment_table
from labapp.results.follower import readiness
from labapp.setups.uncertainty import Uncertainty
from ui.dialogs.base import validated
from ui.editor.forms import Form, fields_of
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.plots.base import Plot
from ui.widgets import (
    Choice,
    DataTable,
    Holder,
    button,
    column,
    label,
    panel,
    row,
    scrolled,
    set_role,
)

PLOTS_A_ROW = 3


class ProbabilityDialog(QDialog):
    """It assesses as soon as it opens, and again when asked."""

    def __init__(self, parent: QWidget, comparisons: Sequence[Comparison]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Probability of damage")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._comparisons = comparisons
        self.assessment: Assessment | None = None
        setups = [each.recording.setup for each in comparisons]
        self.before, self.after, self.method = Choice(), Choice(), Choice()
        for box in (self.before, self.after):
            box.addItems([each.recording.path.name for each in comparisons])
            box.setToolTip("With the same recording in both, the two sides of its event count.")
            box.setMaximumWidth(260)
        self.after.setCurrentIndex(len(comparisons) - 1)
        for name in (name for name in METHODS if readiness(setups[0], name).status == "ok"):
            self.method.addItem(METHODS[name].label, name)
        self.method.setCurrentIndex(max(self.method.findData(usual_method(*setups)), 0))
        self.form, self.jobs, self.table = Form(fields_of(Uncertainty)), JobBar(), DataTable()
        self.form.load(setups[0].uncertainty.model_dump())
        self.notes, self._plots = label(wrap=True), Holder()
        self.run_button = button("Assess", self.run, "primary")
        self.export = ExportButton(self.jobs, self.notes.setText)
        choices = label("Before"), self.before, label("After"), self.after, self.method

        body = row(self.table, scrolled(self._plots))
        controls = row(*choices, self.run_button, self.export, None, self.jobs)
        self.setLayout(layout := column(controls, self.form, self.notes, body, grow=body))
        layout.setContentsMargins(12, 12, 12, 12)
        self.resize(1200, 600)
        self.finished.connect(lambda: self.jobs.cancel())
        self.run()

    def run(self) -> None:
        """Assess what is chosen."""
        one, other = (self._comparisons[box.currentIndex()] for box in (self.before, self.after))
        method = self.method.currentData()
        self.assessment = None
        self.export.clear()
        self.table.fill([], [])
        self._plots.hold(QWidget())
        try:
            uncertainty = validated(self.form, Uncertainty)
            spans = Span.whole(one.recording), Span.whole(other.recording)
            if one is other:
                spans = around_event(one.recording, found=one.damage)
        except LabError as error:
            self.notes.setText(str(error))
            set_role(self.notes, "error")
            return
        self.notes.clear()
        self.jobs.run("Assessing", lambda to: assess(*spans, method, uncertainty, to), self._show)

    def _show(self, assessment: Assessment) -> None:
        self.assessment, table = assessment, assessment_table(assessment)
        self.notes.setText(" ".join([*assessment.notes, "Dashed: the limit for damage."]))
        set_role(self.notes, "alert" if assessment.notes[0].startswith("Warning") else "quiet")
        self.table.fill(table.headers, table.texts(), table.rows)
        self.table.setFixedWidth(self.table.horizontalHeader().length() + 20)
        unit, size = assessment.unit
        grid = QGridLayout()
        for at, part in enumerate(assessment.parts):
            plot, curves = Plot(part, bottom=f"Stiffness, {unit}"), density_curves(assessment, at)
            plot.setMinimumHeight(150)
            plot.item.hideAxis("left")
            plot.set_key(STATES)
            for state, (k, density) in curves.items():  # filled, so that neither hides the other
                curve = plot.curve(
                    STATES[state], bold=True, fillLevel=0, brush=f"{STATES[state]}40"
                )
                curve.setData(k / size, density)
            top = max((density.max() for _, density in curves.values()), default=0)
            plot.curve(dashed=True).setData([assessment.limits[at] / size] * 2, [0, top])
            grid.addWidget(plot, *divmod(at, PLOTS_A_ROW))
        self._plots.hold(panel(grid))

        def write_page(path: Path, _: Report) -> None:
            from labapp.reports.report import save_assessment

            save_assessment(assessment, path)

        stem = self._comparisons[self.after.currentIndex()].recording.path.with_suffix("")
        proposal = Path(f"{stem} probability")
        self.export.offer("Page with plots", proposal, {".html": "Web page"}, write_page)
        self.export.offer("Table", proposal, {".csv": "CSV"}, lambda path, _: table.save(path))
