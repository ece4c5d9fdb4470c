"""The initial values, P₀, Q and R of the published forms, one method at a time."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from estimators import METHODS
from labapp.setups.files import Problem
from labapp.setups.published import Published, keys_of
from labapp.setups.setup import Setup, used_settings
from ui.editor.forms import Form, Values, fields_of, within
from ui.widgets import Choice, button, column, label, row

KEYS = [key for key in Published.model_fields if key != "method"]
SWITCHES = "adaptive", "state_update"
ABOUT = (
    "Give one number, or one for each storey. An empty field keeps the value in grey, which is the "
    "paper's, scaled to this frame."
)


class PublishedEditor(QWidget):
    """Edits ``[[tracking.published]]``. It shows only while a published form is chosen."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._tables: dict[str | None, Values] = {}
        self._setup: Setup | None = None
        self._problems: Sequence[Problem] = ()
        self.method, self.form = Choice(), Form(fields_of(Published, *KEYS))
        self.method.setAccessibleName("Settings of")
        self.method.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)
        self.method.currentIndexChanged.connect(self._turn)
        self.form.edited.connect(self._store)
        self.reset = button("Back to the papers' values", self._reset)
        self.setLayout(
            column(
                label("For the published forms", "heading"),
                label(ABOUT, "quiet", wrap=True),
                row(label("Settings of"), self.method, self.reset, None),
                self.form,
            )
        )

    def load(self, setup: Setup) -> None:
        """Show a setup's settings."""
        self._setup, self._tables, self._problems = setup, {}, ()
        for table in setup.tracking.published:
            self._tables.setdefault(table.method, {}).update(table.given)
        self.offer(setup.methods)

    def offer(self, methods: Collection[str]) -> None:
        """List the published forms among these, and any that have settings of their own."""
        names = [n for n in METHODS if METHODS[n].published and (n in methods or n in self._tables)]
        current = self.method.currentData()
        self.method.blockSignals(True)
        self.method.clear()
        self.method.addItem("All of them", None)
        for name in names:
            self.method.addItem(METHODS[name].label, name)
        self.method.setCurrentIndex(max(self.method.findData(current), 0))
        self.method.blockSignals(False)
        self.setVisible(bool(names or self._tables))
        self._turn()

    def values(self) -> list[Values]:
        """The tables. There are none if everything is left to the papers."""
        return [{"method": name, **given} for name, given in self._tables.items()]

    def show_problems(self, problems: Sequence[Problem]) -> None:
        """Show the problems of `values`. That of another method than the one shown brings it up."""
        self._problems, names = problems, list(self._tables)
        wrong = [name for at, name in enumerate(names) if within(problems, at)]
        if wrong and self.method.currentData() not in wrong:
            self.method.setCurrentIndex(max(self.method.findData(wrong[0]), 0))
        self._mark()

    def show_defaults(self, setup: Setup) -> None:
        """Show in grey what each empty field stands for."""
        self._setup, name = setup, self.method.currentData()
        used = used_settings(setup, name) if name else {}
        for key, field in self.form.fields.items():
            if isinstance(field.editor, QLineEdit):
                numbers = value if isinstance(value := used.get(key), tuple) else ()
                texts = [f"{number:.5g}" for number in numbers]
                text = ", ".join(texts[:1] if len(set(texts)) == 1 else texts)
                field.editor.setPlaceholderText(text if name else "each method's own")

    def _inherited_switches(self) -> dict[str, bool]:
        shared = self._tables.get(None, {}) if self.method.currentData() else {}
        return {key: bool(shared.get(key, True)) for key in SWITCHES}

    def _turn(self) -> None:
        given = self._tables.get(self.method.currentData(), {})
        self.form.load(self._inherited_switches() | given)
        self._mark()
        if self._setup:
            self.show_defaults(self._setup)

    def _mark(self) -> None:
        name, names = self.method.currentData(), list(self._tables)
        self.form.show_problems(within(self._problems, names.index(name)) if name in names else ())
        shown = keys_of(name) if name else [*SWITCHES, "stiffness", *self._tables.get(None, {})]
        self.form.hide_keys([key for key in KEYS if key not in shown])
        self.reset.setEnabled(bool(names))

    def _store(self) -> None:
        name, given = self.method.currentData(), self.form.values()
        for key, inherited in self._inherited_switches().items():
            if given[key] == inherited:
                del given[key]
        self._tables[name] = given
        self._tables = {key: table for key, table in self._tables.items() if table}
        self.reset.setEnabled(bool(self._tables))
        self.edited.emit()

    def _reset(self) -> None:
        self._tables, self._problems = {}, ()
        self._turn()
        self.edited.emit()
