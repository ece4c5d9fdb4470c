"""The survey: a short, gentle test of whether the frame and its sensors are as the setup says."""

from dataclasses import dataclass

import numpy as np
import scipy

from drivers.rig import Floats
from estimators import Structure
from labapp.errors import LabError
from labapp.recording import Recording
from labapp.setups.setup import Setup

LEVEL = 0.3
"""Of the test's."""
CYCLES = 60
"""Of the first mode."""
LEAST_SECONDS, MOST_SECONDS = 10.0, 120.0
COHERENT = 0.6
POOR = 0.25
"""The share of a storey's shear power that its fit may leave unexplained."""


@dataclass(frozen=True)
class Survey:
    """What a survey measured. NaN stands for what it could not.

    Attributes:
        hertz: The lines of `response` and `coherence`, which have a column for each of `floors`.
        response: Acceleration over the input.
        frequencies: One for each mode, in Hz, as are `model_frequencies` and `damping` ratios.
        stiffness: Each storey's, without its stiffness elements, in N/m.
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


def survey_setup(setup: Setup) -> Setup:
    """The setup as gentle noise, with no valve event and no method."""
    if setup.input_column is None or not setup.columns("acceleration"):
        raise LabError("A survey needs an accelerometer, and the measured force or base motion.")
    seconds = np.clip(CYCLES / setup.stiffened().frequencies()[0], LEAST_SECONDS, MOST_SECONDS)
    rms = setup.excitation.level / (4 if setup.excitation.kind == "record" else 1)
    return setup.changed(
        name=f"{setup.name} survey",
        duration=float(np.ceil(seconds)),
        elements=[element.model_copy(update={"opens_at": None}) for element in setup.elements],
        excitation={"kind": "noise", "level": LEVEL * rms, "band": None, "frequency": None},
        tracking={"methods": []},
    )


def evaluate(recording: Recording) -> Survey:
    """Frequency responses, modes and storey stiffness, from a recording with broad-band input."""
    from estimators.signals.spectral import ANY_CAUSE, Spectra

    setup, model = recording.setup, recording.setup.stiffened()
    acceleration, given, _ = setup.split(np.nan_to_num(recording.read(0, recording.length)))
    if given is None or recording.duration < LEAST_SECONDS / 2:
        raise LabError("The survey was too short to tell anything.")
    options = {"fs": recording.rate, "nperseg": len(given) // 3, "axis": 0}
    hertz, cross = scipy.signal.csd(given[:, None], acceleration, **options)
    power_in, power_out = (
        scipy.signal.welch(x, **options)[1] for x in (given[:, None], acceleration)
    )
    band = (hertz >= setup.band[0]) & (hertz <= setup.band[1])
    with np.errstate(invalid="ignore", divide="ignore"):
        response = (cross / power_in)[band]
        coherence = np.nan_to_num(np.abs(cross) ** 2 / (power_in * power_out))[band]

    floors, warnings = tuple(setup.columns("acceleration")), []
    for floor, column in zip(floors, coherence.T, strict=True):
        if np.median(column) < COHERENT:
            name = setup.sensor_name(("acceleration", floor))
            warnings.append(f"The input explains little of {name}. Check both, or raise the level.")
    measured = np.full(setup.floors, np.nan)
    if len(floors) == setup.floors and not warnings:
        spectra = Spectra(model, setup.sensors(), np.column_stack([acceleration, given]))
        fit = spectra.fit()
        if fit.misfit.max() < POOR:
            measured = fit.stiffness
        else:
            fault = spectra.likely_cause(0.0)
            warnings.append(fault.sentence(setup.sensor_name) if fault else f"So far {ANY_CAUSE}")

    expected = model if np.isnan(measured).any() else Structure(model.masses, measured)
    modes = [
        _mode(recording.rate, given, acceleration, expected.frequencies(), i)
        for i in range(setup.floors)
    ]
    frequencies, damping = np.transpose(modes)
    bare = measured - (model.stiffness - setup.structure.stiffness)
    return Survey(
        floors=floors,
        hertz=hertz[band],
        response=response,
        coherence=coherence,
        model_frequencies=model.frequencies(),
        frequencies=frequencies,
        damping=damping,
        stiffness=np.where(bare > 0, bare, np.nan),
        warnings=tuple(warnings),
    )


def _mode(
    rate: float, given: Floats, acceleration: Floats, expected: Floats, mode: int
) -> tuple[float, float]:
    """The frequency and damping ratio of the one pole that best explains the lines near a mode.

    The survey starts and ends nearly at rest, so one transform of all of it needs no window, which
    would widen the peak and inflate the damping.
    """
    edges = np.sqrt(np.r_[expected[0] / 2, expected] * np.r_[expected, 2 * expected[-1]])
    low, high = max(edges[mode], 0.7 * expected[mode]), min(edges[mode + 1], 1.3 * expected[mode])
    hertz = np.fft.rfftfreq(len(given), 1 / rate)
    near = (hertz > low) & (hertz < high)
    if near.sum() < 12:
        return np.nan, np.nan
    f, u, y = hertz[near], np.fft.rfft(given)[near], np.fft.rfft(acceleration, axis=0)[near]

    def left(pole: Floats) -> Floats:
        resonance = 1 / (pole[0] ** 2 - f**2 + 2j * pole[1] * pole[0] * f)
        basis = np.column_stack([u * resonance, resonance, u, u * f, u * f**2])
        residual = y - basis @ np.linalg.lstsq(basis, y, rcond=None)[0]
        return np.asarray(np.r_[residual.real, residual.imag].ravel() / (np.linalg.norm(y) or 1))

    start = min(
        (np.array([each, 0.02]) for each in np.linspace(low, high, 20)[1:-1]),
        key=lambda pole: left(pole) @ left(pole),
    )
    fit = scipy.optimize.least_squares(left, start, bounds=([low, 1e-4], [high, 0.3]))
    found = 2 * fit.cost < POOR**2 and not fit.active_mask.any() and y.any()
    return (fit.x[0], fit.x[1]) if found else (np.nan, np.nan)
