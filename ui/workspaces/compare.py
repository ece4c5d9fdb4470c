"""Methods side by side, on one recording or several."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QListWidget, QWidget

from estimators import METHODS
from estimators.methods.registry import DEFAULT_METHODS
from labapp.files import file_stem
from labapp.offline.comparison import Comparison, compare
from labapp.recording import Recording
from labapp.reports.verdicts import conclusions
from labapp.results.follower import readiness
from ui.bench import Bench
from ui.controls import BaselineButton
from ui.dialogs.campaign import StagesDialog
from ui.dialogs.probability import ProbabilityDialog
from ui.editor.methods import MethodChoice
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.opening import KINDS, open_file
from ui.widgets import (
    Choice,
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
from ui.workspaces.results import Overlay, Tables

INPUTS = {
    "All ticked methods": (False, True),
    "Only those with the input": (False,),
    "Only those without the input": (True,),
}


class ComparePage(QWidget):
    """Recordings are kept in the order in which they were made, where that is known."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._recordings = bench, list[Recording]()
        self._tracking: dict[str, str | None] = {}
        self.comparisons: list[Comparison] = []
        self.jobs, self.status, self.files = JobBar(), Line(), QListWidget()
        self.methods, self.inputs = MethodChoice(DEFAULT_METHODS), Choice()
        self.overlay, self.tables = Overlay(), Tables()
        self.plots, self.verdicts = self.overlay.plots, self.tables.verdicts
        self.inputs.addItems(list(INPUTS))
        self.baseline = BaselineButton(lambda: bench.folder)
        self.baseline.show_baseline(None, "as recorded")
        self.baseline.chosen.connect(self._choose_baseline)
        self.run_button = button("Compare", self.run, "primary")
        self.remove_button = button("Remove", self._remove)
        self.export = ExportButton(self.jobs, self.status.setText)
        self.export.clear()
        self.probability_button = button("Probability of damage…", self._assess)
        self.stages_button = button("Stage by stage…", self._show_stages)
        left = column(
            label("Recordings", "heading"),
            self.files,
            row(button("Add…", self._ask), self.remove_button),
            label("Methods", "heading"),
            choices := scrolled(self.methods),
            self.inputs,
            self.baseline,
            row(self.run_button, self.export),
            self.probability_button,
            self.stages_button,
            grow=choices,
        )
        self.files.setMaximumHeight(110)
        right = splitter("compare results", {self.overlay: 59, self.tables: 41}, vertical=True)
        body = splitter("compare sides", {panel(left): 20, right: 80})
        self.setLayout(column(body, row(self.status, self.jobs, grow=self.status), grow=body))
        self.methods.changed.connect(self._refresh)
        self.inputs.currentIndexChanged.connect(self._refresh)
        self.files.currentRowChanged.connect(lambda at: self.remove_button.setEnabled(at >= 0))
        self.remove_button.setEnabled(False)
        self._show([])

    def add(self, paths: Sequence[Path], *, replace: bool = False) -> None:
        """Open these one after another, and then compare."""
        if replace:
            self._recordings.clear()

        def added(recording: Recording) -> None:
            others = [each for each in self._recordings if each.path != recording.path]
            later = (at for at, each in enumerate(others) if recording.earlier_than(each))
            others.insert(next(later, len(others)), recording)
            self._recordings = others
            self._list()
            self.add(paths[1:]) if paths[1:] else self.run()

        if paths:
            open_file(self, self.jobs, self._bench, paths[0], added)

    def run(self) -> None:
        """Compare the chosen methods on every recording."""
        recordings = [
            each.tracked_with(methods=self._methods_for(each), **self._tracking)
            for each in self._recordings
        ]
        total = sum(recording.length for recording in recordings) or 1

        def work(report: Report) -> list[Comparison]:
            comparisons, before = [], 0
            for recording in recordings:
                progress = partial(lambda before, done: report((before + done) / total), before)
                comparisons.append(compare(recording, progress=progress))
                _ = comparisons[-1].batch  # fitted here, and not in the window's thread
                before += recording.length
            return comparisons

        self.jobs.run("Comparing", work, self._show)

    def _methods_for(self, recording: Recording) -> list[str]:
        """A recording on which no chosen method can run gets its own, and no other does."""
        chosen = self._chosen()
        unable = all(readiness(recording.setup, name).reason for name in chosen)
        return list(recording.setup.methods) if unable and recording.setup.methods else chosen

    def _choose_baseline(self, path: str | None) -> None:
        self._tracking = {"baseline": path}
        self.baseline.show_baseline(path)
        self.run()

    def _ask(self) -> None:
        self.add(ask_to_open(self, "Add recordings", self._bench.folder, KINDS))

    def _assess(self) -> None:
        ProbabilityDialog(self, self.comparisons).show()

    def _show_stages(self) -> None:
        StagesDialog(self, [each.recording for each in self.comparisons]).show()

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
        frames = {tuple(each.recording.setup.parts) for each in self.comparisons}
        self.stages_button.setEnabled(len(self.comparisons) > 1 == len(frames))
        self.overlay.choose([self._methods_for(each.recording) for each in self.comparisons])

    def _show(self, comparisons: list[Comparison]) -> None:
        self.comparisons = comparisons
        self.overlay.show_comparisons(comparisons)
        self.tables.show_comparisons(comparisons)
        self._refresh()
        self.export.clear()
        if not comparisons:
            self.status.setText("Add recordings, or drop them on the window.")
            return
        first, stem = comparisons[0], comparisons[0].recording.path.with_suffix("")
        if len(comparisons) == 1:
            self.status.setText(" ".join(conclusions(first)))
            self.export.offer_recording(first.recording, first)
        else:
            self.status.setText(f"{len(comparisons)} recordings, the earliest first.")
            self.export.offer_series(comparisons)
        self.export.offer_plot(stem, lambda _: comparisons)
        for name, table in self.tables.tables.items():
            write = partial(lambda table, path, _: table.save(path), table)
            proposal = stem.with_name(f"{stem.name} {file_stem(name)}")
            self.export.offer(f"Table: {name}", proposal, {".csv": "CSV"}, write)
