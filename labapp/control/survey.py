"""The survey: a short, gentle test of whether the frame and its sensors are as the setup says."""

from dataclasses import dataclass

import numpy as np

from drivers.rig import Floats
from estimators import fit_batch
from estimators.fitting.calibration import Calibration, calibrate
from estimators.fitting.poles import poles
from estimators.fitting.recent import screened
from estimators.fitting.solution import NoFitError
from estimators.fitting.wording import sensor_findings
from estimators.model.calibrated import calibrates
from estimators.signals.faults import ANY_CAUSE
from estimators.signals.responses import frequency_responses
from labapp.control.level import climb_seconds
from labapp.errors import LabError
from labapp.recording import Recording
from labapp.results.calibration import CalibrationView
from labapp.setups.setup import Setup

LEVEL = 0.3
"""Of the test's."""
CYCLES = 60
"""Of the first mode."""
LEAST_SECONDS, MOST_SECONDS = 10.0, 120.0
COHERENT = 0.6


@dataclass(frozen=True)
class Survey:
    """What a survey measured. NaN stands for what it could not.

    Attributes:
        hertz: The lines of `response` and `coherence`, which have a column for each of `floors`.
        response: Acceleration over the input.
        frequencies: One for each mode, in Hz, as are `model_frequencies` and `damping` ratios.
        stiffness: Each storey's, without its stiffness elements, in N/m.
        coupling: That of the beams in N/m, if the setup has flexible ones.
    """

    floors: tuple[int, ...]
    hertz: Floats
    response: np.ndarray
    coherence: Floats
    model_frequencies: Floats
    frequencies: Floats
    damping: Floats
    stiffness: Floats
    warnings: tuple[str, ...]
    coupling: Floats | None = None
    calibration: CalibrationView | None = None


def survey_setup(setup: Setup) -> Setup:
    """The setup as gentle noise, with no valve event and no method."""
    if setup.input_column is None or not setup.columns("acceleration"):
        raise LabError("A survey needs an accelerometer, and the measured force or base motion.")
    seconds = np.clip(CYCLES / setup.stiffened().frequencies()[0], LEAST_SECONDS, MOST_SECONDS)
    rms = setup.excitation.level / (4 if setup.excitation.kind == "record" else 1)
    gentle = setup.changed(
        name=f"{setup.name} survey",
        elements=[element.model_copy(update={"opens_at": None}) for element in setup.elements],
        excitation={"kind": "noise", "level": LEVEL * rms, "band": None, "frequency": None}
        | {"equalised": False, "spectrum_hertz": (), "spectrum_decibels": ()},
        tracking={"methods": []},
        mishaps=(),
        stages=(),
        simulation={"sized_at": setup.simulation.sized_at or (1.0 if setup.target else rms)},
    )
    return gentle.changed(duration=float(np.ceil(seconds + climb_seconds(gentle))))


def evaluate(recording: Recording) -> Survey:
    """Frequency responses, modes and storey stiffness, from a recording with broad-band input.

    The responses are those to the first input.
    """
    setup, model = recording.setup, recording.setup.stiffened()
    samples = recording.read(0, recording.length)
    acceleration, given, _ = setup.split(np.nan_to_num(samples))
    if given is None or recording.duration < LEAST_SECONDS / 2:
        raise LabError("The survey was too short to tell anything.")
    given = given.reshape(len(given), -1)
    hertz, response, coherence = frequency_responses(given, acceleration, setup.sample_rate)
    band = (hertz >= setup.band[0]) & (hertz <= setup.band[1])
    hertz, response, coherence = hertz[band], response[band], coherence[band]

    floors, warnings = tuple(setup.columns("acceleration")), []
    for floor, column in zip(floors, coherence.T, strict=True):
        if np.median(column) < COHERENT:
            name = setup.sensor_name(("acceleration", floor))
            warnings.append(f"The input explains little of {name}. Check both, or raise the level.")
    calibration = None if warnings else _calibrated(setup, samples, warnings)
    known = calibration.model if calibration else None
    signals = setup.split(samples)[:2]
    fit = (
        None
        if warnings and not known
        else fit_batch(model, setup.sensors(), *signals, calibrated=known)
    )
    fitted = fit and np.isfinite(fit.frequencies).all()
    expected = fit.frequencies if fit and fitted else model.frequencies()
    frequencies, damping = poles(recording.rate, given, acceleration, expected)
    bare = (fit.stiffness if fit else np.nan) - _added(setup)
    return Survey(
        floors=floors,
        hertz=hertz,
        response=response,
        coherence=coherence,
        model_frequencies=model.frequencies(),
        frequencies=frequencies,
        damping=damping,
        stiffness=np.where(bare > 0, bare, np.nan),
        warnings=tuple(warnings),
        coupling=fit.parameters.get("coupling") if fit else None,
        calibration=CalibrationView(setup, calibration) if calibration else None,
    )


def _added(setup: Setup) -> Floats:
    return setup.full_stiffness - setup.structure.stiffness


def _calibrated(setup: Setup, samples: Floats, warnings: list[str]) -> Calibration | None:
    """Any mistake, or that no model fits, is added to the warnings."""
    frame, sensors = setup.stiffened(), setup.sensors()
    if not calibrates(frame, sensors):
        return None
    try:
        signals = sensors.columns(frame, *setup.split(samples)[:2])
        calibration = calibrate(frame, sensors, screened(frame, sensors, signals))
    except NoFitError as error:
        poor = "poorly" in str(error)
        warnings.append(f"So far {ANY_CAUSE}" if poor else f"There is no fit: {error}.")
        return None
    mistakes = (each for each in sensor_findings(calibration) if each.kind == "mistake")
    warnings += [each.sentence(setup.sensor_name) for each in mistakes]
    return calibration
