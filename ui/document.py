"""The setup that is being worked on: its file, whether it is saved, and its earlier states."""

from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSettings

from labapp.errors import LabError
from labapp.setups.files import load_setup, parse_setup, save_setup, setup_text
from labapp.setups.setup import Setup

MOST_UNDONE = 200


class _State(NamedTuple):
    setup: Setup
    path: Path | None
    saved: str
    """The text that is safe elsewhere, in the file or as a preset."""


class Document:
    """It is kept in the settings, so it outlasts a restart whether it was saved or not."""

    def __init__(self, settings: QSettings) -> None:
        self._settings = settings
        setup = load_setup("case1")
        self._state = _State(setup, None, setup_text(setup))
        with suppress(LabError):
            setup = parse_setup(str(settings.value("setup", "")), "The last setup")
            path, unsaved = (str(settings.value(key, "")) for key in ("setup file", "unsaved"))
            saved = "" if unsaved == "yes" else setup_text(setup)
            self._state = _State(setup, Path(path) if path else None, saved)
        self._text = setup_text(self.setup)
        self.earlier, self.later = deque[_State](maxlen=MOST_UNDONE), list[_State]()

    @property
    def setup(self) -> Setup:
        """The last valid one."""
        return self._state.setup

    @property
    def path(self) -> Path | None:
        """Its file, if it has one."""
        return self._state.path

    @property
    def unsaved(self) -> bool:
        """Whether it differs from its file, or from what it started as."""
        return self._text != self._state.saved

    def edit(self, setup: Setup) -> None:
        """Take a changed setup."""
        if setup_text(setup) != self._text:
            self._step(self._state._replace(setup=setup))

    def replace(self, setup: Setup, path: Path | None, *, kept: bool = True) -> None:
        """Take another setup. Unless it is `kept`, a restart brings back the one before."""
        self._step(_State(setup, path, setup_text(setup)), kept=kept)

    def save(self, path: Path) -> None:
        """Write the file. Raises `LabError` if that fails."""
        save_setup(self.setup, path)
        for states in (self.earlier, self.later):
            for at, state in enumerate(list(states)):
                if state.path == path or (state.path, state.saved) == self._state[1:]:
                    states[at] = _State(state.setup, path, self._text)
        self._become(_State(self.setup, path, self._text))

    def undo(self) -> None:
        """Go back a step, if there is one."""
        if self.earlier:
            self.later.append(self._state)
            self._become(self.earlier.pop())

    def redo(self) -> None:
        """Go forward again."""
        if self.later:
            self.earlier.append(self._state)
            self._become(self.later.pop())

    def _step(self, state: _State, *, kept: bool = True) -> None:
        self.earlier.append(self._state)
        self.later.clear()
        self._become(state, kept=kept)

    def _become(self, state: _State, *, kept: bool = True) -> None:
        self._state, self._text = state, setup_text(state.setup)
        if kept:
            self._settings.setValue("setup", self._text)
            self._settings.setValue("setup file", str(state.path or ""))
            self._settings.setValue("unsaved", "yes" if self.unsaved else "no")
