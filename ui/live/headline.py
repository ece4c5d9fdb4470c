"""The verdict in large letters, with what qualifies it."""

from PySide6.QtWidgets import QWidget

from labapp.control.status import cut_short
from labapp.recording import Recording
from labapp.tracking.analysis import Analysis
from ui.widgets import column, label, set_role

MOST_LINES, MOST_REMARKS = 3, 2


class Headline(QWidget):
    """A test that was cut short says so first, for its verdict holds only until then."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.remarks = label(role="verdict", wrap=True), label(wrap=True)
        self.setLayout(layout := column(self.verdict, self.remarks))
        layout.setSpacing(2)
        self.remarks.hide()
        self.further_remarks: list[str] = []

    def show_verdict(
        self, recording: Recording, analysis: Analysis | None, position: int, *, over: bool
    ) -> None:
        """As it stood at a sample. `over` says that the test ends there."""
        found = (analysis.changes(position) or analysis.verdict(position)) if analysis else []
        remarks: list[str] = []
        if not analysis:
            sentences = (
                [] if over else ["No verdict yet." if recording.path.name else "No test yet."]
            )
        elif not recording.setup.methods:
            sentences = ["No method runs, so there is no verdict."]
        else:
            sentences, remarks = analysis.sentences(position), analysis.remarks(position)
        if len(sentences) > MOST_LINES:
            earlier = len(sentences) - MOST_LINES + 1
            sentences = [f"({earlier} earlier changes are in the log.)", *sentences[earlier:]]
        ending = cut_short(recording) if over else ""
        self.verdict.setText("\n".join(filter(None, [ending, *sentences])))
        more = [f"({len(remarks) - MOST_REMARKS} more in the log.)"] * (len(remarks) > MOST_REMARKS)
        self.remarks.setText(" ".join([*remarks[:MOST_REMARKS], *more]))
        self.remarks.setVisible(bool(remarks))
        self.further_remarks = remarks[MOST_REMARKS:]
        alarmed = ending and recording.ended != "stopped"
        set_role(self.verdict, "damage" if found or alarmed else "verdict")
