"""Analyse a recording again, with other methods or another first guess."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from labapp.recording import Recording
from labapp.setups.tracking import Tracking
from ui.dialogs.base import Dialog, validated
from ui.editor.forms import Form, fields_of
from ui.editor.methods import MethodChoice
from ui.widgets import scrolled


class RerunDialog(Dialog[Recording]):
    """The file itself is never changed."""

    def __init__(
        self, parent: QWidget, recording: Recording, then: Callable[[Recording], object]
    ) -> None:
        super().__init__(parent, "Methods", "Rerun", then)
        self._recording, self.methods = recording, MethodChoice(recording.setup.methods)
        self.form = Form(fields_of(Tracking, "first_guess"))
        self.form.load(recording.setup.tracking.model_dump())
        self.form.edited.connect(self.check)
        self.methods.show_outlook(recording.setup)
        self.lay_out(area := scrolled(self.methods), self.form, grow=area)
        self.resize(960, 560)

    def read(self) -> tuple[Recording, str]:
        guess = validated(self.form, Tracking).first_guess
        again = self._recording.tracked_with(methods=self.methods.chosen, first_guess=guess)
        return again, "The recording itself is left as it is."
