"""The methods, and what they are told."""

from collections.abc import Sequence

from labapp.setups.clock import Clock
from labapp.setups.files import Problem
from labapp.setups.setup import Setup
from labapp.setups.tracking import Tracking
from labapp.setups.uncertainty import Uncertainty
from ui.editor.forms import Form, Values, fields_of, within
from ui.editor.methods import MethodChoice
from ui.editor.published import PublishedEditor
from ui.sections.base import Section
from ui.widgets import column, label


class MethodSection(Section):
    """Which methods run, and what each can determine."""

    title = "Methods"

    def __init__(self) -> None:
        guess, clock = (
            Form(fields_of(Tracking, "first_guess", "bounds")),
            Form(fields_of(Clock)),
        )
        uncertainty = Form(fields_of(Uncertainty))
        super().__init__({"tracking": guess, "uncertainty": uncertainty, "time": clock})
        self.choice, self.published = MethodChoice(()), PublishedEditor()
        self.choice.changed.connect(lambda: self.published.offer(self.choice.chosen))
        self.choice.changed.connect(self.edited)
        self.published.edited.connect(self.edited)
        start = label("What every method starts from", "heading")
        files = label("For other programs' files", "heading")
        chances = label("For the probability of damage", "heading")
        self.setLayout(
            column(
                self.choice, self.published, start, guess, chances, uncertainty, files, clock, None
            )
        )

    def load(self, setup: Setup) -> None:
        super().load(setup)
        self.choice.choose(setup.methods)
        self.published.load(setup)

    def values(self) -> Values:
        values = super().values()
        values["tracking"]["methods"] = self.choice.chosen
        values["tracking"]["published"] = self.published.values()
        return values

    def show_problems(self, problems: Sequence[Problem]) -> None:
        super().show_problems(problems)
        self.published.show_problems(within(problems, "tracking", "published"))

    def preview(self, setup: Setup) -> None:
        self.choice.show_outlook(setup)
        self.published.show_defaults(setup)
