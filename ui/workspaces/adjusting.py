"""The controls that act on a running test's level and length."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from labapp.control.controller import Controller
from labapp.control.status import Status
from ui.widgets import button, label, row

STEP = 1.0
"""Decibels."""
EXTENSION = 10.0
"""Seconds."""


class Adjustments(QWidget):
    """A click on these leaves the keyboard in the note box."""

    def __init__(self) -> None:
        super().__init__()
        self._run: Controller | None = None
        self._held, self.level = False, label(role="figure")
        self.down = self._button("−", "Level down by 1 dB", lambda run: run.change_level(-STEP))
        self.up = self._button("+", "Level up by 1 dB", lambda run: run.change_level(STEP))
        self.hold = self._button(
            "Hold",
            "Shake on as now, while the climb, the scheduled valves and the end wait",
            lambda run: run.hold(held=not self._held),
        )
        self.extend = self._button(
            f"+{EXTENSION:g} s", "Extend the test", lambda run: run.extend(EXTENSION)
        )
        self.tap = self._button("Tap", "Tap the simulated frame", Controller.tap)
        for step, key in ((self.down, "Ctrl+Down"), (self.up, "Ctrl+Up")):
            step.setShortcut(key)
            step.setToolTip(f"{step.toolTip()} ({key})")
            step.setFixedWidth(34)
        for timing in (self.hold, self.extend):
            timing.setFixedWidth(self.fontMetrics().horizontalAdvance("Resume") + 18)
        self.setLayout(row(self.level, self.down, self.up, self.hold, self.extend, self.tap))

    def show_status(self, now: Status, run: Controller | None) -> None:
        """`run` is the test, for as long as it can be adjusted."""
        self._run, self._held = run, now.held
        self.level.setText(now.wording)
        self.hold.setText("Resume" if now.held else "Hold")
        self.tap.setVisible(bool(run and not (run.shaking or run.hardware)))
        for step in (self.down, self.up):
            step.setEnabled(bool(run) and now.level != "off")
        for timing in (self.hold, self.extend):
            timing.setEnabled(bool(run and run.adjustable))

    def _button(self, text: str, about: str, act: Callable[[Controller], None]) -> QPushButton:
        widget = button(text, lambda: act(self._run) if self._run else None)
        widget.setToolTip(about)
        widget.setAccessibleName(about)
        widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        return widget
