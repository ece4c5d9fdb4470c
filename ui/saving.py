"""New, Open and Save for the setup. Nothing unsaved is dropped without a question."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from labapp.errors import LabError
from labapp.files import file_stem
from labapp.setups.files import load_setup
from labapp.setups.setup import Setup
from ui.bench import Bench
from ui.controls import plain, question
from ui.widgets import ask_to_open, ask_to_save, tell

RECENT = "recent setups"


class SetupFiles:
    """Its questions and messages stand over `parent`."""

    def __init__(self, parent: QWidget, bench: Bench) -> None:
        self._parent, self._bench = parent, bench

    def new(self) -> None:
        """Start from three storeys on a shake table. The band and the channels follow the frame."""
        frame = {"masses": [10.0] * 3, "stiffness": [20_000.0] * 3}
        values = {"name": "New setup", "structure": frame, "excitation": {"at": "base"}}
        self.replace(Setup.model_validate(values))

    def ask(self) -> None:
        """Let the user choose a setup file."""
        folder = path.parent if (path := self._bench.document.path) else self._bench.folder
        for path in ask_to_open(self._parent, "Open a setup", folder, "Setups (*.toml)")[:1]:
            self.open(path)

    def open(self, source: str | Path) -> None:
        """Load a preset or a file."""

        def load() -> None:  # after the question, whose Save may write this very file
            try:
                setup, path = load_setup(source), source if isinstance(source, Path) else None
            except LabError as error:
                tell(self._parent, str(error))
                return
            if path:
                self._bench.remember(path, RECENT)
            self._bench.use(setup, path and path.absolute())

        self.unless_unsaved(load)

    def replace(self, setup: Setup) -> None:
        """Take a setup that has no file."""
        self.unless_unsaved(partial(self._bench.use, setup))

    def list_recent(self, menu: QMenu) -> None:
        """Fill a menu with the files that were used last."""
        menu.clear()
        for name in self._bench.lines(RECENT):
            menu.addAction(plain(name), partial(self.open, Path(name)))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    def save(self, *, anew: bool = False) -> bool:
        """Write the setup to its file, or to one that the user names. Returns whether it did."""
        bench = self._bench
        bench.settle.emit()
        if bench.problem:
            tell(self._parent, f"The setup cannot be saved yet. {bench.problem}")
            return False
        path = bench.document.path
        if anew or not path:
            proposal = path or bench.folder / (file_stem(bench.setup.name) or "setup")
            path = ask_to_save(self._parent, "Save the setup", proposal, {".toml": "Setup"})
        if not path:
            return False
        try:
            bench.document.save(path)
        except LabError as error:
            tell(self._parent, str(error))
            return False
        bench.remember(path, RECENT)
        bench.changed.emit()
        return True

    def unless_unsaved(self, then: Callable[[], object]) -> None:
        """Go on at once, or after the user has saved or given up the changes."""
        bench = self._bench
        bench.settle.emit()
        if not (bench.document.unsaved or bench.problem):
            then()
            return
        answers = {} if bench.problem else {"Save": lambda: self.save() and then()}
        text = f"The setup “{bench.setup.name}” has changes that are not saved."
        question(self._parent, text, answers | {"Drop the changes": then})
