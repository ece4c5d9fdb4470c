"""What is not known exactly about the frame."""

from typing import Annotated

from pydantic import Field

from estimators.damage.probability import Distribution
from labapp.setups.tables import NonNegative, Positive, Table


class Uncertainty(Table):
    """What is not known exactly, for the probability of damage. Scatters are shares of the mean."""

    mass: Annotated[NonNegative, Field(le=0.3)] = Field(default=0.02, title="Scatter of the mass")
    """One standard deviation, for all the floors together."""
    mass_distribution: Distribution = Field(default="normal", title="Its distribution")
    damping: Annotated[NonNegative, Field(le=1)] = Field(
        default=0.2, title="Scatter of the damping"
    )
    """Of each damping ratio, if the structure gives them and the method uses them."""
    damping_distribution: Distribution = Field(default="lognormal", title="Its distribution")
    confidence: Annotated[Positive, Field(ge=0.5, le=0.999)] = Field(
        default=0.95, title="Confidence"
    )
    """At 0.95, a storey that has not changed gets a probability of damage of about 5 %."""
