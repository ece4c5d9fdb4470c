"""The equation of motion as the kernels see it. For a linear shear frame with one input it is

    ẍ + M⁻¹(αM + Bᵀ diag(c) B) ẋ + M⁻¹ Bᵀ diag(k) B x = drive · u,      θ = [k, c, α]

``u`` is the force or the base's acceleration. Accelerometers read ``ẍ + ground · u``.
Under ambient excitation there is no ``u``, and the forces are noise in this equation.
`model.equation` has the general form, with flexible beams, yielding storeys and several inputs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Flags, Floats
from estimators.model import yielding
from estimators.model.equation import Layout, Parts, dense
from estimators.model.springs import Springs

GUESSED_SD = 0.04
"""That of storey 2, as a share of it, if flexible beams couple it to a storey 1 that is guessed."""
INPUT = np.dtype(
    [("ground", float), ("variance", float), ("push", float), ("unknown", bool), ("read", bool)],
    align=True,
)
"""One input. `ground`, `variance` and `unknown` are as `Model` has them for the first. `push` is
the largest square of its `drive`, and `read` says whether the method reads its sensor."""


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
    """Each floor's acceleration relative to the base, per unit of the first input."""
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
    """The number of accelerometers, less one for each unknown input."""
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
    state: Layout
    parts: Parts
    fixed: Floats
    terms: np.ndarray
    """With `fixed`, the matrix A(θ) of `model.equation`."""
    inputs: np.ndarray
    """One `INPUT` record for each. Ambient excitation has one that does nothing."""
    yielding: NDArray[np.intp]
    """The storeys that have a plastic drift, counted from 0."""
    springs: Springs
    """What θ's k mean. Its rest is in `fixed`."""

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
        """Whether the method reads the first input."""
        return not (self.unknown_input or self.ambient.any())

    @property
    def coupled_to_input(self) -> bool:
        """Whether a term multiplies an input: the base shear, through flexible beams."""
        return bool((self.terms["column"] >= self.state.u).any())

    @property
    def assumed_sd(self) -> Floats:
        """The share of each stiffness that rests on an assumption, and that no data can narrow."""
        return np.where(np.arange(len(self.mass)) == 1, GUESSED_SD * self.coupled_to_input, 0.0)

    def slopes(self) -> Floats:
        """∂A/∂θ, one matrix a parameter."""
        return dense(self.terms, (self.parts.size, *self.fixed.shape))

    def named(self, theta: Floats) -> dict[str, Floats]:
        """The parameters that flexible beams and yielding storeys add, from rows of θ."""
        parts, found = self.parts, {}
        if parts.bouc_wen > parts.coupling:
            found["coupling"] = theta[..., parts.coupling : parts.bouc_wen].copy()
            if self.coupled_to_input:
                found["coupling"][..., 0] = np.nan
        if len(self.yielding):
            found |= yielding.in_usual_terms(theta[..., parts.bouc_wen :])._asdict()
        return found


def rayleigh(ratios: tuple[float, float], first: float, second: float) -> tuple[float, float]:
    """α and β of ``C = αM + βK``, from two modes' damping ratios and frequencies in rad/s."""
    beta = 2 * (ratios[1] * second - ratios[0] * first) / (second**2 - first**2)
    return 2 * ratios[0] * first - beta * first**2, beta
