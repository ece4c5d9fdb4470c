"""The frame's FE model, from its members' sizes or their EI."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QWidget

from estimators import Structure
from labapp.errors import LabError
from labapp.setups.files import Problem
from labapp.setups.members import MembersTable
from labapp.setups.tables import SettingError
from ui.dialogs.base import Dialog, validated
from ui.editor.forms import Form, fields_of
from ui.widgets import label, scrolled

EXAMPLE = {"heights": [0.3], "column_width": [0.05], "column_depth": [0.004]}
ABOUT = "Give one value for all the storeys, or one each from the ground up."


class MembersDialog(Dialog[MembersTable]):
    """Edits a setup's `[members]`."""

    def __init__(
        self,
        parent: QWidget,
        masses: list[Any],
        members: MembersTable | None,
        then: Callable[[MembersTable], object],
    ) -> None:
        super().__init__(parent, "The frame's members", "Use", then)
        self._masses, self.form = masses, Form(fields_of(MembersTable))
        self.form.load(members.model_dump() if members else EXAMPLE)
        self.form.edited.connect(self.check)
        self.lay_out(label(ABOUT, "quiet"), body := scrolled(self.form), grow=body)
        self.resize(980, 640)

    def read(self) -> tuple[MembersTable, str]:
        table = validated(self.form, MembersTable)
        if not (self._masses and all(isinstance(m, int | float) and m > 0 for m in self._masses)):
            raise LabError("Enter the floors' masses first.")
        try:
            frame = Structure(self._masses, None, members=table.model(len(self._masses)))
        except SettingError as error:
            self.form.show_problems([Problem(error.where[1:], str(error))])
            raise LabError("") from None
        stiffness = ", ".join(f"{k:.5g}" for k in frame.stiffness)
        hertz = ", ".join(f"{f:.2f}" for f in frame.frequencies()[:4])
        return table, f"Storey stiffness: {stiffness} N/m. Natural frequencies: {hertz} Hz."
