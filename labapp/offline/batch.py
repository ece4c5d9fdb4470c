"""A recording cut at its events, and each stretch between them fitted in one batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.rig import Floats
from estimators import METHODS, BatchFit, Damage, fit_batch
from estimators.model.calibrated import Calibrated
from estimators.model.changes import SAME_EVENT, Change
from labapp.recording import Recording
from labapp.results.history import History, median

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
    damage: Sequence[Damage | Change],
    history: History,
    methods: Sequence[str],
    model_at: Callable[[int], Calibrated | None],
) -> tuple[Stretch, ...]:
    """Between the times of the valve events and the changes, on the model as the judge had it."""
    if recording.setup.excitation.kind == "ambient" or not recording.setup.methods:
        return ()
    structure, sensors, stretches = recording.setup.first_guess(), recording.setup.sensors(), []
    for start, stop in _between(recording.duration, valves, damage):
        first, last = round(start * recording.rate), round(stop * recording.rate)
        rows = [
            history.before(name, last).stiffness for name in methods if not METHODS[name].published
        ]
        online = median(rows, structure.floors)
        guess = structure.with_stiffness(np.where(np.isnan(online), structure.stiffness, online))
        block = _read(recording, first, last)
        fit = fit_batch(
            guess, sensors, *recording.setup.split(block)[:2], calibrated=model_at(last)
        )
        if len(block) < last - first:
            note = f"The batch fit of a long stretch takes {PIECES} pieces of it, evenly spread."
            fit = replace(fit, notes=(*fit.notes, note))
        stretches.append(Stretch(start=start, stop=stop, fit=fit, online=online))
    return tuple(stretches)


def _between(
    duration: float, valves: Sequence[float], damage: Sequence[Damage | Change]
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
