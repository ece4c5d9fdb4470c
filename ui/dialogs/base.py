"""A dialog whose main button works only while what is entered makes sense."""

from collections.abc import Callable
from typing import Generic, TypeVar

from pydantic import ValidationError
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from labapp.errors import LabError
from labapp.setups.files import problems_of
from labapp.setups.tables import Table
from ui.editor.forms import Form
from ui.widgets import Part, button, column, label, row, set_role

T = TypeVar("T")
M = TypeVar("M", bound=Table)


class Dialog(QDialog, Generic[T]):
    """A subclass lays itself out, and says in `read` what its fields come to."""

    def __init__(
        self, parent: QWidget, title: str, action: str, then: Callable[[T], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._then, self.summary = then, label(wrap=True)
        self.ok = button(action, self.submit, "primary")
        self.buttons = row(None, button("Cancel", self.reject), self.ok)

    def lay_out(self, *parts: Part, grow: Part = None) -> None:
        """Put the parts above the summary and the buttons."""
        self.setLayout(layout := column(*parts, self.summary, self.buttons, grow=grow))
        layout.setContentsMargins(12, 12, 12, 12)
        self.setMinimumWidth(720)
        self.check()

    def read(self) -> tuple[T, str]:
        """The result, and a line about it. Raises `LabError` if there is none."""
        raise NotImplementedError

    def check(self) -> None:
        """Show what the fields come to."""
        try:
            text, valid = self.read()[1], True
        except LabError as error:
            text, valid = str(error), False
        self.summary.setText(text)
        set_role(self.summary, "" if valid else "error")
        self.ok.setEnabled(valid)

    def submit(self) -> None:
        """Close, and hand the result on."""
        result, _ = self.read()
        self.accept()
        self._then(result)


def validated(form: Form, table: type[M]) -> M:
    """A form's values as a table. Mistakes are shown in the form, and raise `LabError`."""
    try:
        result = table.model_validate(form.values())
    except ValidationError as error:
        form.show_problems(problems_of(error))
        raise LabError("") from None
    form.show_problems([])
    return result
