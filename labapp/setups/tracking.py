"""What the methods are told."""

from typing import Annotated

from pydantic import Field

from estimators import PaperSettings
from labapp.setups.published import Published, paper_settings
from labapp.setups.tables import NonNegative, PerStorey, Positive, Table


class Tracking(Table):
    """The methods, and what they are told."""

    methods: tuple[str, ...] | None = Field(default=None, title="Methods")
    """By default the paper's eight."""
    first_guess: PerStorey | None = Field(default=None, title="First guess, N/m")
    """By default the bare frame's stiffness."""
    baseline: str | None = Field(default=None, title="Baseline")
    """A recording or survey of the sound frame. By default the test's own start is the baseline."""
    bounds: tuple[Annotated[NonNegative, Field(lt=1)], Annotated[Positive, Field(gt=1)]] | None = (
        Field(default=None, title="Bounds")
    )
    """For the constrained methods, as multiples of the first guess. By default 0.1 and 6."""
    published: tuple[Published, ...] = Field(default=(), title="As published")
    """Initial values, P₀, Q and R of your own for the published forms."""

    def settings(self, method: str) -> PaperSettings | None:
        """What a `Tracker` of this method is given."""
        return paper_settings(self.published, method)
