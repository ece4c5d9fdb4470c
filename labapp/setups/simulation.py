"""The simulated rig's settings."""

from typing import Annotated, Literal

from pydantic import Field

from labapp.setups.tables import Index, NonNegative, PerStorey, Positive, Ratio, Table

Share = Annotated[NonNegative, Field(le=0.3)]


class Simulation(Table):
    """The simulated rig. The sensors' figures are multiples of each channel's RMS."""

    stiffness: PerStorey | None = Field(default=None, title="True stiffness, N/m")
    """Of the bare frame, if it is to differ from the FE reference."""
    coupling: tuple[NonNegative, ...] | None = Field(default=None, title="True coupling, N/m")
    """Of flexible beams, if it is to differ from the frame's."""
    yield_drift: Positive = Field(default=1.0, title="Yield drift, × RMS")
    """Of the frame's yielding storeys, over the RMS drift that they would have without yielding."""
    post_yield_ratio: Annotated[NonNegative, Field(lt=1)] = Field(
        default=0.1, title="Post-yield stiffness ratio"
    )
    yield_exponent: Annotated[Positive, Field(ge=1, le=20)] = Field(
        default=2.0, title="Bouc–Wen exponent"
    )
    """The larger it is, the sharper is the corner of the loop."""
    damping_ratio: Ratio = Field(default=0.02, title="Damping ratio")
    """Rayleigh damping, with this ratio in the lowest and highest modes."""
    shaker_gain: Positive | None = Field(default=None, title="Shaker gain")
    """N per volt, or m/s² per volt at the base. By default 0.25 m/s² on the whole mass."""
    shaker_bandwidth: Positive | None = Field(default=None, title="Shaker bandwidth, Hz")
    """By default a quarter of the rate."""
    table_mass: Positive | None = Field(default=None, title="Table's mass, kg")
    """With one, the frame pushes back on a shake table. The lighter it is, the more."""
    vent_time: NonNegative = Field(default=0.05, title="Venting time, s")
    noise: NonNegative = Field(default=0.02, title="Sensor noise, × RMS")
    """0.02 is 2 % of what the channel reads."""
    offset: NonNegative = Field(default=0.05, title="Sensor offset, × RMS")
    full_scale: Positive = Field(default=20.0, title="Sensor range, × RMS")
    bits: Annotated[int, Field(strict=True, ge=4, le=32)] = Field(
        default=16, title="Converter bits"
    )
    sized_at: Positive | None = Field(default=None, title="RMS taken at level")
    """The excitation level at which each RMS here is taken. By default the test's own, so that the
    noise follows the level. Give one to fix the noise floor, the ranges and the friction."""
    friction: Share = Field(default=0.0, title="Friction, × RMS shear")
    """Each storey slips at this share of its RMS shear, after 0.3 of its RMS drift."""
    softening: Share = Field(default=0.0, title="Softening at RMS drift")
    """The share of its stiffness that each storey has lost at its RMS drift; more above."""
    beam_coupling: Share = Field(default=0.0, title="Flexible beams, × stiffness")
    """A storey's shear falls with its neighbours' drift, by this share of its stiffness. A frame
    with members has its own beams instead."""
    torsion: Share = Field(default=0.0, title="Torsion, × RMS")
    """How much of a torsion mode the accelerometers see, because they sit off centre."""
    torsion_frequency: Positive | None = Field(default=None, title="Torsion mode, Hz")
    """By default 1.8 times the first natural frequency."""
    mass_error: Share = Field(default=0.0, title="Error of the masses")
    """The standard deviation of the true masses about the setup's. 0.03 is 3 %."""
    sensitivity_error: Share = Field(default=0.0, title="Error of the sensitivities")
    """The standard deviation of the sensors' gains. 0.02 is 2 %."""
    skew: Annotated[NonNegative, Field(le=0.1)] = Field(
        default=0.0, title="Input channel late by, s"
    )
    hum: Share = Field(default=0.0, title="Mains hum, × RMS")
    mains: Positive = Field(default=50.0, title="Mains, Hz")
    noise_band: Positive | None = Field(default=None, title="Noise filtered at, Hz")
    """The corner of an anti-alias filter. By default the noise is white."""
    flaw_seed: Index = Field(default=1, title="Seed of the flaws")
    """Draws the errors of the masses and the sensitivities. The excitation's seed does not."""


class Mishap(Table):
    """Something that goes wrong on the simulated rig, and stays so."""

    kind: Literal["amplifier", "sensor", "hum", "noise"] = Field(title="Mishap")
    at: NonNegative = Field(default=0.0, title="At, s")
    size: NonNegative = Field(title="Size")
    """The factor on the amplifier's or the sensor's gain. For hum or noise, its RMS in the
    channel's unit."""
    channel: str | None = Field(default=None, title="Channel")
    """By default the control channel, or for a level in V the input."""
