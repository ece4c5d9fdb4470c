"""Say what the columns of another program's file measure."""

from collections.abc import Callable
from pathlib import Path

from pydantic import Field
from PySide6.QtWidgets import QWidget

from drivers.rig import Quantity
from labapp.errors import LabError
from labapp.formats.guessing import first_mapping
from labapp.formats.sheet import Sheet
from labapp.setups.clock import Clock
from labapp.setups.drive import Excitation
from labapp.setups.files import Problem, check_setup, load_setup, save_setup
from labapp.setups.frame import Frame
from labapp.setups.setup import Setup
from labapp.setups.tables import Table
from labapp.setups.wiring import Channel
from ui.dialogs.base import Dialog
from ui.editor.forms import Form, Rows, Values, fields_of, within
from ui.widgets import (
    DataTable,
    ask_to_open,
    ask_to_save,
    button,
    column,
    label,
    panel,
    scrolled,
    tell,
)

PREVIEW_ROWS = 50


class _Use(Table):
    quantity: Quantity | None = Field(default=None, title="Quantity")
    """Leave it empty to ignore the column."""


class MappingDialog(Dialog[Setup]):
    """A preview, and a row for each column. It stays open until the file has been converted."""

    def __init__(
        self,
        parent: QWidget,
        path: Path,
        sheet: Sheet,
        current: Setup,
        then: Callable[[Setup], object],
    ) -> None:
        super().__init__(parent, f"Columns of {path.name}", "Open", then)
        self._path, self._sheet, self.preview = path, sheet, DataTable()
        count = min(max(len(each.values) for each in sheet.columns), PREVIEW_ROWS)
        cells = [
            [f"{c.values[at]:.7g}" if at < len(c.values) else "" for c in sheet.columns]
            for at in range(count)
        ]
        headers = [each.name + f"\n{each.unit}" * bool(each.unit) for each in sheet.columns]
        self.preview.fill(headers, [[cell.replace("nan", "") for cell in line] for line in cells])
        self.preview.setFixedHeight(130)
        infos = (
            fields_of(Channel, "name")
            | fields_of(_Use)
            | fields_of(Channel, "floor", "unit", "sensitivity")
        )
        self.columns = Rows(infos, "column", fixed=True)
        self.forms = {
            "structure": Form(fields_of(Frame)),
            "excitation": Form(fields_of(Excitation, "at")),
            "": Form(fields_of(Setup, "rate")),
            "time": Form(fields_of(Clock)),
        }
        self.columns.edited.connect(self.check)
        for form in self.forms.values():
            form.edited.connect(self.check)
        self.save_button = button("Save as a setup…", self._save)
        self.buttons.insertWidget(0, self.save_button)
        self.buttons.insertWidget(0, button("Load a setup…", self._ask))
        about = label(
            "Floor 0 is the base, and a column with no quantity is ignored.",
            "quiet",
        )
        frame = label("Check these. The file cannot tell which frame it is of.", "heading")
        body = scrolled(panel(column(about, self.columns, frame, *self.forms.values(), None)))
        self.load(current)
        self.lay_out(self.preview, body, grow=body)
        self.resize(900, 660)

    def load(self, setup: Setup) -> None:
        """Fill the fields from a setup where it suits the file, and from guesses where not."""
        self._values = first_mapping(self._sheet, setup, self._path.stem)
        self.columns.load(self._values["channels"])
        for key, form in self.forms.items():
            form.load(self._values.get(key, {}) if key else self._values)

    def read(self) -> tuple[Setup, str]:
        rows = self.columns.values()
        used = [at for at, each in enumerate(rows) if "quantity" in each]
        values = {key: form.values() for key, form in self.forms.items()}
        kept: Values = {
            key: self._values[key]
            for key in ("name", "elements", "tracking")
            if key in self._values
        }
        setup, problems = check_setup(
            {**kept, **values.pop(""), **values, "channels": [rows[at] for at in used]}
        )
        for key, form in self.forms.items():
            form.show_problems(within(problems, key) if key else problems)
        own = (each for each in within(problems, "channels") if each.where)
        self.columns.show_problems(
            [Problem((used[int(p.where[0])], *p.where[1:]), p.message) for p in own]
        )
        self.save_button.setEnabled(bool(setup and used))
        if not (setup and used):
            raise LabError(
                f"{problems[0]}." if problems else "Give at least one column a quantity."
            )
        frequencies = ", ".join(f"{f:.2f}" for f in setup.first_guess().frequencies()[:5])
        return setup, f"These masses and this stiffness give {frequencies} Hz."

    def submit(self) -> None:
        self._then(self.read()[0])

    def _ask(self) -> None:
        for path in ask_to_open(self, "Load a setup", self._path.parent, "Setups (*.toml)")[:1]:
            try:
                self.load(load_setup(path))
            except LabError as error:
                tell(self, str(error))
            self.check()

    def _save(self) -> None:
        if path := ask_to_save(
            self, "Save as a setup", self._path.with_suffix(""), {".toml": "Setup"}
        ):
            try:
                save_setup(self.read()[0], path)
            except LabError as error:
                tell(self, str(error))
