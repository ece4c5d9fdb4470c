"""A recording cut at its events, and each stretch between them fitted in one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.rig import Floats
from estimators import METHODS, BatchFit, Damage, fit_batch
from estimators.model.changes import SAME_EVENT
from labapp.recording import Recording
from labapp.tracking.history import History

SETTLING = 1.0
"""Seconds that are left out after a valve opens, while its cylinder vents, and around a loss."""
MOST_VALUES = 180_000
"""Samples times floors, in one fit. More would only narrow bands that the misfit decides."""
PIECES = 6
"""A longer stretch is sampled by this many pieces, evenly spread."""


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """A time during which the frame did not change, in seconds, and its fit.

    Attributes:
        online: Each storey's median over the improved methods at its end, in N/m.
    """

    start: float
    stop: float
    fit: BatchFit
    online: Floats


def fit_stretches(
    recording: Recording,
    valves: Sequence[float],
    damage: Sequence[Damage],
    history: History,
    methods: Sequence[str],
) -> tuple[Stretch, ...]:
    """Between the times of the valve events and the losses. Each fit starts from the methods'."""
    if recording.setup.excitation.kind == "ambient" or not recording.setup.methods:
        return ()
    structure, sensors, stretches = recording.setup.first_guess(), recording.setup.sensors(), []
    for start, stop in _between(recording.duration, valves, damage):
        first, last = round(start * recording.rate), round(stop * recording.rate)
        rows = [
            history.before(name, last).stiffness for name in methods if not METHODS[name].published
        ]
        storeys = np.reshape(rows, (len(rows), structure.floors)).T
        known = [values[np.isfinite(values)] for values in storeys]
        online = np.array([np.median(values) if len(values) else np.nan for values in known])
        guess = structure.with_stiffness(np.where(np.isnan(online), structure.stiffness, online))
        block = _read(recording, first, last)
        fit = fit_batch(guess, sensors, *recording.setup.split(block)[:2])
        if len(block) < last - first:
            note = f"The batch fit of a long stretch takes {PIECES} pieces of it, evenly spread."
            fit = replace(fit, notes=(*fit.notes, note))
        stretches.append(Stretch(start=start, stop=stop, fit=fit, online=online))
    return tuple(stretches)


def _between(
    duration: float, valves: Sequence[float], damage: Sequence[Damage]
) -> Iterator[tuple[float, float]]:
    """A valve's time is exact, so it stands for a loss that was found at about that time."""
    changes = [(time, time + SETTLING) for time in valves]
    for loss in damage:
        if loss.duration or all(abs(loss.time - time) > SAME_EVENT for time in valves):
            changes.append((loss.time - SETTLING / 2, loss.time + loss.duration + SETTLING))
    start = 0.0
    for begins, ends in sorted([*changes, (duration, duration)]):
        if begins > start:
            yield start, begins
        start = max(start, ends)


def _read(recording: Recording, first: int, last: int) -> Floats:
    """The samples, or pieces of them with a missing row between each two."""
    size = MOST_VALUES // recording.setup.floors // PIECES
    if last - first <= PIECES * (size + 1):
        return recording.read(first, last)
    gap = np.full((1, len(recording.setup.channels)), np.nan)
    starts = np.linspace(first, last - size, PIECES).astype(int).tolist()
    return np.vstack([rows for at in starts for rows in (recording.read(at, at + size), gap)])[:-1]
