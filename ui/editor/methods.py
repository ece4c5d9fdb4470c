"""A tick box for each method, one choice of their form, and what a setup's sensors let each do."""

from collections.abc import Collection
from itertools import groupby

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QToolButton, QWidget

from estimators import METHODS, Method
from estimators.methods.method import PAPER
from estimators.methods.registry import DEFAULT_METHODS
from labapp.reports.style import colour
from labapp.results.follower import readiness
from labapp.setups.setup import Setup
from ui.widgets import Choice, column, label, panel, row, set_role, swatch, tip

FORMS = {"Improved": ("",), "As published": (PAPER,), "Both": ("", PAPER)}
"""The endings of the methods' names."""
ABOUT_FORMS = (
    "Improved: our forms, which need no tuning and are the more accurate. As published: the "
    "papers' own recursions, for comparing the methods. These never count towards the verdict."
)
PAPERS = {"liu": "Liu, Su and Lei", "hsieh": "Hsieh, Liaw and Lin", "sen": "Sen and Bhattacharya"}


def _heading(method: Method) -> str:
    if method.name in DEFAULT_METHODS:
        return "Without the measured input" if method.unknown_input else "With the measured input"
    return PAPERS[method.recursion.split(".")[3]] if method.form else "From other packages"


class MethodChoice(QWidget):
    """The boxes carry the methods' colours. The other papers' are folded away until wanted.

    Attributes:
        boxes: By the name that a method's two forms share. So are `remarks`.
    """

    changed = Signal()

    def __init__(self, chosen: Collection[str]) -> None:
        super().__init__()
        methods = [method for method in METHODS.values() if not method.published]
        self._chosen: list[str] = []
        self._setup: Setup | None = None
        self.boxes = {method.name: QCheckBox(method.label) for method in methods}
        self.remarks = {method.name: label(wrap=True) for method in methods}
        self._titles = {method.name: label(method.title) for method in methods}
        self.form, self.more = Choice(), QToolButton()
        self.more.setText("More methods")
        self.more.setCheckable(True)
        self.form.addItems(list(FORMS))
        self.form.setAccessibleName("Form")
        self.form.setToolTip(tip(ABOUT_FORMS))
        self.form.currentIndexChanged.connect(self._edited)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._unfold)
        self._about = label(ABOUT_FORMS, "quiet", wrap=True)
        usual = self._list(methods[: len(DEFAULT_METHODS)])
        self._others = self._list(methods[len(DEFAULT_METHODS) :])
        top = row(label("Form"), self.form, None)
        self.setLayout(column(top, self._about, usual, row(self.more, None), self._others, None))
        for widget in (self._about, *self._titles.values(), *self.remarks.values()):
            widget.hide()  # where there is no setup there is no room either
        self._unfold(False)
        self.choose(chosen)

    @property
    def chosen(self) -> list[str]:
        """The methods that are ticked, in the chosen form."""
        return self._chosen.copy()

    def choose(self, methods: Collection[str]) -> None:
        """Tick these, without counting that as a change. A mix of forms stays until an edit."""
        self.blockSignals(True)
        ticked = {METHODS[name].plain_name for name in methods}
        for name, box in self.boxes.items():
            box.setChecked(name in ticked)
        endings = {PAPER if METHODS[name].published else "" for name in methods} or {""}
        self.form.setCurrentText(next(key for key, form in FORMS.items() if set(form) == endings))
        self.more.setChecked(self.more.isChecked() or not ticked <= set(DEFAULT_METHODS))
        self._chosen = list(dict.fromkeys(methods))
        self.blockSignals(False)

    def show_outlook(self, setup: Setup) -> None:
        """Spell each method out, and say whether it can run and which storeys it can determine."""
        self._setup = setup
        self._about.show()
        for name in self.boxes if self.more.isChecked() else DEFAULT_METHODS:
            states = {METHODS[each].form: readiness(setup, each) for each in self._forms_of(name)}
            texts = {}
            for form, state in states.items():
                every = ["Determines every storey."] if all(state.determined) else []
                said = " ".join([*(() if setup.truss else every), *state.notes])
                texts[form] = f"Cannot run: {state.reason}." if state.reason else said
            lines = list(dict.fromkeys(texts.values()))
            if len(lines) > 1:
                lines = [f"{form.capitalize()}. {text}" for form, text in texts.items()]
            self.remarks[name].setText("\n".join(lines))
            failed = any(state.reason for state in states.values())
            wanted = self.boxes[name].isChecked()
            set_role(self.remarks[name], "error" if failed and wanted else "quiet")
            self._titles[name].show()
            self.remarks[name].show()

    def _list(self, methods: list[Method]) -> QWidget:
        grid = QGridLayout()
        grid.setColumnStretch(2, 1)
        grid.setVerticalSpacing(3)
        for heading, group in groupby(methods, _heading):
            grid.addWidget(label(heading, "quiet"), grid.rowCount(), 0, 1, -1)
            for method in group:
                box, at = self.boxes[method.name], grid.rowCount()
                box.setIcon(swatch(colour(method.name)))
                box.setToolTip(tip(f"{method.title}. It needs {method.needs}."))
                box.setMinimumWidth(150)
                box.toggled.connect(self._edited)
                self._titles[method.name].setMinimumWidth(290)
                parts = box, self._titles[method.name], self.remarks[method.name]
                for place, widget in enumerate(parts):
                    grid.addWidget(widget, at, place)
        return panel(grid)

    def _forms_of(self, name: str) -> list[str]:
        """Another package's method has one form, and keeps it."""
        names = (name + ending for ending in FORMS[self.form.currentText()])
        return [each for each in names if each in METHODS] or [name]

    def _edited(self) -> None:
        ticked = (name for name, box in self.boxes.items() if box.isChecked())
        wanted = {each for name in ticked for each in self._forms_of(name)}
        self._chosen = [name for name in METHODS if name in wanted]
        if self._setup and not self.signalsBlocked():
            self.show_outlook(self._setup)
        self.changed.emit()

    def _unfold(self, shown: bool) -> None:
        self._others.setVisible(shown)
        self.more.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        if self._setup and shown:
            self.show_outlook(self._setup)
