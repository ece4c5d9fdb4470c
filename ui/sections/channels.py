"""The sensors."""

from collections.abc import Sequence

from PySide6.QtWidgets import QLineEdit

from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.setups.wiring import Channel
from labapp.units import USUAL
from ui.editor.forms import Rows, Values, fields_of
from ui.sections.base import Section
from ui.widgets import button, column, label


class ChannelSection(Section):
    """The sensors. Until someone edits them, they follow the frame."""

    title = "Channels"

    def __init__(self) -> None:
        self.channels = Rows(fields_of(Channel), "channel")
        super().__init__({"channels": self.channels})
        self.channels.buttons.insertWidget(1, button("Standard channels", self._reset))
        self._usual: list[Values] | None = None
        about = "Floor 0 is the base. Sensitivity and limits are in the channel's unit."
        self.setLayout(column(label(about, "quiet"), self.channels, None))

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self._usual = self.channels.values() if setup.channels == setup.usual_channels() else None

    def values(self) -> Values:
        return {} if self.channels.values() == self._usual else super().values()

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        for fields in self.channels.rows:
            if isinstance(unit := fields["unit"].editor, QLineEdit):
                unit.setPlaceholderText(USUAL[fields["quantity"].value()])

    def follow(self, setup: Setup) -> None:
        """Show the standard channels of a frame that has changed."""
        shown = [item.get("name") for item in self.channels.values()]
        if not self.values().get("channels") and shown != [each.name for each in setup.channels]:
            self.load(setup)

    def _reset(self) -> None:
        self.channels.load([])
        self.edited.emit()
