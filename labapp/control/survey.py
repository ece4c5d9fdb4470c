"""The survey: a short, gentle test of whether the frame and its sensors are as the setup says."""

from dataclasses import dataclass

import numpy as np
import scipy

from drivers.rig import Floats
from estimators import BatchFit, Beams, Structure, fit_batch
from labapp.control.level import climb_seconds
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
BETTER = 0.75
"""Flexible beams are offered if they leave at most this share of the rigid ones' misfit."""
LEAST_COUPLING = 0.02
"""Their mean coupling must also be this share of the stiffness."""


@dataclass(frozen=True)
class Offer:
    """Flexible beams, where they fit better than the setup's rigid ones.

    Attributes:
        stiffness: Each storey's with them, without its stiffness elements, in N/m.
        misfits: The share of the motion that each leaves unexplained. NaN if rigid ones do not fit.
    """

    stiffness: Floats
    coupling: Floats
    misfits: tuple[float, float]

    def __str__(self) -> str:
        flexible, rigid = (100 * each for each in self.misfits)
        other = "rigid ones do not fit at all" if np.isnan(rigid) else f"rigid ones {rigid:.1f} %"
        return (
            f"Flexible beams fit this frame better: they leave {flexible:.1f} % of its motion "
            f'unexplained, and {other}. To use them, set the frame\'s beams to "flexible".'
        )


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
    offer: Offer | None = None


def survey_setup(setup: Setup) -> Setup:
    """The setup as gentle noise, with no valve event and no method."""
    if setup.input_column is None or not setup.columns("acceleration"):
        raise LabError("A survey needs an accelerometer, and the measured force or base motion.")
    seconds = np.clip(CYCLES / setup.stiffened().frequencies()[0], LEAST_SECONDS, MOST_SECONDS)
    rms = setup.excitation.level / (4 if setup.excitation.kind == "record" else 1)
    gentle = setup.changed(
        name=f"{setup.name} survey",
        elements=[element.model_copy(update={"opens_at": None}) for element in setup.elements],
        excitation={"kind": "noise", "level": LEVEL * rms, "band": None, "frequency": None},
        tracking={"methods": []},
        simulation={"sized_at": setup.simulation.sized_at or (1.0 if setup.target else rms)},
    )
    return gentle.changed(duration=float(np.ceil(seconds + climb_seconds(gentle))))


def evaluate(recording: Recording, *, offers: bool = True) -> Survey:
    """Frequency responses, modes and storey stiffness, from a recording with broad-band input.

    The responses are those to the first input. Unless it `offers`, no other model is tried.
    """
    setup, model = recording.setup, recording.setup.stiffened()
    samples = recording.read(0, recording.length)
    acceleration, given, _ = setup.split(np.nan_to_num(samples))
    if given is None or recording.duration < LEAST_SECONDS / 2:
        raise LabError("The survey was too short to tell anything.")
    given = given.reshape(len(given), -1)
    hertz, response, coherence = _responses(setup, given, acceleration)

    floors, warnings = tuple(setup.columns("acceleration")), []
    for floor, column in zip(floors, coherence.T, strict=True):
        if np.median(column) < COHERENT:
            name = setup.sensor_name(("acceleration", floor))
            warnings.append(f"The input explains little of {name}. Check both, or raise the level.")
    fit, offer = None, None
    if len(floors) == setup.floors and not warnings:
        fit, offer, warnings = _fit(setup, samples, offers)

    expected = model.frequencies()
    if offer:
        expected = model.with_stiffness(
            offer.stiffness + _added(setup), offer.coupling
        ).frequencies()
    elif fit:
        expected = fit.frequencies
    modes = [_mode(recording.rate, given, acceleration, expected, i) for i in range(setup.floors)]
    frequencies, damping = np.transpose(modes)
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
        offer=offer,
    )


def _added(setup: Setup) -> Floats:
    return setup.full_stiffness - setup.structure.stiffness


def _responses(
    setup: Setup, given: Floats, acceleration: Floats
) -> tuple[Floats, np.ndarray, Floats]:
    """The lines in the band, the response to the first input, and the coherence with them all."""
    options = {
        "fs": setup.sample_rate,
        "nperseg": len(given) // (2 + given.shape[1] ** 2),
        "axis": 0,
    }
    hertz, cross = scipy.signal.csd(given[:, :, None], acceleration[:, None], **options)
    inputs = scipy.signal.csd(given[:, :, None], given[:, None], **options)[1]
    power = scipy.signal.welch(acceleration, **options)[1]
    responses = np.linalg.pinv(inputs) @ cross
    with np.errstate(invalid="ignore", divide="ignore"):
        coherence = np.nan_to_num(np.sum(cross.conj() * responses, axis=1).real / power)
    band = (hertz >= setup.band[0]) & (hertz <= setup.band[1])
    return hertz[band], responses[band, 0], coherence[band]


def _fit(
    setup: Setup, samples: Floats, offers: bool
) -> tuple[BatchFit | None, Offer | None, list[str]]:
    """The setup's model fitted, any better one, and what is wrong if neither fits."""
    from estimators.signals.spectral import ANY_CAUSE, Spectra

    model, sensors, signals = setup.stiffened(), setup.sensors(), setup.split(samples)[:2]
    if signals[1] is not None and not sensors.other_inputs:
        spectra = Spectra(model, sensors, np.nan_to_num(np.column_stack([signals[0], signals[1]])))
        rough = spectra.fit()
        if rough.misfit.max() < POOR:
            model = model.with_stiffness(rough.stiffness)
        elif fault := spectra.likely_cause(0.0):
            return None, None, [fault.sentence(setup.sensor_name)]

    def fitted(beams: Beams | None) -> BatchFit | None:
        frame = Structure(model.masses, model.stiffness, beams=beams, hysteretic=model.hysteretic)
        fit = fit_batch(frame, sensors, *signals)
        return fit if np.isfinite(fit.stiffness).all() else None

    own, offer = fitted(model.beams and Beams()), None
    if offers and setup.floors > 1 and not model.beams and (other := fitted(Beams())):
        coupling, rigid = other.parameters["coupling"], own.misfit if own else np.nan
        bare = other.stiffness - _added(setup)
        matters = coupling.mean() > LEAST_COUPLING * other.stiffness.mean() and bare.min() > 0
        if matters and not other.misfit >= BETTER * rigid:
            offer = Offer(bare, np.maximum(coupling, 0), (other.misfit, rigid))
    return own, offer, [] if own or offer else [f"So far {ANY_CAUSE}"]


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
    f, u, y = hertz[near, None], *(np.fft.rfft(x, axis=0)[near] for x in (given, acceleration))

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
