"""Small parts that every page uses. Text in them is always plain, never markup."""

import html
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6 import QtWidgets
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPaintEvent, QPixmap, QWheelEvent

Part = QtWidgets.QWidget | QtWidgets.QLayout | None
"""None is a stretch."""
RIG_IN_USE = "rig in use"
"""A property of the application, which the emergency stop sets."""


def set_role(widget: QtWidgets.QWidget, role: str) -> None:
    """Give a widget one of the theme's looks."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QtWidgets.QLabel:
    """A label."""
    widget = QtWidgets.QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def tip(text: str) -> str:
    """Text for a tooltip, which Qt would otherwise read as markup."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def button(text: str, action: Callable[[], object], role: str = "") -> QtWidgets.QPushButton:
    """A button."""
    widget = QtWidgets.QPushButton(text)
    widget.setProperty("role", role)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: action())
    return widget


class Choice(QtWidgets.QComboBox):
    """A drop-down that the wheel passes over, so that scrolling never changes a setting."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def swatch(colour: str) -> QIcon:
    """A patch of colour."""
    patch = QPixmap(24, 24)
    patch.fill(QColor(colour))
    return QIcon(patch)


def _fill(layout: QtWidgets.QBoxLayout, parts: Sequence[Part], grow: Part) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QtWidgets.QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))


def row(*parts: Part, grow: Part = None) -> QtWidgets.QHBoxLayout:
    """Parts side by side. Spare room goes to `grow`."""
    _fill(layout := QtWidgets.QHBoxLayout(), parts, grow)
    return layout


def column(*parts: Part, grow: Part = None) -> QtWidgets.QVBoxLayout:
    """Parts one above another. Spare room goes to `grow`."""
    _fill(layout := QtWidgets.QVBoxLayout(), parts, grow)
    return layout


def panel(layout: QtWidgets.QLayout, margin: int = 0) -> QtWidgets.QWidget:
    """A widget that holds a layout."""
    layout.setContentsMargins(margin, margin, margin, margin)
    (widget := QtWidgets.QWidget()).setLayout(layout)
    return widget


def scrolled(widget: QtWidgets.QWidget) -> QtWidgets.QScrollArea:
    """The widget, with scroll bars when it does not fit."""
    area = QtWidgets.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
    area.setWidget(widget)
    return area


def splitter(
    name: str, parts: dict[QtWidgets.QWidget, int], *, vertical: bool = False
) -> QtWidgets.QSplitter:
    """Parts that share room in these proportions. The window remembers a splitter by its name."""
    widget = QtWidgets.QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    widget.setObjectName(name)
    widget.setChildrenCollapsible(False)
    widget.setHandleWidth(8)
    for part in parts:
        widget.addWidget(part)
    widget.setSizes([100 * share for share in parts.values()])
    return widget


class Holder(QtWidgets.QWidget):
    """A place for one widget, which can be replaced."""

    def __init__(self) -> None:
        super().__init__()
        self._held = QtWidgets.QWidget()
        self._column = column(self._held)
        self.setLayout(self._column)

    def hold(self, widget: QtWidgets.QWidget) -> None:
        """Show this one, and delete the last."""
        old, self._held = self._held, widget
        self._column.replaceWidget(old, widget)
        old.hide()
        old.deleteLater()


class Line(QtWidgets.QLabel):
    """One line of text that never widens its window. If it is shortened, its tip has it all."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(
            QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Preferred
        )

    def paintEvent(self, _event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        self.setToolTip(tip(self.text()) if text != self.text() else "")
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)


class _Cell(QtWidgets.QTableWidgetItem):
    def __init__(self, text: str, value: str | float) -> None:
        super().__init__(text)
        number = not isinstance(value, str)
        self._key = (
            (True, 0.0) if not isinstance(value, str) and math.isnan(value) else (False, value)
        )
        self.setToolTip(tip(text) if len(text) > 40 else "")
        if number:
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: QtWidgets.QTableWidgetItem) -> bool:
        return isinstance(other, _Cell) and bool(self._key < other._key)  # NumPy's crashes Qt


class DataTable(QtWidgets.QTableWidget):
    """A read-only table. Numbers sort as numbers, with missing ones last."""

    def __init__(self, *, sortable: bool = False) -> None:
        super().__init__()
        self._sortable = sortable
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.horizontalHeader().setHighlightSections(False)

    def fill(
        self,
        headers: Sequence[str],
        texts: Sequence[Sequence[str]],
        values: Sequence[Sequence[str | float]] | None = None,
    ) -> None:
        """Replace the content. `values` are what the texts stand for."""
        self.setSortingEnabled(False)
        self.clear()
        self.setColumnCount(len(headers))
        self.setRowCount(len(texts))
        self.setHorizontalHeaderLabels(list(headers))
        for r, cells in enumerate(texts):
            for c, text in enumerate(cells):
                self.setItem(r, c, cell := _Cell(text, values[r][c] if values else text))
                cell.setData(Qt.ItemDataRole.UserRole, r)
        self.setSortingEnabled(self._sortable)
        self.resizeColumnsToContents()
        for c in range(len(headers)):
            self.setColumnWidth(c, self.columnWidth(c) + 16)

    def chosen(self) -> list[int]:
        """The selected rows, by their place before any sorting."""
        return [
            each.data(Qt.ItemDataRole.UserRole) for each in self.selectionModel().selectedRows()
        ]


def tell(parent: QtWidgets.QWidget | None, text: str) -> QtWidgets.QMessageBox:
    """Show a message. It is never modal, for that would block the emergency stop."""
    box = QtWidgets.QMessageBox(QtWidgets.QMessageBox.Icon.Warning, "labapp", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowModality(Qt.WindowModality.NonModal)
    box.setProperty("harmless", True)
    box.show()
    return box


def rig_in_use() -> bool:
    """Then no file dialog opens, for the system's own would take Esc."""
    app = QtWidgets.QApplication.instance()
    return bool(app and app.property(RIG_IN_USE))


def ask_to_open(parent: QtWidgets.QWidget, title: str, folder: Path, kinds: str) -> list[Path]:
    """Let the user choose files."""
    if rig_in_use():
        return []
    names, _ = QtWidgets.QFileDialog.getOpenFileNames(
        parent, title, str(folder), f"{kinds};;All files (*)"
    )
    return list(map(Path, names))


def ask_to_save(
    parent: QtWidgets.QWidget, title: str, proposal: Path, kinds: dict[str, str]
) -> Path | None:
    """Let the user name a file. `kinds` has a description for each suffix."""
    if rig_in_use():
        return None
    filters = {f"{text} (*{suffix})": suffix for suffix, text in kinds.items()}
    name, kind = QtWidgets.QFileDialog.getSaveFileName(
        parent, title, str(proposal), ";;".join(filters)
    )
    if not name or Path(name).suffix.lower() in kinds:
        return Path(name) if name else None
    path = Path(name + filters.get(kind, next(iter(kinds))))
    if path.exists():  # the dialog asked about another name
        tell(parent, f"{path} already exists. To replace it, choose it by its full name.")
        return None
    return path


def ask_for_folder(parent: QtWidgets.QWidget, start: Path) -> Path | None:
    """Let the user choose a folder."""
    if rig_in_use():
        return None
    name = QtWidgets.QFileDialog.getExistingDirectory(parent, "Folder of sessions", str(start))
    return Path(name) if name else None
