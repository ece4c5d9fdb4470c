"""Stretches of a recording, and the stiffness that stands for one."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

import estimators
from drivers.rig import Floats
from estimators import METHODS, Damage
from estimators.damage.wording import sentence
from estimators.methods.adaptation.misfit import STEP
from estimators.model.changes import LEAST_LOSS
from labapp.errors import LabError
from labapp.offline.replay import BLOCK
from labapp.recording import Recording
from labapp.results.history import supported_stiffness

MARGIN = 0.25
"""Seconds that are left out on each side of an event."""
LEAST_SECONDS = 1.0
POINTS = 1000
"""Of a track, that its typical value is taken from."""


@dataclass(frozen=True)
class Span:
    """Some samples of a recording."""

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


def unchanged(span: Span, *, start: bool) -> tuple[Span, list[str]]:
    """The span up to its first change if `start`, and else from its last, with a note of that."""
    recording, setup = span.recording, span.recording.setup
    judge = estimators.Judge(setup.first_guess(), setup.sensors())
    for first in range(span.start, span.stop, BLOCK) if judge.covered.any() else ():
        judge.process(*setup.split(recording.read(first, min(first + BLOCK, span.stop)))[:2])
    offset = span.start / recording.rate
    changes = [replace(each, time=each.time + offset) for each in judge.verdict().changes]
    if not changes:
        return span, []
    if start:
        kept = replace(span, stop=round((min(e.time for e in changes) - MARGIN) * recording.rate))
    else:
        end = max(each.time + each.duration for each in changes) + MARGIN
        kept = replace(span, start=min(round(end * recording.rate), span.stop - 1))
    said = " ".join(sentence(each, setup.sensor_name) for each in changes)
    part = "before" if start else "after"
    return kept, [
        f"Warning: {recording.path.name} has a change within it. {said} "
        f"Only the time {part} that is used."
    ]


def typical_stiffness(
    span: Span, method: str, factors: dict[str, float], count: Callable[[int], None]
) -> tuple[Floats, Floats]:
    """A method's value for a span, and its standard deviation, with some values scaled.

    On a frame that is the track's median over the later half of the shaking, by energy, and the
    deviation holds the track's scatter and the model error. A truss's track only converges, so its
    last value stands. `count` is told the samples done.
    """
    setup = span.recording.setup
    structure = copy.copy(setup.first_guess())
    structure.masses = structure.masses * factors.get("mass", 1)
    if ratios := structure.damping_ratios:
        first, second = (factors.get(f"{which} damping ratio", 1) for which in ("first", "second"))
        structure.damping_ratios = ratios[0] * first, ratios[1] * second
    settings = setup.tracking.settings(method)
    tracker = estimators.Tracker(method, structure, setup.sensors(), settings)
    stride, tracks, bands, powers = 1 + (span.stop - span.start) // POINTS, [], [], []
    for start in range(span.start, span.stop, BLOCK):
        signals = setup.split(span.recording.read(start, min(start + BLOCK, span.stop)))
        try:
            estimates = tracker.process(*signals)
        except FloatingPointError as error:
            raise LabError(f"{METHODS[method].label} failed on {span}: {error}.") from None
        motion = np.nan_to_num(signals[0], posinf=0, neginf=0)
        kept = slice((len(motion) - 1) % stride, None, stride)
        tracks.append(supported_stiffness(estimates)[kept])
        bands.append(estimates.stiffness_sd[kept])
        powers.append(np.sum((motion - np.median(motion, axis=0))[kept] ** 2, axis=1))
        count(len(motion))
    track, band, power = map(np.concatenate, (tracks, bands, powers))
    if setup.truss:
        return track[-1], band[-1]
    smallest = tracker.resolution.smallest_loss
    model_error = np.where(np.isfinite(smallest) & (smallest > LEAST_LOSS), smallest / STEP, 0)
    value, deviation = np.full((2, setup.floors), np.nan)
    later = power.cumsum() > power.sum() / 2
    for s in range(setup.floors):
        if (at := later & np.isfinite(track[:, s]) & (power > 0)).any():
            value[s] = np.quantile(track[at, s], 0.5, weights=power[at], method="inverted_cdf")
            squares = (track[at, s] - value[s]) ** 2 + band[at, s] ** 2
            deviation[s] = np.average(squares, weights=power[at]) ** 0.5
    return value, np.hypot(deviation, model_error * value)
