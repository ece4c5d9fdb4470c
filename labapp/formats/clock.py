"""From a column of times to an even rate, and each row's place at that rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.rig import Floats
from labapp.formats.sheet import FormatError

STEADY = 0.2
"""A clock whose steps mostly differ by less than this share is steady, and any long step a gap."""
MOST_MISSING = 0.5
MOST_WANDER = 0.005
"""The share of the duration by which stamps may stray from an even clock, besides rounding."""


class Timing(NamedTuple):
    """`slots` has the sample that each row is. Samples that no row fills are missing."""

    rate: float
    slots: NDArray[np.int64]
    warnings: list[str]


def even_clock(times: Floats, place: Callable[[int], str]) -> Timing:
    """Fit an even clock to times in seconds. Jitter and rounding are accepted."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or np.ptp(times[rows]) == 0:
        raise FormatError("its time column does not advance")
    times = times - times[rows[0]]
    if len(rows) < len(times):  # a row with no time lies on the line through its neighbours
        trend = times[rows[-1]] / (rows[-1] - rows[0]) * np.arange(len(times))
        times = np.interp(np.arange(len(times)), rows, (times - trend)[rows]) + trend
    steps = np.diff(times)
    if (back := np.flatnonzero(steps < 0)).size:
        raise FormatError(f"time runs backwards at {place(back[0] + 1)}")

    usual = steps[steps <= 1.5 * np.quantile(steps[steps > 0], 0.9)]
    step = float(usual.mean())
    scatter = float(np.quantile(np.abs(usual - step), 0.9))
    if scatter < STEADY * step:
        counts = _steady_counts(steps / step, place)
    else:
        long = steps > max(1.5 * usual.max(), step + 3 * scatter)
        counts = np.where(long, np.round(steps / step), 1)
    if counts.sum() * (1 - MOST_MISSING) > len(steps):
        gap = int(steps.argmax())
        raise FormatError(
            f"time jumps by {steps[gap]:g} s at {place(gap + 1)}; split the file there"
        )

    slots = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    centred = slots - slots.mean()
    step = float(centred @ (times - times.mean()) / (centred @ centred))
    wander = np.abs(times - times.mean() - step * centred)
    rounding = usual.max() if scatter >= STEADY * step else step
    if wander.max() > rounding + MOST_WANDER * times[-1]:
        raise FormatError(
            f"its samples are not evenly spaced in time; see {place(wander.argmax())}"
        )
    warnings = []
    if wander.max() > rounding + step:
        warnings.append(f"The time stamps stray by up to {wander.max():.3g} s from an even clock.")
    if (gaps := np.flatnonzero(counts > 1)).size:
        missing, first = slots[-1] - len(steps), place(gaps[0] + 1)
        warnings.append(f"Gaps in time: {missing} missing samples, the first before {first}.")
    doubt = 12 * wander.std() / times[-1] / len(times) ** 0.5
    return Timing(round_rate(1 / step, doubt), slots, warnings)


def _steady_counts(steps: Floats, place: Callable[[int], str]) -> Floats:
    """The samples that each step spans. One late stamp makes a long step and then a short one."""
    counts = np.round(steps)
    for short in np.flatnonzero(counts == 0):
        near = counts[max(short - 5, 0) : short + 2]
        if near.max() > 1:
            near[near.argmax()] -= 1
        elif steps[short] == 0:
            raise FormatError(f"{place(int(short) + 1)} repeats the time of the row before")
        counts[short] = 1
    return counts


def round_rate(rate: float, doubt: float = 0.0) -> float:
    """The roundest rate within this share of it, or within what six decimals of a step allow."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 17))
    return next((one for one in rounded if abs(one / rate - 1) < max(doubt, 5e-5)), rate)
