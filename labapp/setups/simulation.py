"""The simulated rig's settings."""

from typing import Annotated

from pydantic import Field

from labapp.setups.tables import NonNegative, PerStorey, Positive, Ratio, Table


class Simulation(Table):
    """The simulated rig. The sensors' figures are multiples of each channel's RMS."""

    stiffness: PerStorey | None = Field(default=None, title="True stiffness, N/m")
    """Of the bare frame, if it is to differ from the FE reference."""
    damping_ratio: Ratio = Field(default=0.02, title="Damping ratio")
    """Rayleigh damping, with this ratio in the lowest and highest modes."""
    shaker_gain: Positive | None = Field(default=None, title="Shaker gain")
    """N per volt, or m/s² per volt at the base. By default 0.25 m/s² on the whole mass."""
    shaker_bandwidth: Positive | None = Field(default=None, title="Shaker bandwidth, Hz")
    """By default a quarter of the rate."""
    vent_time: NonNegative = Field(default=0.05, title="Venting time, s")
    noise: NonNegative = Field(default=0.02, title="Sensor noise")
    offset: NonNegative = Field(default=0.05, title="Sensor offset")
    full_scale: Positive = Field(default=20.0, title="Sensor range")
    bits: Annotated[int, Field(strict=True, ge=4, le=32)] = Field(
        default=16, title="Converter bits"
    )
