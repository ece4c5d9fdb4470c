"""Edit a setup, and load and save the TOML that the command line takes."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QStackedLayout, QWidget

from labapp.errors import LabError
from labapp.setups.files import check_setup, example_hardware, load_setup, presets, save_setup
from ui.bench import Bench
from ui.editor.sections.channels import ChannelSection
from ui.editor.sections.excitation import ExcitationSection
from ui.editor.sections.frame import ElementSection, FrameSection
from ui.editor.sections.methods import MethodSection
from ui.editor.sections.rig import RigSection
from ui.widgets import (
    Line,
    ask_to_open,
    ask_to_save,
    button,
    column,
    panel,
    row,
    scrolled,
    set_role,
    tell,
)

PAUSE_MS = 200
"""Of typing, before the setup is checked."""
WIRING = {
    "channels": {"input", "sensitivity", "iepe", "terminal", "delay", "highpass"},
    "elements": {"lines", "open_level", "safe"},
}


class SetupPage(QWidget):
    """Every valid edit becomes the bench's setup at once."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._loaded = bench, False
        self.frame, self.valves = FrameSection(), ElementSection()
        self.channels, self.excitation = ChannelSection(), ExcitationSection()
        self.rig, self.methods = RigSection(), MethodSection()
        self.sections = [
            self.frame,
            self.valves,
            self.channels,
            self.excitation,
            self.rig,
            self.methods,
        ]
        self.index, self._stack, self.status = QListWidget(), QStackedLayout(), Line()
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self.check)
        for section in self.sections:
            self.index.addItem(section.title)
            self._stack.addWidget(scrolled(panel(column(section), 8)))
            section.edited.connect(self._timer.start)
        self.index.setFixedWidth(160)
        self.index.setStyleSheet("QListWidget::item { padding: 7px; }")
        self.index.setCurrentRow(0)
        self.index.currentRowChanged.connect(self._turn)

        examples, menu = QPushButton("Start from"), QMenu(self)
        for name in presets():
            menu.addAction(load_setup(name).name, partial(self.open, name))
        menu.addAction("cDAQ-9174 example", lambda: bench.use(example_hardware()))
        examples.setMenu(menu)
        self.save_button = button("Save as…", self._save)
        controls = row(
            examples, button("Open…", self.ask), self.save_button, self.status, grow=self.status
        )
        self.setLayout(column(controls, body := row(self.index, self._stack), grow=body))
        bench.setup_replaced.connect(self._replaced)

    def ask(self) -> None:
        """Let the user choose a setup file."""
        for path in ask_to_open(self, "Open a setup", self._bench.folder, "Setups (*.toml)")[:1]:
            self.open(path)

    def open(self, source: str | Path) -> None:
        """Load a preset or a file."""
        try:
            self._bench.use(load_setup(source))
        except LabError as error:
            tell(self, str(error))

    def check(self, *, edited: bool = True) -> None:
        """Check what is entered, show any mistakes, and hand the result to the bench."""
        self._timer.stop()
        parts = [section.values() for section in self.sections]
        setup, problems = check_setup({key: value for part in parts for key, value in part.items()})
        if setup:
            self.channels.follow(setup)
        self.rig.offer_channels(self.channels.channels, self.valves.forms["elements"])
        for at, (section, part) in enumerate(zip(self.sections, parts, strict=True)):
            section.show_problems(problems)
            for key, form in section.forms.items():
                if key in WIRING:
                    form.hide_keys(() if self.rig.hardware else WIRING[key])
            wrong = any(
                each.where[:1] == (key,) for each in problems for key in (*part, *section.forms)
            )
            self.index.item(at).setText(section.title + "  ⚠" * wrong)
        self.status.setText(f"Not valid yet: {problems[0]}." if problems else "The setup is valid.")
        set_role(self.status, "error" if problems else "quiet")
        self.save_button.setEnabled(setup is not None)
        if edited:
            self._bench.edit(setup, str(problems[0]) if problems else "")
        self._turn(self.index.currentRow())

    def showEvent(self, _event: QShowEvent) -> None:
        if not self._loaded:
            self._loaded = True
            for section in self.sections:
                section.load(self._bench.setup)
            self.check(edited=False)

    def hideEvent(self, _event: QHideEvent) -> None:
        if self._timer.isActive():
            self.check()

    def _replaced(self) -> None:
        self._loaded = False
        self._timer.stop()
        if self.isVisible():
            self.showEvent(QShowEvent())

    def _turn(self, at: int) -> None:
        self._stack.setCurrentIndex(at)
        self.sections[at].preview(self._bench.setup)

    def _save(self) -> None:
        self.check()
        proposal = self._bench.folder / (self._bench.setup.name or "setup")
        if not self._bench.problem and (
            path := ask_to_save(self, "Save the setup", proposal, {".toml": "Setup"})
        ):
            try:
                save_setup(self._bench.setup, path)
                self.status.setText(f"Saved as {path}")
            except LabError as error:
                tell(self, str(error))
