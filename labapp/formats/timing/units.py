"""The unit of a time column that states none."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from labapp.formats.sheet import FormatError, StatedClock
from labapp.formats.timing.columns import TimeColumn
from labapp.formats.timing.fitting import round_rate
from labapp.formats.timing.names import SECONDS
from labapp.setups.clock import Clock

MOST_RATE = 250_000.0
SAME_RATE = 0.002
"""Rates within this share of each other are not worth resampling, and do not contradict."""
USUAL_RATES = (5.0, 26_000.0)
"""Hz. A time with no unit gets the unit that puts its rate in this range."""
_UNSTATED = ("s", "ms", "us", "ns", "d")
_ASK_UNIT = 'add [time] unit = "ms" (or "s", "us", "ns") to the setup'


class Given(NamedTuple):
    """What a setup says about time. `first` and `top` are the frame's outermost frequencies."""

    time: Clock = Clock()
    rate: float | None = None
    top: float = 0.0
    first: float = 0.0


def witnessed_unit(
    time: TimeColumn, others: Iterable[TimeColumn], stated: StatedClock | None
) -> str | None:
    """The unit in which the time agrees with another clock of the file, or with the calendar."""
    if 1e12 < time.column.head(1)[0] < 4e12 and time.counts_rows:
        return "ms"  # since 1970
    steps = [stated.step] if stated else []
    steps += [float(t.steps.mean()) * SECONDS[t.unit] for t in others if t.unit and t.steps.size]
    own = float(time.steps.mean())
    fitting = (u for step in steps for u in _UNSTATED if abs(own * SECONDS[u] / step - 1) < 0.1)
    return next(fitting, None)


def only_counts(time: TimeColumn) -> FormatError:
    """The refusal of a column that could be a time or a count."""
    return FormatError(
        f"its column {time.source} advances by {np.median(time.steps):g} a row, and has no unit; "
        f"if it is a time, {_ASK_UNIT}, and if it counts samples, add their rate as [time] rate"
    )


def plausible_unit(time: TimeColumn, given: Given) -> tuple[str, list[str]]:
    """The unit of a time that has none, and warnings."""
    step, first = float(time.steps.mean()), float(np.nanmin(time.column.head(1000)))
    rates = {unit: round_rate(1 / (step * size), 1e-3) for unit, size in SECONDS.items()}
    day_number = 2e4 < first < 8e4 or 6e5 < first < 8e5  # a spreadsheet's, or MATLAB's
    if day_number and rates["s"] > MOST_RATE:
        units = ["d"]
    elif step >= 1:
        units = ["ms", "us", "ns"]
    elif rates["ms"] <= min(time.column.length, USUAL_RATES[1]):
        units = ["s", "ms"]
    else:
        return "s", []
    units = [unit for unit in units if USUAL_RATES[0] <= rates[unit] <= USUAL_RATES[1]]
    readings = " or ".join(f"{unit} ({rates[unit]:g} Hz)" for unit in units)
    if len(units) == 1:
        (unit,) = units
        gives = f"which gives {rates[unit]:g} Hz"
        return unit, [f"The time has no unit. It was taken to be in {unit}, {gives}."]
    possible = [u for u in units if 2 * given.top <= rates[u] <= time.column.length]
    chosen = [u for u in units if given.rate and abs(rates[u] / given.rate - 1) < SAME_RATE]
    if len(chosen := chosen or possible) != 1:
        raise FormatError(
            f"its time {time.source} advances by {step:g} a row, and has no unit"
            f"{f': it could be {readings}' * bool(units)}; {_ASK_UNIT}"
        )
    taken = f"It was taken to be in {chosen[0]}; [time] unit sets another"
    return chosen[0], [f"The unit of the time {time.source} could be {readings}. {taken}."]
