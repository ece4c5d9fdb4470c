"""The methods, and what they are told."""

from labapp.setups.clock import Clock
from labapp.setups.setup import Setup
from labapp.setups.tracking import Tracking
from labapp.setups.uncertainty import Uncertainty
from ui.editor.forms import Form, Values, fields_of
from ui.editor.methods import MethodChoice
from ui.editor.sections.base import Section
from ui.widgets import column, label


class MethodSection(Section):
    """Which methods run, and what each can determine."""

    title = "Methods"

    def __init__(self) -> None:
        guess, clock = (
            Form(fields_of(Tracking, "first_guess", "bounds")),
            Form(fields_of(Clock)),
        )
        doubt = Form(fields_of(Uncertainty))
        super().__init__({"tracking": guess, "uncertainty": doubt, "time": clock})
        self.choice = MethodChoice(())
        self.choice.changed.connect(self.edited)
        about = label("The methods need no tuning: they learn the noise from the data.", "quiet")
        files = label("For other programs' files", "heading")
        chances = label("For the probability of damage", "heading")
        self.setLayout(column(about, self.choice, guess, chances, doubt, files, clock, None))

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self.choice.choose(setup.methods)

    def values(self) -> Values:
        values = super().values()
        values["tracking"]["methods"] = self.choice.chosen
        return values

    def preview(self, setup: Setup) -> None:
        self.choice.show_outlook(setup)
