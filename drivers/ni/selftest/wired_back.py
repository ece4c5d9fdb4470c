"""The trials that drive the output, and measure it on the wire-back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from drivers.ni.outputs import QUEUE
from drivers.ni.selftest.trial import NotTriedError, Result, Run, Signal, Trial, judged, measured
from drivers.ni.sensors import CORNERS
from drivers.rig import Floats, RigError

PEAK = 0.4
"""Volts, or the drive ceiling if that is lower."""
FADE = 0.25
"""Seconds."""
LEAST_RATE = 100.0
"""Hz. A slower setup is tried at this rate, which has room for the tones."""
TONES = np.array([1.0, 2, 3, 5, 7, 11, 13, 17])
"""Hz. Each has a whole number of periods in a second."""
MOST_DELAY = 2
"""Samples at the device's rate. Holding each output sample accounts for half of one."""
MOST_GAIN_ERROR = 0.1
MOST_CORNER_ERROR = 0.2
MOST_STOPPING = 0.1
"""Seconds."""


def delay(trial: Trial) -> Result:
    """Fit the phase of the tones. What is left after the known delays is an error in those."""
    with _driven(trial, _tones) as run:
        response, rig = _response(run, seconds=0.5), run.rig
        assert rig.shaker
        back = rig.inputs.sensors[-1]
        removed = back.delay(rig.inputs.rate) or 0.0
        unknown = ["the output's own filter"] * rig.shaker.delta_sigma
        unknown += ["the time that software takes to start the output"] * (not rig.shaker.trigger)
    turns = np.unwrap(np.angle(response)) / (2 * np.pi)
    seconds, gain = -np.polyfit(TONES, turns, 1)[0], float(np.abs(response).mean())
    _need_signal(trial, gain)
    detail = (
        f"{back.wired.channel} is {1000 * seconds:.1f} ms behind the drive, after "
        f"{1000 * removed:.1f} ms was taken out for its filter."
    )
    if unknown:
        return measured(f"{detail} That includes {' and '.join(unknown)}.", delay_s=seconds)
    advice = "Give the channels of that module the sum of the two as their `delay`."
    held = abs(seconds) * rig.inputs.rate <= MOST_DELAY
    return judged(held, detail, advice, delay_s=seconds)


def corner(trial: Trial) -> Result:
    """AC-couple the wire-back, and fit 1/|H|² = (1 + corner²/f²)/gain² to the tones."""
    _need_wire_back(trial)
    with trial.opened() as rig:
        *sensors, back = rig.inputs.sensors
        given = [each.wired.highpass for each in sensors if each.device == back.device]
        can, believed = back.can_couple_ac, next(filter(None, given), back.known(CORNERS))
    if not can:
        raise NotTriedError("The wire-back's input has no AC coupling. Use one of the IEPE inputs.")
    with _driven(trial, _tones, ac_coupled=True) as run:
        gains = np.abs(_response(run, seconds=2))  # after the coupling's own transient
    _need_signal(trial, gains[-1])
    slope, intercept = np.polyfit(TONES**-2, gains**-2, 1)
    hertz = float(np.sqrt(max(slope / intercept, 0)))
    detail = f"It is {hertz:.2f} Hz on {back.wired.channel}."
    advice = "Give that module's IEPE channels this `highpass`."
    if believed is None:
        return measured(f"{detail} {advice}", corner_hz=hertz)
    return judged(abs(hertz / believed - 1) <= MOST_CORNER_ERROR, detail, advice, corner_hz=hertz)


def queue_margin(trial: Trial) -> Result:
    """Write nothing more, and see how long the output goes on moving."""
    with _driven(trial, lambda times: np.sin(2 * np.pi * TONES[-1] * times)) as run:
        peak = _peak(trial)
        run.play(2 * FADE)
        _need_signal(trial, np.sqrt(2) * run.wire_back[-round(FADE * run.rate) :].std() / peak, 0.2)
        began = run.rig.inputs.now()
        run.starve(run.rig.lead / run.rate + QUEUE)
    moving = np.abs(run.wire_back - run.wire_back[-1]) > peak / 4
    seconds = np.flatnonzero(moving)[-1] / run.rate - began
    detail = f"The output moved for {seconds:.2f} s after the last write."
    return judged(abs(seconds - QUEUE) <= QUEUE / 2, detail, queue_margin_s=seconds)


def stopping(trial: Trial) -> Result:
    """Halt a steady output, so that the wire-back shows one step down."""
    with _driven(trial, np.ones_like) as run:
        peak, last = _peak(trial), slice(-round(0.1 * run.rate), None)
        run.play(2 * FADE)
        _need_signal(trial, run.wire_back[last].mean() / peak)
        began = run.rig.inputs.now()
        run.rig.halt()
        run.play(run.rig.inputs.now() - began + run.rig.lead / run.rate + FADE)
    if abs(left := run.wire_back[last].mean()) > peak / 10:
        advice = "THE OUTPUT MAY BE LIVE. Switch off the amplifier."
        return judged(False, f"The wire-back still reads {left:.2f} V.", advice, left_v=left)
    seconds = max((np.flatnonzero(run.wire_back > peak / 2)[-1] + 0.5) / run.rate - began, 0)
    detail = f"It took {1000 * seconds:.0f} ms, and left {round(1000 * left)} mV."
    return judged(seconds <= MOST_STOPPING, detail, stopping_s=seconds, left_v=left)


def _need_wire_back(trial: Trial) -> None:
    trial.need_real_device()
    if not trial.wiring.wire_back:
        raise NotTriedError("Wire the output back to an input, and name that with --wire-back.")
    if not trial.armed:
        raise NotTriedError("It drives the output, so it needs --arm.")


def _need_signal(trial: Trial, gain: float, tolerance: float = MOST_GAIN_ERROR) -> None:
    """No time is measured on a signal that is not the drive."""
    assert trial.wiring.wire_back
    if not abs(gain - 1) <= tolerance:
        raise RigError(
            f"The wire-back reads {gain:.2f} times the drive. Check its terminal mode, and the "
            f"cable from {trial.wiring.output} to {trial.wiring.wire_back.channel}."
        )


def _peak(trial: Trial) -> float:
    return min(PEAK, trial.wiring.ceiling)


@contextmanager
def _driven(trial: Trial, shape: Signal, *, ac_coupled: bool = False) -> Iterator[Run]:
    """A run that fades a signal in, whose `shape` stays within ±1."""
    _need_wire_back(trial)
    assert trial.wiring.wire_back
    back = replace(trial.wiring.wire_back, ac_coupled=ac_coupled)
    with trial.opened(rate=max(trial.wiring.rate, LEAST_RATE), wire_back=back) as rig:
        assert rig.shaker
        rig.shaker.steered = False  # steering would hide a delay
        trial.pause(rig.settling)
        yield Run(trial, rig, lambda t: _peak(trial) * np.minimum(t / FADE, 1) * shape(t))


def _tones(times: Floats) -> Floats:
    return np.asarray(np.cos(2 * np.pi * np.outer(times, TONES)).mean(axis=1))


def _response(run: Run, seconds: float) -> NDArray[np.complex128]:
    """The wire-back over the drive at each tone, in the second that follows so many."""
    run.play(seconds + 1)
    times = np.arange(len(run.wire_back)) / run.rate
    late = times >= seconds
    angles = 2 * np.pi * np.outer(times[late], TONES)
    basis = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])
    cosines, sines = np.linalg.lstsq(basis, run.wire_back[late])[0][:-1].reshape(2, -1)
    return np.asarray((cosines - 1j * sines) * len(TONES) / min(PEAK, run.rig.wiring.ceiling))
