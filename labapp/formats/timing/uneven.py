"""Samples that were taken at uneven times, as a phone takes them.

Uneven stamps alone do not show that, for a PC stamps a board's even samples late. The signals tell:
they are smooth on the clock that is the true one.
"""

from collections.abc import Sequence

import numpy as np

from drivers.rig import Floats
from labapp.formats.timing.fitting import Timing, round_rate

LEAST_ROWS = 20
JITTER, LARGE_JITTER = 0.02, 0.25
"""By which the steps scatter, as a share of one. Less changes no value, and more is warned of."""
SMOOTHER = 0.75
"""A clock is the true one if it leaves this share of the other's roughness."""
MOST_REPEATS = 0.1
"""Stamps that repeat more often than this are too coarse to interpolate at."""
CLOSEST, GAP = 0.15, 5.0
"""In mean steps. A closer sample would make a spline swing, and none is drawn over a longer gap."""


def jitter(times: Floats, even: Timing) -> float:
    """How far the steps scatter about an even clock's, as a share of one. NaN if too coarse."""
    steps = np.diff(times)
    if len(times) < LEAST_ROWS or not np.mean(steps > 0) > 1 - MOST_REPEATS:
        return np.nan
    return float(np.nanstd(steps * even.exact - np.diff(even.gaps.slots(np.arange(len(times))))))


def roughness_ratio(times: Floats, even: Timing, signals: Sequence[Floats]) -> float:
    """How rough the signals are at their stamps, over that on the even clock. 1 if flat."""
    slots, ratios = even.gaps.slots(np.arange(len(times))).astype(float), []
    for values in signals:
        rows = _usable(times, values, CLOSEST / even.exact)
        if len(rows) >= LEAST_ROWS and (on_even := _roughness(slots[rows], values[rows])):
            ratios.append(_roughness(times[rows], values[rows]) / on_even)
    return min(ratios, key=lambda ratio: -abs(np.log(ratio + 1e-9)), default=1.0)


def _usable(times: Floats, values: Floats, closest: float) -> np.ndarray:
    rows = np.flatnonzero(np.isfinite(times[: len(values)] + values[: len(times)]))
    return rows[np.diff(times[rows], prepend=-np.inf) > closest]


def _roughness(times: Floats, values: Floats) -> float:
    """The mean distance of a value from the cubic through its four neighbours, per unit noise."""
    around = np.arange(2, len(times) - 2)[:, None] + np.array([-2, -1, 1, 2])
    t, weights = times[around] - times[2:-2, None], np.ones(around.shape)
    for shift in (1, 2, 3):
        other = np.roll(t, shift, axis=1)
        weights *= other / (other - t)
    off = np.sum(weights * values[around], axis=1) - values[2:-2]
    return float(np.mean(np.abs(off) / np.sqrt(1 + np.sum(weights**2, axis=1))))


def at_stamps(times: Floats) -> Timing:
    """The clock of samples that are to be interpolated, at their mean rate."""
    times[np.isinf(times)] = np.nan
    known = times[np.isfinite(times)]
    steps = np.diff(known)
    usual = steps[steps < GAP * steps.mean()]
    rate = round_rate(1 / float(usual.mean()), 1e-4)
    least, most = 1000 * np.quantile(usual, [0.05, 0.95])
    warnings = [
        f"The samples are unevenly spaced, mostly {least:.3g} to {most:.3g} ms apart. They were "
        f"interpolated at their time stamps to {rate:g} Hz, which spoils the higher frequencies."
    ]
    warnings += ["Gaps in time are kept as missing samples."] * (len(usual) < len(steps))
    first = float(known[0])
    return Timing(
        rate, rate, len(times), warnings=tuple(warnings), first=first, places=(times - first) * rate
    )


def evened(values: Floats, places: Floats, count: int) -> Floats:
    """The values at 0, 1, 2 and so on, from those at the given places."""
    from scipy.interpolate import CubicSpline

    rows, wanted = _usable(places, values, CLOSEST), np.arange(count, dtype=float)
    if len(rows) < 2:
        return np.full(count, np.nan)
    places, values, result = places[rows], values[rows], np.full(count, np.nan)
    steps = np.diff(places)
    for run in np.split(np.arange(len(rows)), np.flatnonzero(steps > GAP * steps.mean()) + 1):
        inside = slice(*np.searchsorted(wanted, places[run[[0, -1]]] + [-CLOSEST, CLOSEST]))
        if len(run) > 1:
            result[inside] = CubicSpline(places[run], values[run])(wanted[inside])
    return result
