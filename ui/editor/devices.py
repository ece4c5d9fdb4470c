"""The connected devices' channels, offered as a list in each field that takes one."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from drivers.ni.wiring import Kind
from labapp.control.rigs import Connected, connected_devices
from labapp.errors import LabError
from ui.editor.fields import Field, split_list
from ui.jobs import JobBar
from ui.widgets import button, column, label, row

LIST_NAME = "connected channels"
LEAST_WIDTH = 150
"""Pixels, for a name such as cDAQ1Mod1/ai0 and the list's arrow."""


class Devices(QWidget):
    """Asks the driver when first needed, in the background, for a network device can take seconds.

    A field still takes any text, so a setup can be written with nothing plugged in.
    """

    def __init__(self) -> None:
        super().__init__()
        self._connected: Connected | None = None
        self.list_button, self.listing = button("List the devices", self._look), label(wrap=True)
        self.listing.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._jobs = JobBar(cancellable=False)
        self.setLayout(
            column(
                label("Devices", "heading"), row(self.list_button, self._jobs, None), self.listing
            )
        )

    def offer(self, kind: Kind, fields: Iterable[Field]) -> None:
        """Give each of these fields an arrow that opens the list, unless it has one."""
        for editor in (field.editor for field in fields):
            assert isinstance(editor, QLineEdit)
            if editor.findChild(QMenu, LIST_NAME):
                continue
            (menu := QMenu(editor)).setObjectName(LIST_NAME)
            menu.setProperty("kind", kind)
            arrow = editor.addAction(_arrow(), QLineEdit.ActionPosition.TrailingPosition)
            arrow.setToolTip(f"Choose among the {kind} of the connected devices (Alt+Down)")
            arrow.setShortcut("Alt+Down")
            arrow.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            arrow.triggered.connect(partial(self._open, menu, editor, kind))
            editor.setMinimumWidth(max(editor.minimumWidth(), LEAST_WIDTH))

    def _open(self, menu: QMenu, editor: QLineEdit, kind: Kind, *, again: bool = False) -> None:
        if again or not self._connected:
            menu.clear()
            menu.addAction("Looking for devices…").setEnabled(False)
            self._look()
        else:
            self._fill(menu, editor, kind)
        menu.popup(editor.mapToGlobal(editor.rect().bottomLeft()))

    def _fill(self, menu: QMenu, editor: QLineEdit, kind: Kind) -> None:
        assert self._connected
        names, chosen = self._connected.channels.get(kind, []), split_list(editor.text())
        menu.clear()
        for name in names:
            entry = menu.addAction(name, partial(_choose, editor, name, kind))
            entry.setCheckable(True)
            entry.setChecked(name in chosen)
        if not names:
            lacking = f"No device has {kind}" if self._connected.channels else ""
            menu.addAction(lacking or self._connected.listing.partition(". ")[0]).setEnabled(False)
        menu.addSeparator()
        menu.addAction("Look again", partial(self._open, menu, editor, kind, again=True))

    def _look(self) -> None:
        self._jobs.run("Looking for devices…", lambda _: _ask(), self._show)

    def _show(self, connected: Connected) -> None:
        """The field that asked may have gone by now, so an open list is looked for afresh."""
        self._connected = connected
        self.listing.setText(connected.listing)
        for menu in self.window().findChildren(QMenu, LIST_NAME):
            if menu.isVisible() and isinstance(editor := menu.parent(), QLineEdit):
                self._fill(menu, editor, menu.property("kind"))


def _arrow() -> QIcon:
    """Like a combo box's, in a grey that shows in both themes."""
    (picture := QPixmap(32, 32)).fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(Qt.GlobalColor.darkGray)
        painter.drawPolygon([QPoint(7, 12), QPoint(25, 12), QPoint(16, 22)])
    return QIcon(picture)


def _ask() -> Connected:
    try:
        return connected_devices()
    except LabError as error:
        return Connected(str(error), {})


def _choose(editor: QLineEdit, name: str, kind: Kind) -> None:
    """An element has several lines, so choosing a line adds it, or takes it away."""
    names = split_list(editor.text()) if kind == "digital lines" else []
    names = [each for each in names if each != name] if name in names else [*names, name]
    editor.setText(", ".join(names))
