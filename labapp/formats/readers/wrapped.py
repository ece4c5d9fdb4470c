"""Files that look like a column a sensor and a row an instant, but are laid out otherwise."""

from collections.abc import Sequence

import numpy as np

from drivers.rig import Floats
from labapp.formats.matching import ROW_BY_ROW
from labapp.formats.sheet import Column, FormatError, Group, Sheet
from labapp.formats.timing.names import is_time
from labapp.formats.timing.values import HEAD, rises

MOST_TURNS = 8
"""More rows to a stamp than this could be one cycle of a tone, which looks like taking turns."""
SMOOTHER = 0.7
"""Read row by row, a wrapped series changes by less than this share of its change down a column."""


def refuse_other_layouts(sheet: Sheet) -> None:
    """A row for each sensor, or sensors that take turns in one column, cannot be read."""
    columns = sheet.columns
    if len(columns) > max(50, 4 * columns[0].length):
        shape = f"{columns[0].length} rows of {len(columns)} values"
        raise FormatError(f"it has {shape}; transpose it, so that each channel is a column")
    for time in columns[:3]:
        runs = np.diff(np.flatnonzero(np.diff(time.head(2000)) > 0))
        if (
            len(runs) < 10
            or not 1 < (turns := int(np.median(runs))) <= MOST_TURNS
            or not rises(time)
        ):
            continue
        for column in (each for each in columns if is_time(time.name) or time.stamps):
            values = column.head(2000)
            own = np.nansum((values[turns:] - values[:-turns]) ** 2)
            if np.nansum(np.diff(values) ** 2) > 2 * own:
                column.problem = (
                    f"{turns} sensors take turns, for each time has {turns} rows; "
                    "save the file with a column for each sensor"
                )


def unwrap_rows(sheet: Sheet) -> Sheet:
    """The sheet as it is, or as one series if it has no headings and runs on from row to row."""
    columns = tuple(sheet.columns)
    if len(columns) < 2 or any(column.problem or column.stamps for column in columns):
        return sheet
    head = np.column_stack([column.head(HEAD // len(columns) + 20) for column in columns])
    head = head[np.isfinite(head).all(axis=1)]
    across = f"{len(columns)} values to a row"
    if not sheet.unnamed:
        if len(columns) > 3 and _runs_on(head):
            sheet.warnings.append(
                f"The values run on from row to row, as in one series wrapped at {across}. "
                "If that is what they are, remove the line of text above them."
            )
        return sheet
    if len(columns) >= 4 and len(columns) % 2 == 0 and _interleaved(head[:, ::2]):
        series = [_row_by_row(columns[at::2], f"column {at + 1}") for at in range(2)]
    elif len(head) > 1 and rises(columns[0]):
        for column in columns[1:] if len(columns) > 3 and _runs_on(head[:, 1:]) else ():
            column.problem = (
                "the values after each time are one series, wrapped over the rows; "
                "save it with one value to a row"
            )
        return sheet
    elif _runs_on(head):
        series = [_row_by_row(columns, "column 1")]
        series[0].aliases = (ROW_BY_ROW,)
    else:
        sheet.columns.append(_row_by_row(columns, ROW_BY_ROW))
        return sheet
    group = Group(table=True)
    warnings = [text for text in sheet.warnings if "cells, not" not in text]
    warnings.append(
        f"The file is one series wrapped over the rows, {across}, and was read row by row. "
        "If its columns are separate sensors, give them headings."
    )
    return Sheet(list(map(group.add, series)), warnings, unnamed=series)


def _interleaved(times: Floats) -> bool:
    steps = np.diff(times.ravel())
    return len(steps) > 5 and bool(np.all(np.abs(steps - steps.mean()) < 0.2 * steps.mean()))


def _runs_on(rows: Floats) -> bool:
    """Whether each value is nearer to the next in reading order than to the one below it."""
    if len(rows) < 8:
        return False
    with np.errstate(all="ignore"):
        down = np.mean(np.diff(rows, axis=0) ** 2, axis=0).min()
        along = np.mean(np.diff(rows, axis=1) ** 2, axis=0).max()
        around = np.mean((rows[1:, 0] - rows[:-1, -1]) ** 2)
    return bool(max(along, around) < SMOOTHER**2 * down)


def _row_by_row(columns: Sequence[Column], name: str) -> Column:
    width, rows = len(columns), columns[0].length

    def load(count: int) -> Floats:
        return np.column_stack([c.head(-(-count // width)) for c in columns]).ravel()[:count]

    filled = width * (rows - 1) + sum(int(np.isfinite(c.values[-1])) for c in columns)
    first = columns[0]
    return Column(name, "all rows", filled, load, hint=first.hint, clock=first.clock)
