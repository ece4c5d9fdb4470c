"""The probability of damage between two recordings, or before and after an event in one."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

import estimators
from drivers.rig import Floats
from estimators import METHODS, Damage, probability
from estimators.probability import Densities, Uncertain
from estimators.signals.substructures import frf_index
from labapp.errors import LabError
from labapp.offline.replay import BLOCK
from labapp.recording import Recording
from labapp.setups.setup import Setup
from labapp.setups.uncertainty import Uncertainty
from labapp.tracking.history import supported_stiffness
from labapp.tracking.worker import outlook
from labapp.units import stiffness_unit

PREFERRED = ("aekf", "aekf-ui")
MARGIN = 0.25
"""Seconds that are left out on each side of an event."""
LEAST_SECONDS = 1.0
MOST_FRF_SAMPLES = 200_000

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Span:
    """Some samples of a recording. A method's estimate at their end stands for them."""

    recording: Recording
    start: int
    stop: int

    @classmethod
    def whole(cls, recording: Recording) -> "Span":
        """All of a recording."""
        return cls(recording, 0, recording.length)

    def __str__(self) -> str:
        start, stop = self.start / self.recording.rate, self.stop / self.recording.rate
        return f"{self.recording.path.name} from {start:.1f} to {stop:.1f} s"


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


def around_event(
    recording: Recording, at: float | None = None, found: Sequence[Damage] = ()
) -> tuple[Span, Span]:
    """Before and after a time. By default that is all the valve events, or else all of `found`."""
    valves = [event.sample / recording.rate for event in recording.events if event.kind == "open"]
    onsets = [time for each in found for time in (each.time, each.time + each.duration)]
    if not (times := [at] if at is not None else valves or onsets):
        raise LabError(
            f"{recording.path.name} has no valve event, and no damage was found in it. "
            "Give the time of an event, or a second recording."
        )
    before, after = min(times) - MARGIN, max(times) + MARGIN
    if not min(before, recording.duration - after) >= LEAST_SECONDS:
        raise LabError(
            f"The probability of damage needs {LEAST_SECONDS + MARGIN:g} s before and after the "
            f"event, and {recording.path.name} has {recording.duration:.1f} s in all."
        )
    return (
        Span(recording, 0, round(before * recording.rate)),
        Span(recording, round(after * recording.rate), recording.length),
    )


def usual_method(*setups: Setup) -> str:
    """The most accurate of the chosen methods that all these setups allow, or else the first."""
    chosen = setups[0].methods or PREFERRED
    ranked = sorted(chosen, key=lambda name: name not in PREFERRED)
    able = (name for name in ranked if all(outlook(s, name).status == "ok" for s in setups))
    return next(able, ranked[0])


def assess(
    sound: Span,
    damaged: Span,
    method: str | None = None,
    uncertainty: Uncertainty | None = None,
    progress: Progress = lambda share: None,
) -> Assessment:
    """Run a method on each span, and again with each uncertain value moved either way."""
    spans, setup = (sound, damaged), sound.recording.setup
    method = method or usual_method(*(span.recording.setup for span in spans))
    doubt = uncertainty or setup.uncertainty
    if setup.parts != damaged.recording.setup.parts:
        raise LabError("The two recordings are not of the same structure.")
    if method not in METHODS:
        raise LabError(f"There is no method {method!r}. `labapp methods` lists them.")
    states = [outlook(span.recording.setup, method) for span in spans]
    for span, state in zip(spans, states, strict=True):
        if state.reason:
            name = span.recording.path.name
            raise LabError(f"{METHODS[method].label} cannot run on {name}: {state.reason}.")

    factors = {"mass": Uncertain(doubt.mass, doubt.mass_distribution)}
    if METHODS[method].uses_damping_ratios and setup.structure.damping_ratios:
        damping = Uncertain(doubt.damping, doubt.damping_distribution)
        factors |= dict.fromkeys(("first damping ratio", "second damping ratio"), damping)
    factors = {name: factor for name, factor in factors.items() if factor.scatter}
    total, done = (1 + 2 * len(factors)) * sum(span.stop - span.start for span in spans), 0

    def identify(span: Span, values: Floats) -> tuple[Floats, Floats]:
        def count(samples: int) -> None:
            nonlocal done
            progress((done := done + samples) / total)

        return _final(span, method, dict(zip(factors, values, strict=True)), count)

    before, after = (
        probability.propagate(partial(identify, s), [*factors.values()]) for s in spans
    )
    assumed = [f"{name} {100 * f.scatter:g} % ({f.distribution})" for name, f in factors.items()]
    backwards = (
        f"Warning: {damaged.recording.path.name} is the earlier recording, but stands for the "
        "state after. A loss between the two then shows as a gain, and not as damage."
    )
    notes = (
        *[backwards] * damaged.recording.earlier_than(sound.recording),
        f"{METHODS[method].label} on {sound}, against {damaged}.",
        f"Scatter: {', '.join([*assumed, 'the method’s own band'])}. A part that has not changed "
        f"has a probability of about {100 * (1 - doubt.confidence):g} %.",
        *states[0].notes,
    )
    return Assessment(setup.parts, before, after, doubt.confidence, _frf_index(*spans), notes)


def _final(
    span: Span, method: str, factors: dict[str, float], count: Callable[[int], None]
) -> tuple[Floats, Floats]:
    setup = span.recording.setup
    structure = copy.copy(setup.first_guess())
    structure.masses = structure.masses * factors.get("mass", 1)
    if ratios := structure.damping_ratios:
        first, second = (factors.get(f"{which} damping ratio", 1) for which in ("first", "second"))
        structure.damping_ratios = ratios[0] * first, ratios[1] * second
    tracker = estimators.Tracker(
        method, structure, setup.sensors(), setup.tracking.settings(method)
    )
    stiffness = deviation = np.full(setup.floors, np.nan)
    for start in range(span.start, span.stop, BLOCK):
        block = span.recording.read(start, min(start + BLOCK, span.stop))
        try:
            estimates = tracker.process(*setup.split(block))
        except FloatingPointError as error:
            raise LabError(f"{METHODS[method].label} failed on {span}: {error}.") from None
        stiffness = supported_stiffness(estimates)[-1]
        deviation = estimates.stiffness_sd[-1]
        count(len(block))
    return stiffness, deviation


def _frf_index(sound: Span, damaged: Span) -> Floats:
    setup, chains = sound.recording.setup, []
    for span in (sound, damaged):
        own = span.recording.setup
        block = span.recording.read(max(span.start, span.stop - MOST_FRF_SAMPLES), span.stop)
        acceleration, given, _ = own.split(block)
        alike = own.excitation.at == setup.excitation.at and own.sample_rate == setup.sample_rate
        if given is None or acceleration.shape[1] < setup.floors or not alike:
            return np.full(setup.floors, np.nan)
        chains.append(np.nan_to_num(np.column_stack([acceleration, given])))
    return frf_index(setup.first_guess(), setup.sensors(), *chains)
