"""The probability of damage between two recordings, or before and after an event in one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from drivers.rig import Floats
from estimators import METHODS
from estimators.damage import probability
from estimators.damage.between import Difference, difference
from estimators.damage.probability import Densities, Uncertain
from estimators.damage.wording import listed, sentence
from estimators.fitting.solution import NoFitError
from estimators.signals.substructures import frf_index
from labapp.errors import LabError
from labapp.offline.spans import Span, around_event, typical_stiffness, unchanged
from labapp.results.baseline import MOST_SECONDS, signals_like
from labapp.results.follower import MethodState, readiness
from labapp.setups.setup import Setup
from labapp.setups.uncertainty import Uncertainty
from labapp.units import stiffness_unit

__all__ = ["Assessment", "Span", "around_event", "assess", "usual_method"]

PREFERRED = ("aekf", "aekf-ui")
MOST_FRF_SAMPLES = 200_000

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Assessment:
    """Each part's stiffness in two states, as random variables. NaN is what is not known.

    Attributes:
        parts: As `Setup.parts`.
        frf_index: The substructure FRF index, which uses no method.
        notes: What was compared, and under which assumptions, in sentences.
    """

    parts: Sequence[str]
    sound: Densities
    damaged: Densities
    confidence: float
    frf_index: Floats
    notes: tuple[str, ...] = ()

    @property
    def unit(self) -> tuple[str, float]:
        """The unit in which to show the stiffness, and its size in N/m."""
        return stiffness_unit([np.fmin.reduce(self.sound.mean)])

    @property
    def limits(self) -> Floats:
        """The stiffness that each part exceeded before, with the `confidence`."""
        return self.sound.quantile(1 - self.confidence)

    @property
    def probability(self) -> Floats:
        """Of damage, for each part."""
        return probability.probability_of_damage(self.sound, self.damaged, self.confidence)

    @property
    def extent(self) -> Floats:
        """The share of its stiffness that each part has lost."""
        return probability.damage_extent(self.sound, self.damaged)

    def as_dict(self) -> dict[str, object]:
        """The figures, for JSON. Each array has one value a part."""
        return {
            "parts": list(self.parts),
            "before": self.sound.mean,
            "after": self.damaged.mean,
            "extent": self.extent,
            "probability": self.probability,
            "frf_index": self.frf_index,
            "notes": self.notes,
        }


def usual_method(*setups: Setup) -> str:
    """The most accurate of the chosen methods that all these setups allow, or else the first."""
    chosen = setups[0].methods or PREFERRED
    ranked = sorted(chosen, key=lambda name: name not in PREFERRED)
    able = (name for name in ranked if all(readiness(s, name).status == "ok" for s in setups))
    return next(able, ranked[0])


def assess(
    sound: Span,
    damaged: Span,
    method: str | None = None,
    uncertainty: Uncertainty | None = None,
    progress: Progress = lambda share: None,
) -> Assessment:
    """Compare two spans like with like, and carry the uncertain values through a method.

    The comparison is the judge's, on the calibrated model. Of a span with a change within it, the
    first counts up to that change and the second from it on. A published form gives the stiffness
    before, and runs again with each uncertain value moved either way. So does any method for the
    parts that the comparison cannot give.
    """
    spans, setup = (sound, damaged), sound.recording.setup
    method = method or usual_method(*(span.recording.setup for span in spans))
    doubt = uncertainty or setup.uncertainty
    if setup.parts != damaged.recording.setup.parts:
        raise LabError("The two recordings are not of the same structure.")
    if method not in METHODS:
        raise LabError(f"There is no method {method!r}. `labapp methods` lists them.")
    states = [readiness(span.recording.setup, method) for span in spans]
    for span, state in zip(spans, states, strict=True):
        if state.reason:
            name = span.recording.path.name
            raise LabError(f"{METHODS[method].label} cannot run on {name}: {state.reason}.")

    factors = {"mass": Uncertain(doubt.mass, doubt.mass_distribution)}
    if METHODS[method].uses_damping_ratios and setup.structure.damping_ratios:
        damping = Uncertain(doubt.damping, doubt.damping_distribution)
        factors |= dict.fromkeys(("first damping ratio", "second damping ratio"), damping)
    factors = {name: factor for name, factor in factors.items() if factor.scatter}
    (sound, first), (damaged, second) = (
        unchanged(sound, start=True),
        unchanged(damaged, start=False),
    )
    spans, (measured, obstacle) = (sound, damaged), _difference(sound, damaged)
    compared = np.isfinite(measured.ratio) & states[0].determined
    own_way = METHODS[method].form != "improved" or len(factors) > ("mass" in factors)
    tracked = spans if (~compared & states[0].determined).any() else spans[:own_way]
    total, done = (1 + 2 * len(factors)) * sum(span.stop - span.start for span in tracked), 0

    def count(samples: int) -> None:
        nonlocal done
        progress((done := done + samples) / total)

    @cache
    def typical(later: bool, *values: float) -> tuple[Floats, Floats]:
        if len(tracked) <= later:
            return measured.ratio * np.nan, measured.ratio * np.nan
        return typical_stiffness(
            spans[later], method, dict(zip(factors, values, strict=True)), count
        )

    def densities(*, later: bool) -> Densities:
        def identify(values: Floats) -> tuple[Floats, Floats]:
            (before, _), (own, own_sd) = typical(False, *values), typical(later, *values)
            plain = np.isfinite(before * typical(False, *np.ones(len(values)))[0])
            mass = dict(zip(factors, values, strict=True)).get("mass", 1)
            value = np.where(plain, before, mass * measured.stiffness) * measured.ratio**later
            sd = value * measured.ratio_sd / 2**0.5  # each of the two has half of its variance
            return np.where(compared, value, own), np.where(compared, sd, own_sd)

        return probability.propagate(identify, [*factors.values()])

    before, after = densities(later=False), densities(later=True)
    progress(1.0)
    index, no_index = _frf_index(*spans)
    assumed = [f"{name} {100 * f.scatter:g} % ({f.distribution})" for name, f in factors.items()]
    backwards = (
        f"Warning: {damaged.recording.path.name} is the earlier recording, but stands for the "
        "state after. A loss between the two then shows as a gain, and not as damage."
    )
    notes = (
        *first,
        *second,
        *[backwards] * damaged.recording.earlier_than(sound.recording),
        f"{METHODS[method].label} on {sound}, against {damaged}.",
        f"Scatter: {', '.join([*assumed, 'and that of the data'])}. A part that has not changed "
        f"has a probability of about {100 * (1 - doubt.confidence):g} %.",
        *(f"{sentence(each, setup.sensor_name, 'between the two')}" for each in measured.changes),
        *_how(setup, compared, np.isfinite(before.mean * after.mean), states[0], obstacle),
        *[f"There is no FRF index{no_index}."] * bool(no_index and not setup.truss),
        *states[0].notes,
    )
    return Assessment(setup.parts, before, after, doubt.confidence, index, notes)


def _difference(sound: Span, damaged: Span) -> tuple[Difference, str]:
    """What a comparison like with like gives, and why it gives no more."""
    setup = sound.recording.setup
    try:
        first, second = (
            signals_like(setup, recording, start, min(stop, start + most))
            for recording, start, stop in ((s.recording, s.start, s.stop) for s in (sound, damaged))
            for most in [round(MOST_SECONDS * recording.rate)]
        )
        found = difference(setup.first_guess(), setup.sensors(), first, second)
    except LabError as error:
        return Difference(*np.full((3, setup.floors), np.nan)), str(error)
    except NoFitError as error:
        return Difference(*np.full((3, setup.floors), np.nan)), f"There is no fit: {error}."
    return found, "The fit does not determine it."


def _how(
    setup: Setup, compared: np.ndarray, known: np.ndarray, state: MethodState, obstacle: str
) -> Iterator[str]:
    """How each part was assessed, or why it was not."""
    parts, determined = np.array(setup.parts), np.array(state.determined)
    for which, text in (
        (
            compared,
            "the change is measured on the calibrated model, with an allowance for the amplitude.",
        ),
        (
            known & ~compared & (not setup.truss),
            f"only the method's tracks are compared, not like with like. {obstacle}",
        ),
        (~known & ~determined, "no figures, because these sensors do not determine the stiffness."),
        (
            ~known & determined,
            "no figures, because the method gives no stiffness on one of the two. "
            "`labapp compare` says why.",
        ),
    ):
        if which.any():
            yield f"{'Everywhere' if which.all() else listed(parts[which].tolist())}: {text}"


def _frf_index(sound: Span, damaged: Span) -> tuple[Floats, str]:
    """The index, and the end of a sentence on why it is missing, if it is."""
    setup, chains = sound.recording.setup, []
    none = np.full(setup.floors, np.nan)
    for span in (sound, damaged):
        own = span.recording.setup
        block = span.recording.read(max(span.start, span.stop - MOST_FRF_SAMPLES), span.stop)
        acceleration, given, _ = own.split(block)
        if given is None or len(own.sensors().inputs) > 1 or acceleration.shape[1] < setup.floors:
            return none, ": it needs one measured input, and every floor's acceleration"
        if own.excitation.at != setup.excitation.at or own.sample_rate != setup.sample_rate:
            return none, ": it needs the same rate, and the shaker at the same place, in both"
        chains.append(np.nan_to_num(own.signals(block)))
    index = frf_index(setup.first_guess(), setup.sensors(), *chains)
    return index, ": it needs 16 cycles of the first mode in each" * bool(np.isnan(index).any())
