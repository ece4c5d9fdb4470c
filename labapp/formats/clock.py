"""From a column of times to an even rate, and each row's place at that rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.rig import Floats
from labapp.formats.sheet import FormatError

STEADY = 0.2
"""A clock whose steps mostly differ by less than this share is steady, and any long step a gap."""
COARSE = 0.75
"""If this share of the rows repeat the stamp before, only the rows where it changes count."""
MOST_MISSING = 0.5
MOST_WANDER = 0.005
"""The share of the duration by which stamps may stray from an even clock, besides rounding."""
ROUNDING = 5e-5
"""The share by which a rate may be off when its step is written with six decimals."""
JUDGED = 250_000
"""The steps by which the kind of a clock is judged."""
_WINDOWS_TICK = 1 / 64
_USUAL_DISTANCES = (2, 3, 4, 24)
"""Rows between double steps at rates that loggers offer: 667, 750, 800 and 960 Hz in whole ms."""

Place = Callable[[int], str]


class Timing(NamedTuple):
    """An even clock for so many rows.

    Attributes:
        rate: The roundest rate that the times allow.
        exact: The rate that fits them best, by which channels are joined.
        gaps: For each gap, the row after it and the number of samples that are missing.
        first: The time of the first row.
        doubt: The share by which the rate may be off.
    """

    rate: float
    exact: float
    rows: int
    gaps: tuple[tuple[int, int], ...] = ()
    warnings: tuple[str, ...] = ()
    first: float = 0.0
    doubt: float = 0.0

    @property
    def span(self) -> int:
        """The samples from the first row to the last, with the missing ones."""
        return self.rows + sum(missing for _, missing in self.gaps)

    @property
    def slots(self) -> NDArray[np.int64]:
        """The sample that each row is."""
        return np.flatnonzero(self.filled())

    def filled(self) -> NDArray[np.bool_]:
        """For each sample, whether it has a row."""
        filled, before = np.ones(self.span, bool), 0
        for row, missing in self.gaps:
            filled[row + before : row + before + missing] = False
            before += missing
        return filled


class _Steps(NamedTuple):
    """The kind of a clock. A steady one has no `longest`: each of its steps spans whole samples."""

    step: float
    longest: float | None = None
    coarse: bool = False
    warning: str = ""


def even_clock(times: Floats, place: Place, expected: float | None = None) -> Timing:
    """Fit an even clock to times in seconds. Jitter, rounding and lost rows are accepted.

    The times are overwritten, because ten hours of them are too many to copy. `expected` is a rate
    that only chooses between two readings that the times allow equally.
    """
    times, warnings = _without_blanks(times, place)
    first = float(times[0])
    times -= first
    if (back := np.flatnonzero(times[1:] < times[:-1])).size:
        raise FormatError(f"time runs backwards at {place(back[0] + 1)}")
    kind = _kind_of(np.diff(times[:JUDGED]), expected)
    slots = _samples_spanned(times, kind, place)
    gaps = tuple((int(row), int(slots[row]) - 1) for row in np.flatnonzero(slots > 1))
    refuse_long_gaps(gaps, len(times), kind.step, place)
    np.cumsum(slots, out=slots)

    rows, duration = len(times), float(times[-1])
    changes = np.flatnonzero(times[1:] > times[:-1]) + 1 if kind.coarse else None
    if changes is not None:
        if len(changes) < 2:
            raise FormatError(
                "the stamps change only once, which gives no rate; add [time] rate to the setup"
            )
        times, slots = times[changes], slots[changes]
    step, offset, wander = _fit_line(slots, times)
    worst, rounding = int(wander.argmax()), kind.longest or step
    if wander[worst] > rounding + MOST_WANDER * duration:
        where = place(worst if changes is None else changes[worst])
        raise FormatError(f"the samples are not evenly spaced in time; see {where}")
    if wander[worst] > rounding + step:
        warnings.append(f"The time stamps stray by up to {wander[worst]:.3g} s from an even clock.")
    scatter = np.sqrt(max(wander @ wander / len(wander) - wander.mean() ** 2, 0))
    doubt = float(12 * scatter / duration / len(wander) ** 0.5)
    warnings += filter(None, [kind.warning, gap_warning(gaps, place)])
    rate = round_rate(1 / step, doubt)
    return Timing(rate, 1 / step, rows, gaps, tuple(warnings), first + offset, doubt)


def _without_blanks(times: Floats, place: Place) -> tuple[Floats, list[str]]:
    """The times up to the last. A row with none lies on the line through its neighbours."""
    known = np.isfinite(times)
    first, last = int(known.argmax()), len(times) - 1 - int(known[::-1].argmax())
    if not known.any() or times[first] == times[last] == np.nanmax(times):
        raise FormatError("time does not advance")
    times, blank = times[: last + 1], np.flatnonzero(~known[: last + 1])
    if not blank.size:
        return times, []
    beside = np.unique(np.clip(np.concatenate([blank - 1, blank + 1]), 0, last))
    beside = beside[known[beside]]
    trend = (times[last] - times[first]) / (last - first)
    times[blank] = np.interp(blank, beside, times[beside] - trend * beside) + trend * blank
    where = f"{len(blank)} rows, the first at {place(blank[0])}"
    return times, [f"The time is missing in {where}. They were spaced evenly."]


def usual_steps(steps: Floats) -> Floats:
    """The steps that are no gaps. There are none if time never advances."""
    forward = steps[steps > 0]
    if not forward.size:
        return forward
    return steps[(steps >= 0) & (steps <= 1.5 * np.quantile(forward, 0.9))]


def _kind_of(steps: Floats, expected: float | None) -> _Steps:
    if not (usual := usual_steps(steps)).size:
        raise FormatError("time does not advance")
    mean, forward = float(usual.mean()), steps[steps > 0]
    if np.mean(steps == 0) > COARSE:
        changes = np.flatnonzero(steps > 0)
        rows = float(np.median(np.diff(changes))) if len(changes) > 1 else len(steps)
        return _Steps(float(np.median(forward)) / rows, float(usual.max()), coarse=True)

    tick = float(np.median(forward[forward <= 1.5 * np.quantile(forward, 0.1)]))
    ticks = np.round(steps / tick)
    if np.mean(np.abs(steps / tick - ticks) < STEADY) > 0.98 and (ticks == 1).any():
        tick = float(steps[ticks == 1].mean())
        if rounded := _rounded(steps, ticks, tick, expected):
            return rounded
        if np.mean(ticks == 0) < 0.01:
            return _Steps(tick)
    steady = np.quantile(np.abs(usual - mean), 0.9) < STEADY * mean
    return _Steps(mean) if steady else _Steps(mean, float(usual.max()))


def _rounded(steps: Floats, ticks: Floats, tick: float, expected: float | None) -> _Steps | None:
    """Tells stamps that are rounded to a tick from exact ones between which rows were lost.

    At 800 Hz, whole milliseconds step by 1, 1, 1, 2. Rounding puts its odd steps at regular
    distances, and only a decimal place or Windows' timer rounds. Losses fall anywhere.
    """
    decimal = abs(np.log10(tick) - np.round(np.log10(tick))) < 0.001
    none, one, two = (np.flatnonzero(ticks == count) for count in range(3))
    odd = none if len(none) > len(two) else min(one, two, key=len)
    if len(odd) < 10 or not (decimal or abs(tick / _WINDOWS_TICK - 1) < 0.01):
        return None
    distances = np.diff(odd)
    if distances.std() > 0.5 * distances.mean():
        return None
    usual = steps[ticks <= (1 if odd is none else 2)]
    rounded = _Steps(float(usual.mean()), float(usual.max()))
    for reading in (rounded, _Steps(tick)) if odd is not none else ():
        if expected and abs(expected * reading.step - 1) < 0.002:
            return reading
    if odd is none or np.ptp(distances):
        return rounded
    both = f"rounded stamps at {1 / rounded.step:.3g} Hz, or lost rows at {1 / tick:.4g} Hz"
    chosen = rounded if distances[0] in _USUAL_DISTANCES else _Steps(tick)
    warning = f"The time could be {both}. {1 / chosen.step:.4g} Hz was taken"
    return chosen._replace(warning=f"{warning}; the setup's rate can choose the other.")


def _samples_spanned(times: Floats, kind: _Steps, place: Place) -> Floats:
    """For each row, the samples since the row before. The first row has 0."""
    counts = np.zeros(len(times))
    np.subtract(times[1:], times[:-1], out=counts[1:])
    if kind.longest is not None:
        long = np.flatnonzero(counts > 1.5 * kind.longest)
        spans = np.round((counts[long] - kind.coarse * (kind.longest - kind.step)) / kind.step)
        counts[1:] = 1
        counts[long] = spans
        return counts
    counts /= kind.step
    np.round(counts, out=counts)
    for short in np.flatnonzero(counts == 0)[1:]:  # a late stamp: a long step, then a short one
        near = counts[max(short - 5, 1) : short + 2]
        if near.max() > 1:
            near[near.argmax()] -= 1
        elif times[short] == times[short - 1]:
            raise FormatError(f"{place(int(short))} repeats the time of the row before")
        counts[short] = 1
    return counts


def _fit_line(slots: Floats, times: Floats) -> tuple[float, float, Floats]:
    """The slope, the time at slot 0 and the size of each residual. Both arrays are used up."""
    middle, mean = float(slots.mean()), float(times.mean())
    slots -= middle
    times -= mean
    step = float(slots @ times / (slots @ slots))
    slots *= step
    times -= slots
    return step, mean - step * middle, np.abs(times, out=times)


def refuse_long_gaps(
    gaps: tuple[tuple[int, int], ...], rows: int, step: float, place: Place
) -> None:
    """Raise `FormatError` if most of the samples are missing."""
    if (rows - 1 + sum(missing for _, missing in gaps)) * (1 - MOST_MISSING) > rows - 1:
        row, missing = max(gaps, key=lambda gap: gap[1])
        raise FormatError(
            f"time jumps by {(missing + 1) * step:g} s at {place(row)}; split the file there"
        )


def gap_warning(gaps: tuple[tuple[int, int], ...], place: Place) -> str:
    """A sentence about the gaps, if there are any."""
    if not gaps:
        return ""
    missing = sum(missing for _, missing in gaps)
    return f"Gaps in time: {missing} missing samples, the first before {place(gaps[0][0])}."


def round_rate(rate: float, doubt: float = 0.0) -> float:
    """The roundest rate within this share of it, or within `ROUNDING`."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 17))
    return next((one for one in rounded if abs(one / rate - 1) < max(doubt, ROUNDING)), rate)
