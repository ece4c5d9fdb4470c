"""The process around the window: its log, its last line of defence, and its end."""

import logging
import os
import sys
import threading
from contextlib import suppress
from importlib import resources
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType
from typing import NoReturn

import platformdirs
from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QSettings, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from labapp.control.quitting import on_quit_signals
from labapp.setups.files import load_setup
from ui import WITHOUT_WINDOW
from ui.theme import apply_theme
from ui.widgets import tell
from ui.window import MainWindow

SWITCH_INTERVAL = 0.001
"""Seconds. With Python's usual 5 ms, the rig's thread would wait too long behind the painting."""

log = logging.getLogger(__name__)


class LastResort:
    """An unexpected error stops the rig, goes to the log, and gets one plain message."""

    def __init__(self, window: MainWindow, log_file: Path) -> None:
        self._window, self._log_file = window, log_file
        self._told: set[str] = set()

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Serves as `sys.excepthook`."""
        if controller := self._window.bench.controller:
            controller.emergency_stop("an unexpected error in the window")
        if repr(error) in self._told:  # an error in painting comes back with every frame
            return
        self._told.add(repr(error))
        log.error("Unexpected error", exc_info=(kind, error, trace))
        stopped = "The test was stopped, and what was recorded is kept. " * bool(controller)
        text = f"Something unexpected went wrong: {error!r}.\n\n{stopped}See {self._log_file}"
        QTimer.singleShot(0, self._window, lambda: tell(self._window, text))


def start_demo(window: MainWindow) -> None:
    """Run case 3 as soon as the window is ready, unless the user has chosen otherwise by then."""
    setup = load_setup("case3")
    window.bench.use(setup, kept=False)
    window.turn_to(window.test)

    def start() -> None:
        if window.bench.setup is setup and window.test.isVisible():
            window.test.start()

    window.ready.connect(start)


def run(file: Path | None, *, demo: bool) -> NoReturn:
    """Show the window until it is closed."""
    log_file = _start_log()
    qInstallMessageHandler(_qt_message)
    sys.setswitchinterval(SWITCH_INTERVAL)
    app = QApplication(sys.argv[:1])
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(str(resources.files("resources") / "icon.svg")))
    _collector = GarbageCollector(interval=0.25)  # Qt's objects must die in Qt's own thread
    settings = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "labapp", "window")
    apply_theme(str(settings.value("theme", "System")))
    window = MainWindow(settings)
    sys.excepthook = hook = LastResort(window, log_file)
    threading.excepthook = lambda what: hook(
        what.exc_type, what.exc_value or Exception(), what.exc_traceback
    )
    window.show()
    if file:
        window.open([file])
    elif demo:
        start_demo(window)

    def quit_on(cause: str) -> None:
        window.quit(cause)
        app.exit(130)

    app.commitDataRequest.connect(lambda _: window.bench.shut_down("the end of the user's session"))
    try:
        with on_quit_signals(quit_on):
            status = app.exec()
    finally:
        window.bench.shut_down("the end of the program")
    logging.shutdown()
    os._exit(status)  # a compilation cannot be interrupted, and would crash an orderly exit


def _start_log() -> Path:
    path = platformdirs.user_log_path("labapp", False) / "labapp.log"
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, maxBytes=1_000_000, backupCount=2, encoding="utf-8")
        form = "%(asctime)s %(levelname)s %(name)s: %(message)s"
        logging.basicConfig(handlers=[handler], format=form, level=logging.INFO)
    logging.captureWarnings(True)
    return path


def _qt_message(kind: QtMsgType, _context: object, message: str) -> None:
    log.warning("Qt: %s", message)
    if kind == QtMsgType.QtFatalMsg and "platform plugin" in message:
        print(
            f"Qt cannot open the display (see the README). {WITHOUT_WINDOW}",
            file=sys.stderr,
            flush=True,
        )
        os._exit(1)
