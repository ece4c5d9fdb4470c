"""What every section of the setup editor does."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.units import stiffness_unit
from ui.editor.forms import Form, Rows, Values, within


class Section(QWidget):
    """`forms` are by the key of their table, which is empty for the setup's own settings."""

    edited = Signal()
    title = ""

    def __init__(self, forms: dict[str, Form | Rows]) -> None:
        super().__init__()
        self.forms = forms
        for form in forms.values():
            form.edited.connect(self.edited)

    def load(self, setup: Setup) -> None:
        """Show a setup."""
        values = setup.model_dump()
        for key, form in self.forms.items():
            form.stiffness_unit = stiffness_unit(setup.structure.stiffness)
            form.load((values.get(key) or {}) if key else values)  # type: ignore[arg-type]

    def values(self) -> Values:
        """This section's part of the setup."""
        values: Values = {key: form.values() for key, form in self.forms.items()}
        return {**values.pop("", {}), **values}

    def show_problems(self, problems: Sequence[Problem]) -> None:
        """Show those that are this section's."""
        for key, form in self.forms.items():
            form.show_problems(within(problems, key) if key else problems)

    def title_of(self, where: Sequence[str | int]) -> str:
        """What the forms call a setting, if they hold it."""
        for key, form in self.forms.items():
            inside = where[1:] if key and where[:1] == (key,) else () if key else where
            if title := form.title_of(inside):
                return title
        return ""

    def preview(self, setup: Setup) -> None:
        """Show what a valid setup means."""
