"""Each channel of a setup as the file has it: its column, its clock and its unit."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.rig import Floats
from labapp.formats.scaling import Scaling, scaling
from labapp.formats.sheet import Column, FormatError, Sheet, plain_name
from labapp.formats.spool import Spool, Spooled
from labapp.formats.timing.choosing import ChannelClock, Clocks
from labapp.formats.timing.columns import Sign, TimeFinder
from labapp.formats.timing.fitting import Timing, blocks
from labapp.formats.timing.uneven import evened
from labapp.formats.timing.units import Given
from labapp.formats.timing.values import HEAD
from labapp.setups.wiring import Channel

ROW_BY_ROW = "row by row"
"""The name of all a table's values in reading order, for one series that is wrapped over rows."""
LEAST_ROWS, FAR_OUTSIDE = 20, 2.0
"""A first value is questioned if it lies so many times the others' range beyond that range."""


@dataclass(frozen=True)
class Reading:
    """One channel on its own clock.

    Attributes:
        peak: Its largest size, in SI units.
        assumed: What neither the file nor the setup states.
        rows: The column's rows that the clock is for.
    """

    channel: Channel
    column: Column
    clock: ChannelClock
    scaling: Scaling
    peak: float
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]
    rows: slice

    def samples(self) -> Floats:
        """The values in SI units, evenly spaced, with NaN for those that are missing."""
        return spaced(self.column.values[self.rows], self.clock.timing, self.scaling.factor)


def spaced(values: Floats, timing: Timing, factor: float = 1.0) -> Floats:
    """A column's values times a factor, on an even clock. They are used up."""
    values *= factor
    values[np.isinf(values)] = np.nan
    if timing.places is not None:
        return evened(values, timing.places, timing.span)
    if not timing.gaps.total:
        return values
    waiting = Spooled(Spool(), values)
    del values  # so that memory does not hold the channel twice
    result = np.full(timing.span, np.nan)
    for rows in blocks(timing.rows):
        result[timing.gaps.slots(rows)] = waiting.read(rows[0], rows[-1] + 1)
    return result


def read_channels(sheet: Sheet, channels: Sequence[Channel], given: Given) -> list[Reading]:
    """What the file holds for each channel. Raises `FormatError` where that is not clear."""
    columns, in_order = _columns(sheet, channels, given.time.column)
    clocks, readings = Clocks(sheet, columns, given), []
    for channel, column in zip(channels, columns, strict=True):
        alike = zip(channels, columns, strict=True)
        others = [c for each, c in alike if each.quantity == channel.quantity and c is not column]
        scaled = scaling(column, channel, others)
        clock, rows, peak, notes = surveyed(column, clocks)
        warnings = [*column.notes, *filter(None, [sheet.doubts.get(plain_name(channel.name))])]
        if len(columns) == 1 and len(column.group.columns) > 3 and _may_be_wrapped(sheet):
            warnings.append(
                f"Only {column.name!r} was read. If the file is one series wrapped over the rows, "
                f"call the channel {ROW_BY_ROW!r}."
            )
        if in_order:
            warnings.append(
                "The file has no header, so its columns were taken in the setup's order."
            )
        assumed = ("column" * in_order, clock.assumed, "unit" * scaled.assumed)
        readings.append(
            Reading(
                channel,
                column,
                clock,
                scaled,
                peak * abs(scaled.factor),
                tuple(filter(None, assumed)),
                (*clock.timing.warnings, *warnings, *scaled.warnings, *notes),
                rows,
            )
        )
    return readings


def surveyed(column: Column, clocks: Clocks) -> tuple[ChannelClock, slice, float, list[str]]:
    """A column's clock, the rows that it has, its peak, and warnings about its values."""
    values = column.values
    known = np.isfinite(values)
    if not known.any():
        raise FormatError(f"column {column.name!r} is empty")
    notes = _first_row(values, column)
    peak = float(np.abs(values, out=values).max(where=known, initial=0))
    del values
    clock, place = clocks.of(column), column.group.place
    timing, filled = clock.timing, len(known) - int(known[::-1].argmax())
    plain = timing.places is None and not timing.gaps.total
    if plain and filled <= timing.rows and (sparse := _every_nth(known)):
        slower = timing._replace(
            rate=timing.rate / sparse.step, exact=timing.exact / sparse.step, rows=int(known.sum())
        )
        start = clock.start._replace(seconds=clock.start.seconds + sparse.start / timing.exact)
        note = f"Column {column.name!r} has a value in 1 row of {sparse.step}: {slower.rate:g} Hz."
        return clock._replace(timing=slower, start=start), sparse, peak, [*notes, note]
    if filled > timing.rows:
        if filled - timing.rows > timing.rows / 10:
            ends = f"ends at {place(timing.rows - 1)}, but {column.name!r} goes on"
            raise FormatError(f"the time {clock.source} {ends}")
        notes.append(
            f"The time is missing from {place(timing.rows)} on, and was carried on evenly."
        )
    rows = min(max(filled, timing.rows), column.length)
    if empty := rows - int(known[:rows].sum()):
        where = f"{empty} empty cells, the first at {place(int(known.argmin()))}"
        notes.append(f"Column {column.name!r} has {where}.")
    return clock._replace(timing=timing._replace(rows=rows)), slice(rows), peak, notes


def _first_row(values: Floats, column: Column) -> list[str]:
    """A warning if it is far outside the others, as a count or a setting above the data is."""
    if np.isfinite(rest := values[1:]).sum() < LEAST_ROWS:
        return []
    low, high = np.nanmin(rest), np.nanmax(rest)
    if not max(values[0] - high, low - values[0]) > FAR_OUTSIDE * (high - low):
        return []
    return [
        f"The first value of {column.name!r}, {values[0]:g} at {column.group.place(0)}, is far "
        f"outside all the others, {low:.3g} to {high:.3g}. If it is no sample, delete that row."
    ]


def _every_nth(known: NDArray[np.bool_]) -> slice | None:
    """The rows of a slower channel in a faster table, if they are evenly spaced."""
    if not 10 < np.count_nonzero(known) <= len(known) / 2 + 1:
        return None
    rows = np.flatnonzero(known)
    step = int(rows[1] - rows[0])
    even = step > 1 and (np.diff(rows) == step).all()
    return slice(int(rows[0]), int(rows[-1]) + 1, step) if even else None


def _columns(
    sheet: Sheet, channels: Sequence[Channel], time: str | None
) -> tuple[list[Column], bool]:
    """Each channel's column, and whether they were taken by their order alone."""
    found = [sheet.find(channel.name) for channel in channels]
    if in_order := bool(sheet.unnamed) and not any(found):
        signals = [each for each in signal_columns(sheet, time) if each in sheet.unnamed]
        if len(signals) != len(found):
            raise FormatError(
                f"it has no header, and {len(signals)} columns for {len(found)} channels; "
                + naming_advice(sheet, signals or sheet.unnamed)
            )
        found = list(signals)
    columns: list[Column] = []
    for column, channel in zip(found, channels, strict=True):
        if column is None:
            raise FormatError(_absent(sheet, channel.name))
        if column in columns:
            twice = f"{channels[columns.index(column)].name!r} and {channel.name!r}"
            raise FormatError(f"the channels {twice} are the same column, {column.name!r}")
        columns.append(usable(column))
    return columns, in_order


def naming_advice(sheet: Sheet, signals: Sequence[Column]) -> str:
    """How to call the columns of a file that has no headings."""
    advice = f"name each channel after its column, as in {signals[-1].name!r}"
    if _may_be_wrapped(sheet):
        wrapped = f"if it is one series wrapped over the rows, call that {ROW_BY_ROW!r}"
        return f"{wrapped}; if each column is a sensor, {advice}"
    return advice


def _may_be_wrapped(sheet: Sheet) -> bool:
    return any(column.name == ROW_BY_ROW for column in sheet.columns)


def _absent(sheet: Sheet, name: str) -> str:
    names = list(dict.fromkeys(column.name for column in sheet.columns))
    close = difflib.get_close_matches(name, names, 12, cutoff=0)
    listed = ", ".join(repr(each) for each in names if each in close)
    unread = "".join(f". Also, {reason}" for reason in list(sheet.refusals.values())[:1])
    return f"it has no column {name!r}; its columns include {listed}{unread}"


def usable(column: Column) -> Column:
    """The column, if it can serve as a signal. Raises `FormatError` if not."""
    if column.problem:
        raise FormatError(f"in column {column.name!r}, {column.problem}")
    return column


def signal_columns(sheet: Sheet, time: str | None = None) -> list[Column]:
    """The columns that could be signals: those with numbers, less the times and counters."""
    finder, clocks = TimeFinder(unnamed=sheet.unnamed), [sheet.find(time)] if time else []
    for group, length in dict.fromkeys((each.group, each.length) for each in sheet.columns):
        for found in finder.among(group, length):
            if found.sign is not Sign.BROKEN:
                clocks += [found.column, *(found.part or ())[:1]]
    numeric = [each for each in sheet.columns if each.name != ROW_BY_ROW and _has_numbers(each)]
    return [each for each in numeric if each not in clocks and not each.stamps] or numeric


def _has_numbers(column: Column) -> bool:
    try:
        return bool(np.isfinite(column.head(HEAD)).any())
    except FormatError:
        return False


def guessed_units(readings: Sequence[Reading]) -> list[str]:
    """One warning for all the channels whose unit nobody gave."""
    guessed = [each for each in readings if each.scaling.assumed and not each.scaling.warnings]
    names: dict[str, list[str]] = {}
    for each in guessed:
        names.setdefault(each.scaling.unit, []).append(repr(each.channel.name))
    taken = "; ".join(f"{', '.join(own)} in {unit}" for unit, own in names.items())
    return [f"Units were assumed: {taken}. State each channel's unit in the setup."] * bool(taken)
