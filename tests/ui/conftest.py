import gc

import pytest
from PySide6.QtCore import QEvent, QSettings, Qt
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox

from labapp import load_setup
from ui.theme import apply_theme
from ui.window import MainWindow

BRIEF = load_setup("case1").changed(
    name="Brief", duration=7, elements=[{"storey": 2, "pressure": 0.7, "opens_at": 4.5}]
)


class User:
    """Works the real window with the mouse and the keyboard."""

    def __init__(self, qtbot, monkeypatch, folder):
        self.qtbot, self._monkeypatch, self.folder, self.windows = qtbot, monkeypatch, folder, []

    def launch(self):
        settings = QSettings(str(self.folder / "window.ini"), QSettings.Format.IniFormat)
        settings.setValue("folder", str(self.folder))
        self.window = MainWindow(settings)
        self.windows.append(self.window)
        self.window.resize(1366, 700)
        self.window.show()
        self.window.activateWindow()
        return self.window

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def click(self, widget):
        self.until(lambda: widget.isVisible() and widget.isEnabled())
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=widget.rect().center())

    def type(self, field, text):
        field.editor.selectAll()
        self.qtbot.keyClick(field.editor, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(field.editor, text)

    def will_choose(self, *paths):
        names = list(map(str, paths))
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        self._monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))

    def dialog(self, kind=QDialog):
        self.until(lambda: any(each.isVisible() for each in self.window.findChildren(kind)))
        return next(each for each in self.window.findChildren(kind) if each.isVisible())

    def message(self):
        box = self.dialog(QMessageBox)
        text = box.text()
        box.close()
        return text

    def answer(self, text):
        box = self.dialog(QMessageBox)
        self.click(next(each for each in box.buttons() if each.text().replace("&", "") == text))

    def export(self, page, entry, name):
        self.will_choose(path := self.folder / name)
        next(each for each in page.export.choices.actions() if each.text() == f"{entry}…").trigger()
        self.until(lambda: page.status.text() == f"Wrote {path}")
        return path


@pytest.fixture
def user(qtbot, monkeypatch, tmp_path, compiled):
    gc.disable()  # as in the program, no other thread may collect Qt's objects
    monkeypatch.setattr(gc, "freeze", lambda: None)
    apply_theme("Light")
    yield (user := User(qtbot, monkeypatch, tmp_path))
    for window in user.windows:
        window.quit("the end of the test")
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def window(user):
    window = user.launch()
    user.until(lambda: window.bench.compiled)
    return window


@pytest.fixture
def hurried(monkeypatch):
    """The simulated rig does not wait for the clock."""
    from labapp.control import rigs

    build = rigs.simulated_rig
    monkeypatch.setattr(rigs, "simulated_rig", lambda setup, paced: build(setup, paced=False))
