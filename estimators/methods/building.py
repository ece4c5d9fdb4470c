"""Writes a structure and its sensors as the `Model` that a method's kernel reads."""

import numpy as np

from estimators.arrays import Floats
from estimators.methods.settings import Tuning
from estimators.model import yielding
from estimators.model.calibrated import Damping
from estimators.model.equation import TETHER, Layout, Parts, storey_rows, terms
from estimators.model.springs import Springs
from estimators.model.structure import Input, Sensors, Structure
from estimators.model.system import INPUT, Model, rayleigh
from estimators.model.truss import Truss

COUPLING_SD = 0.1
"""That of a coupling before any data, as a share of the stiffness below it."""


def build_model(
    structure: Structure,
    sensors: Sensors,
    *,
    unknown_input: bool,
    displacement: bool = False,
    given_damping: bool = False,
    tuning: Tuning = Tuning(),  # noqa: B008 (it is immutable)
    plain_springs: bool = False,
    damping: Damping | None = None,
) -> Model:
    """Describe the structure for a method that reads every input, or does without the first.

    Unknown base motion reaches absolute accelerations only as a force on floor 1, so that is how
    it is modelled. Storey 1 becomes a fixed, soft tether, and the input is the base shear.

    Args:
        plain_springs: As `plain` of `Springs.of`.
        damping: A calibration's, in place of the first guess.
    """
    n, omega, b = structure.floors, 2 * np.pi * structure.frequencies(), structure.deformation
    acting = [
        Input(each.at, not unknown_input or (each.measured and index > 0))
        for index, each in enumerate(sensors.inputs)
    ]
    base_shear = acting.index(lost) if (lost := Input("base", False)) in acting else None
    drives, inputs = _inputs(structure, acting, tuning)
    plastic = [storey - 1 for storey in structure.hysteretic if storey > 1 or base_shear is None]
    at = Layout.of(n, len(plastic), len(inputs))
    parts = Parts.of(n, n - 1 if structure.beams else 0, len(plastic))
    acting_springs = springs = Springs.of(structure, plain=plain_springs)
    if base_shear is not None and springs.coupled:
        acting_springs, shears = springs.without_first(structure.stiffness)
        drives[base_shear] = shears @ b / structure.masses
    fixed = np.hstack([np.zeros((n, at.w)), np.eye(n), drives.T])

    guess, guess_sd, limits = _prior(structure, parts, tuning)
    retardation = guess[n] / guess[0]
    if damping:
        retardation, own = damping.retardation, damping.retardation * structure.stiffness
        guess[parts.dashpots : parts.coupling] = [*own + damping.dashpots, damping.drag]
    if springs.coupled:
        pushes, elastic, rate = storey_rows(structure, at, plastic)
        beyond = acting_springs.matrix(structure.stiffness) - np.diag(structure.stiffness)
        fixed += pushes.T @ (acting_springs.rest @ elastic + retardation * beyond @ rate)
    if ratios := given_damping and structure.damping_ratios:
        drag, beta = rayleigh(ratios, *omega[:2])
        given = slice(parts.dashpots, parts.coupling)
        guess[given], guess_sd[given] = [*beta * structure.stiffness, drag], 0
    if base_shear is not None:
        if parts.bouc_wen > parts.coupling:  # joint 1 acts in series with storey 1
            guess[parts.coupling] *= guess[0] / (guess[0] + guess[parts.coupling])
        guess[[0, n]] *= TETHER
        guess_sd[[0, n]] = 0

    truss, ambient = isinstance(structure, Truss), np.zeros(n)
    coupling = structure.stiffness_matrix() - np.diag(structure.stiffness) if truss else 0 * b
    if sensors.ambient:  # as dense as it must be to keep typical modes moving
        share = 4 * tuning.damping_ratio * sensors.rate / omega.mean() * n / len(sensors.ambient)
        share = max(share, coupling.any())  # what a truss's other modes do is noise as well
        ambient[np.array(sensors.ambient) - 1] = share

    sensed = sensors.sensed(structure)
    ends = np.argsort(b == 0, axis=1, kind="stable")[:, : np.count_nonzero(b, axis=1).max()]
    signs = np.take_along_axis(b, ends, axis=1)
    return Model(
        dt=1.0 / sensors.rate,
        mass=structure.masses,
        deformation=b,
        ends=ends.astype(np.uint32),
        signs=signs,
        shares=signs / structure.masses[ends],
        drive=drives[0],
        ground=float(inputs[0]["ground"]),
        unknown_input=unknown_input,
        base_shear=base_shear == 0,
        input_variance=float(inputs[0]["variance"]),
        sensed=sensed,
        displacement_measured=displacement and sensors.displacement_measured,
        guess=guess,
        guess_sd=guess_sd,
        omega=omega,
        redundancy=float(sensed.sum() - inputs["unknown"].sum()),
        ambient=ambient,
        limits=limits,
        ratios=(float(ratios[0]), float(ratios[1])) if ratios else (0.0, 0.0),
        coupling=coupling,
        walks=(float(tuning.walk), float(tuning.fast_walk)),
        state=at,
        parts=parts,
        fixed=fixed,
        terms=terms(structure, acting_springs.slopes, at, parts, plastic, base_shear),
        inputs=inputs,
        yielding=np.array(plastic, dtype=np.intp),
        springs=springs,
    )


def _inputs(structure: Structure, acting: list[Input], tuning: Tuning) -> tuple[Floats, np.ndarray]:
    """What a unit of each input adds to each floor's ẍ, and the `INPUT` records."""
    masses, count = structure.masses, max(len(acting), 1)
    drives, inputs = np.zeros((count, len(masses))), np.zeros(count, dtype=INPUT)
    for drive, record, (at, known) in zip(drives, inputs, acting, strict=False):
        record["unknown"], record["read"] = not known, known
        record["variance"] = (10 * masses.sum()) ** 2  # a base shear
        if at != "base":
            drive[at - 1] = 1 / masses[at - 1]
            record["variance"] = tuning.force_variance * masses[at - 1] ** 2
        elif known:
            drive[:], record["ground"] = -1, 1
        else:
            drive[0] = 1 / masses[0]
        record["push"] = np.max(drive**2)
    return drives, inputs


def _prior(structure: Structure, parts: Parts, tuning: Tuning) -> tuple[Floats, Floats, Floats]:
    """`Model.guess`, `guess_sd` and `limits`."""
    n, omega = structure.floors, 2 * np.pi * structure.frequencies()
    dashpots = 2 * tuning.damping_ratio * structure.stiffness / (omega[0] + omega[-1])
    drag = 2 * tuning.damping_ratio * omega[0] * omega[-1] / (omega[0] + omega[-1])
    if tuning.dashpots is not None:
        dashpots, drag = np.full(n, tuning.dashpots), 0.0
    guess, guess_sd = np.zeros((2, parts.size))
    guess[: parts.coupling] = [*structure.stiffness, *dashpots, drag]
    guess_sd[:n], guess_sd[n:] = tuning.stiffness_sd * guess[:n], tuning.damping_sd * guess[n:]
    limits = np.outer([0, tuning.most_damping], guess)
    limits[:, :n] = np.outer(structure.bounds, structure.stiffness)
    limits[:, parts.coupling :] = [[-np.inf], [np.inf]]
    if structure.beams:
        guess[parts.coupling : parts.bouc_wen] = structure.coupling
        if structure.beams.coupling is None:
            guess_sd[parts.coupling : parts.bouc_wen] = COUPLING_SD * structure.stiffness[:-1]
    guess[parts.bouc_wen :] = np.resize(yielding.GUESS, parts.size - parts.bouc_wen)
    guess_sd[parts.bouc_wen :] = np.resize(yielding.GUESS_SD, parts.size - parts.bouc_wen)
    return guess, guess_sd, limits
