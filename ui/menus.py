"""The menu bar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Protocol

from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenuBar, QMessageBox, QTabBar

from labapp.errors import LabError
from labapp.shortcut import add_shortcut
from labapp.version import __version__
from ui.bench import Bench
from ui.controls import plain
from ui.theme import THEMES, apply_theme
from ui.widgets import tell
from ui.workspaces.replay import ReplayPage
from ui.workspaces.setup import SetupPage


class Workspaces(Protocol):
    """What the menus need of the main window."""

    bench: Bench
    setup: SetupPage
    replay: ReplayPage
    tabs: QTabBar

    def turn_to(self, page: SetupPage | ReplayPage) -> None: ...
    def open(self, paths: list[Path]) -> None: ...
    def close(self) -> bool: ...


class Menus(QMenuBar):
    """What could open a modal dialog, or change the setup, is off while the rig is in use."""

    def __init__(self, window: Workspaces) -> None:
        super().__init__()
        self._window, bench, setups = window, window.bench, window.setup.files
        files, edit = self.addMenu("&File"), self.addMenu("&Edit")
        files.addAction("&New setup", "Ctrl+N", partial(self._in_setup, setups.new))
        files.addAction("Open a s&etup…", "Ctrl+Shift+O", partial(self._in_setup, setups.ask))
        self.recent_setups = files.addMenu("Recent se&tups")
        self.recent_setups.aboutToShow.connect(partial(setups.list_recent, self.recent_setups))
        files.addAction("&Save the setup", "Ctrl+S", lambda: setups.save())
        files.addAction("Save the setup &as…", "Ctrl+Shift+S", lambda: setups.save(anew=True))
        files.addSeparator()
        files.addAction("&Open a recording…", "Ctrl+O", self._ask_for_recording)
        self.recent = files.addMenu("&Recent recordings")
        self.recent.aboutToShow.connect(self._list_recent)
        files.addSeparator()
        edit.addAction("&Undo in the setup", "Ctrl+Z", partial(self._in_setup, bench.undo))
        redo = partial(self._in_setup, partial(bench.undo, redo=True))
        edit.addAction("&Redo", redo).setShortcuts(
            [QKeySequence(k) for k in ("Ctrl+Y", "Ctrl+Shift+Z")]
        )
        self._when_idle = [*files.actions(), *edit.actions()]
        files.addAction("&Quit", "Ctrl+Q", window.close)

        self.themes, view = QActionGroup(self), self.addMenu("&View")
        for at in range(window.tabs.count()):
            turn = partial(window.tabs.setCurrentIndex, at)
            self._when_idle.append(view.addAction(window.tabs.tabText(at), f"Ctrl+{at + 1}", turn))
        view.addSeparator()
        for name in THEMES:
            action = self.themes.addAction(view.addAction(name, partial(self._set_theme, name)))
            action.setCheckable(True)
            action.setChecked(name == bench.settings.value("theme", THEMES[0]))
        helps = self.addMenu("&Help")
        helps.addAction("&Manual", "F1", self._open_manual)
        self._when_idle.append(helps.addAction("Add a desktop &shortcut", self._add_shortcut))
        helps.addAction("&About", partial(self._inform, f"labapp {__version__}"))
        bench.changed.connect(self._refresh)

    def _refresh(self) -> None:
        for action in self._when_idle:
            action.setEnabled(not self._window.bench.busy)

    def _in_setup(self, act: Callable[[], object]) -> None:
        self._window.turn_to(self._window.setup)
        act()

    def _ask_for_recording(self) -> None:
        self._window.turn_to(self._window.replay)
        self._window.replay.ask()

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._window.bench.recent:
            self.recent.addAction(plain(path.name), partial(self._window.open, [path]))
        if self.recent.isEmpty():
            self.recent.addAction("None yet").setEnabled(False)

    def _set_theme(self, name: str) -> None:
        self._window.bench.settings.setValue("theme", name)
        apply_theme(name)

    def _open_manual(self) -> None:
        from ui.manual import ManualWindow

        try:
            manual = self.window().findChild(ManualWindow) or ManualWindow(self.window())
        except LabError as error:
            tell(self.window(), str(error))
            return
        manual.show()
        manual.activateWindow()

    def _add_shortcut(self) -> None:
        try:
            self._inform(f"Wrote {add_shortcut()}")
        except LabError as error:
            tell(self.window(), str(error))

    def _inform(self, text: str) -> None:
        tell(self.window(), text).setIcon(QMessageBox.Icon.Information)
