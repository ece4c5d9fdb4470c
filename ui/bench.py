"""What the pages share: the setup, the folder of sessions, and the one test that may be running."""

from contextlib import suppress
from pathlib import Path

import platformdirs
from PySide6.QtCore import QObject, QSettings, QTimer, Signal

from labapp.control.controller import Controller
from labapp.errors import LabError
from labapp.files import fresh_session_path
from labapp.setups.files import load_setup, parse_setup, setup_text
from labapp.setups.setup import Setup

RECENT_FILES = 8


class Bench(QObject):
    """The window's state, which it remembers between runs.

    Attributes:
        setup: The last valid one. `problem` says what is wrong with the editor's, if anything.
        compiled: Whether the methods are ready.
        listening: Whether the wiring check has the rig.
    """

    changed = Signal()
    setup_replaced = Signal()
    test_ended = Signal(object)
    emergency = Signal()

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.settings, self.setup, self.problem = settings, load_setup("case1"), ""
        with suppress(LabError):
            self.setup = parse_setup(str(settings.value("setup", "")), "The last setup")
        usual = platformdirs.user_documents_path() / "labapp sessions"
        self.folder = Path(str(settings.value("folder", str(usual))))
        self.controller: Controller | None = None
        self.compiled = self.listening = False
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        """Whether the rig is in use."""
        return self.controller is not None or self.listening

    @property
    def recent(self) -> list[Path]:
        """The recordings opened last, the latest first."""
        return [Path(name) for name in str(self.settings.value("recent", "")).splitlines()]

    def remember(self, path: Path) -> None:
        """Put a recording at the head of the recent ones."""
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.settings.setValue("recent", "\n".join(map(str, list(paths)[:RECENT_FILES])))

    def edit(self, setup: Setup | None, problem: str = "") -> None:
        """Take the editor's setup, or what is wrong with it."""
        self.setup, self.problem = setup or self.setup, problem
        self.settings.setValue("setup", setup_text(self.setup))
        self.changed.emit()

    def use(self, setup: Setup) -> None:
        """Replace the setup, in the editor too."""
        self.edit(setup)
        self.setup_replaced.emit()

    def choose_folder(self, folder: Path) -> None:
        """Record to this folder, and list it."""
        self.folder = folder
        self.settings.setValue("folder", str(folder))
        self.changed.emit()

    def start(self, setup: Setup, *, armed: bool) -> Controller:
        """Start a test. Raises `LabError` if it cannot."""
        if self.busy:
            raise LabError("The rig is in use.")
        self.controller = Controller(
            setup, fresh_session_path(self.folder, setup.name), armed=armed
        )
        self.controller.start()
        self._timer.start()
        self.changed.emit()
        return self.controller

    def emergency_stop(self, cause: str = "the operator") -> None:
        """Stop whatever has the rig."""
        if self.controller:
            self.controller.emergency_stop(cause)
        self.emergency.emit()

    def shut_down(self, cause: str) -> None:
        """Stop any test, and wait until the rig is safe and the session closed."""
        if self.controller:
            self.controller.abandon(cause)
            self.controller.wait()
        self.emergency.emit()

    def _poll(self) -> None:
        if (controller := self.controller) and controller.wait(0):
            self.controller = None
            self._timer.stop()
            if controller.position:
                self.remember(controller.path)
            self.changed.emit()
            self.test_ended.emit(controller)
