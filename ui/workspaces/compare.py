"""Methods side by side, on one recording or several."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QListWidget, QPlainTextEdit, QTabWidget, QWidget

from estimators import METHODS
from estimators.registry import DEFAULT_METHODS
from labapp.offline.comparison import Comparison, compare
from labapp.recording import Recording
from labapp.reports.tables import remarks, score_table, stiffness_tables
from labapp.table import Table
from labapp.tracking.worker import outlook
from ui.bench import Bench
from ui.dialogs.probability import ProbabilityDialog
from ui.editor.methods import MethodChoice
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.opening import KINDS, open_file
from ui.plots.storeys import Source, StoreyPlots
from ui.widgets import (
    DataTable,
    Line,
    ask_to_open,
    button,
    column,
    label,
    panel,
    row,
    scrolled,
    splitter,
)

INPUTS = {
    "With and without": (False, True),
    "With the measured input": (False,),
    "Without it": (True,),
}
LINES = ("solid", "dashed", "dotted", "dash-dotted")


class ComparePage(QWidget):
    """Tracks are overlaid: a colour for each method, and a kind of line for each recording."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._recordings = bench, list[Recording]()
        self.comparisons: list[Comparison] = []
        self.jobs, self.status, self.files = JobBar(), Line(), QListWidget()
        self.methods, self.inputs = MethodChoice(DEFAULT_METHODS), QComboBox()
        self.plots, self.tables, self.verdicts = StoreyPlots(), QTabWidget(), QPlainTextEdit()
        self.verdicts.setReadOnly(True)
        self.inputs.addItems(list(INPUTS))
        self.run_button = button("Compare", self.run, "primary")
        self.remove_button = button("Remove", self._remove)
        self.export = ExportButton(self.jobs, self.status.setText)
        self.export.clear()
        self.probability_button = button("Probability of damage…", self._assess)
        left = column(
            label("Recordings", "heading"),
            self.files,
            row(button("Add…", self._ask), self.remove_button),
            label("Methods", "heading"),
            choices := scrolled(self.methods),
            self.inputs,
            row(self.run_button, self.export),
            self.probability_button,
            grow=choices,
        )
        self.files.setMaximumHeight(130)
        right = splitter("compare results", {self.plots: 57, self.tables: 43}, vertical=True)
        body = splitter("compare sides", {panel(left): 20, right: 80})
        self.setLayout(column(body, row(self.status, self.jobs, grow=self.status), grow=body))
        self.status.setText("Add recordings, or drop them on the window.")
        self.methods.changed.connect(self._refresh)
        self.inputs.currentIndexChanged.connect(self._refresh)
        self.files.currentRowChanged.connect(lambda at: self.remove_button.setEnabled(at >= 0))
        self.remove_button.setEnabled(False)
        self._refresh()

    def add(self, paths: Sequence[Path], *, replace: bool = False) -> None:
        """Open these one after another, and then compare."""
        if replace:
            self._recordings.clear()

        def added(recording: Recording) -> None:
            self._recordings = [each for each in self._recordings if each.path != recording.path]
            self._recordings.append(recording)
            if all(outlook(recording.setup, name).reason for name in self._chosen()):
                self.methods.choose([*self.methods.chosen, *recording.setup.methods])
            self._list()
            self.add(paths[1:]) if paths[1:] else self.run()

        if paths:
            open_file(self, self.jobs, self._bench, paths[0], added)

    def run(self) -> None:
        """Compare the chosen methods on every recording."""
        recordings, methods = self._recordings.copy(), self._chosen()
        total = sum(recording.length for recording in recordings) or 1

        def work(report: Report) -> list[Comparison]:
            comparisons, before = [], 0
            for recording in recordings:
                progress = partial(lambda before, done: report((before + done) / total), before)
                comparisons.append(compare(recording, methods, progress=progress))
                before += recording.length
            return comparisons

        if recordings and methods:
            self.jobs.run("Comparing", work, self._show)

    def _ask(self) -> None:
        self.add(ask_to_open(self, "Add recordings", self._bench.folder, KINDS))

    def _assess(self) -> None:
        ProbabilityDialog(self, self.comparisons).show()

    def _remove(self) -> None:
        del self._recordings[self.files.currentRow()]
        self._list()
        self.run()

    def _list(self) -> None:
        self.files.clear()
        self.files.addItems([recording.path.name for recording in self._recordings])
        self._refresh()

    def _chosen(self) -> list[str]:
        kinds = INPUTS[self.inputs.currentText()]
        return [name for name in self.methods.chosen if METHODS[name].unknown_input in kinds]

    def _refresh(self) -> None:
        self.run_button.setEnabled(bool(self._recordings and self._chosen()))
        self.probability_button.setEnabled(bool(self.comparisons))
        if self.comparisons:
            self.plots.choose(self._chosen())

    def _show(self, comparisons: list[Comparison]) -> None:
        self.comparisons, several = comparisons, len(comparisons) > 1
        recordings = [comparison.recording for comparison in comparisons]
        self.plots.show_sources(
            [
                Source(r.setup, r.length, c.history, r.events, c.damage)
                for r, c in zip(recordings, comparisons, strict=True)
            ]
        )
        self.plots.advance(max(recording.duration for recording in recordings))
        self._refresh()
        keys = (f"{r.path.stem} is {LINES[at % len(LINES)]}." for at, r in enumerate(recordings))
        self.status.setText(" ".join(keys if several else comparisons[0].verdict))

        tables = {"Scores": score_table(comparisons)}
        for number, comparison in enumerate(comparisons, 1):
            for table in stiffness_tables(comparison):
                tables[table.title.partition(":")[0] + f" {number}" * several] = table
        self._show_tables(tables)
        paragraphs = (
            [c.recording.path.name, *c.verdict, *c.warnings, *remarks(c)] for c in comparisons
        )
        self.verdicts.setPlainText("\n\n".join(map("\n".join, paragraphs)))
        self._offer(comparisons, tables)

    def _show_tables(self, tables: dict[str, Table]) -> None:
        for page in self.tables.findChildren(QWidget, "table page"):
            page.deleteLater()
        self.tables.clear()
        for name, table in tables.items():
            view = DataTable(sortable=name == "Scores")
            view.fill(table.headers, table.texts(), table.rows)
            title = [] if name == "Scores" else [label(table.title, "quiet")]
            (page := panel(column(*title, view), 2)).setObjectName("table page")
            self.tables.addTab(page, name)
        self.tables.insertTab(1, self.verdicts, "Verdicts and warnings")

    def _offer(self, comparisons: list[Comparison], tables: dict[str, Table]) -> None:
        stem = comparisons[0].recording.path.with_suffix("")

        self.export.clear()
        if len(comparisons) == 1:
            self.export.offer_recording(comparisons[0].recording, comparisons[0])
        self.export.offer_plot(stem, lambda _: comparisons)
        for name, table in tables.items():
            write = partial(lambda table, path, _: table.save(path), table)
            self.export.offer(
                f"Table: {name}", Path(f"{stem} {name.lower()}"), {".csv": "CSV"}, write
            )
