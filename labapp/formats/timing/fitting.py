"""From a column of times to an even rate, and each row's place at that rate."""

from collections.abc import Callable, Iterator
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
Integers = NDArray[np.int64]


class UnevenError(FormatError):
    """No even clock fits the times."""


class Gaps(NamedTuple):
    """For each gap, the row after it and the number of samples that are missing."""

    rows: Integers = np.zeros(0, np.int64)
    missing: Integers = np.zeros(0, np.int64)

    @property
    def total(self) -> int:
        """All the missing samples."""
        return int(self.missing.sum())

    def slots(self, rows: Integers) -> Integers:
        """The sample that each of these rows is."""
        before = np.concatenate([[0], np.cumsum(self.missing)])
        return np.asarray(rows + before[np.searchsorted(self.rows, rows, "right")])

    def refuse_long(self, rows: int, step: float, place: Place) -> None:
        """Raise `FormatError` if most of the samples are missing."""
        if (rows - 1 + self.total) * (1 - MOST_MISSING) > rows - 1:
            at = self.missing.argmax()
            jump = f"{(self.missing[at] + 1) * step:g} s at {place(self.rows[at])}"
            raise FormatError(f"time jumps by {jump}; split the file there")

    def warnings(self, place: Place) -> list[str]:
        """A sentence about the gaps, if there are any."""
        first = (f"the first before {place(row)}" for row in self.rows[:1])
        return [f"Gaps in time: {self.total} missing samples, {where}." for where in first]


class Timing(NamedTuple):
    """An even clock for so many rows.

    Attributes:
        rate: The roundest rate that the times allow.
        exact: The rate that fits them best, by which channels are joined.
        first: The time of the first row.
        doubt: The share by which the rate may be off.
        places: Of rows that are not even, each one's time in samples.
    """

    rate: float
    exact: float
    rows: int
    gaps: Gaps = Gaps()
    warnings: tuple[str, ...] = ()
    first: float = 0.0
    doubt: float = 0.0
    places: Floats | None = None

    @property
    def span(self) -> int:
        """The samples from the first row to the last, with the missing ones."""
        if self.places is not None:
            return int(np.nanmax(self.places[: self.rows]) + 0.1) + 1
        return self.rows + self.gaps.total

    @property
    def slots(self) -> Integers:
        """The sample that each row is."""
        return self.gaps.slots(np.arange(self.rows))


def blocks(count: int) -> Iterator[Integers]:
    """The numbers of so many rows, in pieces that take little memory."""
    return (np.arange(at, min(at + JUDGED, count)) for at in range(0, count, JUDGED))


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
    first, digits = float(times[0]), _significant_digits(times)
    times -= first
    if (back := np.flatnonzero(times[1:] < times[:-1])).size:
        raise FormatError(f"time runs backwards at {place(back[0] + 1)}")
    kind = digits or _kind_of(np.diff(times[:JUDGED]), expected)
    gaps = _gaps_in(times, kind, place)
    gaps.refuse_long(len(times), kind.step, place)

    rows, duration = len(times), float(times[-1])
    changes = np.flatnonzero(times[1:] > times[:-1]) + 1 if kind.coarse else None
    if changes is not None:
        if len(changes) < 2:
            raise FormatError(
                "the stamps change only once, which gives no rate; add [time] rate to the setup"
            )
        times = times[changes]
    step, offset, wander = _fit_line(
        times, lambda at: gaps.slots(at if changes is None else changes[at])
    )
    worst, rounding = int(wander.argmax()), kind.longest or step
    if wander[worst] > rounding + MOST_WANDER * duration:
        where = place(worst if changes is None else changes[worst])
        raise UnevenError(f"the samples are not evenly spaced in time; see {where}")
    if wander[worst] > rounding + step:
        warnings.append(f"The time stamps stray by up to {wander[worst]:.3g} s from an even clock.")
    scatter = np.sqrt(max(wander @ wander / len(wander) - wander.mean() ** 2, 0))
    doubt = float(12 * scatter / duration / len(wander) ** 0.5)
    warnings += filter(None, [kind.warning, *gaps.warnings(place)])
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


def _significant_digits(times: Floats) -> _Steps | None:
    """Even times that were written with few digits, so that they coarsen at each power of ten."""
    if not 0 < (step := float(times[-1] - times[0]) / (len(times) - 1)) < np.inf:
        return None
    rows = np.unique(np.linspace(0, len(times) - 1, JUDGED // 10).astype(np.int64))
    some = times[rows]
    decades = 10 ** np.floor(np.log10(np.maximum(np.abs(some), step)) + 1e-9)
    if decades[0] == decades[-1]:
        return None
    for digits in range(3, 8):
        ticks = decades / 10 ** (digits - 1)
        if np.allclose(some / ticks, np.round(some / ticks), rtol=0, atol=1e-4):
            line = np.polyval(np.polyfit(rows, some, 1, w=1 / ticks), rows)
            even = (np.abs(some - line) < 0.6 * ticks).all() and ticks[-1] > STEADY * step
            return _Steps(step, step + float(ticks[-1])) if even else None
    return None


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


def _gaps_in(times: Floats, kind: _Steps, place: Place) -> Gaps:
    """From the steps that do not span exactly one sample."""
    found = []
    for at in blocks(len(times) - 1):
        steps = times[at + 1] - times[at]
        if kind.longest is not None:
            lost = steps - kind.coarse * (kind.longest - kind.step)
            steps = np.where(steps > 1.5 * kind.longest, lost, kind.step)
        spans = np.round(np.minimum(steps / kind.step, 1e15)).astype(np.int64)
        found.append((at[spans != 1] + 1, spans[spans != 1]))
    rows, spans = map(np.concatenate, zip(*found, strict=True))
    for short in rows[spans == 0]:  # a late stamp makes a long step, and then a short one
        near = spans[slice(*np.searchsorted(rows, [short - 5, short + 2]))]
        if near.max() > 1:
            near[near.argmax()] -= 1
        elif times[short] == times[short - 1]:
            raise FormatError(f"{place(int(short))} repeats the time of the row before")
    return Gaps(rows[spans > 1], spans[spans > 1] - 1)


def _fit_line(times: Floats, slots: Callable[[Integers], Integers]) -> tuple[float, float, Floats]:
    """The slope, the time at slot 0, and in place of the times the size of each residual."""
    middle = sum(float(slots(at).sum()) for at in blocks(len(times))) / len(times)
    mean, moment, inertia = float(times.mean()), 0.0, 0.0
    times -= mean
    for at in blocks(len(times)):
        centred = slots(at) - middle
        moment, inertia = moment + float(centred @ times[at]), inertia + float(centred @ centred)
    step = float(moment / inertia)
    for at in blocks(len(times)):
        times[at] -= step * (slots(at) - middle)
    return step, mean - step * middle, np.abs(times, out=times)


def round_rate(rate: float, doubt: float = 0.0) -> float:
    """The roundest rate within this share of it, or within `ROUNDING`."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 17))
    return next((one for one in rounded if abs(one / rate - 1) < max(doubt, ROUNDING)), rate)
