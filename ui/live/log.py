"""What has happened in a test, and the box for adding a note to it."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget

from estimators import Finding
from estimators.damage.wording import sentence
from labapp.errors import LabError
from labapp.recording import Recording
from labapp.tracking.analysis import Analysis
from ui.widgets import tell


class Log(QListWidget):
    """`ahead` are the notes that wait for the next test."""

    def __init__(self) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setMinimumHeight(40)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._remarks: list[str] = []
        self._happened, self._ahead, self._lines = list[str](), list[str](), list[str]()

    def show_ahead(self, notes: Sequence[str]) -> None:
        """List the notes that wait for the next test, under the rest."""
        self._ahead = [f"For the next test: {text}" for text in notes]
        self._refresh()

    def show_remarks(self, remarks: Sequence[str]) -> None:
        """List the verdict's remarks that the headline has no room for."""
        self._remarks = list(remarks)
        self._refresh()

    def start_afresh(self) -> None:
        """Forget the test."""
        self._happened = []
        self._refresh()

    def show_test(
        self, recording: Recording, analysis: Analysis | None, found: Sequence[Finding], now: int
    ) -> None:
        """List what had happened by a sample. Notes that were added afterwards always show."""
        rate, events = recording.rate, recording.events
        past = (e for e in events if e.sample <= now and e.kind != "verdict" and not e.later)
        entries = [(event.sample / rate, str(event)) for event in past]
        entries += [(each.detected, f"Damage found in storey {each.storey}.") for each in found]
        others = [each for each in analysis.changes(now) if not each.losses()] if analysis else []
        name = recording.setup.sensor_name
        entries += [(each.detected, sentence(each, name)) for each in others]
        faults = analysis.warnings() if analysis else []
        entries += [(time, f"Warning: {text}") for time, text in faults if time * rate <= now]
        self._happened = [f"{t:.2f} s  {text}" for t, text in sorted(entries, key=lambda e: e[0])]
        states = analysis.states if analysis else {}
        self._happened += [
            f"{n} failed: {s.reason}" for n, s in states.items() if s.status == "failed"
        ]
        self._happened += [str(event) for event in events if event.later]
        self._refresh()

    def _refresh(self) -> None:
        if (lines := self._remarks + self._happened + self._ahead) != self._lines:
            self._lines = lines
            self.clear()
            self.addItems(lines)
            self.scrollToBottom()


class NoteBox(QLineEdit):
    """Enter hands the text to `keep`. If that fails, the text stays."""

    def __init__(self, keep: Callable[[str], None]) -> None:
        super().__init__()
        self._keep = keep
        self.setPlaceholderText("Type a note, and press Enter")
        self.returnPressed.connect(self.submit)

    def submit(self) -> None:
        """Keep whatever has been typed."""
        if text := " ".join(self.text().split()):
            try:
                self._keep(text)
            except LabError as error:
                tell(self.window(), str(error))
            else:
                self.clear()
