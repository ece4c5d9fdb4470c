"""What is learnt from the signals alone: offsets, sensor noise, and whether the frame is shaken."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from estimators.arrays import Flags, Floats
from estimators.kernels.jit import kernel, step
from estimators.model import Model
from estimators.screening import OFFSET, SILENT, STUCK, Screen

SHAKEN = 16.0
"""The frame counts as shaken while its mean square acceleration is this many times the noise's."""
BROAD = 1e4
"""An unmeasured floor has a prior variance of this many mean square accelerations."""
RISE = 2.0
"""Hiss of more than this many times a channel's quietest is motion, not the sensor's noise."""
OFFSET_CYCLES = 10.0
"""Offsets are averaged over this many cycles of the first mode."""
NOISE_SECONDS = 1.0
NOISIEST = 4.0
"""A channel that the input feeds directly may have this many times the others' share of noise.
More than that is taken for a wide-band input."""
SILENCE = 5.0
"""A channel is dead if it stays within this many standard deviations of its noise for two cycles
of hard shaking."""
HARD = 10 * SHAKEN
OFFSET_SECONDS = 5.0
"""Of shaking, before an offset is compared with the signal."""

_HISS = polynomial.polymul(polynomial.polypow([1, -1], 10), [1, 2, 1])
HISS = _HISS / np.linalg.norm(_HISS)
"""Passes white noise whole, and 0.04 % of a mode that has ten samples a cycle."""

_OFFSET, _HISS_POWER, _QUIETEST, _POWER, _PEAK, _SILENT_FOR, _RECENT_MEAN = range(7)
_COUNT, _SEEN, _SINCE_GAP, _LEVEL, _SHAKEN_FOR, _BAD_FOR = range(6)


class Conditioned(NamedTuple):
    """One row a sample."""

    signal: Floats
    """Less its offset."""
    noise: Floats
    """Its variance."""
    level: Floats
    """The floors' mean square acceleration lately. Zero where the estimates are to hold."""
    bad_for: Floats
    """The seconds for which faults have held the estimates. Zero where they do not."""


class Conditioner:
    """Prepares blocks of the columns [accelerations, input, displacements] for a recursion."""

    def __init__(self, model: Model, settling: float) -> None:
        n = len(model.mass)
        displacements = np.ones(n if model.displacement_measured else 0, dtype=bool)
        self._model = model
        self._measured = np.concatenate([model.sensed, [not model.unknown_input], displacements])
        self._wait = max(3 * len(HISS), round(settling / model.dt))
        self._recent = np.zeros((len(self._measured), len(HISS)))
        self._channels = np.zeros((7, len(self._measured)))
        self._counts = np.zeros(6)
        self.screen = Screen(len(self._measured), input_column=n)

    def __call__(self, block: Floats) -> Conditioned:
        """Condition the next samples. Bad ones are overwritten in `block`."""
        doubt = self.screen(block)
        out = Conditioned(*np.zeros((2, *block.shape)), *np.zeros((2, len(block))))
        memory = self._recent, self._channels, self._counts, self.screen.first
        _run(self._model, self._measured, self._wait, *memory, block, out)
        out.noise[:] += doubt
        return out


@step
def _hiss(recent: Floats, c: int, value: float) -> float:
    high: float = HISS[0] * value
    for tap in range(len(HISS) - 1, 0, -1):
        recent[c, tap] = recent[c, tap - 1]
        high += HISS[tap] * recent[c, tap]
    recent[c, 0] = value
    return high


@step
def _priors(model: Model, measured: Flags, power: Floats, level: float, noise: Floats) -> None:
    """Give what is not measured its broad variance, and cap the noise of what the input feeds."""
    n, share = len(model.mass), 0.0
    for i in range(n):
        if measured[i] and model.drive[i] + model.ground == 0.0 and power[i] > 0.0:
            share = max(share, noise[i] / power[i])
    for c in range(len(measured)):
        if not measured[c]:
            noise[c] = level * (model.input_spread if c == n else BROAD)
        elif share > 0.0 and (c == n or (c < n and model.drive[c] + model.ground != 0.0)):
            noise[c] = min(noise[c], NOISIEST * share * power[c])


@kernel
def _run(
    model: Model,
    measured: Flags,
    wait: int,
    recent: Floats,
    channels: Floats,
    counts: Floats,
    first: Floats,
    block: Floats,
    out: Conditioned,
) -> None:
    n, taps, sensors = len(model.mass), len(HISS), model.sensed.sum()
    offset, hiss, power = channels[_OFFSET], channels[_HISS_POWER], channels[_POWER]
    quietest, peak, silent_for = channels[_QUIETEST], channels[_PEAK], channels[_SILENT_FOR]
    recent_mean = channels[_RECENT_MEAN]
    signal, noise, level, bad_for = out
    cycle = 2 * math.pi / model.pace[0] / model.dt
    noise_samples = max(NOISE_SECONDS / model.dt, 100.0)

    for t in range(len(block)):
        counts[_COUNT] += 1
        counts[_SINCE_GAP] += 1
        for c in range(len(measured)):
            if math.isnan(block[t, c]):
                counts[_SINCE_GAP] = 0
        if counts[_SINCE_GAP] == 0:
            bad_for[t] = counts[_BAD_FOR] = counts[_BAD_FOR] + model.dt
            continue
        counts[_SEEN] += 1

        square, floor, shaken = 0.0, 0.0, counts[_SHAKEN_FOR] * model.dt
        for c in range(len(measured)):
            if not measured[c]:
                continue
            offset[c] += (block[t, c] - offset[c]) / min(counts[_SEEN], OFFSET_CYCLES * cycle)
            signal[t, c] = block[t, c] - offset[c]
            high = _hiss(recent, c, block[t, c])
            if counts[_SINCE_GAP] >= taps:
                span = min(max(counts[_SEEN] - taps + 1, 1), noise_samples)
                hiss[c] += (high * high - hiss[c]) / span
                power[c] += (signal[t, c] ** 2 - power[c]) / span
                quietest[c] = min(quietest[c], hiss[c]) if span == noise_samples else hiss[c]
            noise[t, c] = min(hiss[c], RISE * quietest[c])
            peak[c] = max(peak[c], signal[t, c] ** 2)
            large = shaken > OFFSET_SECONDS and 9 * offset[c] ** 2 > peak[c]  # peak ≈ 3 RMS
            if large and first[c, OFFSET] < 0:
                first[c, OFFSET] = counts[_COUNT] - 1
            if c < n:
                square += signal[t, c] ** 2 / sensors
                floor += noise[t, c] / sensors
        counts[_LEVEL] += (square - counts[_LEVEL]) / min(counts[_SEEN], cycle)

        dead = False
        for c in range(len(measured)):
            if measured[c] and c != n:
                recent_mean[c] += (block[t, c] - recent_mean[c]) / min(counts[_SEEN], cycle / 2)
                if (block[t, c] - recent_mean[c]) ** 2 > SILENCE**2 * noise[t, c]:
                    silent_for[c] = 0
                elif min(counts[_LEVEL], square) > HARD * floor:
                    silent_for[c] += 1
                if silent_for[c] > 2 * cycle:
                    dead = True
                    if first[c, SILENT] < 0 and first[c, STUCK] < 0:
                        first[c, SILENT] = counts[_COUNT] - 1

        if dead or (counts[_BAD_FOR] > 0 and counts[_SINCE_GAP] <= wait):
            bad_for[t] = counts[_BAD_FOR] = counts[_BAD_FOR] + model.dt
        elif counts[_SINCE_GAP] > wait and counts[_LEVEL] > SHAKEN * floor:
            level[t] = max(counts[_LEVEL], square / 4)
            counts[_SHAKEN_FOR] += 1
        if bad_for[t] == 0.0:
            counts[_BAD_FOR] = 0.0
        _priors(model, measured, power, level[t], noise[t])
