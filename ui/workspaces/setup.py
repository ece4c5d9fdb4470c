"""Edit a setup, and load and save the TOML that the command line takes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QMenu, QPushButton, QStackedLayout, QWidget

from labapp.setups.files import Problem, check_setup, example_hardware, load_setup, presets
from ui.bench import DETAILS, Bench
from ui.editor.forms import Values
from ui.saving import SetupFiles
from ui.sections.base import Section
from ui.sections.channels import ChannelSection
from ui.sections.excitation import ExcitationSection
from ui.sections.frame import ElementSection, FrameSection
from ui.sections.methods import MethodSection
from ui.sections.rig import RigSection
from ui.sections.stages import StageSection
from ui.widgets import Line, button, column, label, panel, row, scrolled, set_role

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
        self._bench, self._loaded, self.files = bench, False, SetupFiles(self, bench)
        self.frame, self.valves = FrameSection(), ElementSection()
        self.channels, self.excitation = ChannelSection(), ExcitationSection()
        self.rig, self.methods, self.stages = RigSection(), MethodSection(), StageSection()
        self.sections = [
            self.frame,
            self.valves,
            self.channels,
            self.excitation,
            self.rig,
            self.methods,
            self.stages,
        ]
        self.index, self._stack, self.status = QListWidget(), QStackedLayout(), label(wrap=True)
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
        body = row(self.index, self._stack)
        self.setLayout(column(self._controls(), body, self.status, grow=body))
        bench.setup_replaced.connect(self._replaced)
        bench.settle.connect(self._settle)
        bench.changed.connect(self._refresh)

    def _controls(self) -> QWidget:
        examples, menu = QPushButton("Start from"), QMenu(self)
        for name in presets():
            menu.addAction(load_setup(name).name, partial(self.open, name))
        menu.addAction("cDAQ-9174 example", lambda: self.files.replace(example_hardware()))
        examples.setMenu(menu)
        recent, names = QPushButton("Recent"), QMenu(self)
        names.aboutToShow.connect(partial(self.files.list_recent, names))
        recent.setMenu(names)
        self.new_button, self.file = button("New", self.files.new), Line()
        self.save_button = button("Save", self.files.save)
        self.save_as_button = button("Save as…", partial(self.files.save, anew=True))
        self.undo_button = button("Undo", self._bench.undo)
        self.redo_button = button("Redo", partial(self._bench.undo, redo=True))
        opening = self.new_button, examples, button("Open…", self.ask), recent
        keeping = self.save_button, self.save_as_button, self.undo_button, self.redo_button
        return panel(row(*opening, *keeping, self.file, grow=self.file))

    def ask(self) -> None:
        """Let the user choose a setup file."""
        self.files.ask()

    def open(self, source: str | Path) -> None:
        """Load a preset or a file."""
        self.files.open(source)

    def check(self, *, edited: bool = True) -> None:
        """Check what is entered, hand the result to the bench, and show what is wrong with it."""
        self._timer.stop()
        parts = [section.values() for section in self.sections]
        setup, mistakes = check_setup(self._completed(parts))
        if setup:
            self.channels.follow(setup)
        self.rig.offer_channels(self.channels.channels, self.valves.forms["elements"])
        if edited:
            self._bench.edit(setup, self._placed(mistakes[0]) if mistakes else "")
        refusals, cautions = ([], []) if mistakes else self._bench.review
        problems = [*mistakes, *refusals, *cautions]
        for at, (section, part) in enumerate(zip(self.sections, parts, strict=True)):
            section.show_problems(problems)
            for key, form in section.forms.items():
                if key in WIRING:
                    form.hide_keys(() if self.rig.hardware else WIRING[key])
            keys = [(key,) for key in (*part, *section.forms)]
            wrong = any(each.where[:1] in keys for each in problems)
            self.index.item(at).setText(section.title + "  ⚠" * wrong)
        opening = "✖ Not valid yet." if mistakes else "✖ No test can start." if refusals else "⚠"
        words = f"{opening} {self._placed(problems[0])}" if problems else "The setup can run."
        self.status.setText(words)
        set_role(self.status, "alert" if problems else "quiet")
        self._turn(self.index.currentRow())

    def showEvent(self, _event: QShowEvent) -> None:
        if not self._loaded:
            self._loaded = True
            for section in self.sections:
                section.load(self._bench.setup)
            self.check(edited=False)
            self._refresh()

    def hideEvent(self, _event: QHideEvent) -> None:
        self._settle()

    def _settle(self) -> None:
        if self._timer.isActive():
            self.check()

    def _completed(self, parts: Sequence[Values]) -> Values:
        """What is entered, and the settings that are made in other workspaces."""
        setup = self._bench.setup
        values = {key: getattr(setup, key) for key in (*DETAILS, "rough_stiffness")}
        values |= {key: value for part in parts for key, value in part.items()}
        if not any(section.title_of(("tracking", "baseline")) for section in self.sections):
            values["tracking"] = {**values["tracking"], "baseline": setup.tracking.baseline}
        return values

    def _placed(self, problem: Problem) -> str:
        """In the words of the form that holds it."""
        section: Section
        for section in self.sections:
            if title := section.title_of(problem.where):
                return f"{section.title} › {title}: {problem.message}."
        if problem.where[:2] == ("tracking", "baseline"):
            return f"Test › Baseline: {problem.message}."
        return problem.sentence

    def _refresh(self) -> None:
        bench, document = self._bench, self._bench.document
        for saving in (self.save_button, self.save_as_button):
            saving.setEnabled(not bench.problem)
        self.undo_button.setEnabled(bool(document.earlier or bench.problem))
        self.redo_button.setEnabled(bool(document.later))
        changed = " (changes not saved)" * bool(document.unsaved or bench.problem)
        self.file.setText(f"{document.path or 'Not in a file yet'}{changed}")

    def _replaced(self) -> None:
        self._loaded = False
        self._timer.stop()
        if self.isVisible():
            self.showEvent(QShowEvent())

    def _turn(self, at: int) -> None:
        self._stack.setCurrentIndex(at)
        self.sections[at].preview(self._bench.setup)
