"""What the pages share: the setup, the folder of sessions, and the one test that may be running."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, QTimer, Signal

from labapp.control.controller import Controller
from labapp.control.preflight import Review, cleared, review
from labapp.control.status import status
from labapp.errors import LabError
from labapp.events import Event
from labapp.files import default_folder, fresh_session_path
from labapp.setups.setup import Setup
from ui.document import Document

RECENT_FILES = 8
DETAILS = ("operator", "specimen", "project")


class Bench(QObject):
    """The window's state, which it remembers between runs.

    `ticked` comes often while the rig is in use. `settle` asks the editor for what was just typed.

    Attributes:
        problem: What keeps the editor's entries from being a setup, if anything.
        controller: The test that has the rig. `last` is the one that had it before.
        loaded: Whether a simulated rig can start. The methods catch up once they are ready.
        compiled: Whether the methods are ready, which hardware waits for.
        listening: Whether the wiring check has the rig.
        armed: Whether hardware may start, once.
        spent: The storeys whose cylinders the last test emptied.
    """

    changed = Signal()
    ticked = Signal()
    settle = Signal()
    setup_replaced = Signal()
    test_ended = Signal(object)
    emergency = Signal()

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self.settings, self.document, self.problem = settings, Document(settings), ""
        self.folder = Path(str(settings.value("folder", str(default_folder()))))
        self.controller: Controller | None = None
        self.last: Controller | None = None
        self.loaded = self.compiled = self.listening = self.armed = False
        self.spent: list[int] = []
        self._reviewed: tuple[Setup, Review] | None = None
        self._seen = 0
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._poll)

    @property
    def setup(self) -> Setup:
        """The last valid one."""
        return self.document.setup

    @property
    def busy(self) -> bool:
        """Whether the rig is in use."""
        return self.controller is not None or self.listening

    @property
    def review(self) -> Review:
        """What is wrong with running the setup."""
        if not self._reviewed or self._reviewed[0] is not self.setup:
            self._reviewed = self.setup, review(self.setup)
        return self._reviewed[1]

    @property
    def may_start(self) -> bool:
        """Whether the rig is free, the setup whole, and any hardware armed."""
        return not (self.busy or self.problem) and (self.armed or not self.setup.ni)

    @property
    def warnings(self) -> list[Event]:
        """Those of the present test, or the last, that the operator has not acknowledged."""
        run = self.controller or self.last
        return (
            [event for event in run.events if event.kind == "warning"][self._seen :] if run else []
        )

    @property
    def recent(self) -> list[Path]:
        """The recordings opened last, the latest first."""
        return [Path(name) for name in self.lines("recent")]

    def lines(self, key: str) -> list[str]:
        """A list that is kept in the settings, such as "recent setups" or "notes"."""
        return str(self.settings.value(key, "")).splitlines()

    def remember(self, path: Path, key: str = "recent") -> None:
        """Put a file at the head of the recent ones."""
        names = dict.fromkeys([str(path.absolute()), *self.lines(key)])
        self.settings.setValue(key, "\n".join(list(names)[:RECENT_FILES]))

    def note_ahead(self, text: str) -> None:
        """Keep a note for the next test."""
        self.settings.setValue("notes", "\n".join([*self.lines("notes"), text]))

    def acknowledge(self) -> None:
        """The operator has seen the warnings so far."""
        self._seen += len(self.warnings)
        self.changed.emit()

    def arm(self, armed: bool) -> None:
        """Let hardware start once, or not."""
        if armed != self.armed:
            self.armed = armed
            self.changed.emit()

    def edit(self, setup: Setup | None, problem: str = "") -> None:
        """Take the editor's setup, or what is wrong with it."""
        before, self.problem = self.setup, problem
        self.document.edit(setup or before)
        self._changed(before)

    def revise(self, setup: Setup) -> None:
        """Change the setup from outside the editor."""
        self.edit(setup)
        self.setup_replaced.emit()

    def use(self, setup: Setup, path: Path | None = None, *, kept: bool = True) -> None:
        """Replace the setup without a question, as `Document.replace` does."""
        before, self.problem = self.setup, ""
        self.document.replace(setup, path, kept=kept)
        self._changed(before)
        self.setup_replaced.emit()

    def undo(self, *, redo: bool = False) -> None:
        """Take back the last change, or the entries that make no setup. Or do it again."""
        self.settle.emit()
        before = self.setup
        if redo or not self.problem:
            (self.document.redo if redo else self.document.undo)()
        self.problem = ""
        self._changed(before)
        self.setup_replaced.emit()

    def choose_folder(self, folder: Path) -> None:
        """Record to this folder, and list it."""
        self.folder = folder
        self.settings.setValue("folder", str(folder))
        self.changed.emit()

    def start(
        self,
        setup: Setup,
        *,
        shaking: bool = True,
        notes: Sequence[str] = (),
        folder: Path | None = None,
    ) -> Controller:
        """Start a test, with the operator's details. Raises `LabError` if it cannot."""
        if self.busy:
            raise LabError("The rig is in use.")
        if shaking:
            cleared(setup)
        typed = {key: str(self.settings.value(key, "")).strip() for key in DETAILS}
        setup = setup.changed(**{key: text for key, text in typed.items() if text})
        path = fresh_session_path(folder or self.folder, setup.name)
        self.controller = Controller(setup, path, armed=self.armed, shaking=shaking)
        for text in notes:
            self.controller.note(text)
        self.armed, self._seen, self.last = False, 0, None
        self.controller.start()
        self._timer.start()
        self.changed.emit()
        return self.controller

    def emergency_stop(self, cause: str = "the operator") -> None:
        """Stop whatever has the rig."""
        if self.controller:
            self.controller.emergency_stop(cause)
        self.emergency.emit()
        self.arm(False)

    def shut_down(self, cause: str) -> None:
        """Stop any test, and wait until the rig is safe and the session closed."""
        if self.controller:
            self.controller.abandon(cause)
            self.controller.wait()
        self.emergency.emit()

    def _changed(self, before: Setup) -> None:
        if self.setup is not before:
            self.armed, self.last = False, None
        self.changed.emit()

    def _poll(self) -> None:
        self.ticked.emit()
        if (controller := self.controller) and controller.wait(0):
            self.controller, self.last = None, controller
            self._timer.stop()
            if controller.position:
                self.remember(controller.path)
                spent = status(controller.setup, controller.events).spent
                spent = set() if controller.setup.stage else spent  # a campaign's damage stays
                self.spent = sorted({controller.setup.elements[n - 1].storey for n in spent})
            self.changed.emit()
            self.test_ended.emit(controller)
