"""What is learnt from the signals alone: offsets, sensor noise, and whether the frame is shaken."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from estimators.arrays import Floats, records
from estimators.jit import brief, step
from estimators.model.system import Model
from estimators.signals.screening import OFFSET, SHIFTED, SILENT, STUCK, Screen

SHAKEN = 16.0
"""The frame counts as shaken while its mean square acceleration is this many times the noise's."""
STIRRED = 1.5
"""The same under ambient excitation, which shows in the accelerometers as their noise does."""
HARD = 10 * SHAKEN
BROAD = 1e4
"""An unmeasured floor has a prior variance of this many mean square accelerations."""
RISE = 2.0
"""High-frequency power of more than this many times a channel's least is motion, not noise."""
NOISE_SECONDS = 1.0
NOISIEST = 4.0
"""A channel that the input feeds directly may have this many times the others' share of noise.
More than that is taken for a wide-band input."""
OFFSET_CYCLES = 10.0
"""Offsets are averaged over this many cycles of the first mode."""
OFFSET_SECONDS = 5.0
"""Of shaking, before an offset is compared with the signal."""
SHIFT = 0.15
"""An offset has jumped if one accelerometer alone has a mean of this share of the RMS."""
SHIFT_CYCLES = 1.2
"""Of the first mode, for which that must last."""
SILENCE = 5.0
"""A channel is silent while it stays within this many standard deviations of its noise."""
FAINT = 0.01
"""Noise of more than this share of the response's power is a white input, and no silence."""
LONGEST_WAIT = 1.5
"""After bad samples, estimates hold as long again as the trouble lasted, up to these seconds."""
GAINING = 1.6
"""With the input silent, the response's power cannot rise by this factor."""
ALONE = 5.0
"""An accelerometer's mean stands alone if it is this many times every other's."""
CREST = 3.0
"""A signal's peak, over its RMS."""
DEAD_CYCLES, RESTING_CYCLES = 2.0, 5.0
"""Of the first mode. So long a silence makes an accelerometer dead, and the input one at rest."""
FOOTSTEP = 0.01
"""Motion of less than this share of the highest power so far may come from outside the rig."""
SLOW_CYCLES = 3.0
"""Of the first mode, over which the slow level is averaged. A shift may be as old as this."""
LEAST_NOISE_SPAN = 100.0
"""Samples."""
SUDDEN = 0.25
"""The level is at least this share of the present sample's square."""
STOP_MARGIN = 1.2
"""The noise filter stops frequencies up to this multiple of a crowded top mode."""

TAPS = 13
"""Of the filter that tells noise from motion."""
CROWDED, MOST_STOPPED = 0.15, 0.4
"""Cycles a sample. A top mode above the first comes near that filter's usual band. The filter then
stops everything up to a little beyond that mode, or up to the second."""


def noise_filter(top_mode: float) -> Floats:
    """Passes white noise whole, and next to nothing of modes up to these cycles a sample."""
    if top_mode < CROWDED:  # stay clear of half the rate, where an anti-alias filter leaves none
        taps = polynomial.polymul(polynomial.polypow([1, -1], TAPS - 3), [1, 2, 1])
    else:
        edge = np.cos(2 * np.pi * min(STOP_MARGIN * top_mode, MOST_STOPPED))
        nodes = edge + (1 - edge) * (1 + chebyshev.chebpts1(TAPS // 2)) / 2
        zeros = np.exp(1j * np.arccos(nodes))
        taps = polynomial.polyfromroots(np.r_[zeros, zeros.conj()]).real
    return np.asarray(taps / np.linalg.norm(taps))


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
    retract: Floats
    """The number of earlier samples that this one shows to have been bad."""


class Conditioner:
    """Prepares blocks of the columns [accelerations, inputs, displacements] for a recursion."""

    def __init__(self, model: Model, settling: float) -> None:
        n = len(model.mass)
        displacements = np.ones(n if model.displacement_measured else 0)
        measured = np.concatenate([model.sensed, model.inputs["read"], displacements])
        self._sizes, self._recent = (n, len(model.inputs)), np.zeros((len(measured), TAPS))
        self._taps = noise_filter(model.omega[-1] * model.dt / (2 * math.pi))
        self._channels = records(
            len(measured),
            "measured fed gain age offset high_power quietest noise power peak mean bias "
            "silent_for shifted_for broad",
        )
        self._channels["measured"] = measured
        inputs = slice(n, n + len(model.inputs))
        self._channels["fed"][:n] = (model.fixed[:, model.state.u :] + model.inputs["ground"]).any(
            1
        )
        self._channels["fed"][inputs] = self._channels["gain"][:n] = 1
        self._channels["gain"][inputs] = model.inputs["push"]
        self._channels["broad"][:n] = BROAD
        self._channels["broad"][inputs] = model.inputs["variance"]
        self._frame = records(
            1,
            "count seen since_gap level slow_level lowest highest floor shaken_for bad_for",
            **dict.fromkeys(("wait", "least_wait"), max(3 * TAPS, round(settling / model.dt))),
            cycle=2 * math.pi / model.omega[0] / model.dt,
            noise_span=max(NOISE_SECONDS / model.dt, LEAST_NOISE_SPAN),
            dt=model.dt,
        )
        self.screen = Screen(len(measured), range(n, n + len(model.inputs)))

    def __call__(self, block: Floats) -> Conditioned:
        """Condition the next samples. Bad ones are overwritten in `block`."""
        out = Conditioned(*np.zeros((2, *block.shape)), *np.zeros((3, len(block))))
        self.screen(block, out.noise, out.retract)
        _run(
            *self._sizes,
            self._frame,
            self._channels,
            self._taps,
            self._recent,
            self.screen.first,
            block,
            *out,
        )
        return out


@step
def _learn(frame: np.void, channel: np.void, taps: Floats, recent: Floats, value: float) -> float:
    """Update one channel's running figures, and return the sample less its offset."""
    channel["age"] += 1
    channel["offset"] += (value - channel["offset"]) / min(
        channel["age"], OFFSET_CYCLES * frame["cycle"]
    )
    channel["mean"] += (value - channel["mean"]) / min(channel["age"], frame["cycle"] / 2)
    channel["bias"] += (channel["mean"] - channel["offset"] - channel["bias"]) / frame["cycle"]
    signal: float = value - channel["offset"]
    channel["peak"] = max(channel["peak"], signal**2)
    high = taps[0] * value
    for tap in range(TAPS - 1, 0, -1):
        recent[tap] = recent[tap - 1]
        high += taps[tap] * recent[tap]
    recent[0] = value
    if frame["since_gap"] >= TAPS:
        span = min(max(frame["seen"] - TAPS + 1, 1.0), frame["noise_span"])
        channel["high_power"] += (high * high - channel["high_power"]) / span
        channel["power"] += (signal**2 - channel["power"]) / span
        settled = span == frame["noise_span"]
        channel["quietest"] = (
            min(channel["quietest"], channel["high_power"]) if settled else channel["high_power"]
        )
    channel["noise"] = min(channel["high_power"], RISE * channel["quietest"])
    return signal


@step
def _is_dead(frame: np.void, channel: np.void, value: float, square: float, is_input: bool) -> bool:
    """Whether a channel is silent while the frame moves. For the input: while the motion grows."""
    if (value - channel["mean"]) ** 2 > SILENCE**2 * channel["noise"]:
        channel["silent_for"] = 0
    elif min(frame["level"], square) > HARD * frame["floor"]:
        channel["silent_for"] += 1
    if not is_input:
        return bool(channel["silent_for"] > DEAD_CYCLES * frame["cycle"])
    if channel["silent_for"] < RESTING_CYCLES * frame["cycle"]:
        frame["lowest"] = np.inf
    else:
        strong = max(HARD * frame["floor"], FOOTSTEP * frame["highest"])
        grows = frame["slow_level"] > max(GAINING * frame["lowest"], strong)
        frame["lowest"] = 0.0 if grows else min(frame["lowest"], frame["slow_level"])
    return bool(frame["lowest"] == 0.0)


@step
def _has_shifted(frame: np.void, channels: np.ndarray, c: int, floors: int) -> bool:
    """A wave that arrives moves a mean too, but back again within a cycle."""
    bias, others = channels[c]["bias"] ** 2, 0.0
    alone = bias > SHIFT**2 * max(frame["slow_level"], frame["level"]) + frame["floor"]
    for i in range(floors if alone else 0):
        if i != c:
            others = max(others, channels[i]["bias"] ** 2)
    alone = channels[c]["age"] > OFFSET_CYCLES * frame["cycle"] and bias > ALONE**2 * others > 0
    channels[c]["shifted_for"] = channels[c]["shifted_for"] + 1 if alone else 0
    return bool(channels[c]["shifted_for"] > SHIFT_CYCLES * frame["cycle"])


@step
def _noise(n: int, channels: np.ndarray, noise: Floats) -> float:
    """Add each sensor's noise, capped if the input feeds it. Returns the accelerometers' sum."""
    share, total = 0.0, 0.0
    for i in range(n):
        if not channels[i]["fed"] and channels[i]["power"] > 0.0:
            share = max(share, channels[i]["noise"] / channels[i]["power"])
    for c in range(len(channels)):
        variance = channels[c]["noise"]
        if share > 0.0 and channels[c]["fed"]:
            variance = min(variance, NOISIEST * share * channels[c]["power"])
        noise[c] += variance
        total += variance * (c < n)
    return total


@brief
def _run(
    n: int,
    inputs: int,
    frames: np.ndarray,
    channels: np.ndarray,
    taps: Floats,
    recent: Floats,
    first: Floats,
    block: Floats,
    signal: Floats,
    noise: Floats,
    level: Floats,
    bad_for: Floats,
    retract: Floats,
) -> None:
    frame = frames[0]
    sensors, cycle, push = 0.0, frame["cycle"], channels[n]["gain"]
    for i in range(n):
        sensors += channels[i]["measured"]
    dt, slow = frame["dt"], SLOW_CYCLES * cycle
    for t in range(len(block)):
        frame["count"] += 1
        frame["since_gap"] += 1
        for c in range(len(channels)):
            if math.isnan(block[t, c]):
                frame["since_gap"] = 0
        if frame["since_gap"] == 0:
            bad_for[t] = frame["bad_for"] = frame["bad_for"] + dt
            frame["wait"] = frame["least_wait"] + min(frame["bad_for"], LONGEST_WAIT) / dt
            continue

        frame["seen"] += 1
        square = 0.0
        for c in range(len(channels)):
            if channels[c]["measured"]:
                signal[t, c] = _learn(frame, channels[c], taps, recent[c], block[t, c])
                square += (c < n) * signal[t, c] ** 2 / sensors
        frame["floor"] = _noise(n, channels, noise[t]) / sensors
        frame["level"] += (square - frame["level"]) / min(frame["seen"], cycle)
        frame["slow_level"] += (square - frame["slow_level"]) / min(frame["seen"], slow)

        frame["highest"] = max(frame["highest"], frame["slow_level"])

        bad = frame["bad_for"] > 0 and frame["since_gap"] <= frame["wait"]
        for c in range(len(channels)):
            channel, fault = channels[c], -1
            if not channel["measured"]:
                continue
            white = channel["gain"] * channel["noise"] > FAINT * frame["level"]
            if inputs > 1 and n <= c < n + inputs:  # one may rest while another shakes the frame
                white = True
            if _is_dead(frame, channel, np.inf if white else block[t, c], square, c == n):
                fault, bad = STUCK if first[c, STUCK] >= 0 else SILENT, True
                retract[t] = 0.0 if frame["bad_for"] else 2 * channel["silent_for"]
            elif c < n and not bad and _has_shifted(frame, channels, c, n):
                fault, retract[t], channel["age"], channel["bias"] = SHIFTED, slow + cycle, 0, 0
            elif (CREST * channel["offset"]) ** 2 > channel["peak"]:
                fault = OFFSET if frame["shaken_for"] * dt > OFFSET_SECONDS else -1
            elif channel["peak"] > (2 * CREST * channel["offset"]) ** 2:
                first[c, OFFSET] = -1  # the real shaking had not begun
            if fault >= 0 and first[c, fault] < 0:
                first[c, fault] = frame["count"] - 1
            bad |= channel["age"] < min(frame["seen"], OFFSET_CYCLES * cycle)

        bad_for[t] = frame["bad_for"] = frame["bad_for"] + dt if bad else 0.0
        moving = frame["level"] / SHAKEN if push else frame["slow_level"] / STIRRED
        if not bad and frame["since_gap"] > frame["wait"] and moving > frame["floor"]:
            level[t] = max(frame["level"], SUDDEN * square)
            frame["shaken_for"] += frame["level"] > HARD * frame["floor"]
        for c in range(n + inputs):
            if not channels[c]["measured"]:
                noise[t, c] = level[t] * channels[c]["broad"]
