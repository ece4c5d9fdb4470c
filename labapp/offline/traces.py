"""The channels and the drive in their own units, read a piece at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from labapp.recording import Recording
from labapp.table import Table

PIECE = 20_000
"""Samples that are read at once."""
MOST_SHOWN = 3
"""Accelerometers in one plot, unless the user asks for more."""


class Trace(NamedTuple):
    """A channel, or the drive. Its `unit` is `scale` in SI."""

    name: str
    quantity: str
    unit: str
    scale: float


def traces(recording: Recording) -> list[Trace]:
    """Every channel, and then the drive if it was recorded. A `column` is a place in this list."""
    channels = recording.setup.channels
    found = [
        Trace(each.name, each.quantity, each.unit_name.replace("^2", "²"), each.scale)
        for each in channels
    ]
    return found + [Trace("drive", "drive", "V", 1.0)] * bool(recording.drive)


def usual_columns(recording: Recording) -> list[int]:
    """A few accelerometers from the lowest to the highest, and the input."""
    setup = recording.setup
    floors = list(setup.columns("acceleration").values())
    picked = np.linspace(0, len(floors) - 1, min(len(floors), MOST_SHOWN)).round().astype(int)
    source = [] if setup.input_column is None else [setup.input_column]
    return [*(floors[at] for at in picked), *source] or [0]


def read_traces(recording: Recording, columns: Sequence[int], start: int, stop: int) -> Floats:
    """Some rows of some traces."""
    start, stop = max(start, 0), min(stop, recording.length)
    block, every = recording.read(start, max(stop, start)), traces(recording)
    if recording.drive and block.shape[1] in columns:
        block = np.column_stack([block, recording.drive(start, max(stop, start))])
    return np.asarray(block[:, list(columns)] / [every[column].scale for column in columns])


def envelope(values: Floats, most: int) -> tuple[Floats, Floats]:
    """Row numbers and rows that keep every peak of a signal, in about so many points."""
    size = 2 * len(values) // most
    if size < 3:
        return np.arange(len(values), dtype=float), values
    starts = np.arange(0, len(values), size)
    ends = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    middles = (starts + np.minimum(starts + size, len(values)) - 1) / 2
    return np.repeat(middles, 2), ends.reshape(2 * len(starts), *values.shape[1:])


def overview(
    recording: Recording, columns: Sequence[int], start: int, stop: int, most: int
) -> tuple[Floats, Floats]:
    """Times and rows, as `envelope` gives them."""
    times, rows = [np.zeros(0)], [np.zeros((0, len(columns)))]
    for first, block in _pieces(recording, columns, start, stop):
        at, values = envelope(block, max(most * len(block) // (stop - start), 2))
        times.append((first + at) / recording.rate)
        rows.append(values)
    return np.concatenate(times), np.vstack(rows)


class Levels(NamedTuple):
    """One value a trace, in its unit. The RMS and the peak are about the mean."""

    mean: Floats
    rms: Floats
    peak: Floats
    peak_at: Floats
    """Seconds."""


def levels(recording: Recording, start: int = 0, stop: int | None = None) -> Levels:
    """Between two samples. Missing ones are left out."""
    every, stop = traces(recording), recording.length if stop is None else stop
    count, total, squares, peak, when = np.zeros((5, len(every)))
    whole = recording, range(len(every)), start, stop
    for _, block in _pieces(*whole):
        count += np.isfinite(block).sum(axis=0)
        total += np.nansum(block, axis=0)
    count[count == 0] = np.nan
    for first, block in _pieces(*whole):
        sizes = np.nan_to_num(np.abs(block - total / count))
        squares += (sizes**2).sum(axis=0)
        when = np.where(sizes.max(axis=0) > peak, first + sizes.argmax(axis=0), when)
        peak = np.maximum(peak, sizes.max(axis=0))
    when = np.where(peak > 0, when / recording.rate, np.nan)
    return Levels(total / count, np.sqrt(squares / count), np.where(count > 0, peak, np.nan), when)


def level_table(recording: Recording, start: int = 0, stop: int | None = None) -> Table:
    """`levels` as a table."""
    every, stop = traces(recording), recording.length if stop is None else stop
    mean, rms, peak, when = levels(recording, start, stop)
    return Table.of_columns(
        f"Peak and RMS about the mean, from {start / recording.rate:.1f} to "
        f"{stop / recording.rate:.1f} s",
        ("Channel", "", [each.name for each in every]),
        ("Unit", "", [each.unit for each in every]),
        ("RMS", ".4g", rms),
        ("Peak", ".4g", peak),
        ("Peak at, s", ".2f", when),
        ("Crest factor", ".1f", peak / np.where(peak > 0, rms, np.nan)),
        ("Mean", ".3g", mean),
    )


def _pieces(
    recording: Recording, columns: Sequence[int], start: int, stop: int
) -> Iterator[tuple[int, Floats]]:
    for first in range(max(start, 0), min(stop, recording.length), PIECE):
        yield first, read_traces(recording, columns, first, min(first + PIECE, stop))
