"""The numbers that a user of a method may choose."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The settings of an improved form. The defaults suit any frame, since they have no units."""

    adapts: bool = True
    """Whether the adaptation rule watches for changes. The noise is learnt either way."""
    damping_ratio: float = 0.02
    """The first guess at the damping, as Rayleigh damping of the lowest and the highest mode."""
    dashpots: float | None = None
    """A first guess at every dashpot in N s/m. With it there is no mass-proportional damping."""
    stiffness_sd: float = 1.0
    """The standard deviation of the first guess at a stiffness, as a share of that guess."""
    damping_sd: float = 2.0
    """The same for the damping."""
    most_damping: float = 15.0
    """The constrained methods keep each damping term below this multiple of its guess."""
    force_variance: float = 12.0
    """An unknown force's prior variance, over the mean square inertia force of its floor. The
    paper's is infinite, but accelerometers cannot see a static force, so with that the estimate
    drifts. A narrower one drifts less, but turns the phase of the force's lowest frequencies."""
    walk: float = 0.0003
    """Where a paper has θ walk at random: the share by which a stiffness moves in a cycle of the
    first mode. It is slow, because the adaptation rule does the jumps."""
    fast_walk: float = 0.003
    """The same for the fast filter of MM-OTSKE."""


PerStorey = float | Sequence[float] | None
"""One number for all the storeys or floors, one for each, or None for the default."""


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    """The initial values, P₀, Q and R of a published form, in SI units.

    The matrices are diagonal, and each setting is one block of a diagonal, named after the quantity
    whose variance it is. What is left out is the paper's value, scaled to the frame.
    """

    adaptive: bool | None = None
    """Whether Huang's eight adapt by ΛPΛ."""
    state_update: bool | None = None
    """Whether AQSSE's state gets a Kalman update, as in the original AQSSE. It does by default."""
    stiffness: PerStorey = None
    """k₀, in N/m."""
    damping: PerStorey = None
    """c₀, in N s/m."""
    p0_displacement: PerStorey = None
    p0_velocity: PerStorey = None
    p0_damping: PerStorey = None
    p0_stiffness: PerStorey = None
    q_displacement: PerStorey = None
    q_velocity: PerStorey = None
    q_damping: PerStorey = None
    q_stiffness: PerStorey = None
    r_acceleration: PerStorey = None
    r_force: PerStorey = None
    """For the methods that observe the equation of motion itself, whose error is a force."""
    r_displacement: PerStorey = None
    r_velocity: PerStorey = None


Settings = Tuning | PaperSettings
Used = dict[str, bool | tuple[float, ...]]
"""The `PaperSettings` that a method has, with one number for each storey."""
