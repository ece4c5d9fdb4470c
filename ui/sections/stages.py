"""A campaign's stages."""

from labapp.setups.stages import Campaign, Stage
from ui.editor.forms import Form, Rows, fields_of
from ui.sections.base import Section
from ui.widgets import column, label


class StageSection(Section):
    """With any stage, the setup is a campaign."""

    title = "Stages"

    def __init__(self) -> None:
        stages, ends = Rows(fields_of(Stage), "stage"), Form(fields_of(Campaign))
        super().__init__({"stages": stages, "campaign": ends})
        about = (
            "Each stage is a test of its own, judged against the first. What it leaves empty is as "
            "in Excitation. The stages' valve times replace those in Valves."
        )
        self.setLayout(column(label(about, "quiet", wrap=True), stages, ends, None))
