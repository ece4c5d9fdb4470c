"""A channel's clock. The first of these that there is gives it:

1. ``[time] rate`` or ``[time] column`` in the setup.
2. A step that the file states for this very channel.
3. The channel's time column.
4. A rate that the file states for all its channels.
5. The setup's ``rate``, which is a guess.

Where a later one of the file's differs, or what is taken is a guess, there is a warning.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from labapp.formats.sheet import Column, FormatError, Sheet, Start, StatedClock, plain_name
from labapp.formats.timing import uneven
from labapp.formats.timing.columns import Sign, TimeColumn, TimeFinder, named_time
from labapp.formats.timing.fitting import (
    ROUNDING,
    Gaps,
    Timing,
    UnevenError,
    even_clock,
    round_rate,
)
from labapp.formats.timing.names import SECONDS, last_part
from labapp.formats.timing.units import (
    MOST_RATE,
    SAME_RATE,
    Given,
    only_counts,
    plausible_unit,
    witnessed_unit,
)
from labapp.formats.timing.values import HEAD

MOST_CLUES = 3
_OF_A_RATE = re.compile(r"(?<!baud)(?<!baud.)(?<!bit)(?<!bit.)rate|decimat|downsampl|odr", re.I)
_OF_TIME = re.compile(r"hz|freq|samp|interval|period|step|sps|\d\s*[mµu]?s\b", re.IGNORECASE)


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
        self._sheet, self._signals, self._given = sheet, signals, given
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
        if usable and not _bears_out(time, usable):
            counters = (each for each in self._finder.around(channel) if each.sign is Sign.COUNTER)
            counter = next(counters, None)
            clock = self._counted(channel, counter) if counter else self._without_column(channel)
            unread = f"The time in {time.source} cannot be read, so {usable.source} was used."
            return clock.warned(unread) if time.sign is Sign.BROKEN else clock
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
            gaps = Gaps(*np.array(stated.pauses, np.int64).reshape(-1, 2).T)
            gaps.refuse_long(channel.length, stated.step, place)
            warnings += [*gaps.warnings(place), *_doubts(stated, channel.clues)]
            exact = 1 / stated.step
            timing = Timing(round_rate(exact), exact, channel.length, gaps)
            return ChannelClock(timing, stated.source, Start(), own=stated.own).warned(*warnings)
        if not (rate := given.time.rate or given.rate):
            why = "".join(
                f". {note.rstrip('.')}" for note in channel.notes if "gives no rate" in note
            )
            raise FormatError(
                f"it has no time column for {channel.name!r}; name one with [time] column, or give "
                f"the rate at which it was recorded, as in [time] rate = 200{why}"
                + _quoted(channel.clues)
            )
        source = "[time] rate" if given.time.rate else "the setup's rate"
        assumed = "" if given.time.rate else "rate"
        if assumed:
            guess = f"No rate was found in the file, so the setup's {rate:g} Hz was taken."
            warnings.append(_asking(guess, channel.clues))
        clock = ChannelClock(Timing(rate, rate, channel.length), source, Start(), assumed, False)
        return clock.warned(*warnings)

    def _counted(self, channel: Column, counter: TimeColumn) -> ChannelClock:
        """A column that numbers the rows gives no rate, but it shows which rows were lost."""
        column, given = counter.column, self._given
        known = given.time.rate or channel.clock
        if not (known or given.rate):
            raise only_counts(counter)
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
        if known or counter.numbers_rows or (blank and column.head(1)[0] <= 1):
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
            where = f"in the time column {time.source}"
            if not column.problem and (np.diff(column.head(1000)) < 0).any():
                raise FormatError(f"{where}, time runs backwards; sort the rows, oldest first")
            reason = column.problem.replace("a number", "a time") or "time does not advance"
            escape = "; to read the file without it, add [time] rate to the setup"
            raise FormatError(f"{where}, {reason}{escape * (time.sign is Sign.BROKEN)}")
        if time.unit and given.time.unit not in (None, time.unit):
            raise FormatError(
                f"its time {time.source} is in {time.unit}, but the setup says {given.time.unit}"
            )
        unit = (
            time.unit
            or given.time.unit
            or witnessed_unit(time, self._finder.around(channel), stated)
        )
        assumed, warnings = "", list[str]()
        if not unit and time.counts_rows:
            if column.head(1)[0] > 1 and not stated:  # more like a logger's milliseconds
                raise only_counts(time)
            return self._counted(channel, time)
        if not unit:
            unit, warnings = plausible_unit(time, given)
            assumed = f"time in {unit}"

        try:
            timing, wrapped = self._fitted_to(time, SECONDS[unit], stated)
        except FormatError as error:
            raise FormatError(f"in the time column {time.source}, {error}") from None
        if wrapped:
            warnings.append(f"The time {time.source} wraps at {wrapped:.0f}, and was carried on.")
        if time.sign is Sign.VALUES:
            assumed = assumed or "time column"
            warnings += self._found_by_values(time, timing.rate, confirmed=bool(stated))
        start = (column.start if column.stamps else None) or Start()
        start = start._replace(seconds=timing.first)
        return ChannelClock(timing, time.source, start, assumed).warned(*warnings)

    def _fitted_to(
        self, time: TimeColumn, unit: float, stated: StatedClock | None
    ) -> tuple[Timing, float | None]:
        """An even clock, unless the samples are not even; and the value at which the time wraps."""
        column, expected = time.column, 1 / stated.step if stated else self._given.rate
        times, wrapped = time.read(column.length)
        times *= unit
        head = times[:HEAD].copy()
        try:
            even = even_clock(times, column.group.place, expected)
        except UnevenError:
            if np.mean(np.diff(head) > 0) < 1 - uneven.MOST_REPEATS:
                raise
        else:
            if not (jitter := uneven.jitter(head := head[: even.rows], even)) > uneven.JITTER:
                return even, wrapped
            beside = (
                each.head(len(head)) for each in self._signals if each.length == column.length
            )
            if (ratio := uneven.roughness_ratio(head, even, list(beside))) > uneven.SMOOTHER:
                open_ = ratio < 1 / uneven.SMOOTHER and jitter > uneven.LARGE_JITTER
                doubt = (
                    f"The steps of {time.source} vary by {100 * jitter:.0f} %. That was taken for "
                    "jitter in the stamps, and the samples for evenly spaced."
                )
                return even._replace(warnings=even.warnings + (doubt,) * open_), wrapped
        return uneven.at_stamps(time.read(column.length)[0] * unit), wrapped

    def _found_by_values(self, time: TimeColumn, rate: float, *, confirmed: bool) -> list[str]:
        asked, column = None if confirmed else self._given.rate, time.column
        if asked and abs(rate / asked - 1) > SAME_RATE and not _leads(column):
            raise FormatError(
                f"{time.source} rises like a time at {rate:g} Hz, but the setup's rate is {asked:g}"
                f' Hz; add [time] column = "{column.name}" if it is one, and [time] rate if not'
            )
        if column in self._sheet.unnamed:
            return []
        return [f"Column {time.source} rises steadily, so it was taken for the time ({rate:g} Hz)."]


def _doubts(stated: StatedClock, clues: Sequence[str]) -> list[str]:
    """A warning if the stated rate may be something else's, or if the file speaks of another."""
    rate = f"{round_rate(1 / stated.step):g}"
    rivals = [each for each in clues if _OF_A_RATE.search(each) and rate not in each]
    taken = f"The rate of {rate} Hz was taken from {stated.source}"
    taken += f", though {stated.rival}." if stated.rival else "."
    doubtful = rivals or stated.rival or not stated.sure
    return [_asking(taken, rivals if stated.sure else clues)] * bool(doubtful)


def _asking(taken: str, clues: Sequence[str]) -> str:
    return f"{taken[:-1]}{_quoted(clues)}. State the true rate in the setup, as [time] rate."


def _quoted(clues: Sequence[str]) -> str:
    """Those that are likeliest to give a rate."""
    ranked = sorted(clues, key=lambda each: not (_OF_A_RATE.search(each) or _OF_TIME.search(each)))
    return f". The file also has {' and '.join(ranked[:MOST_CLUES])}" * bool(clues)


def _bears_out(time: TimeColumn, stated: StatedClock) -> bool:
    """Whether the column is worth fitting in a file that states its rate too."""
    if time.sign is Sign.VALUES and not _leads(time.column):
        return bool(witnessed_unit(time, (), stated))
    if time.sign is Sign.COARSE:
        return bool(np.count_nonzero(time.steps) > 1)
    return time.sign is not Sign.BROKEN


def _leads(column: Column) -> bool:
    return column.group.table and column is column.group.columns[0]


def _written_as(rate: float, timing: Timing) -> bool:
    """Whether the file's clock is this very rate, written with too few digits to show it."""
    off = abs(timing.exact / rate - 1)
    rounded = (round(1 / rate, decimals) * timing.exact for decimals in range(3, 9))
    return off < max(timing.doubt, ROUNDING) or (
        off < SAME_RATE and any(abs(ratio - 1) < 2e-6 for ratio in rounded)
    )
