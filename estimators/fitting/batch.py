"""The best value that a stretch of samples can give for each storey."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Floats
from estimators.fitting.calibration import calibrate, refit
from estimators.fitting.first_storey import first_storey
from estimators.fitting.recent import screened
from estimators.fitting.solution import MISFIT_SD, NoFitError
from estimators.fitting.solver import Fit
from estimators.fitting.stretch import NEAR_LINE, Stretch
from estimators.methods.method import CannotRunError
from estimators.methods.plan import Plan
from estimators.methods.registry import prepare
from estimators.methods.support import GUESSED_STOREY
from estimators.model.calibrated import Calibrated
from estimators.model.structure import Sensors, Structure

MOST_VALUES = 30_000
"""Lines times floors, in one fit."""
POOR_ABOVE_MISFIT = 0.35
USABLE_SD = 0.15
MOVED = 0.1
"""A yielding frame is fitted again from its result if a stiffness has moved by this share."""
VAGUE_DAMPING = 0.2
"""A damping ratio is not given if its standard deviation is more than this share of it."""
LEVERAGE = 2.0
"""The modes fix a sum over the storeys, so storey 1 takes about this many times their error."""
FROM_THE_MODES = (
    "Storey 1 is taken from the natural frequencies. That assumes that the base's spectrum is "
    "smooth around them, with no peak or notch of its own."
)


@dataclass(frozen=True, kw_only=True)
class BatchFit:
    """One stretch's result. NaN stands for what the samples do not determine.

    Attributes:
        stiffness: Each storey's, in N/m.
        stiffness_sd: It covers noise and the model's error, but no factor common to all masses.
        frequencies: Those of the fitted frame, in Hz. For small motion, if storeys yield.
        damping_ratios: Those of its modes, as far as they were shaken. None if storeys yield.
        parameters: As in `Estimates`, with one row.
        misfit: The share of the RMS response that neither the model nor the noise explains.
        notes: What it assumes, or why a value is missing, in sentences.
    """

    stiffness: Floats
    stiffness_sd: Floats
    frequencies: Floats
    parameters: dict[str, Floats] = field(default_factory=dict)
    misfit: float = np.nan
    notes: tuple[str, ...] = ()
    damping_ratios: Floats | None = None


def fit_batch(
    structure: Structure,
    sensors: Sensors,
    acceleration: ArrayLike,
    input: ArrayLike | None = None,
    *,
    calibrated: Calibrated | None = None,
) -> BatchFit:
    """Fit the frame to samples during which it did not change. They are as a `Tracker` takes them.

    Every measured input is used. Missing, clipped and spiky samples are left out. If there is no
    fit, every value is NaN and the notes say why.

    Args:
        calibrated: A judge's `model`, whose masses and sensors are then kept. By default the model
            is calibrated on these samples.
    """
    try:
        if sensors.ambient:
            raise NoFitError("it needs a shaker or base motion, not ambient excitation")
        known = all(each.measured for each in sensors.inputs)
        plan = prepare("aekf" if known else "aekf-ui", structure, sensors)
        signals = sensors.columns(structure, acceleration, input)
        fit = (
            _yielding(plan, signals) if structure.hysteretic else _linear(plan, signals, calibrated)
        )
        return _supported(fit)
    except (NoFitError, CannotRunError) as error:
        return no_fit(structure.floors, str(error))
    except np.linalg.LinAlgError:
        return no_fit(structure.floors, "it did not converge")


def no_fit(floors: int, reason: str) -> BatchFit:
    """A result that only says why there is none."""
    nothing, note = np.full(floors, np.nan), f"No fit: {reason}."
    return BatchFit(stiffness=nothing, stiffness_sd=nothing, frequencies=nothing, notes=(note,))


def _linear(plan: Plan, signals: Floats, calibrated: Calibrated | None) -> BatchFit:
    frame, sensors, most = plan.structure, plan.sensors, MOST_VALUES // plan.structure.floors
    data, determined = screened(frame, sensors, signals), plan.determined.copy()
    if calibrated:
        stretch = Stretch.of(calibrated.structure, sensors, data).thinned(most)
        fit = refit(calibrated, sensors, stretch)
    else:
        fit = calibrate(frame, sensors, data, most_lines=most).fit
    unknowns, notes = fit.unknowns, [GUESSED_STOREY] * plan.model.coupled_to_input
    springs, masses = (getattr(unknowns.matrices(fit.x), key) for key in ("springs", "masses"))
    variance = fit.variance_of(unknowns.stiffness_slopes(fit.x))
    variance += (MISFIT_SD * fit.plain_misfit) ** 2 + unknowns.start.uncertainty**2
    if plan.model.base_shear and not sensors.other_inputs and determined[1:].all():
        try:
            springs, variance = _with_first_storey(fit, variance)
            determined[0], notes = True, [FROM_THE_MODES]
        except NoFitError as error:
            notes.append(f"The modes cannot give storey 1: {error}.")
    stiffness = np.where(determined, unknowns.stiffness(springs, masses), np.nan)
    drifts = frame.deformation / np.sqrt(masses)
    coupling = -springs.diagonal(1) * np.where(determined[:-1], 1, np.nan)
    return BatchFit(
        stiffness=stiffness,
        stiffness_sd=stiffness * np.sqrt(variance),
        frequencies=np.sqrt(np.abs(np.linalg.eigvalsh(drifts.T @ springs @ drifts))) / (2 * np.pi),
        parameters={"coupling": coupling} if frame.beams else {},
        damping_ratios=_damping_ratios(fit) * (1 if plan.determined.all() else np.nan),
        misfit=fit.misfit,
        notes=tuple(notes),
    )


def _with_first_storey(fit: Fit, variance: Floats) -> tuple[Floats, Floats]:
    """The matrix from drifts to shears, and the variance of the log of each storey's stiffness."""
    springs, slope, own = first_storey(fit)
    masses, step = fit.unknowns.matrices(fit.x).masses, 1e-5
    here, there = (
        fit.unknowns.stiffness(each, masses) for each in (springs, springs + step * slope)
    )
    own += LEVERAGE**2 * np.median(variance[1:])
    return springs, np.r_[0, variance[1:]] + own * (np.log(there / here) / step) ** 2


def _yielding(plan: Plan, signals: Floats, *, again: bool = True) -> BatchFit:
    from estimators.fitting.passes import fit_passes  # Numba is slow to load

    frame, model, n = plan.structure, plan.model, plan.structure.floors
    theta, variance, misfit = fit_passes(plan, signals)
    moved = np.where(plan.determined, theta[:n], frame.stiffness)
    if (
        again
        and misfit < POOR_ABOVE_MISFIT
        and not np.allclose(moved, frame.stiffness, rtol=MOVED, atol=0)
    ):
        nearer = prepare(plan.method.name, frame.with_stiffness(moved), plan.sensors)
        return _yielding(nearer, signals, again=False)
    parameters, fitted = model.named(theta), frame.with_stiffness(moved)
    if frame.beams:
        fitted = frame.with_stiffness(moved, theta[model.parts.coupling : model.parts.bouc_wen])
    shares = np.hypot(MISFIT_SD * misfit, model.assumed_sd)
    stiffness = np.where(plan.determined, theta[:n], np.nan)
    return BatchFit(
        stiffness=stiffness,
        stiffness_sd=np.sqrt(variance[:n] + (shares * stiffness) ** 2),
        frequencies=fitted.frequencies(),
        parameters=parameters,
        misfit=misfit,
        notes=(GUESSED_STOREY,) * model.coupled_to_input,
    )


def _supported(fit: BatchFit) -> BatchFit:
    """Without the numbers that the samples do not support."""
    if not fit.misfit < POOR_ABOVE_MISFIT:
        raise NoFitError("the model fits the data poorly")
    known = np.where(fit.stiffness_sd <= USABLE_SD * fit.stiffness, 1, np.nan)
    if np.isnan(known).all():
        raise NoFitError("the motion does not tell the storeys apart")
    return replace(
        fit,
        stiffness=known * fit.stiffness,
        stiffness_sd=known * fit.stiffness_sd,
        frequencies=known.prod() * fit.frequencies,
    )


def _damping_ratios(fit: Fit) -> Floats:
    """NaN for a mode with no line near it, or whose ratio the lines leave vague."""
    unknowns = fit.unknowns
    (hertz, ratios), at = unknowns.matrices(fit.x).modes(), unknowns.at
    slopes = np.zeros((len(ratios), unknowns.size))
    for entry in range(at["drag"].start, at["dashpots"].stop):
        slopes[:, entry] = (
            unknowns.matrices(fit.x + np.eye(unknowns.size)[entry]).modes()[1] - ratios
        )
    sd = np.sqrt(np.sum(slopes @ fit.covariance() * slopes, axis=1))
    apart = np.abs(np.log(2 * np.pi * hertz[:, None] / fit.stretch.omega)).min(axis=1)
    return np.where((apart < NEAR_LINE) & (sd < VAGUE_DAMPING * ratios), ratios, np.nan)
