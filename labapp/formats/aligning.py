"""The one place where channels, each on its own clock, are brought to one time axis."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from labapp.formats.cells import DAY
from labapp.formats.matching import Reading
from labapp.formats.resampling import interpolated, ratio_of, reached, resampled
from labapp.formats.sheet import FormatError
from labapp.formats.spool import Spool, Spooled
from labapp.formats.timing.units import SAME_RATE, Given
from labapp.setups.setup import MOST_SECONDS, USUAL_RATE

FAST = 1000.0
"""Hz. Unless the setup has a rate, a faster file is decimated, but never below `PER_CYCLE`."""
PER_CYCLE = 20
"""Samples a cycle of the highest mode."""
SIMULTANEOUS = 0.02
"""Samples of two channels that are closer than this share of a step are not interpolated."""
MOST_CUT = 0.15
"""The share of a recording that may be cut from its end, so that every channel lasts to it."""


class Axis(NamedTuple):
    """The common time axis.

    Attributes:
        starts: For each channel, the seconds after which it begins.
        places: For each channel, once it is resampled, where in it the axis begins, and by how
            many of its samples the axis advances at a time.
    """

    rate: float
    length: int
    starts: list[float]
    places: list[tuple[float, float]]
    warnings: list[str]


def common_axis(readings: Sequence[Reading], given: Given) -> Axis:
    """From the first channel's start, at the slowest channel's rate or below."""
    _refuse_unequal(readings)
    timings = [reading.clock.timing for reading in readings]
    slowest = min(range(len(readings)), key=lambda at: timings[at].rate)
    rate, warnings = _analysis_rate(readings, slowest, given)
    starts, notes = _starts(readings)
    ratios = [ratio_of(timing.rate, rate) for timing in timings]
    exact = [t.exact * float(ratio) for t, ratio in zip(timings, ratios, strict=True)]
    axis_rate = exact[slowest]
    origin = (
        starts[slowest] - round(starts[slowest] * axis_rate) / axis_rate
    )  # on the slowest's samples
    places = [((origin - at) * own, own / axis_rate) for at, own in zip(starts, exact, strict=True)]
    ends = [
        round((ceil(timing.span * ratio) - first) / stride)
        for timing, ratio, (first, stride) in zip(timings, ratios, places, strict=True)
    ]
    last, shortest = int(np.argmax(starts)), int(np.argmin(ends))
    names = [repr(reading.column.name) for reading in readings]
    if last != shortest and starts[last] * axis_rate >= ends[shortest]:
        raise FormatError(
            f"{names[shortest]} ends before {names[last]} starts, {starts[last]:g} s into the "
            "recording, so their clocks do not show one test"
        )
    length = min(ends) if min(ends) >= (1 - MOST_CUT) * max(ends) else max(ends)
    if max(ends) - min(ends) > (len(set(exact)) > 1):
        outcome = "The others were cut there" if length < max(ends) else "The rest of it is missing"
        notes.append(
            f"The channels differ in length: {names[shortest]} ends at "
            f"{ends[shortest] / rate:g} s of {max(ends) / rate:g} s. {outcome}."
        )
    delays = [reading.channel.delay or 0.0 for reading in readings]
    places = [
        (first + late * own, stride)
        for (first, stride), late, own in zip(places, delays, exact, strict=True)
    ]
    length -= ceil(max(delays) * axis_rate)  # which a late channel has not seen
    if length < 2 and max(delays):
        raise FormatError(f"it is shorter than a channel's delay of {max(delays):g} s")
    if length / rate > MOST_SECONDS:
        hours = f"{length / rate / 3600:.0f} h, and the limit is {MOST_SECONDS / 3600:.0f} h"
        raise FormatError(f"it lasts {hours}")
    return Axis(rate, length, starts, places, warnings + notes)


def aligned(readings: Sequence[Reading], axis: Axis) -> list[Spooled]:
    """Each channel's samples on the axis."""
    spool = Spool()
    return [
        Spooled(spool, _on_axis(reading, axis, *place))
        for reading, place in zip(readings, axis.places, strict=True)
    ]


def _on_axis(reading: Reading, axis: Axis, first: float, stride: float) -> Floats:
    values = resampled(reading.samples(), reading.clock.timing.rate, axis.rate)
    shift = round(first)
    if max(abs(first - shift), abs(first - shift + (stride - 1) * axis.length)) > SIMULTANEOUS:
        return interpolated(values, first, stride, axis.length)
    values = values[max(shift, 0) : max(shift + axis.length, 0)]
    if len(values) == axis.length:
        return values
    before = min(max(-shift, 0), axis.length)
    return np.pad(values, (before, axis.length - before - len(values)), constant_values=np.nan)


def _refuse_unequal(readings: Sequence[Reading]) -> None:
    """One rate for a whole file cannot be trusted for channels of very different lengths."""
    sharing = sorted((r for r in readings if not r.clock.own), key=lambda r: r.column.length)
    for short in sharing:
        long = [each for each in sharing if each.clock.source == short.clock.source][-1]
        if short.column.length < 0.9 * long.column.length:
            counts = (f"{r.column.name!r} has {r.column.length} samples" for r in (short, long))
            raise FormatError(
                f"{' and '.join(counts)}, so {short.clock.source} cannot be trusted for both; "
                "save each with its own time"
            )


def _analysis_rate(
    readings: Sequence[Reading], slowest: int, given: Given
) -> tuple[float, list[str]]:
    """The setup's rate if the file is faster. Without one, a fast file's over a whole number."""
    clock = readings[slowest].clock
    own = clock.timing.rate
    if given.rate:
        target = given.rate if own > given.rate * (1 + SAME_RATE) else own
    else:
        least = max(PER_CYCLE * given.top, USUAL_RATE)
        factors = range(int(own // least), 0, -1) if own > FAST else ()
        target = own / next((factor for factor in factors if own % factor == 0 or own % 1), 1)
    rate = reached(own, target)
    if rate < 2 * given.first:
        source = clock.source if rate == own else "the setup's rate"
        guessed = rate == own and clock.assumed.startswith("time in")
        advice = f"; if its {clock.assumed.replace(' in', ' is not in')}, add [time] unit" * guessed
        raise FormatError(
            f"its rate of {rate:g} Hz, by {source}, is too low for a mode at {given.first:.3g} Hz"
            + advice
        )
    rates = sorted({reading.clock.timing.rate for reading in readings})
    faster = [f"{each:g}" for each in rates if abs(each / rate - 1) > SAME_RATE or rate != own]
    warnings = [f"Filtered and decimated from {' and '.join(faster)} Hz to {rate:g} Hz."]
    warnings *= bool(faster)
    if rates[-1] > own * (1 + SAME_RATE):
        name = readings[slowest].column.name
        warnings.append(
            f"The channels have different rates. {name!r} is the slowest, at {own:g} Hz."
        )
    if given.rate and given.rate != rate == own:
        warnings.append(f"The file's rate of {rate:g} Hz was used, not the setup's.")
    return rate, warnings


def _starts(readings: Sequence[Reading]) -> tuple[list[float], list[str]]:
    """The seconds by which each channel starts after the first, and warnings."""
    starts = [reading.clock.start for reading in readings]
    names = [repr(reading.column.name) for reading in readings]
    together = "so they were taken to start together"
    if len(kinds := {start.of_day: name for start, name in zip(starts, names, strict=True)}) > 1:
        unlike = f"{kinds[True]} has a time of day and {kinds[False]} has none"
        return [0.0] * len(starts), [f"The clocks cannot be compared: {unlike}, {together}."]
    delays = [start.seconds - starts[0].seconds for start in starts]
    if starts[0].of_day:
        for start, name, delay in zip(starts, names, delays, strict=True):
            if start.date and starts[0].date not in ((), start.date) and abs(delay) < DAY / 2:
                raise FormatError(f"{names[0]} and {name} were recorded on different days")
        delays = [(delay + DAY / 2) % DAY - DAY / 2 for delay in delays]
    delays = [delay - min(delays) for delay in delays]
    late = int(np.argmax(delays))
    if delays[late] * readings[late].clock.timing.rate > 0.5:
        first = names[int(np.argmin(delays))]
        return delays, [
            f"{names[late]} starts {delays[late]:.4g} s after {first}, by their clocks."
        ]
    files = {reading.column.source.partition(",")[0] for reading in readings}
    apart = len(files) > 1 and all(source.startswith("file ") for source in files)
    if apart and not starts[0].of_day and abs(starts[0].seconds) < 1:
        return delays, [f"Each file's time starts at zero, {together}."]
    return delays, []
