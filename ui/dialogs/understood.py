"""The top of the import dialog: what would be understood of a file, and its first rows."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QTabWidget

from labapp.errors import LabError
from labapp.formats.importing import trial_reading
from labapp.formats.sheet import Sheet
from labapp.formats.timing.units import Given
from labapp.setups.wiring import Channel
from labapp.table import Table
from ui.jobs import JobBar
from ui.widgets import DataTable, column, label, panel, scrolled, set_role

TYPING = 300
"""Milliseconds without an edit after which the file is tried again."""
Question = tuple[tuple[Channel, ...], Given]


class UnderstoodView(QTabWidget):
    """Tries the channels on the file in the background, whenever they change.

    Attributes:
        refusal: Why the file cannot be read so. It is None while that is not known yet.
    """

    tried = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.table, self.preview, self.notes = DataTable(), DataTable(), label(wrap=True)
        self.refusal: str | None = None
        self._question: Question | None = None
        self._try: Callable[[Question], tuple[Table, list[str]]] | None = None
        self._jobs, self._timer = JobBar(cancellable=False), QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._start)
        self._notes = scrolled(panel(column(self.notes, None)))
        self._notes.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 4)
        parts = column(self.table, self._notes, self._jobs, grow=self.table)
        self.addTab(panel(parts, 4), "What was understood")
        self.addTab(self.preview, "First rows")

    def show_file(self, sheet: Sheet, path: Path, first_rows: Table) -> None:
        """Start anew with this file."""
        self._try = lambda question: trial_reading(sheet, *question, path)
        self._question = None
        self.preview.fill(first_rows.headers, first_rows.texts())

    def ask(self, channels: Sequence[Channel], given: Given) -> None:
        """Try these, unless they have just been tried."""
        if (question := (tuple(channels), given)) != self._question:
            self._question, self.refusal = question, None
            self._timer.start(TYPING)

    def _start(self) -> None:
        question, attempt = self._question, self._try
        if not (question and attempt and question[0]):
            self._show(question, "")
            return

        def work(_report: object) -> tuple[Table, list[str]] | str:
            try:
                return attempt(question)
            except LabError as error:
                return str(error)

        self._jobs.run("Reading", work, lambda answer: self._show(question, answer))

    def _show(self, question: Question | None, answer: tuple[Table, list[str]] | str) -> None:
        if question != self._question:
            return
        if isinstance(answer, str):
            self.refusal, notes = answer, [answer]
            self.table.fill([], [])
        else:
            self.refusal, (table, notes) = "", answer
            self.table.fill(table.headers, table.texts())
        self.notes.setText("\n".join(notes))
        self._notes.setVisible(any(notes))
        set_role(self.notes, "error" if self.refusal else "")
        self.tried.emit()
