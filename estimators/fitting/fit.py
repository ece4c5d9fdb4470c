"""The best value that a stretch of samples can give for each storey."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.fitting.first_storey import first_storey
from estimators.fitting.lines import GROUP, Piece, fit_lines
from estimators.fitting.solution import MISFIT_SD, NoFitError, Solution
from estimators.methods.method import CannotRunError
from estimators.methods.recursion import Samples
from estimators.methods.registry import prepare
from estimators.methods.support import GUESSED_STOREY
from estimators.model.structure import Sensors, Structure
from estimators.model.system import Model

FEWEST_CYCLES = 6
"""Of the first mode, in a run of samples that is worth fitting."""
POOR = 0.35
USABLE_SD = 0.15
MOVED = 0.1
"""The fit is made again from its own result if a stiffness has moved by more than this share."""
FROM_THE_MODES = (
    "Storey 1 is taken from the natural frequencies. That assumes that the base's spectrum is "
    "smooth around them, with no peak or notch of its own."
)


@dataclass(frozen=True, kw_only=True)
class BatchFit:
    """One stretch's result. NaN stands for what the samples do not determine.

    Attributes:
        stiffness: Each storey's, in N/m.
        stiffness_sd: It covers noise and misfit, but no error in the masses or the calibration.
        frequencies: Those of the fitted frame, in Hz. For small motion, if storeys yield.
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


def fit_batch(
    structure: Structure, sensors: Sensors, acceleration: ArrayLike, input: ArrayLike | None = None
) -> BatchFit:
    """Fit the frame to samples during which it did not change. They are as a `Tracker` takes them.

    Every measured input is used. Missing, clipped and spiky samples are left out. If there is no
    fit, every value is NaN and the notes say why.
    """
    try:
        fit = _fit(structure, sensors, acceleration, input)
        moved = np.where(np.isnan(fit.stiffness), structure.stiffness, fit.stiffness)
        if not np.allclose(moved, structure.stiffness, rtol=MOVED, atol=0):
            fit = _fit(structure.with_stiffness(moved), sensors, acceleration, input)
    except (NoFitError, CannotRunError) as error:
        return no_fit(structure.floors, str(error))
    except np.linalg.LinAlgError:
        return no_fit(structure.floors, "it did not converge")
    return fit


def no_fit(floors: int, reason: str) -> BatchFit:
    """A result that only says why there is none."""
    nothing, note = np.full(floors, np.nan), f"No fit: {reason}."
    return BatchFit(stiffness=nothing, stiffness_sd=nothing, frequencies=nothing, notes=(note,))


def _fit(
    structure: Structure, sensors: Sensors, acceleration: ArrayLike, input: ArrayLike | None
) -> BatchFit:
    if sensors.ambient:
        raise NoFitError("it needs a shaker or base motion, not ambient excitation")
    plan = prepare(
        "aekf" if all(each.measured for each in sensors.inputs) else "aekf-ui", structure, sensors
    )
    model, n, determined, notes = plan.model, structure.floors, plan.determined.copy(), []
    block = _columns(model, sensors, acceleration, input)
    samples, good = _screened(model, block)
    if len(model.yielding):
        from estimators.fitting.passes import fit_passes

        runs = _runs(model, good & (samples.level > 0))
        samples.signal[:] = block - block[good].mean(axis=0)  # a running mean would bend the loops
        fit = fit_passes(model, [samples.rows(*run) for run in runs])
    else:
        noise = np.median(samples.noise[samples.level > 0], axis=0)
        pieces = [Piece.of(model, block[slice(*run)], noise) for run in _runs(model, good)]
        if not (pieces := [piece for piece in pieces if len(piece.omega) >= GROUP]):
            raise NoFitError("the frame was not shaken enough")
        fit, parts = fit_lines(model, pieces, noise)
        if model.base_shear and not sensors.other_inputs and determined[1:].all():
            try:
                fit = first_storey(structure, model, fit, pieces, parts)
                determined[0], notes = True, [FROM_THE_MODES]
            except NoFitError as error:
                notes = [f"The modes cannot give storey 1: {error}."]
    if not fit.misfit < POOR:
        raise NoFitError("the model fits the data poorly")
    if model.coupled_to_input and not determined[0]:
        fit.variance[:n] += (model.assumed_sd * fit.theta[:n]) ** 2
        notes.append(GUESSED_STOREY)
    return _result(structure, model, fit, determined, notes)


def _result(
    structure: Structure, model: Model, fit: Solution, determined: Flags, notes: list[str]
) -> BatchFit:
    n, parameters = structure.floors, model.named(fit.theta)
    stiffness = fit.theta[:n]
    sd = np.sqrt(fit.variance[:n] + (MISFIT_SD * fit.misfit * stiffness) ** 2)
    known = determined & (sd <= USABLE_SD * stiffness)
    if not known.any():
        raise NoFitError("the motion does not tell the storeys apart")
    frequencies = np.full(n, np.nan)
    if known.all():
        if structure.beams:
            parameters["coupling"] = fit.theta[model.parts.coupling : model.parts.bouc_wen]
        frequencies = structure.with_stiffness(stiffness, parameters.get("coupling")).frequencies()
    return BatchFit(
        stiffness=np.where(known, stiffness, np.nan),
        stiffness_sd=np.where(known, sd, np.nan),
        frequencies=frequencies,
        parameters=parameters,
        misfit=fit.misfit,
        notes=tuple(notes),
    )


def _columns(
    model: Model, sensors: Sensors, acceleration: ArrayLike, input: ArrayLike | None
) -> Floats:
    n, floors = len(model.mass), np.asarray(acceleration, dtype=float)
    block, read = np.zeros((len(floors), n + len(model.inputs))), model.inputs["read"]
    block[:, np.array(sensors.accelerometers or range(1, n + 1)) - 1] = floors
    if read.any():
        if input is None:
            raise ValueError("the fit needs the measured input")
        measured = np.flatnonzero([each.measured for each in sensors.inputs])
        given = np.reshape(input, (len(block), len(measured)))
        block[:, n + measured] = np.where(read[measured], given, 0)
    return block


def _screened(model: Model, block: Floats) -> tuple[Samples, Flags]:
    """The samples as a recursion takes them, and which have nothing wrong with them."""
    from estimators.signals.conditioning import Conditioner  # Numba is slow to load

    data = Conditioner(model, 0.0)(block)
    good = data.bad_for == 0
    for at in np.flatnonzero(data.retract):
        good[max(at - int(data.retract[at]), 0) : at] = False
    if not (good & (data.level > 0)).any():
        raise NoFitError("the frame was not shaken enough" if good.all() else "a sensor is faulty")
    return Samples(data.signal, data.noise, data.level, data.level), good


def _runs(model: Model, usable: Flags) -> list[tuple[int, int]]:
    """The start and stop of each unbroken run that is long enough."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    fewest = FEWEST_CYCLES * 2 * np.pi / model.omega[0] / model.dt
    if not (runs := [(start, stop) for start, stop in edges.tolist() if stop - start >= fewest]):
        raise NoFitError(f"it needs {FEWEST_CYCLES} unbroken cycles of the first mode")
    return runs
