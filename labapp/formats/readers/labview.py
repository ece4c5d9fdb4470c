"""LabVIEW's LVM: a table of text in segments, each of which may have its own header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.formats.cells import DAY, is_value, number, start_of
from labapp.formats.readers.delimited import fill
from labapp.formats.readers.grid import PREVIEW, Grid
from labapp.formats.readers.lines import lines_of, split
from labapp.formats.sheet import (
    SPECTRUM,
    Column,
    FormatError,
    Group,
    Sheet,
    Start,
    StatedClock,
    Wanted,
)

DEFAULT_STEP = "LabVIEW's default of 1 s, which gives no rate"
STAMP_JITTER = 0.05
"""Seconds by which the computer may be late in stamping a segment that follows on."""


@dataclass
class _Segment:
    """A header row has its key above the first X column, so each value is above its channel."""

    line: int
    entries: dict[str, list[str]] = field(default_factory=dict)
    row: int = 0

    def text(self, key: str, at: int) -> str:
        return "".join(self.entries.get(key, [])[at : at + 1]).strip()

    def value(self, key: str, at: int) -> float | None:
        value = number(self.text(key, at).replace(",", "."), ".")
        return value if value is not None and np.isfinite(value) else None

    def start(self, at: int) -> Start | None:
        return start_of(f"{self.text('Date', at)} {self.text('Time', at)}".strip())


def read_lvm(path: Path, _wanted: Wanted = None) -> Sheet:
    """A channel has the X column before it, or else its own ``Delta_X``. Pauses are kept."""
    first = next(line for line in lines_of(path) if line.strip())
    names = next((line for line in islice(lines_of(path), PREVIEW) if "X_Value" in line[:9]), None)
    if names is None:
        raise FormatError("it starts as an LVM file does, but has no row of channel names")
    separator = next((mark for mark in "\t,;" if mark in first + names), "\t")
    segments: list[_Segment] = []
    lines = _data_lines(path, separator, segments)
    preview = list(islice(lines, PREVIEW))
    cells = [split(line, separator) for line in preview]
    width = len(split(names, separator))  # LabVIEW leaves off the empty cells that end a row
    grid = Grid([row + [""] * (width - len(row)) for row in cells], separator)
    table = fill(grid, chain(preview[grid.start :], lines), separator)
    for segment in segments:
        segment.row = grid.row_at(segment.line)
    segments = [each for each in segments if each.row < grid.rows]

    sheet = Sheet([], table.warnings, refusals=table.refusals)
    place, group, time_step = table.columns[0].group.place, Group(), None
    for at, column in enumerate(table.columns):
        if column.name == "X_Value":
            group, time_step = Group(place=place, table=True), segments[0].value("Delta_X", at + 1)
            if np.isfinite(column.head(100)).any():
                sheet.columns.append(group.add(_time(column, at + 1, segments, time_step)))
        elif column.name != "Comment":
            _describe(column, at, segments)
            timed = group.columns and group.columns[0].name == "time"
            own = timed and column.step and time_step not in (None, column.step)
            if own:  # a single X column is valid only for the first channel
                column.length = int(np.flatnonzero(np.isfinite(column.values)).max(initial=0)) + 1
            elif timed:
                column.clock = None
                if column.start and not column.start.of_day:  # X0 is in the X column already
                    column.start = None
            sheet.columns.append((Group(place=place) if own else group).add(column))
    return sheet


def _data_lines(path: Path, separator: str, segments: list[_Segment]) -> Iterator[str]:
    """The lines with all but the first row of names emptied. The headers go to `segments`."""
    in_header = named = False
    for line, text in enumerate(lines_of(path), 1):
        if not re.match(r"[A-Z*]", text) or text.startswith(("NaN", "Inf")):
            filled = text.strip(f" \n{separator}")
            if not named and _is_row(text, separator):
                raise FormatError(
                    f"line {line} holds data, but no row of channel names is above it"
                )
            in_header &= not (filled and named)
            yield text if named else "\n"
            continue
        if not in_header:
            segments.append(_Segment(line))
        in_header, cells = True, split(text, separator)
        segments[-1].entries[cells[0]] = cells
        first_names = cells[0] == "X_Value" and not named
        named |= first_names
        yield text if first_names else "\n"


def _is_row(text: str, separator: str) -> bool:
    cells = [cell for cell in split(text, separator) if cell.strip()]
    return len(cells) > 1 and all(map(is_value, cells))


def _describe(column: Column, at: int, segments: list[_Segment]) -> None:
    first = segments[0]
    column.unit = first.text("Y_Unit_Label", at) or column.unit
    if first.text("X_Dimension", at).casefold() == "frequency":
        column.problem = SPECTRUM
    for segment in segments[1:]:
        for key in ("X_Value", "Y_Unit_Label", "Delta_X"):
            if segment.text(key, at) not in ("", first.text(key, at)):
                change = f"from {first.text(key, at)!r} to {segment.text(key, at)!r}"
                column.problem = (
                    f"the segment at line {segment.line} changes {change}; split it there"
                )
    step = first.value("Delta_X", at)
    if step == 1:
        column.notes.append(f"Delta_X of {column.name!r} is {DEFAULT_STEP}.")
    elif step and step > 0:
        column.clock = StatedClock("Delta_X", step, True, _pauses(segments, at, step))
    offsets = {first.value("X0", place) for place in range(1, len(first.entries.get("X0", [])))}
    if len(offsets - {None}) > 1:
        column.start = Start(first.value("X0", at) or 0.0)
    else:
        column.start = first.start(at)


def _pauses(segments: list[_Segment], at: int, step: float) -> tuple[tuple[int, int], ...]:
    """A segment begins at its X0 if that goes on counting, and otherwise at its time of day."""
    pauses = []
    for before, after in pairwise(segments):
        rows = after.row - before.row
        elapsed = (after.value("X0", at) or 0) - (before.value("X0", at) or 0)
        allowed = 0.5 * step + 5e-7 * rows  # Delta_X has six decimals
        if elapsed <= 0 and (began := before.start(at)) and (ended := after.start(at)):
            elapsed = (ended.seconds - began.seconds + DAY / 2) % DAY - DAY / 2
            allowed += max(STAMP_JITTER, step)
        if elapsed - rows * step > allowed:
            pauses.append((after.row, round(elapsed / step) - rows))
    return tuple(pauses)


def _time(column: Column, at: int, segments: list[_Segment], step: float | None) -> Column:
    """An X column. Where it starts again with a segment, it is carried on."""
    pauses = dict(_pauses(segments, at, step)) if step and step > 0 else {}

    def load(count: int) -> Floats:
        times = column.head(count)
        starts = [each.row for each in segments[1:] if 0 < each.row < len(times)]
        for row, stop in zip(starts, [*starts[1:], len(times)], strict=False):
            if step and times[row] <= times[row - 1]:
                times[row:stop] += times[row - 1] + (1 + pauses.get(row, 0)) * step - times[row]
        return times

    counts = step == 1 and np.array_equal(column.head(10), np.arange(min(column.length, 10)))
    aliases = (column.source, "X_Value")
    return Column(
        "time", column.source, column.length, load, "" if counts else "s", aliases=aliases
    )
