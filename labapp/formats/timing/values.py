"""What a column's values show: a steady rise, a count, an overflow, or a second's fraction."""

import numpy as np

from drivers.rig import Floats
from labapp.formats.sheet import Column
from labapp.formats.timing.fitting import COARSE, JUDGED, usual_steps

HEAD = 20_000
"""The rows by which a column is judged."""
_BINARY = tuple(2.0**bits for bits in (8, 10, 12, 14, 15, 16, 20, 24, 31, 32))
_DECIMAL = (1e3, 1e6, 1e9)
_CLOCK_FACE = (60.0, 3600.0, 86_400.0, 60_000.0, 3_600_000.0, 86_400_000.0)


def steps_of(times: Floats) -> Floats:
    """The steps from each known time to the next."""
    return np.diff(times[np.isfinite(times)])


def in_ones(steps: Floats) -> bool:
    """Whether they are those of a count."""
    return bool(steps.size and np.median(steps) == 1 and (steps == np.round(steps)).all())


def rising(steps: Floats) -> bool:
    """Whether they go up, and hardly ever down."""
    return bool(steps.size and np.mean(steps >= 0) > 0.99 and steps.max() > 0)


def rises(column: Column) -> bool:
    """The same, for a column's first values."""
    return rising(steps_of(column.head(HEAD)))


def steady(steps: Floats) -> bool:
    """Whether it rises at one speed. Over several rows, jitter and rounding even out."""
    if not rising(steps):
        return False
    rows = int(np.clip(len(steps) // 8, 1, 16))
    strides = steps[: len(steps) // rows * rows].reshape(-1, rows).sum(axis=1)
    usual = np.median(strides)
    return bool(usual > 0 and np.mean(np.abs(strides / usual - 1) < 0.3) >= 0.75)


def part_of(whole: Column) -> tuple[Column, float] | None:
    """The column that goes round once for each step of this one, as ``ms`` beside a stamp does."""
    steps = np.diff(whole.head(JUDGED))
    turns = np.isfinite(steps) & (steps != 0)
    if whole.problem or not (steps > 0).any() or turns.mean() > 1 - COARSE:
        return None
    for column in whole.group.columns:
        if column is whole or column.length != whole.length or column.problem or column.stamps:
            continue
        values = column.head(JUDGED)
        moves = np.diff(values)
        if np.mean(moves[turns] < 0) > 0.9 and np.mean(moves[~turns] >= 0) > 0.99:
            rounds = (1.0, 10.0, 60.0, 100.0, 1e3, 1e4, 1e5, 1e6, 1e7, 1e9)
            full = next((size for size in rounds if 0.7 * size < np.nanmax(values) < size), None)
            if full and np.nanmin(values) >= 0:
                return column, float(np.median(steps[steps > 0])) / full
    return None


def unwrap(times: Floats) -> float | None:
    """Carry on a counter that overflows, in place. A time that merely starts again is left."""
    back = np.flatnonzero(times[1:] < times[:-1])
    if not back.size or len(back) > len(times) / 4:
        return None
    steps, drops = usual_steps(steps_of(times[:HEAD])), times[back] - times[back + 1]
    if not steps.size:
        return None
    whole = bool((steps == np.round(steps)).all())
    for size in (*(_BINARY + _DECIMAL) * whole, *_CLOCK_FACE * bool(times[0])):
        reach = min(10 * steps.max(), size / 4)
        if ((size - drops >= 0) & (size - drops <= reach)).all() and np.nanmax(times) < size:
            for turn, (start, stop) in enumerate(zip(back, [*back[1:], len(times)], strict=True)):
                times[start + 1 : stop + 1] += (turn + 1) * size
            return size
    return None
