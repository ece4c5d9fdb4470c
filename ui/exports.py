"""The menu that writes a recording, or what the methods made of it, to other files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QPushButton

from labapp.formats.exporting import export, save_session
from labapp.offline.comparison import Comparison, compare
from labapp.offline.exporting import export_estimates
from labapp.recording import Recording
from labapp.sessions.notes import with_notes
from ui.controls import plain
from ui.jobs import JobBar, Report
from ui.widgets import ask_to_save

DATA = {".csv": "CSV", ".mat": "MATLAB", ".uff": "UFF 58"}
PICTURES = {".png": "PNG", ".svg": "SVG"}

Writer = Callable[[Path, Report], None]


class ExportButton(QPushButton):
    """A button with a menu. `done` is told of each file that was written."""

    def __init__(self, jobs: JobBar, done: Callable[[str], None]) -> None:
        super().__init__("Export")
        self._jobs, self._done, self.choices = jobs, done, QMenu(self)
        self.setMenu(self.choices)

    def clear(self) -> None:
        """Offer nothing."""
        self.choices.clear()
        self.setEnabled(False)

    def offer(self, text: str, proposal: Path, kinds: dict[str, str], write: Writer) -> None:
        """Add an entry that asks for a file and writes it in the background."""
        self.offer_later(text, proposal, kinds, lambda: write)

    def offer_later(
        self, text: str, proposal: Path, kinds: dict[str, str], writer: Callable[[], Writer]
    ) -> None:
        """As `offer`. `writer` is called when the entry is chosen, and may look at widgets."""

        def chosen() -> None:
            if path := ask_to_save(self, text, proposal, kinds):
                work = partial(writer(), path)
                self._jobs.run("Writing", work, lambda _: self._done(f"Wrote {path}"))

        self.choices.addAction(f"{plain(text)}…", chosen)
        self.setEnabled(True)

    def offer_series(self, comparisons: list[Comparison]) -> None:
        """Add the entry for one report on several recordings."""

        def write(path: Path, _: Report) -> None:
            from labapp.reports.series import save_series_report

            save_series_report(comparisons, path)

        proposal = Path(f"{comparisons[0].recording.path.with_suffix('')} series report")
        self.offer("Report", proposal, {".html": "Web page"}, write)

    def offer_plot(self, stem: Path, results: Callable[[Report], list[Comparison]]) -> None:
        """Add the entry for a picture of the tracks."""

        def write(path: Path, report: Report) -> None:
            from labapp.reports.figures import save_figure, tracks_figure

            save_figure(tracks_figure(results(report)), path)

        self.offer("Plot", Path(f"{stem} tracks"), PICTURES, write)

    def offer_recording(self, recording: Recording, known: Comparison | None = None) -> None:
        """Add the entries for one recording. `known` saves analysing it again."""
        stem = recording.path.with_suffix("")

        def counted(report: Report) -> Callable[[int], None]:
            return lambda done: report(done / max(recording.length, 1))

        def write_report(path: Path, report: Report) -> None:
            from labapp.reports.report import save_report

            comparison = known or compare(recording, progress=counted(report))
            save_report(
                replace(comparison, recording=with_notes(comparison.recording)), path, report
            )

        def write_data(estimates: bool, path: Path, report: Report) -> None:
            (export_estimates if estimates else export)(recording, path, progress=counted(report))

        def write_session(path: Path, report: Report) -> None:
            save_session(recording, path, counted(report))

        self.offer("Report", Path(f"{stem} report"), {".html": "Web page"}, write_report)
        if not known:
            self.offer_plot(stem, lambda report: [compare(recording, progress=counted(report))])
        self.offer("Signals", Path(f"{stem} signals"), DATA, partial(write_data, False))
        self.offer("Estimates", Path(f"{stem} estimates"), DATA, partial(write_data, True))
        if not recording.created:
            self.offer("As a session", stem, {".h5": "Session"}, write_session)
