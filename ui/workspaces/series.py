"""A series in the Test workspace: what is still to run, and the one report at its end."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from labapp.control.awake import kept_awake
from labapp.control.controller import Controller
from labapp.events import Ending
from labapp.offline.comparison import Comparison, compare
from labapp.sessions.reader import open_session
from labapp.setups.setup import Setup
from ui.jobs import JobBar, Report


class Series:
    """The PC stays awake until it is over, pauses included. `reported` gets the report's path."""

    def __init__(self, jobs: JobBar, reported: Callable[[Path], None]) -> None:
        self._jobs, self._reported, self._awake = jobs, reported, ExitStack()
        self.waiting, self._planned, self._paths = deque[Setup](), 0, list[Path]()

    @property
    def place(self) -> str:
        """Of the next test, such as "2 of 6"."""
        return f"{self._planned - len(self.waiting) + 1} of {self._planned}"

    def plan(self, setups: list[Setup]) -> None:
        """End any series, and queue these."""
        self.end()
        self.waiting, self._planned = deque(setups), len(setups)
        if setups:
            self._awake.enter_context(kept_awake())

    def take(self, controller: Controller) -> str:
        """Account for a test that has ended. Returns what the operator must be told, if anything.

        A test that was stopped is offered again. An abort ends the series, for the levels rise.
        """
        self._paths += [controller.path] * bool(controller.position)
        if controller.ending == Ending.COMPLETED:
            self.waiting.popleft()
        aborted = controller.ending == Ending.ABORTED
        notice = f"✖ The series ended at the abort of test {self.place}." * aborted
        if aborted or not self.waiting:
            self.end()
        return notice

    def end(self) -> None:
        """Drop what is still to run, and report on what has."""
        self.waiting.clear()
        self._awake.close()
        paths, self._paths = self._paths, []
        if paths:
            self._jobs.run("Series report", lambda report: _write(paths, report), self._reported)


def _write(paths: list[Path], report: Report) -> Path:
    from labapp.reports.series import save_series_report, series_report_path

    def comparisons() -> Iterator[Comparison]:
        for done, path in enumerate(paths):
            share = done / len(paths)
            yield compare(open_session(path), progress=lambda _: report(share))  # noqa: B023

    save_series_report(comparisons(), page := series_report_path(paths[0]))
    return page
