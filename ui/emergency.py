"""The emergency stop, which no menu, pop-up or dialog can come before."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QDialog, QPushButton

from ui.widgets import RIG_IN_USE

_KEYS = QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride
_CLICKS = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick


class EmergencyStop(QPushButton):
    """While the rig is in use it sees each key and click of the application before any widget.

    A shortcut would not do: an open menu takes the keys, and the click that closes it.
    """

    def __init__(self, stop: Callable[[], object]) -> None:
        super().__init__("EMERGENCY STOP  (Esc)")
        self.setProperty("role", "emergency")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._stop, self.watching = stop, False
        self.pressed.connect(stop)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        self._app = app
        app.applicationStateChanged.connect(self._say_how)

    def watch(self, watching: bool) -> None:
        """Start or stop. A modal dialog would keep clicks from the window, so none may be open.

        Dialogs that could open one are closed too, and the file dialogs refuse to open meanwhile.
        """
        if watching == self.watching:
            return
        self.watching = watching
        self._app.setProperty(RIG_IN_USE, watching)
        (self._app.installEventFilter if watching else self._app.removeEventFilter)(self)
        for dialog in self._app.topLevelWidgets() if watching else ():
            if (
                isinstance(dialog, QDialog)
                and dialog.isVisible()
                and not dialog.property("harmless")
            ):
                dialog.reject()
        self._say_how()

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if isinstance(event, QKeyEvent):
            if event.type() in _KEYS and event.key() == Qt.Key.Key_Escape:
                self._stop()
        elif isinstance(event, QMouseEvent) and event.type() in _CLICKS:
            place = event.globalPosition().toPoint()
            if self.rect().contains(self.mapFromGlobal(place)) and not isinstance(
                self._app.topLevelAt(place), QDialog
            ):
                self._stop()
        return False

    def _say_how(self) -> None:
        """Keys go to the program that has the focus, so the button does not promise Esc then."""
        away = self._app.applicationState() != Qt.ApplicationState.ApplicationActive
        self.setText(f"EMERGENCY STOP  ({'click' if away and self.watching else 'Esc'})")
