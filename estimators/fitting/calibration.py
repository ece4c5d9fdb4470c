"""Fits the model of a frame and of its sensors to samples of the sound frame.

The frame as the setup has it is tried first, with only its members and damping free. If no flaw
would explain more, that is the model, and an ideal frame loses nothing. Otherwise the joints, the
masses, and each channel's gain and delay are fitted too, all near what the setup says. If that
still fits poorly, one mistake in the wiring is sought.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.displacements import displacement_readings
from estimators.fitting.interference import interference
from estimators.fitting.mistakes import Mistake, likeliest_mistakes
from estimators.fitting.solution import MISFIT_SD, NoFitError
from estimators.fitting.solver import FAR, NEAR, Fit, solve
from estimators.fitting.stretch import Screened, Stretch
from estimators.fitting.unknowns import Priors, Unknowns
from estimators.model.calibrated import NONLINEAR_MISFIT, Calibrated
from estimators.model.structure import Sensors, Structure

DAMPING = {"drag": 1.5, "retardation": 1.5, "dashpots": 0.5}
GUESSED = Priors(scale=1.5, columns=0.7, flexibility=3, joints=0.3, shear=0.7, **DAMPING)
"""For a frame of which only the stiffness is given."""
DRAWN = Priors(scale=1.5, columns=0.3, flexibility=0.3, joints=0.3, braces=0.15, **DAMPING)
"""For one whose members are."""
CHANGED = Priors(scale=0.3, columns=0.7, flexibility=0.1, joints=0.3, braces=0.2, **DAMPING)
"""For one that was calibrated earlier."""
FLAWS = {"stretch": 0.03, "braces": 0.15, "masses": 0.04, "gains": 0.025, "delays": 0.02}
DRAWN_SHEAR = 0.15
SUSPECT_DELAY_SD = 0.3
"""A channel that was wired wrongly may well come from another logger."""
FORCE_GAIN_SD = 0.05
"""A force's gain also takes up any error common to all the masses."""
MOST_LINES = 300
"""More would not help, for the model's error decides the result."""
FLAWLESS_BELOW_MISFIT = 0.015
FLAWLESS_BELOW_SD = 0.005
"""Samples that fix the upper storeys less well than this would not show a flaw either."""
FLAW_ABOVE_SIGMA = 5.0
"""By which the χ² that flaws would explain must exceed that of chance."""
NEGLIGIBLE_FLAW = 0.002
"""Flaws do not count if they would move no gain, mass, flexibility or phase by this much."""
SEEK_MISTAKE_ABOVE_MISFIT = 0.1
SEEK_SIGN_ABOVE_MISFIT = 0.04
"""Under one tone a reversed sensor passes for another stiffness, and leaves little misfit."""
MISTAKE_LEAVES = 0.5
"""Correcting a mistake must leave at most this share of the misfit."""
MISTAKE_ABOVE_GAIN, MISTAKE_ABOVE_SAMPLES = 0.2, 1.0
"""Channels whose gains, or delays, differ by more than this have a mistake among them."""
KNOWN_GAIN_SD = 0.1
FITS_BELOW_MISFIT, POOR_ABOVE_MISFIT = 0.15, 0.2
FAR_FROM_SETUP = 0.35
"""A fit that moves the logs of two gains or masses so far apart counts only if it is very good."""
LEAST_DAMPING_RATIO = -0.004
"""Of the first mode. Under one tone, a reversed sensor looks like a frame that gains energy."""
HIDDEN_SD = 0.005
"""Of a stiffness, for flaws that the noise hides. Only a plain shear frame has none."""
REBAND_ABOVE = 0.15
"""The lines are chosen again if the lowest or the highest mode has moved by this share."""


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A model, and how it came about.

    Attributes:
        flawless: Whether the frame and the sensors are of just the kind that the setup says.
        mistake: The one that had to be corrected, if any.
        data: The samples that were fitted.
    """

    model: Calibrated
    fit: Fit
    flawless: bool
    mistake: Mistake | None
    data: Screened

    def less_sure(self, factor: float) -> Self:
        """With so many times the uncertainty, and the misfit that a few modes may have hidden."""
        misfit = max(self.model.misfit, NONLINEAR_MISFIT * (not self.flawless))
        model = replace(self.model, uncertainty=factor * self.model.uncertainty, misfit=misfit)
        return replace(self, model=model)

    @property
    def driven(self) -> bool:
        """Whether every channel had a part in the fit. In mere rumble the input has none."""
        return self.flawless or _all_matter(self.fit)


def calibrate(
    structure: Structure,
    sensors: Sensors,
    data: Screened,
    earlier: Calibration | None = None,
    most_lines: int = MOST_LINES,
) -> Calibration:
    """Raises `NoFitError` unless some model fits. An `earlier` one is started from."""
    frame = earlier.model.structure if earlier else structure
    stretch = Stretch.of(frame, sensors, data).thinned(most_lines)
    given = Calibrated.as_given(structure)
    if earlier and not (earlier.flawless or earlier.mistake) and earlier.fit.free[-1]:
        fit, flawless = _again(earlier.fit, stretch), False
    else:
        fit, flawless = _fitted(given, sensors, stretch)
    mistake = None
    if _misfit(fit) > SEEK_SIGN_ABOVE_MISFIT:
        fit, mistake = _corrected(given, sensors, stretch, fit) or (fit, None)
    if fit and (plainer := _without_mistakes(fit, given, stretch)):
        fit, mistake = plainer, None
    if not (fit and _misfit(fit) < POOR_ABOVE_MISFIT):
        raise NoFitError("the model fits the data poorly")
    found = fit.unknowns.calibrated(fit.x, given.uncertainty, fit.misfit).structure
    ends = [0, -1]
    if not np.allclose(found.frequencies()[ends], frame.frequencies()[ends], rtol=REBAND_ABOVE):
        with suppress(NoFitError):
            fit = _again(fit, Stretch.of(found, sensors, data).thinned(most_lines)) or fit
    model = model_of(fit, flawless=flawless)
    if not flawless:
        noise, notches = interference(fit)
        model = replace(model, noise=noise, notches=notches, level=data.typical)
    read = displacement_readings(model, sensors, data)
    model = replace(model, readings=model.readings | read)
    flawless &= not model.readings
    return Calibration(model=model, fit=fit, flawless=flawless, mistake=mistake, data=data)


def is_flawless(structure: Structure, sensors: Sensors, data: Screened) -> bool:
    """Whether a few samples already fit all but exactly, with no flaw. It costs little."""
    stretch = Stretch.of(structure, sensors, data).thinned(MOST_LINES)
    fit = _without_flaws(Calibrated.as_given(structure), sensors, stretch)
    return bool(fit and fit.misfit < FLAWLESS_BELOW_MISFIT / 4)


def refit(model: Calibrated, sensors: Sensors, stretch: Stretch) -> Fit:
    """Fit the members and the damping alone, to a frame that may have changed since.

    Raises `NoFitError` if that gives no frame.
    """
    unknowns = Unknowns(model, sensors)
    if fit := _solved(unknowns, stretch, unknowns.deviations(CHANGED)):
        return fit
    raise NoFitError("it did not converge")


def model_of(fit: Fit, *, flawless: bool) -> Calibrated:
    """What the methods take of a fit. They learn all that is unsure of a flawless frame."""
    uncertainty = np.zeros(fit.unknowns.start.structure.floors)
    if not flawless:
        variance = fit.variance_of(fit.unknowns.stiffness_slopes(fit.x))
        uncertainty = np.sqrt(variance + (MISFIT_SD * _misfit(fit)) ** 2)
    if fit.unknowns.drawn or not flawless:
        uncertainty = np.hypot(uncertainty, HIDDEN_SD)
    x = fit.x.copy()
    for kind in ("gains", "delays"):  # which count against each other, so most are taken as right
        x[fit.unknowns.at[kind]] -= np.median(x[fit.unknowns.at[kind]])
    return fit.unknowns.calibrated(x, uncertainty, fit.misfit)


def _fitted(given: Calibrated, sensors: Sensors, stretch: Stretch) -> tuple[Fit | None, bool]:
    """The fit, and whether it needs no flaw."""
    plain = _without_flaws(given, sensors, stretch)
    return plain or _with_flaws(given, sensors, stretch), bool(plain)


def _without_flaws(given: Calibrated, sensors: Sensors, stretch: Stretch) -> Fit | None:
    plain = Unknowns(given, sensors)
    sd = plain.deviations(DRAWN if plain.drawn else GUESSED)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        fit = solve(plain, stretch, sd, give_up_above=FLAWLESS_BELOW_MISFIT)
        slopes = plain.stiffness_slopes(fit.x)
        variance = np.median(np.sum(slopes @ fit.covariance() * slopes, axis=1)[1:].tolist() or 0)
        if fit.misfit < FLAWLESS_BELOW_MISFIT and variance < FLAWLESS_BELOW_SD**2:
            errors, (flawed, sd) = fit.error_profile(), flaw_priors(given, sensors)
            if not _shows_flaws(solve(flawed, stretch, sd, fit.x, errors=errors, rounds=1), fit):
                return fit
    return None


def flaw_priors(
    given: Calibrated, sensors: Sensors, *, weighed: bool = True
) -> tuple[Unknowns, Floats]:
    """All the unknowns, and their prior standard deviations."""
    unknowns = Unknowns(given, sensors, loose=True, weighed=weighed)
    priors = DRAWN._replace(shear=DRAWN_SHEAR) if unknowns.drawn else GUESSED
    sd = unknowns.deviations(priors._replace(**FLAWS))
    sd[unknowns.at["gains"]][[quantity == "force" for quantity, _ in unknowns.signals]] = (
        FORCE_GAIN_SD
    )
    return unknowns, sd


def _with_flaws(given: Calibrated, sensors: Sensors, stretch: Stretch) -> Fit | None:
    unknowns, sd = flaw_priors(given, sensors)
    sd[unknowns.at["delays"]][[each in given.readings for each in unknowns.signals]] = (
        SUSPECT_DELAY_SD
    )
    return _solved(unknowns, stretch, sd)


def _corrected(
    given: Calibrated, sensors: Sensors, stretch: Stretch, without: Fit | None
) -> tuple[Fit, Mistake] | None:
    """A mistake, if the model fits once that is corrected, and far better than it did."""
    only_signs = _misfit(without) < SEEK_MISTAKE_ABOVE_MISFIT
    for suspect in likeliest_mistakes(given, sensors, stretch, only_signs=only_signs):
        fit = _with_flaws(replace(given, readings=suspect.readings), sensors, stretch)
        if (
            fit
            and fit.plain_misfit < FITS_BELOW_MISFIT
            and _is_far_better(fit, without)
            and _all_matter(fit)
        ):
            return fit, suspect
    return None


def _is_far_better(fit: Fit, other: Fit | None) -> bool:
    return (
        not other
        or min(fit.misfit / (other.misfit + 1e-9), fit.plain_misfit / (other.plain_misfit + 1e-9))
        < MISTAKE_LEAVES
    )


def _without_mistakes(fit: Fit, given: Calibrated, stretch: Stretch) -> Fit | None:
    """If a fit has a channel far off, but one that has none is nearly as good: that one."""
    unknowns, model = fit.unknowns, fit.unknowns.calibrated(fit.x, given.uncertainty, 0)
    order, gains, delays = model.corrections(unknowns.signals)
    swapped = order != sorted(order)
    late = np.ptp(delays) * unknowns.sensors.rate > MISTAKE_ABOVE_SAMPLES
    if not (swapped or late or np.ptp(gains) > MISTAKE_ABOVE_GAIN):
        return None
    x, sd = fit.x.copy(), fit.sd.copy()
    x[unknowns.at["gains"].start :] = sd[unknowns.at["gains"].start :] = 0
    other = _solved(Unknowns(given, unknowns.sensors, loose=True), stretch, sd, x)
    return other if not _is_far_better(fit, other) else None


def _all_matter(fit: Fit) -> bool:
    """Whether the data tell every channel's gain. A channel scaled to nothing fits any model."""
    gains = np.zeros(len(fit.x), dtype=bool)
    gains[fit.unknowns.at["gains"]] = True
    return bool((fit.information.diagonal()[gains[fit.free]] > KNOWN_GAIN_SD**-2).all())


def _again(fit: Fit, stretch: Stretch) -> Fit | None:
    return _solved(fit.unknowns, stretch, fit.sd, fit.x)


def _solved(
    unknowns: Unknowns, stretch: Stretch, sd: Floats, start: Floats | None = None
) -> Fit | None:
    """None if the steps lead to no frame."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        errors = FAR if start is None else NEAR
        return _sane(solve(unknowns, stretch, sd, start, errors=errors))
    return None


def _shows_flaws(wider: Fit, plain: Fit) -> bool:
    """The score test: whether the flaws, if they were set free, would explain more than chance."""
    flaws, cov = (
        (wider.free & ~plain.free)[wider.free],
        wider.covariance()[wider.free][:, wider.free],
    )
    gradient = wider.score - wider.precision @ wider.x[wider.free]
    step = (cov @ gradient)[flaws]
    explained = step @ np.linalg.solve(cov[flaws][:, flaws], step)
    chance = flaws.sum() + FLAW_ABOVE_SIGMA * np.sqrt(2 * flaws.sum())
    return bool(explained > chance and _largest(wider, cov @ gradient) > NEGLIGIBLE_FLAW)


def _largest(fit: Fit, step: Floats) -> float:
    whole, at = np.zeros(len(fit.x)), fit.unknowns.at
    whole[fit.free] = np.abs(step)
    flexibility = fit.unknowns.flexibility_unit * whole[at["flexibility"]].item()
    return max(flexibility, whole[at["masses"].start :].max(), whole[at["stretch"]].item())


def _sane(fit: Fit) -> Fit | None:
    """None unless the frame stands and loses energy, and is near the setup's or fits well."""
    at, model = fit.unknowns.at, fit.unknowns.matrices(fit.x)
    moved = max(np.ptp(fit.x[at["masses"]]), np.ptp(fit.x[at["gains"]]))
    good = fit.plain_misfit < SEEK_MISTAKE_ABOVE_MISFIT and _all_matter(fit)
    if not (moved < FAR_FROM_SETUP or good) or np.linalg.eigvalsh(model.springs)[0] <= 0:
        return None
    stands = fit.unknowns.stiffness(model.springs, model.masses).min() > 0
    return fit if stands and model.modes()[1][0] > LEAST_DAMPING_RATIO else None


def _misfit(fit: Fit | None) -> float:
    return fit.plain_misfit if fit else np.inf
