"""The FE reference, from the columns' geometry and material."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import QWidget

from labapp.errors import LabError
from labapp.setups.columns import Geometry
from ui.dialogs.base import Dialog, validated
from ui.editor.forms import Form, fields_of


class ColumnsDialog(Dialog[Sequence[float]]):
    """Gives each storey's stiffness."""

    def __init__(
        self, parent: QWidget, masses: list[Any], then: Callable[[Sequence[float]], object]
    ) -> None:
        super().__init__(parent, "Stiffness from the columns", "Use", then)
        self._masses, self.form = masses, Form(fields_of(Geometry))
        self.form.load({"heights": [300], "width": 50, "depth": 4})
        self.form.edited.connect(self.check)
        self.lay_out(self.form)

    def read(self) -> tuple[Sequence[float], str]:
        geometry = validated(self.form, Geometry)
        if not (self._masses and all(isinstance(m, int | float) and m > 0 for m in self._masses)):
            raise LabError("Enter the floors' masses first.")
        stiffness = geometry.stiffness(self._masses).tolist()
        return stiffness, f"Storey stiffness: {', '.join(f'{k:.5g}' for k in stiffness)} N/m"
