"""Welch's PSD, the H1 frequency response and the coherence, before and after an event if asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers.rig import Floats
from estimators.signals.responses import h1, lines_of, segments_of
from labapp.errors import LabError
from labapp.offline.traces import PIECE, Trace, read_traces, traces
from labapp.recording import Recording
from labapp.setups.setup import Setup
from labapp.table import Table

LINES_TO_FIRST_MODE = 25
"""The usual resolution, if the stretch is long enough for `USUAL_AVERAGES` of it."""
USUAL_AVERAGES = 6
LEAST_AVERAGES = 3
"""For a frequency response. With one average the coherence is 1, whatever the signals."""
LEAST_SEGMENT = 16
MARGIN = 0.25
"""Seconds that are left out on each side of an event."""

Stretch = tuple[int, int]
"""From one sample up to another."""


@dataclass(frozen=True)
class Spectra:
    """A row for each line and a column for each trace. NaN is what the data do not support.

    Attributes:
        density: One-sided, in the trace's unit squared per hertz.
        response: The trace over the `reference`, in their own units.
        averages: Half-overlapping Hann segments. One with a missing sample is left out.
    """

    traces: Sequence[Trace]
    reference: Trace | None
    seconds: tuple[float, float]
    hertz: Floats
    density: Floats
    response: np.ndarray
    coherence: Floats
    averages: int

    @property
    def phase(self) -> Floats:
        """Of the response, in degrees."""
        return np.asarray(np.angle(self.response, deg=True))

    def __str__(self) -> str:
        start, stop = self.seconds
        averages = f"{self.averages} average" + "s" * (self.averages > 1)
        return f"{start:.1f} to {stop:.1f} s, lines {self.hertz[0]:.2g} Hz apart, {averages}"


def density_unit(unit: str) -> str:
    """That of a PSD."""
    return f"({unit})²/Hz" if "/" in unit else f"{unit}²/Hz"


def top_frequency(setup: Setup) -> float:
    """Up to where a spectrum is worth showing."""
    return min(1.5 * setup.band[1], setup.sample_rate / 2)


def around(recording: Recording, sample: int) -> dict[str, Stretch]:
    """The stretches before and after a sample, as far as the next valve opening on each side."""
    margin = round(MARGIN * recording.rate)
    openings = [event.sample for event in recording.events if event.kind == "open"]
    start = max((each + margin for each in openings if each < sample - 4 * margin), default=0)
    later = (each - margin for each in openings if each > sample + 4 * margin)
    stop = min(later, default=recording.length)
    return {"Before": (start, sample - margin), "After": (sample + margin, stop)}


def spectra(
    recording: Recording,
    columns: Sequence[int],
    stretches: Mapping[str, Stretch],
    reference: int | None = None,
    resolution: float | None = None,
) -> dict[str, Spectra]:
    """Those of each stretch, on the same lines, which are `resolution` Hz apart."""
    inside = {key: (max(a, 0), min(b, recording.length)) for key, (a, b) in stretches.items()}
    shortest = max(min(stop - start for start, stop in inside.values()), 0)
    if resolution:
        size = round(recording.rate / resolution)
    else:
        cycle = recording.rate / recording.setup.stiffened().frequencies()[0]
        size = int(min(LINES_TO_FIRST_MODE * cycle, 2 * shortest / (USUAL_AVERAGES + 1)))
        size -= size % 2
    if size > shortest or (size < LEAST_SEGMENT and not resolution):
        wanted = f"lines {resolution:g} Hz apart" if resolution else "a spectrum"
        raise LabError(f"A stretch of {shortest / recording.rate:.1f} s is too short for {wanted}.")
    if size < LEAST_SEGMENT:
        raise LabError(f"The lines can be at most {recording.rate / LEAST_SEGMENT:.3g} Hz apart.")
    return {key: _welch(recording, columns, reference, *each, size) for key, each in inside.items()}


def spectra_table(found: Mapping[str, Spectra]) -> Table:
    """One row a line. The keys go in front of the headers."""
    hertz = next(iter(found.values())).hertz
    columns: list[tuple[str, str, Any]] = [("Frequency, Hz", ".4g", hertz)]
    for key, one in found.items():
        for at, trace in enumerate(one.traces):
            name = f"{key} {trace.name}".strip()
            columns.append((f"{name} PSD, {density_unit(trace.unit)}", ".4g", one.density[:, at]))
            if (reference := one.reference) and trace != reference:
                name, unit = f"{name}/{reference.name}", f"{trace.unit} per {reference.unit}"
                columns.append((f"{name} magnitude, {unit}", ".4g", np.abs(one.response[:, at])))
                columns.append((f"{name} phase, degrees", ".1f", one.phase[:, at]))
                columns.append((f"{name} coherence", ".3f", one.coherence[:, at]))
    return Table.of_columns("Spectra", *columns)


def _welch(
    recording: Recording,
    columns: Sequence[int],
    reference: int | None,
    start: int,
    stop: int,
    size: int,
) -> Spectra:
    hop, every, n = size - size // 2, traces(recording), len(columns)
    step = max(PIECE // hop, 1) * hop
    wanted = [*columns, *([] if reference is None else [reference])]
    hertz = np.fft.rfftfreq(size, 1 / recording.rate).astype(float)
    own, given, paired = np.zeros((3, n, len(hertz)))
    cross, (counts, pairs) = np.zeros(own.shape, complex), np.zeros((2, n, 1))
    for first in range(start, stop - size + 1, step):
        block = read_traces(recording, wanted, first, min(first + step - hop + size, stop))
        segments = segments_of(block, size)
        whole = np.asarray(np.isfinite(segments).all(axis=2, keepdims=True))
        lines = lines_of(np.where(whole, segments, 0), recording.rate)
        power = np.abs(lines) ** 2
        own += power[:, :n].sum(axis=0)
        counts += whole[:, :n].sum(axis=0)
        if reference is not None:
            both = whole[:, :n] & whole[:, n:]
            cross += (lines[:, n:].conj() * lines[:, :n]).sum(axis=0)
            given += (power[:, n:] * both).sum(axis=0)
            paired += (power[:, :n] * both).sum(axis=0)
            pairs += both.sum(axis=0)
    found = h1(given[..., None, None] + 0j, cross[..., None, None], paired[..., None])
    known = (pairs >= LEAST_AVERAGES) & (given > 0)
    response, coherence = (np.where(known, each[..., 0], np.nan) for each in found)
    coherence[paired == 0] = np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        density = own / counts
    return Spectra(
        traces=[every[column] for column in columns],
        reference=None if reference is None else every[reference],
        seconds=(start / recording.rate, stop / recording.rate),
        hertz=hertz[1:],
        density=density.T[1:],
        response=response.T[1:],
        coherence=coherence.T[1:],
        averages=(stop - start - size) // hop + 1,
    )
