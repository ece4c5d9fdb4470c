"""A channel's clock: from its time column, from what the file states, or last from the setup."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from labapp.formats.clock import (
    ROUNDING,
    Timing,
    even_clock,
    gap_warning,
    refuse_long_gaps,
    round_rate,
)
from labapp.formats.sheet import Column, FormatError, Sheet, Start, StatedClock, plain_name
from labapp.formats.time_columns import Sign, TimeColumn, TimeFinder, named_time
from labapp.formats.time_names import SECONDS, is_counter, last_part
from labapp.setups.clock import Clock

MOST_RATE = 250_000.0
SAME_RATE = 0.002
"""Rates within this share of each other are not worth resampling, and do not contradict."""
USUAL_RATES = (5.0, 26_000.0)
"""Hz. A time with no unit gets the unit that puts its rate in this range."""
_UNSTATED = ("s", "ms", "us", "ns", "d")
_ASK_UNIT = 'add [time] unit = "ms" (or "s", "us", "ns") to the setup'


class Given(NamedTuple):
    """What a setup says about time. `top` is the frame's highest natural frequency."""

    time: Clock = Clock()
    rate: float | None = None
    top: float = 0.0


class ChannelClock(NamedTuple):
    """When a channel's samples were taken.

    Attributes:
        source: What the rate comes from.
        assumed: What the file left open, if anything.
        own: Whether the rate is known to be this channel's, and not just the file's.
    """

    timing: Timing
    source: str
    start: Start
    assumed: str = ""
    own: bool = True

    def warned(self, *warnings: str) -> "ChannelClock":
        """The same, with more warnings."""
        timing = self.timing._replace(warnings=(*self.timing.warnings, *warnings))
        return self._replace(timing=timing)


class Clocks:
    """The clocks of one file's channels. A time column is fitted once, however many share it."""

    def __init__(self, sheet: Sheet, signals: Collection[Column], given: Given) -> None:
        self._sheet, self._given = sheet, given
        self._finder = TimeFinder(signals, sheet.unnamed)
        self._fitted: dict[tuple[Column, StatedClock | None], ChannelClock] = {}

    def of(self, channel: Column) -> ChannelClock:
        """The channel's clock. Raises `FormatError` if the file and the setup leave it open."""
        clock = self._choose(channel)
        timing = clock.timing
        if timing.rate > MOST_RATE:
            limit = f"the limit is {MOST_RATE:g} Hz"
            raise FormatError(f"its rate is {timing.rate:g} Hz by {clock.source}, and {limit}")
        if self._given.rate and _written_as(self._given.rate, timing):
            clock = clock._replace(timing=timing._replace(rate=self._given.rate))
        from_start = abs(timing.first) < timing.span / timing.rate  # and not, say, from power-on
        if channel.start and not clock.start.of_day and from_start:
            start = channel.start._replace(seconds=channel.start.seconds + timing.first)
            clock = clock._replace(start=start)
        return clock

    def _choose(self, channel: Column) -> ChannelClock:
        settings, stated = self._given.time, channel.clock
        if settings.column:
            time: TimeColumn | None = named_time(self._named(settings.column, channel))
        elif settings.rate:
            counters = (each for each in self._finder.around(channel) if each.counts_rows)
            time = next(counters, None)
        else:
            time = self._finder.time_of(channel)
        if settings.rate and not (time and time.counts_rows):
            time = None
        if time is None:
            return self._without_column(channel)
        if time.sign is Sign.COUNTER and not settings.unit or settings.rate:  # noqa: RUF021
            return self._counted(channel, time)
        usable = stated if stated and not stated.problem else None
        loose = time.sign is Sign.VALUES and not _leads(time.column)
        if usable and (time.sign is Sign.BROKEN or loose):
            unread = [f"The time in {time.source} cannot be read, so {usable.source} was used."]
            return self._without_column(channel).warned(*unread * (not loose))
        if usable and time.sign is Sign.COARSE and np.count_nonzero(time.steps) < 2:
            return self._without_column(channel)
        if (key := (time.column, usable)) not in self._fitted:
            self._fitted[key] = self._from_column(time, channel, usable)
        clock = self._fitted[key]
        if usable and abs(clock.timing.exact * usable.step - 1) > 0.01:
            rates = f"{clock.source} gives {clock.timing.rate:g} Hz, and {usable.source} "
            rates += f"{round_rate(1 / usable.step):g} Hz"
            if usable.own and not settings.column:
                return self._without_column(channel).warned(f"{rates}. The second was used.")
            return clock.warned(f"{rates}. The first was used.")
        return clock

    def _named(self, name: str, channel: Column) -> Column:
        """Where each worksheet or group has a column of this name, the channel's own."""
        near = Sheet(channel.group.columns)
        bare = (c for c in near.columns if plain_name(last_part(c.name)) == plain_name(name))
        column = near.find(name) or next(bare, None) or self._sheet.find(name)
        if not column:
            raise FormatError(f"it has no time column {name!r}")
        if column.length != channel.length and column.group is not channel.group:
            counts = f"{column.length} values, but {channel.name!r} has {channel.length}"
            raise FormatError(f"the time column {name!r} has {counts}")
        return column

    def _without_column(self, channel: Column) -> ChannelClock:
        stated, given, place = channel.clock, self._given, channel.group.place
        hidden = channel.group.interrupted
        warnings = [f"The rows break off at {hidden}. With no time column, a pause cannot be seen."]
        warnings *= bool(hidden)
        if stated and not given.time.rate:
            if stated.problem:
                raise FormatError(f"{stated.problem}; add [time] rate to the setup")
            refuse_long_gaps(stated.pauses, channel.length, stated.step, place)
            warnings += filter(None, [gap_warning(stated.pauses, place)])
            exact = 1 / stated.step
            timing = Timing(round_rate(exact), exact, channel.length, stated.pauses)
            return ChannelClock(timing, stated.source, Start(), own=stated.own).warned(*warnings)
        if not (rate := given.time.rate or given.rate):
            why = "".join(
                f". {note.rstrip('.')}" for note in channel.notes if "gives no rate" in note
            )
            raise FormatError(
                f"it has no time column for {channel.name!r}; name one with [time] column, or give "
                f"the rate at which it was recorded, as in [time] rate = 200{why}"
            )
        source = "[time] rate" if given.time.rate else "the setup's rate"
        assumed = "" if given.time.rate else "rate"
        clock = ChannelClock(Timing(rate, rate, channel.length), source, Start(), assumed, False)
        return clock.warned(*warnings)

    def _counted(self, channel: Column, counter: TimeColumn) -> ChannelClock:
        """A column that numbers the rows gives no rate, but it shows which rows were lost."""
        column, given = counter.column, self._given
        known = given.time.rate or channel.clock
        if not (known or given.rate):
            raise _only_counts(counter)
        clock = self._without_column(channel)
        rate = clock.timing.rate
        try:
            numbers = counter.read(column.length)[0]
            numbers /= rate * (np.median(counter.steps) if counter.steps.size else 1)
            fitted = even_clock(numbers, column.group.place, rate)
        except FormatError as error:
            return clock.warned(f"The count in {counter.source} was not used: {error}.")
        timing = clock.timing._replace(rows=fitted.rows, gaps=fitted.gaps)
        clock = clock._replace(timing=timing).warned(*fitted.warnings)
        blank = column.name == column.source and column not in self._sheet.unnamed  # as in pandas
        if known or is_counter(last_part(column.name)) or (blank and column.head(1)[0] <= 1):
            return clock
        return clock.warned(
            f"Column {counter.source} goes up by 1 a row. It was taken to count samples at the "
            f'setup\'s {rate:g} Hz. If it is milliseconds, add [time] unit = "ms".'
        )

    def _from_column(
        self, time: TimeColumn, channel: Column, stated: StatedClock | None
    ) -> ChannelClock:
        column, given = time.column, self._given
        if column.problem or not time.steps.size:
            reason = column.problem.replace("a number", "a time") or "time does not advance"
            escape = "; to read the file without it, add [time] rate to the setup"
            raise FormatError(
                f"in the time column {time.source}, {reason}{escape * (time.sign is Sign.BROKEN)}"
            )
        if time.unit and given.time.unit not in (None, time.unit):
            raise FormatError(
                f"its time {time.source} is in {time.unit}, but the setup says {given.time.unit}"
            )
        unit = time.unit or given.time.unit or self._witnessed_unit(time, channel, stated)
        assumed, warnings = "", list[str]()
        if not unit and time.counts_rows:
            if column.head(1)[0] > 1 and not stated:  # more like a logger's milliseconds
                raise _only_counts(time)
            return self._counted(channel, time)
        if not unit:
            unit, warnings = _plausible_unit(time, given)
            assumed = f"time in {unit}"

        times, wrapped = time.read(column.length)
        times *= SECONDS[unit]
        try:
            timing = even_clock(
                times, column.group.place, 1 / stated.step if stated else given.rate
            )
        except FormatError as error:
            raise FormatError(f"in the time column {time.source}, {error}") from None
        if wrapped:
            warnings.append(f"The time {time.source} wraps at {wrapped:.0f}, and was carried on.")
        if time.sign is Sign.VALUES:
            assumed = assumed or "time column"
            warnings += self._found_by_values(time, timing.rate)
        start = (column.start if column.stamps else None) or Start()
        start = start._replace(seconds=timing.first)
        return ChannelClock(timing, time.source, start, assumed).warned(*warnings)

    def _found_by_values(self, time: TimeColumn, rate: float) -> list[str]:
        asked, column = self._given.rate, time.column
        if asked and abs(rate / asked - 1) > SAME_RATE and not _leads(column):
            raise FormatError(
                f"{time.source} rises like a time at {rate:g} Hz, but the setup's rate is {asked:g}"
                f' Hz; add [time] column = "{column.name}" if it is one, and [time] rate if not'
            )
        if column in self._sheet.unnamed:
            return []
        return [f"Column {time.source} rises steadily, so it was taken for the time ({rate:g} Hz)."]

    def _witnessed_unit(
        self, time: TimeColumn, channel: Column, stated: StatedClock | None
    ) -> str | None:
        """The unit in which the time agrees with another clock of the file."""
        others = (each for each in self._finder.around(channel) if each.unit and each.steps.size)
        steps = [stated.step] if stated else []
        steps += [float(each.steps.mean()) * SECONDS[each.unit or "s"] for each in others]
        own = float(time.steps.mean())
        fitting = (u for step in steps for u in _UNSTATED if abs(own * SECONDS[u] / step - 1) < 0.1)
        return next(fitting, None)


def _leads(column: Column) -> bool:
    return column.group.table and column is column.group.columns[0]


def _only_counts(time: TimeColumn) -> FormatError:
    return FormatError(
        f"its column {time.source} advances by {np.median(time.steps):g} a row, and has no unit; "
        f"if it is a time, {_ASK_UNIT}, and if it counts samples, add their rate as [time] rate"
    )


def _plausible_unit(time: TimeColumn, given: Given) -> tuple[str, list[str]]:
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


def _written_as(rate: float, timing: Timing) -> bool:
    """Whether the file's clock is this very rate, written with too few digits to show it."""
    off = abs(timing.exact / rate - 1)
    rounded = (round(1 / rate, decimals) * timing.exact for decimals in range(3, 9))
    return off < max(timing.doubt, ROUNDING) or (
        off < SAME_RATE and any(abs(ratio - 1) < 2e-6 for ratio in rounded)
    )
