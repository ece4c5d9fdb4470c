"""A series or a campaign in the Test workspace: its queue, and the one report on it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from labapp.control.awake import kept_awake
from labapp.control.campaign import CampaignQueue
from labapp.control.controller import Controller
from labapp.control.series import Queue
from labapp.events import Ending
from labapp.offline.comparison import Comparison, compare, comparison_of
from labapp.offline.stages import StageResult, stage_results
from labapp.sessions.reader import open_session
from ui.jobs import JobBar, Report


class Series:
    """The PC stays awake until it is over, pauses included.

    Args:
        reported: Gets the report's path.
        grown: Gets a campaign's stages so far, whenever there is a new one.
    """

    def __init__(
        self,
        jobs: JobBar,
        reported: Callable[[Path], None],
        grown: Callable[[list[StageResult]], None],
    ) -> None:
        self._jobs, self._reported, self._grown, self._awake = jobs, reported, grown, ExitStack()
        self.queue, self._known = Queue([]), dict[Path, StageResult]()

    def plan(self, queue: Queue) -> None:
        """End any series, and take this one. A campaign's earlier stages are analysed again."""
        self.end()
        self.queue, self._known, paths = queue, {}, list(queue.paths)
        if queue.waiting:
            self._awake.enter_context(kept_awake())
        if paths:
            self._jobs.run("Earlier stages", lambda to: _stages(paths, {}, to), self._keep)

    def take(self, controller: Controller) -> str:
        """Account for a test that has ended. Returns anything that the operator must be told."""
        queue = self.queue
        notice = queue.take(controller)
        if isinstance(queue, CampaignQueue):
            if controller.ending == Ending.COMPLETED and controller.analysis:
                comparison = comparison_of(open_session(controller.path), controller.analysis)
                self._keep([StageResult.of(comparison)])
            notice = notice or queue.pause * bool(queue.waiting)
        if not queue.waiting:
            self.end()
        return "✖ " * (controller.ending == Ending.ABORTED) + notice

    def end(self) -> None:
        """Drop what is still to run, and report on what has."""
        (queue, self.queue), known = (self.queue, Queue([])), dict(self._known)
        self._awake.close()
        if isinstance(queue, CampaignQueue) and queue.paths:
            self._jobs.run("Campaign report", lambda to: _campaign(queue, known, to), self._written)
        elif queue.paths:
            self._jobs.run("Series report", lambda to: _write(queue.paths, to), self._reported)

    def _keep(self, stages: list[StageResult]) -> None:
        self._known |= {each.path: each for each in stages}
        self._grown([self._known[path] for path in self.queue.paths if path in self._known])

    def _written(self, result: tuple[list[StageResult], Path]) -> None:
        self._grown(result[0])
        self._reported(result[1])


def _stages(paths: list[Path], known: dict[Path, StageResult], report: Report) -> list[StageResult]:
    return list(stage_results(list(map(open_session, paths)), report, known))


def _campaign(
    queue: Queue, known: dict[Path, StageResult], report: Report
) -> tuple[list[StageResult], Path]:
    from labapp.reports.campaign import save_in_folder

    stages = _stages(queue.paths, known, report)
    return stages, save_in_folder(stages, queue.paths[0].parent)


def _write(paths: list[Path], report: Report) -> Path:
    from labapp.reports.series import save_series_report, series_report_path

    def comparisons() -> Iterator[Comparison]:
        for done, path in enumerate(paths):
            share = done / len(paths)
            yield compare(open_session(path), progress=lambda _: report(share))  # noqa: B023

    save_series_report(comparisons(), page := series_report_path(paths[0]))
    return page
