"""Which column is a channel's time, by its values as well as its heading."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cached_property

import numpy as np

from drivers.rig import Floats
from labapp.formats.sheet import Column, FormatError, Group
from labapp.formats.timing import names
from labapp.formats.timing.fitting import COARSE, JUDGED, usual_steps
from labapp.formats.timing.values import HEAD, in_ones, part_of, rising, steady, steps_of, unwrap
from labapp.units import OTHER_UNITS, find_unit, split_factor


class Sign(IntEnum):
    """Why a column is taken for a time. The most telling comes first."""

    HEADING = auto()
    UNIT = auto()
    STAMPS = auto()
    COARSE = auto()
    """It says that it is a time, but many rows share each value."""
    WHOLE_STEPS = auto()
    """It says that it is a time, but has no unit and might only count the rows."""
    INTERVALS = auto()
    VALUES = auto()
    BROKEN = auto()
    """It says that it is a time, but its values are not those of one."""
    COUNTER = auto()


@dataclass(frozen=True)
class TimeColumn:
    """A column of times. `part` is a second column, and its weight, that refines each of them."""

    column: Column
    sign: Sign
    part: tuple[Column, float] | None = None

    @property
    def source(self) -> str:
        """What to call it."""
        return f"{self.column.name!r}" + (f" and {self.part[0].name!r}" if self.part else "")

    @property
    def unit(self) -> str | None:
        """The unit that the file gives it."""
        if self.column.stamps:
            return "s"
        spelt = (names.unit_in_name(name) for name in _spellings(self.column))
        return names.time_unit(split_factor(self.column.unit)[1]) or next(filter(None, spelt), None)

    @cached_property
    def steps(self) -> Floats:
        """The first steps that are no gaps, in the column's own unit."""
        return usual_steps(steps_of(self.read(JUDGED)[0]))

    @property
    def counts_rows(self) -> bool:
        """Whether it goes up in ones."""
        return in_ones(self.steps)

    @property
    def numbers_rows(self) -> bool:
        """Whether its heading, or its unit, says that it is a count."""
        texts = (*_spellings(self.column), self.column.unit)
        return any(map(names.is_counter, filter(None, texts)))

    def read(self, count: int) -> tuple[Floats, float | None]:
        """The first times, and the value at which they wrapped around, if they did."""
        times = self.column.values if count >= self.column.length else self.column.head(count)
        if self.sign is Sign.INTERVALS:
            return np.cumsum(times) - times[0], None
        if self.part:
            part = self.part[0].head(count)
            part *= self.part[1]
            times += part
        wrapped = unwrap(times)
        times *= split_factor(self.column.unit)[0]
        return times, wrapped


def named_time(column: Column) -> TimeColumn:
    """The column that a setup names as the time."""
    time = TimeColumn(column, Sign.HEADING, part_of(column))
    counter = time.numbers_rows and not time.unit and time.counts_rows
    return replace(time, sign=Sign.COUNTER) if counter else time


class TimeFinder:
    """Finds channels' times in one file. The channels themselves are never taken for one."""

    def __init__(self, signals: Collection[Column] = (), unnamed: Collection[Column] = ()) -> None:
        self._signals, self._unnamed = signals, unnamed
        self._found: dict[tuple[Group, int], list[TimeColumn]] = {}

    def among(self, group: Group, length: int) -> list[TimeColumn]:
        """The group's columns of this length that could be a time."""
        if (group, length) not in self._found:
            peers = [c for c in group.columns if c.length == length and c not in self._signals]
            alone = group.table and len(group.columns) == 1
            found = [] if alone else list(filter(None, map(self._judge, peers)))
            parts = [each.part[0] for each in found if each.part]
            self._found[group, length] = [each for each in found if each.column not in parts]
        return self._found[group, length]

    def around(self, channel: Column) -> Iterator[TimeColumn]:
        """What could be a time, in the channel's group and then in those around it."""
        group: Group | None = channel.group
        while group:
            yield from self.among(group, channel.length)
            group = group.outer

    def time_of(self, channel: Column) -> TimeColumn | None:
        """The channel's own time column. Raises `FormatError` if two could be, and they differ."""
        found = list(self.around(channel))
        if not found:
            return None
        nearest = next((each for each in found if each.sign < Sign.BROKEN), found[0]).column.group
        found = [each for each in found if each.column.group is nearest]
        telling = [each for each in found if each.sign < Sign.COUNTER]
        if nearest.table and len(telling) > 1 and (own := _beside(channel, telling)):
            return own
        best = [each for each in found if each.sign == min(each.sign for each in found)]
        return best[0] if best[0].sign >= Sign.BROKEN else _by_name(channel, best)

    def _judge(self, column: Column) -> TimeColumn | None:
        spelt, unit = _spellings(column), names.time_unit(column.unit)
        foreign = column.unit and not unit and (_is_foreign(column.unit) or spelt[0].lower() == "t")
        axis = names.is_frequency(spelt[0]) or spelt[0].lower() in ("f", "w", "omega")
        first = column.group.table and column is column.group.columns[0]
        called = any(map(names.is_time, spelt))
        hinted = called or unit or column.stamps or any(map(names.mentions_time, spelt))
        if (
            foreign
            or axis
            or (names.is_measured(spelt[0]) and not unit and not called)
            or (column.clock and column.clock.own and not hinted)
        ):
            return None
        if column.problem and not hinted:
            stamp = re.search(r"\d:\d\d:\d\d", column.problem)
            return TimeColumn(column, Sign.BROKEN) if stamp else None
        try:
            head = column.head(HEAD)
        except FormatError:
            head = np.zeros(0)
        if re.fullmatch(r"dt|deltat(?:ime)?|timestep", "".join(names.words_of(spelt[0]))):
            usable = head.size and (head[1:] > 0).all()
            return TimeColumn(column, Sign.INTERVALS) if usable else None

        part = part_of(column) if hinted or first else None
        found = TimeColumn(column, Sign.HEADING, part)
        steps = steps_of(found.read(HEAD)[0]) if head.size else head
        declared = called or column.stamps or (first and column in self._unnamed)
        if not (rising(steps) if declared else steady(steps)):
            filled = column.problem or np.isfinite(head).any()
            one_way = steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.8
            unlike_a_signal = spelt[0].lower() != "t" or column.problem or one_way
            sure = names.is_time(spelt[0]) and unlike_a_signal
            return TimeColumn(column, Sign.BROKEN) if filled and (sure or column.stamps) else None
        if hinted and np.mean(steps == 0) > COARSE:
            return replace(found, sign=Sign.COARSE)
        if column.stamps:
            return replace(found, sign=Sign.STAMPS)
        if hinted and in_ones(steps) and not found.unit:
            return replace(found, sign=Sign.COUNTER if found.numbers_rows else Sign.WHOLE_STEPS)
        if hinted:
            by_name = any(map(names.mentions_time, spelt))
            return replace(found, sign=Sign.HEADING if by_name else Sign.UNIT)
        whole = (steps == np.round(steps)).all()
        if (whole and found.numbers_rows) or (first and in_ones(steps)):
            return replace(found, sign=Sign.COUNTER)
        even = np.mean(np.abs(steps / (np.median(steps) or 1) - 1) < 0.01) > 0.8
        return replace(found, sign=Sign.VALUES) if first or (even and not in_ones(steps)) else None


def _beside(channel: Column, times: list[TimeColumn]) -> TimeColumn | None:
    """In a table in which times and signals alternate, the time on the channel's own side."""
    best = min(times, key=lambda each: each.sign)
    columns = best.column.group.columns
    alike = {
        columns.index(each.column): each
        for each in times
        if each.column.stamps == best.column.stamps
        and (each.sign == best.sign or max(each.sign, best.sign) <= Sign.UNIT)
    }
    places = list(alike)
    if channel not in columns or len(places) < 2 or 1 in np.diff(places):
        return None
    at = columns.index(channel)
    trailing = places[0] > 0 and places[-1] == len(columns) - 1
    side = [p for p in places if p > at] if trailing else [p for p in places[::-1] if p < at]
    return alike[(side or places)[0]]


def _by_name(channel: Column, times: list[TimeColumn]) -> TimeColumn:
    """Of several times, that which shares most of the channel's name; or any, if they agree."""
    words = set(names.words_of(channel.name))
    shared = [len(words & set(names.words_of(each.column.name))) for each in times]
    times = [each for each, count in zip(times, shared, strict=True) if count == max(shared)]
    first = times[0]
    for other in times[1:]:
        ratio = _seconds(other) / _seconds(first)
        if not (other.unit and first.unit):
            ratio /= 1000.0 ** np.round(np.log10(ratio) / 3)
        if abs(ratio - 1) > 0.01:
            raise FormatError(
                f"the time of {channel.name!r} could be {first.source} or {other.source}, and they "
                f'differ; add [time] column = "{first.column.name}", or the other, to the setup'
            )
    return first


def _seconds(time: TimeColumn) -> float:
    return float(time.steps.mean()) * names.SECONDS[time.unit or "s"]


def _spellings(column: Column) -> list[str]:
    return [names.last_part(name) for name in (column.name, *column.aliases)]


def _is_foreign(unit: str) -> bool:
    return bool(find_unit(unit)) or unit.casefold() in OTHER_UNITS
