"""Controls that Qt lacks."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QMenu, QMessageBox, QPushButton, QSlider, QStyle, QTabBar, QWidget

from ui.widgets import ask_to_open, rig_in_use, tip


def plain(text: str) -> str:
    """Text for a button, a tab or a menu, where Qt would read "&" as a mnemonic."""
    return text.replace("&", "&&")


def tab_bar(names: Sequence[str]) -> QTabBar:
    """Tabs that stand in a row of controls."""
    bar = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
    bar.setObjectName("views")
    for name in names:
        bar.addTab(name)
    return bar


def question(parent: QWidget, text: str, answers: Mapping[str, Callable[[], object]]) -> None:
    """Ask, and carry out the answer. Cancel is always offered, and is the default.

    While the rig is in use the box is not modal. Its buttons are all there before it shows: Qt
    keeps a pointer to the one that Esc presses, even if that is deleted.
    """
    box = QMessageBox(QMessageBox.Icon.Question, "labapp", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    actions = {
        box.addButton(title, QMessageBox.ButtonRole.AcceptRole).text(): action
        for title, action in answers.items()
    }
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))

    def answered() -> None:
        if (clicked := box.clickedButton()) and clicked.text() in actions:
            actions[clicked.text()]()

    box.finished.connect(answered)
    box.setModal(not rig_in_use())
    box.show()


class _StayingMenu(QMenu):
    """It stays open while entries are ticked."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (action := self.actionAt(event.position().toPoint())) and action.isCheckable():
            action.trigger()
        else:
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and (action := self.activeAction()):
            action.trigger()
        else:
            super().keyPressEvent(event)


class TickMenu(QPushButton):
    """A button with a list of things to tick."""

    changed = Signal()

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.choices = _StayingMenu(self)
        self.setMenu(self.choices)
        self.offer([], [])

    @property
    def ticked(self) -> list[int]:
        """Their places."""
        return [at for at, entry in enumerate(self.entries) if entry.isChecked()]

    def offer(self, names: Sequence[str], ticked: Collection[int]) -> None:
        """Replace the list, without counting that as a change."""
        self.choices.clear()
        self.choices.addAction("All", lambda: self.tick(range(len(names))))
        self.choices.addAction("The usual ones", lambda: self.tick(ticked))
        self.choices.addSeparator()
        self.entries = [self.choices.addAction(plain(name)) for name in names]
        for at, entry in enumerate(self.entries):
            entry.setCheckable(True)
            entry.setChecked(at in ticked)
            entry.triggered.connect(self.changed)

    def tick(self, places: Collection[int]) -> None:
        """Tick these, and no other."""
        for at, entry in enumerate(self.entries):
            entry.setChecked(at in places)
        self.changed.emit()


class JumpSlider(QSlider):
    """A click puts the handle there."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        place, span = round(event.position().x() - handle / 2), self.width() - handle
        self.setValue(QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), place, span))
        super().mousePressEvent(event)


UNNAMED = {
    "own start": "the start of the test",
    "stage 1": "the campaign's first stage",
    "as recorded": "each recording's own baseline",
}
"""What the baseline is when no file is named: on the button, and in its tip."""


class BaselineButton(QPushButton):
    """Chooses what the verdict compares with. `chosen` has a file's path, or None."""

    chosen = Signal(object)

    def __init__(self, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._folder, self.choices = folder, QMenu(self)
        self.choices.addAction("The test's own start", lambda: self.chosen.emit(None))
        self.choices.addAction("An earlier recording or survey of the sound frame…", self._ask)
        self.setMenu(self.choices)
        self.show_baseline(None)

    def show_baseline(self, path: str | None, none: str = "own start") -> None:
        """Name it on the button."""
        name = Path(path).stem if path else none
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 95)
        self.setText(f"Baseline: {plain(name)}")
        self.setToolTip(tip(f"Damage is a loss against {path or UNNAMED[none]}."))

    def _ask(self) -> None:
        for path in ask_to_open(self, "Choose the baseline", self._folder(), "Sessions (*.h5)")[:1]:
            self.chosen.emit(str(path))
