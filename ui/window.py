"""The main window: five workspaces under a header that always holds the emergency stop."""

import gc
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QStackedWidget, QTabBar

from estimators.methods.registry import DEFAULT_METHODS
from labapp.recording import Recording
from labapp.tracking.compiling import compile_methods, start_compiling
from ui.bench import Bench
from ui.controls import question
from ui.emergency import EmergencyStop
from ui.jobs import JobBar, Report
from ui.menus import Menus
from ui.states import Lamps
from ui.theme import BADGES
from ui.widgets import column, label, panel, row
from ui.workspaces.check import CheckPage
from ui.workspaces.compare import ComparePage
from ui.workspaces.replay import ReplayPage
from ui.workspaces.setup import SetupPage
from ui.workspaces.test import TestPage

USUAL_SIZE, FRAME = QSize(1500, 900), QSize(8, 40)
"""`FRAME` is what the system's title bar and borders may add."""


class MainWindow(QMainWindow):
    """While the rig is in use nothing modal can open, so the stop button and Esc always work."""

    ready = Signal()

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.setWindowTitle("labapp")
        self.setAcceptDrops(True)
        self.bench = bench = Bench(settings)
        self.setup, self.check, self.test = SetupPage(bench), CheckPage(bench), TestPage(bench)
        self.replay, self.compare = ReplayPage(bench), ComparePage(bench)
        self.tabs, self._pages = QTabBar(), QStackedWidget()
        self.tabs.setObjectName("workspaces")
        self.tabs.setDrawBase(False)
        for name in ("Setup", "Check", "Test", "Replay", "Compare"):
            self.tabs.addTab(name)
            self._pages.addWidget(getattr(self, name.lower()))
        self.badge, self.preparing = label(), JobBar(cancellable=False)
        self.badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.badge.setMinimumWidth(150)
        self._leaving = False
        self.stop_button = EmergencyStop(bench.emergency_stop)
        self.lamps = Lamps(bench)
        header = row(self.badge, self.tabs, self.lamps, self.stop_button, grow=self.lamps)
        self.test.footer.insertWidget(len(self.test.details) + 1, self.preparing)
        self.setCentralWidget(panel(column(header, self._pages, grow=self._pages), 8))
        self.setMenuBar(Menus(self))

        self.tabs.currentChanged.connect(self._refresh)
        bench.changed.connect(self._refresh)
        bench.ticked.connect(self._show_badge)
        self.replay.compare.connect(self._compare_sessions)
        self.replay.survey.connect(self._show_survey)
        self._restore(settings)
        self._refresh()
        self.preparing.run("Loading", _load, self._loaded)

    def open(self, paths: Sequence[Path]) -> None:
        """Open a setup, replay a recording, or compare several."""
        if self.bench.busy or not paths:
            return
        if paths[0].suffix.lower() == ".toml":
            self.turn_to(self.setup)
            self.setup.open(paths[0])
        elif len(paths) > 1 or self._pages.currentWidget() is self.compare:
            self.turn_to(self.compare)
            self.compare.add(paths)
        else:
            self.turn_to(self.replay)
            self.replay.open(paths[0])

    def turn_to(self, page: SetupPage | CheckPage | TestPage | ReplayPage | ComparePage) -> None:
        """Show a workspace."""
        self.tabs.setCurrentIndex(self._pages.indexOf(page))

    def quit(self, cause: str) -> None:
        """Make the rig safe, and close without asking."""
        self.bench.shut_down(cause)
        self.bench.controller, self._leaving = None, True
        self.stop_button.watch(False)
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.bench.controller:
            event.ignore()
            text = "A test is running. Stop it and quit? What is recorded is kept."
            question(self, text, {"Stop and quit": lambda: self.quit("closing the window")})
            return
        self.bench.settle.emit()
        if self.bench.problem and not self._leaving:  # a valid setup is kept for the next start
            event.ignore()
            text = (
                f"The latest entries make no valid setup, and cannot be kept. {self.bench.problem}"
            )
            question(self, text, {"Drop them and quit": lambda: self.quit("closing the window")})
            return
        self.test.note.submit()
        self.replay.close_replay()
        for jobs in self.findChildren(JobBar):
            jobs.cancel(patience=0 if jobs is self.preparing else 10)
        settings = self.bench.settings
        settings.setValue("geometry", self.saveGeometry())
        settings.setValue("workspace", self.tabs.currentIndex())
        for splitter in self.findChildren(QSplitter):
            settings.setValue(f"layout/{splitter.objectName()}", splitter.saveState())
        settings.sync()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if not self.bench.busy and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def _show_survey(self, recording: Recording) -> None:
        self.turn_to(self.check)
        self.check.show_recording(recording)

    def _compare_sessions(self, paths: list[Path]) -> None:
        self.turn_to(self.compare)
        self.compare.add(paths, replace=True)

    def _restore(self, settings: QSettings) -> None:
        room = self.screen().availableSize() - FRAME
        self.resize(room.boundedTo(USUAL_SIZE))
        if isinstance(geometry := settings.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        for splitter in self.findChildren(QSplitter):
            if isinstance(state := settings.value(f"layout/{splitter.objectName()}"), QByteArray):
                splitter.restoreState(state)
        self.turn_to(self.test)
        if (page := str(settings.value("workspace", ""))).isdigit():
            self.tabs.setCurrentIndex(int(page))

    def _loaded(self, compiling: bool) -> None:
        self.preparing.run(
            "Compiling the methods" if compiling else "Loading", _prepare, self._prepared
        )
        if compiling:
            self._get_ready()

    def _prepared(self, _: None) -> None:
        self.bench.compiled = True
        self._get_ready()

    def _get_ready(self) -> None:
        first, self.bench.loaded = not self.bench.loaded, True
        self.bench.changed.emit()
        if first:
            self.ready.emit()

    def _refresh(self) -> None:
        busy, current = self.bench.busy, self.tabs.currentIndex()
        self._pages.setCurrentIndex(current)
        for at in range(self.tabs.count()):
            self.tabs.setTabEnabled(at, not busy or at == current)
        began = busy and not self.stop_button.watching
        self.stop_button.watch(busy)
        if began:
            self.replay.close_replay()
            for page in (self.replay, self.compare, self.test):
                page.jobs.cancel()
        offline = self._pages.currentWidget() in (self.replay, self.compare)
        self.lamps.set_offline(offline)
        self._show_badge()

    def _show_badge(self) -> None:
        bench, offline = self.bench, self._pages.currentWidget() in (self.replay, self.compare)
        run, word = bench.controller or bench.last, "HARDWARE" if bench.setup.ni else "SIMULATED"
        word = "NI MAX SIMULATION" if run and run.hardware and run.simulated else word
        word = "REPLAY" if offline else word
        if word != self.badge.text():
            self.badge.setText(word)
            self.setWindowTitle(f"labapp: {word}")
            look = "color: white; font-size: 13pt; font-weight: 700; padding: 0 14px;"
            self.badge.setStyleSheet(f"background: {BADGES[word]}; {look}")


def _load(_: Report) -> bool:
    """Load what a simulated rig needs. Returns whether the methods are being compiled meanwhile."""
    compiling = start_compiling(DEFAULT_METHODS)
    import_module("scipy.signal")
    return compiling


def _prepare(report: Report) -> None:
    """Load all that a test needs, so that nothing stalls once it runs."""
    compile_methods(DEFAULT_METHODS, lambda done, total: report(done / total))
    gc.freeze()  # Numba's many objects would make every full collection a visible stall
