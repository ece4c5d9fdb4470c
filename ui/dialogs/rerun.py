"""Analyse a recording again, with other methods, settings or another first guess."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from labapp.recording import Recording
from labapp.setups.files import check_setup
from labapp.setups.tracking import Tracking
from labapp.units import stiffness_unit
from ui.dialogs.base import Dialog, validated
from ui.editor.forms import Form, fields_of, within
from ui.editor.methods import MethodChoice
from ui.editor.published import PublishedEditor
from ui.widgets import column, panel, scrolled


class RerunDialog(Dialog[Recording]):
    """The file itself is never changed."""

    def __init__(
        self, parent: QWidget, recording: Recording, then: Callable[[Recording], object]
    ) -> None:
        super().__init__(parent, "Methods", "Rerun", then)
        self._recording, self.methods = recording, MethodChoice(recording.setup.methods)
        self.form = Form(fields_of(Tracking, "first_guess"))
        self.form.stiffness_unit = stiffness_unit(recording.setup.structure.stiffness)
        self.form.load(recording.setup.tracking.model_dump())
        self.form.edited.connect(self.check)
        self.methods.show_outlook(recording.setup)
        self.published = PublishedEditor()
        area = scrolled(panel(column(self.methods, self.published, None)))
        self.published.load(recording.setup)
        self.published.edited.connect(self.check)
        self.methods.changed.connect(lambda: self.published.offer(self.methods.chosen))
        self.lay_out(area, self.form, grow=area)
        self.resize(960, 560)

    def read(self) -> tuple[Recording, str]:
        guess = validated(self.form, Tracking).first_guess
        published = self.published.values()
        values = self._recording.setup.model_dump() | {"tracking": {"published": published}}
        self.published.show_problems(within(check_setup(values)[1], "tracking", "published"))
        again = self._recording.tracked_with(
            methods=self.methods.chosen, first_guess=guess, published=published
        )
        return again, "The recording itself is left as it is."
