"""A whole channel at another rate, or at other instants. Missing samples stay missing."""

from fractions import Fraction
from math import prod

import numpy as np

from drivers.rig import Floats
from labapp.formats.timing.fitting import round_rate

STEEPEST = 1000
"""A rate is divided by more than this only in stages, to keep the filter short."""
_BLOCK = 200_000
_MARGIN = 40
"""Samples beyond which a spline of order 5 no longer feels the end of a block."""


def _stages(rate: float, target: float) -> list[Fraction]:
    ratio, stages = rate / target, []
    while ratio > STEEPEST:
        factor = next((factor for factor in range(64, 1, -1) if ratio % factor == 0), 10)
        stages.append(Fraction(1, factor))
        ratio /= factor
    stages.append(Fraction(1 / ratio).limit_denominator(2000))
    return [stage for stage in stages if stage != 1]


def ratio_of(rate: float, target: float) -> Fraction:
    """The fraction by which `resampled` multiplies the rate. It is very nearly target / rate."""
    return prod(_stages(rate, target), start=Fraction(1))


def reached(rate: float, target: float) -> float:
    """The rate that `resampled` gives."""
    ratio = ratio_of(rate, target)
    return rate if ratio == 1 else round_rate(rate * ratio.numerator / ratio.denominator)


def resampled(values: Floats, rate: float, target: float) -> Floats:
    """The values at very nearly the target rate, without aliasing or delay. They are used up."""
    for ratio in _stages(rate, target):
        from scipy import signal

        up, down = ratio.numerator, ratio.denominator
        taps = signal.firwin(48 * max(up, down) + 1, 0.89 / max(up, down), window=("kaiser", 8.0))
        missing = _bridge(values)
        ends = "reflect" if len(values) > 1 else "edge"
        values = signal.resample_poly(values, up, down, window=taps, padtype=ends)
        for shift in range(-(-up // down)):
            values[np.minimum(missing * up // down + shift, len(values) - 1)] = np.nan
    return values


def interpolated(values: Floats, first: float, stride: float, count: int) -> Floats:
    """The values at the places first + i × stride, and NaN outside them. They are used up."""
    from scipy import ndimage

    blank = ~np.isfinite(values)
    _bridge(values)
    result = np.full(count, np.nan)
    for start in range(0, count, _BLOCK):
        at = np.arange(start, min(start + _BLOCK, count))
        places = first + stride * at
        inside = (places > -0.01) & (places < len(values) - 0.99)
        if inside.any():
            at, places = at[inside], np.clip(places[inside], 0, len(values) - 1)
            low = max(int(places[0]) - _MARGIN, 0)
            near = values[low : int(places[-1]) + _MARGIN]
            found = ndimage.map_coordinates(near, [places - low], order=5, mode="mirror")
            lost = blank[np.floor(places).astype(int)] | blank[np.ceil(places).astype(int)]
            result[at] = np.where(lost, np.nan, found)
    return result


def _bridge(values: Floats) -> np.ndarray:
    """Put straight lines over the missing samples, in place, and return where those were."""
    known = np.isfinite(values)
    missing = np.flatnonzero(~known)
    beside = np.unique(np.clip(np.concatenate([missing - 1, missing + 1]), 0, len(values) - 1))
    if (beside := beside[known[beside]]).size:
        values[missing] = np.interp(missing, beside, values[beside])
    return missing
