"""A campaign's queue. All that it knows is in its folder's sessions, so it outlasts a crash."""

from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from estimators.damage.findings import lost_shares
from labapp.control.controller import Controller
from labapp.control.series import Queue
from labapp.control.stages import stage_setup
from labapp.control.status import status
from labapp.errors import LabError
from labapp.events import Ending
from labapp.files import file_stem
from labapp.recording import Recording
from labapp.results.loops import peak_drifts
from labapp.sessions.notes import add_note
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup

STOPPED_HERE = "The campaign stops here:"


def stage_sessions(folder: Path) -> list[Recording]:
    """Those in a folder that are stages, in the order in which they were run."""
    found = []
    for path in sorted(folder.glob("*.[hH]5")):
        with suppress(LabError):
            if (session := open_session(path)).setup.stage and session.length:
                found.append(session)
    return sorted(found, key=lambda session: (session.created, session.setup.stage or 0))


def campaign_folder(parent: Path, setup: Setup, *, anew: bool = False) -> Path:
    """That of this setup's latest campaign, if it has stages left. Otherwise a fresh one."""
    stem, latest = file_stem(f"{setup.name} stages"), None
    for number in count(1):
        if not (folder := parent / f"{stem}{f'-{number}' * (number > 1)}").exists():
            break
        latest = folder
    unfinished = latest and not anew and next_stage(stage_sessions(latest)) <= len(setup.stages)
    return latest if latest and unfinished else folder


def next_stage(sessions: list[Recording]) -> int:
    """The one after the last that was completed."""
    done = [each.setup.stage or 0 for each in sessions if each.ended == Ending.COMPLETED]
    return max(done, default=0) + 1


def why_stopped(sessions: list[Recording]) -> str:
    """Why the campaign must not simply go on after its last session, if it must not."""
    if not sessions:
        return ""
    if (last := sessions[-1]).ended == Ending.ABORTED:
        return f"Stage {last.setup.stage} was aborted."
    notes = (each.text.partition(STOPPED_HERE)[2] for each in last.events if each.later)
    return next((f"It stopped after stage {last.setup.stage}:{e}" for e in notes if e), "")


class CampaignQueue(Queue):
    """Goes on from the folder's next stage, or from the stage `first`, which overrides a stop."""

    noun, whole = "stage", "campaign"

    def __init__(self, setup: Setup, folder: Path, first: int | None = None) -> None:
        if not setup.stages:
            raise LabError("The setup lists no stages. The manual's page on campaigns shows how.")
        sessions, total = stage_sessions(folder), len(setup.stages)
        if any(each.setup.parts != setup.parts for each in sessions):
            raise LabError(
                f"{folder} holds a campaign on another structure. Choose another folder."
            )
        if first is None and (why := why_stopped(sessions)):
            raise LabError(f"{why} To go on all the same, name the stage to start from.")
        if not 1 <= (first := first or next_stage(sessions)) <= total:
            raise LabError(f"There is no stage {first} to run in {folder}: the setup has {total}.")
        super().__init__([stage_setup(setup, n) for n in range(first, total + 1)], folder)
        self.planned, self.paths, self._setup = total, [each.path for each in sessions], setup
        self._spent = {at for each in sessions for at in status(each.setup, each.events).spent}
        done = [each for each in sessions if each.ended == Ending.COMPLETED]
        self._baseline = done[0].path if done else None
        self._runs = [each.path.absolute() for each in done if each.setup.excitation.replicated]

    def upcoming(self) -> Setup:
        setup = stage_setup(self._setup, self.waiting[0].stage or 1, self._spent)
        if self._baseline and not setup.tracking.baseline:
            setup = setup.changed(tracking={"baseline": str(self._baseline.absolute())})
        self.waiting[0] = setup
        return super().upcoming()

    def take(self, controller: Controller) -> str:
        notice, number = super().take(controller), controller.setup.stage or 1
        self._spent |= status(controller.setup, controller.events).spent
        self.pause = ""
        if controller.ending != Ending.COMPLETED:
            return notice
        self._baseline = self._baseline or controller.path
        if self._setup.stages[number - 1].pause:
            self.pause = f"Stage {number} is done. Inspect the specimen, and note what you see."
        if self.waiting and (why := self._spent_specimen(controller)):
            self.waiting.clear()
            add_note(controller.path, notice := f"{STOPPED_HERE} {why}.")
        return notice

    def _spent_specimen(self, controller: Controller) -> str:
        limits, setup = self._setup.campaign, controller.setup
        findings = controller.analysis.verdict() if controller.analysis else []
        lost = np.array(lost_shares(findings, setup.floors))
        if limits.stop_at_loss and lost.max() >= limits.stop_at_loss:
            return f"storey {lost.argmax() + 1} has lost {100 * lost.max():.0f} %"
        if limits.stop_at_drift:
            drifts = np.nan_to_num(peak_drifts(open_session(controller.path)))
            if drifts.max() >= limits.stop_at_drift:
                return f"storey {drifts.argmax() + 1} drifted by {1000 * drifts.max():.3g} mm"
        return ""
