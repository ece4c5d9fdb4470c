"""The equation of motion as the kernels see it.

    ẍ + M⁻¹(αM + Bᵀ diag(c) B) ẋ + M⁻¹ Bᵀ diag(k) B x = drive · u,      θ = [k, c, α]

``u`` is the force or the base's acceleration. Accelerometers read ``ẍ + ground · u``.
Under ambient excitation there is no ``u``, and the forces are noise in this equation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Flags, Floats
from estimators.settings import Tuning
from estimators.structure import Sensors, Structure

TETHER = 0.01
"""The share of storey 1 that anchors a frame whose base motion is unknown."""


class Model(NamedTuple):
    """Everything about the structure that stays fixed during a test."""

    dt: float
    mass: Floats
    deformation: Floats
    ends: NDArray[np.uint32]
    """The floors that each storey joins. `signs` has B there, and `shares` B over their mass."""
    signs: Floats
    shares: Floats
    drive: Floats
    """Each floor's acceleration relative to the base, per unit of input."""
    ground: float
    """1 where the input is the base's acceleration, and 0 where it is a force."""
    unknown_input: bool
    base_shear: bool
    """Whether the unknown input is the base shear, which stands in for unknown base motion."""
    input_variance: float
    """An unknown input's prior variance, per unit of the floors' mean square acceleration."""
    sensed: Flags
    displacement_measured: bool
    """Whether the method reads measured displacement."""
    guess: Floats
    """θ before any data."""
    guess_sd: Floats
    """The guess's standard deviation. Zero fixes a parameter."""
    omega: Floats
    """The guessed natural frequencies in rad/s."""
    redundancy: float
    """The number of accelerometers, less the one that an unknown input uses up."""
    ambient: Floats
    """The variance of each floor's ambient acceleration, per unit of the mean square response."""
    limits: Floats
    """Two rows: the least and the most that a constrained method lets θ be."""
    ratios: tuple[float, float]
    """The first two modes' damping ratios if the method takes them as given, and else zeros."""
    coupling: Floats
    """What K holds besides Bᵀ diag(k) B. Zero, except between the sensors of a truss."""
    walks: tuple[float, float]
    """`Tuning.walk` and `Tuning.fast_walk`."""

    @property
    def spread(self) -> Floats:
        """`guess_sd`, under the name that other packages' recursions may use."""
        return self.guess_sd

    @property
    def pace(self) -> Floats:
        """`omega`, likewise."""
        return self.omega

    @property
    def input_measured(self) -> bool:
        """Whether the method reads the input."""
        return not (self.unknown_input or self.ambient.any())


def rayleigh(ratios: tuple[float, float], first: float, second: float) -> tuple[float, float]:
    """α and β of ``C = αM + βK``, from two modes' damping ratios and frequencies in rad/s."""
    beta = 2 * (ratios[1] * second - ratios[0] * first) / (second**2 - first**2)
    return 2 * ratios[0] * first - beta * first**2, beta


def build_model(
    structure: Structure,
    sensors: Sensors,
    *,
    unknown_input: bool,
    displacement: bool = False,
    given_damping: bool = False,
    tuning: Tuning = Tuning(),  # noqa: B008 (it is immutable)
) -> Model:
    """Describe the structure for a method with or without the measured input.

    Unknown base motion reaches absolute accelerations only as a force on floor 1, so that is how
    it is modelled. Storey 1 becomes a fixed, soft tether, and the input is the base shear.
    """
    n, omega = structure.floors, 2 * np.pi * structure.frequencies()
    dashpots = 2 * tuning.damping_ratio * structure.stiffness / (omega[0] + omega[-1])
    drag = 2 * tuning.damping_ratio * omega[0] * omega[-1] / (omega[0] + omega[-1])
    if tuning.dashpots is not None:
        dashpots, drag = np.full(n, tuning.dashpots), 0.0
    guess = np.concatenate([structure.stiffness, dashpots, [drag]])
    guess_sd = guess * np.repeat([tuning.stiffness_sd, tuning.damping_sd], [n, n + 1])
    limits = np.outer([0, tuning.most_damping], guess)
    limits[:, :n] = np.outer(structure.bounds, structure.stiffness)
    if ratios := given_damping and structure.damping_ratios:
        drag, beta = rayleigh(ratios, *omega[:2])
        guess[n:], guess_sd[n:] = [*beta * structure.stiffness, drag], 0
    on_base = sensors.input_at == "base"
    sensed, b = sensors.sensed(structure), structure.deformation
    coupling = structure.stiffness_matrix() - b.T @ (structure.stiffness[:, None] * b)
    drive, ambient = np.zeros((2, n))
    input_variance = (10 * structure.masses.sum()) ** 2  # a base shear
    if isinstance(sensors.input_at, tuple):  # as dense as it must be to keep typical modes moving
        share = 4 * tuning.damping_ratio * sensors.rate / omega.mean() * n / len(sensors.input_at)
        share = max(share, coupling.any())  # what a truss's other modes do is noise as well
        ambient[np.array(sensors.input_at) - 1], input_variance = share, 0
    elif sensors.input_at != "base":
        drive[sensors.input_at - 1] = 1 / structure.masses[sensors.input_at - 1]
        input_variance = tuning.force_variance / drive.max() ** 2
    elif unknown_input:
        drive[0] = 1 / structure.masses[0]
        guess[[0, n]] *= TETHER
        guess_sd[[0, n]] = 0
    else:
        drive[:] = -1

    ends = np.argsort(b == 0, axis=1, kind="stable")[:, : np.count_nonzero(b, axis=1).max()]
    signs = np.take_along_axis(b, ends, axis=1)
    return Model(
        dt=1.0 / sensors.rate,
        mass=structure.masses,
        deformation=b,
        ends=ends.astype(np.uint32),
        signs=signs,
        shares=signs / structure.masses[ends],
        drive=drive,
        ground=float(on_base and not unknown_input),
        unknown_input=unknown_input,
        base_shear=on_base and unknown_input,
        input_variance=float(input_variance),
        sensed=sensed,
        displacement_measured=displacement and sensors.displacement_measured,
        guess=guess,
        guess_sd=guess_sd,
        omega=omega,
        redundancy=float(sensed.sum() - unknown_input),
        ambient=ambient,
        limits=limits,
        ratios=(float(ratios[0]), float(ratios[1])) if ratios else (0.0, 0.0),
        coupling=coupling,
        walks=(float(tuning.walk), float(tuning.fast_walk)),
    )
