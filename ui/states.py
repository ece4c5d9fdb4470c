"""The state of the rig, for someone across the room. Each state has its own word and symbol."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from labapp.control.preflight import NO_ABORT_LIMIT
from labapp.control.status import status
from labapp.events import Ending
from ui.bench import Bench
from ui.widgets import button, label, row, set_role, tip

PHASES = {"preparing": "◌ PREPARING", "stopping": "▼ STOPPING", "finishing": "■ FINISHING"}
ENDINGS = {
    Ending.COMPLETED: ("✔ COMPLETED", "idle"),
    Ending.STOPPED: ("■ STOPPED", "idle"),
    Ending.EMERGENCY: ("✖ EMERGENCY STOPPED", "alarm"),
    Ending.ABORTED: ("✖ ABORTED", "alarm"),
    Ending.FAILED: ("✖ FAILED", "alarm"),
}
MOST_LINES = 3


class Lamps(QWidget):
    """One lamp for the state, and one for what the operator must see to."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self.state, self.attention = bench, label(), label()
        for lamp in (self.state, self.attention):
            lamp.setObjectName("lamp")
            lamp.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(row(self.state, self.attention, grow=self.state))
        self._offline = False
        set_role(self.attention, "warning")
        bench.changed.connect(self._refresh)
        bench.ticked.connect(self._refresh)
        self._refresh()

    def set_offline(self, offline: bool) -> None:
        """Over a replay, the last test's ending could be taken for the recording's."""
        self._offline = offline
        self._refresh()

    def _refresh(self) -> None:
        word, role = self._state()
        self.state.setText(word)
        set_role(self.state, role)
        self.attention.setText(text := self._attention())
        self.attention.setVisible(bool(text))

    def _state(self) -> tuple[str, str]:
        bench = self._bench
        if not (run := bench.controller):
            if bench.listening or bench.armed:
                return ("◉ LISTENING", "live") if bench.listening else ("◆ ARMED", "warning")
            ending = bench.last and bench.last.ending
            return ENDINGS[ending] if ending and not self._offline else ("○ RIG IDLE", "idle")
        if run.phase in PHASES or run.phase == "ended":
            return PHASES.get(run.phase, PHASES["finishing"]), "idle" if run.ending else "live"
        if not run.shaking:
            return "◉ MONITOR", "live"
        return "▶ RUNNING" + ", HELD" * status(run.setup, run.events).held, "live"

    def _attention(self) -> str:
        bench = self._bench
        if bench.armed and NO_ABORT_LIMIT in bench.review.cautions:
            return "⚠ NO ABORT LEVEL"
        if bench.spent and not bench.busy:
            return "↻ REFILL"
        return "⚠ WARNING" * bool(bench.warnings and not self._offline)


class Alerts(QWidget):
    """Before a test, what would be refused or clipped. Then its warnings, until they are seen."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._notice = bench, ""
        self.text, self.seen_button = label(role="alert", wrap=True), button("Seen", self._seen)
        self.seen_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(row(self.text, self.seen_button, grow=self.text))
        bench.changed.connect(self._refresh)
        bench.ticked.connect(self._refresh)
        self._refresh()

    def notify(self, sentence: str) -> None:
        """Show a sentence of the page's own, until another replaces it."""
        self._notice = sentence
        self._refresh()

    def _seen(self) -> None:
        self._bench.spent, self._notice = self._bench.spent * self._bench.busy, ""
        self._bench.acknowledge()

    def _refresh(self) -> None:
        bench, lines = self._bench, list[str]()
        if run := bench.controller or bench.last:
            rate = run.setup.sample_rate
            lines += [f"⚠ At {e.sample / rate:.1f} s: {e.text}" for e in reversed(bench.warnings)]
        if bench.spent and not bench.busy:
            storeys = ", ".join(map(str, bench.spent))
            which = "cylinders of storeys" if len(bench.spent) > 1 else "cylinder of storey"
            lines.insert(0, f"↻ Refill the {which} {storeys} before the next test.")
        lines[:0] = filter(None, [self._notice])
        self.seen_button.setVisible(bool(lines))
        if bench.problem:
            lines.insert(0, f"✖ The setup has a mistake. {bench.problem}")
        elif bench.loaded and not bench.busy:
            refusals, cautions = bench.review
            ahead = [f"✖ No test can start. {each.sentence}" for each in refusals]
            lines[:0] = ahead + [f"⚠ {each.sentence}" for each in cautions]
        more = f" (And {len(lines) - MOST_LINES} more.)" * (len(lines) > MOST_LINES)
        self.text.setText("\n".join(lines[:MOST_LINES]) + more)
        self.text.setToolTip(tip(" ".join(lines) * bool(more)))
        self.setVisible(bool(lines))


class ArmBox(QCheckBox):
    """Shows only for hardware. Leaving its page disarms."""

    def __init__(self, bench: Bench) -> None:
        super().__init__("Armed")
        self._bench = bench
        self.setToolTip("Tick once everyone is clear of the frame, and the wired stop works.")
        self.clicked.connect(lambda: bench.arm(self.isChecked()))
        bench.changed.connect(self._refresh)

    def hideEvent(self, _event: QHideEvent) -> None:
        self._bench.arm(False)

    def _refresh(self) -> None:
        self.setChecked(self._bench.armed)
        self.setEnabled(not self._bench.busy)
        self.setVisible(self._bench.setup.ni is not None)
