"""Begin a campaign or go on with one, and put recordings side by side as its stages."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QWidget

from labapp.control.campaign import (
    CampaignQueue,
    campaign_folder,
    next_stage,
    stage_sessions,
    why_stopped,
)
from labapp.control.demands import demands, demands_in_words
from labapp.control.level import level_text
from labapp.control.preflight import cleared
from labapp.control.series import Queue
from labapp.control.stages import stage_setup
from labapp.errors import LabError
from labapp.offline.stages import StageResult, stage_results
from labapp.recording import Recording
from labapp.setups.setup import Setup
from ui.dialogs.base import Dialog
from ui.exports import ExportButton
from ui.jobs import JobBar, Report
from ui.live.campaign import CampaignView
from ui.live.frame import FrameDrawing
from ui.widgets import Choice, Line, column, label, row


class CampaignDialog(Dialog[Queue]):
    """It offers the next stage of an unfinished campaign in the folder of sessions."""

    def __init__(
        self, parent: QWidget, setup: Setup, folder: Path, then: Callable[[Queue], object]
    ) -> None:
        super().__init__(parent, "Campaign", "Queue", then)
        self._setup, self._parent_folder, self.first = setup, folder, Choice()
        self._earlier = stage_sessions(campaign_folder(folder, setup))
        self.anew = QCheckBox("Begin a new campaign, and leave the unfinished one as it is")
        self.anew.setEnabled(bool(self._earlier))
        for number, stage in enumerate(setup.stages, 1):
            own = stage_setup(setup, number)
            what = f"{own.excitation.kind}, {level_text(own)}, {own.seconds:g} s"
            self.first.addItem(f"{number}. {stage.name} ({what})")
        self._needs = _highest_demands(setup)
        self._offer()
        self.anew.toggled.connect(self._offer)
        self.first.currentIndexChanged.connect(self.check)
        self.lay_out(row(label("Start at stage"), self.first, grow=self.first), self.anew)

    def _offer(self) -> None:
        self.first.setCurrentIndex(0 if self.anew.isChecked() else next_stage(self._earlier) - 1)
        self.check()

    def read(self) -> tuple[Queue, str]:
        anew, cautions = self.anew.isChecked(), cleared(self._setup)
        folder = campaign_folder(self._parent_folder, self._setup, anew=anew)
        queue = CampaignQueue(self._setup, folder, self.first.currentIndex() + 1)
        doubts = [why_stopped([] if anew else self._earlier), *cautions]
        done = f", which has {len(queue.paths)} already" * bool(queue.paths)
        said = f"This queues {len(queue.waiting)} of {queue.planned} stages, for {folder}{done}."
        return queue, "\n".join([said, *self._needs, *(f"⚠ {text}" for text in doubts if text)])


def _highest_demands(setup: Setup) -> list[str]:
    """Over all the stages, in a sentence. Nothing for levels in V, or if a stage cannot run."""
    with suppress(LabError):
        each = (demands(stage_setup(setup, n + 1)) for n in range(len(setup.stages)))
        alike = zip(*filter(None, each), strict=True)
        if highest := [max(some, key=lambda demand: demand.needed) for some in alike]:
            return [demands_in_words(highest)]
    return []


class StagesDialog(QDialog):
    """The recordings in their order, each against the first."""

    def __init__(self, parent: QWidget, recordings: Sequence[Recording]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Stage by stage")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.drawing, self.jobs, self.status = FrameDrawing(), JobBar(), Line()
        self.view, self.export = (
            CampaignView(self.drawing),
            ExportButton(self.jobs, self.status.setText),
        )
        self.export.clear()
        self.drawing.setFixedWidth(340)
        body = row(self.view, self.drawing, grow=self.view)
        footer = row(self.status, self.jobs, self.export, grow=self.status)
        self.setLayout(layout := column(body, footer, grow=body))
        layout.setContentsMargins(12, 12, 12, 12)
        self.resize(1280, 620)
        self.finished.connect(lambda: self.jobs.cancel())
        self.jobs.run("Analysing", lambda to: list(stage_results(recordings, to)), self._show)

    def _show(self, stages: list[StageResult]) -> None:
        def write(path: Path, _: Report) -> None:
            from labapp.reports.campaign import save_campaign

            save_campaign(stages, path)

        self.view.show_stages(stages)
        proposal = Path(f"{stages[0].path.with_suffix('')} campaign")
        self.export.offer("Report", proposal, {".html": "Web page"}, write)
        self.export.offer("Table", proposal, {".csv": "CSV"}, write)
