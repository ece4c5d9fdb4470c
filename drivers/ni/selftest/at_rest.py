"""The trials in which the output stays at 0 V."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from drivers.ni import watchdog
from drivers.ni.devices import device_names, find_devices
from drivers.ni.errors import driver_version
from drivers.ni.outputs import BY_RESET, QUEUE
from drivers.ni.selftest.trial import NotTriedError, Result, Run, Trial, judged

STREAM_SECONDS = 5.0
MOST_RATE_ERROR = 0.03
"""Samples reach the PC in packets, so a few seconds cannot show a smaller error."""
MOST_COUNT_ERROR = 0.1
"""Seconds between the output's count and the input's."""
MOST_OFFSET = 0.01
"""Of an IEPE channel's range."""
MOST_TEDS_ERROR = 0.1


def driver(_trial: Trial) -> Result:
    """Ask for the devices, which is the first call that needs the driver."""
    names = ", ".join(device_names()) or "no device"
    return judged(True, f"NI-DAQmx {driver_version()} knows {names}.")


def devices(trial: Trial) -> Result:
    """Look for the wiring's channels."""
    found = find_devices(trial.wiring)
    return judged(True, "; ".join(f"{each.name}: {each.description}" for each in found) + ".")


def set_up(trial: Trial) -> Result:
    """Open the rig without its watchdog, so that a failure of that is told apart."""
    with trial.opened(watchdog=False) as rig:
        assert rig.shaker
        inputs, output = rig.inputs.rate, rig.shaker.rate
    del trial.facts["watchdog guards"]
    detail = f"The inputs run at {inputs:g} Hz, and the output at {output:g} Hz."
    return judged(True, detail, input_rate_hz=inputs, output_rate_hz=output)


def watchdog_is_fed(trial: Trial) -> Result:
    """Wait for longer than its timeout between the set-up and the start."""
    wiring = trial.wiring
    trial.wiring = replace(wiring, watchdog=False)  # for the other trials, should this one fail
    with trial.opened(watchdog=wiring.watchdog) as rig:
        if guarded := rig.watchdog.guarded:
            trial.pause(1.5 * watchdog.TIMEOUT)
            Run(trial, rig).play(0.2)
    trial.wiring = wiring
    if not guarded:
        raise NotTriedError("The device has none." if wiring.watchdog else "It is switched off.")
    return judged(True, f"It guards {', '.join(guarded)}.")


def terminal_modes(trial: Trial) -> Result:
    """Compare the modes that are read back with the setup's."""
    with trial.opened() as rig:
        sensors, doubts = rig.inputs.sensors, list(rig.inputs.warnings.values())
    doubts += [
        f"{each.wired.name!r} should be {each.wired.terminal}."
        for each in sensors
        if each.wired.terminal and each.terminal and each.terminal != each.wired.terminal
    ]
    if not (doubts or any(each.terminal for each in sensors)):
        raise NotTriedError("The device does not report its modes.")
    modes = "; ".join(f"{each.wired.name}: {each.terminal or 'not reported'}" for each in sensors)
    return judged(not doubts, f"{modes}.", " ".join(doubts))


def teds(trial: Trial) -> Result:
    """Take the sensitivity of each sensor that has a TEDS from it, whatever the setup says."""
    inputs = trial.wiring.inputs
    tagged = [each for each in inputs if f"TEDS serial of {each.name}" in trial.facts]
    if not tagged:
        raise NotTriedError("No sensor has a TEDS.")
    asking = tuple(replace(each, sensitivity=None) if each in tagged else each for each in inputs)
    with trial.opened(inputs=asking) as rig:
        read = {each.wired.name: each.sensitivity for each in rig.inputs.sensors}
    wrong = [
        f"The setup gives {each.name!r} {ratio:.3g} times the sensitivity in its TEDS."
        for each in tagged
        if each.sensitivity
        and abs((ratio := abs(each.sensitivity) / read[each.name]) - 1) > MOST_TEDS_ERROR
    ]
    names = ", ".join(each.name for each in tagged)
    return judged(not wrong, f"It was read for {names}.", " ".join(wrong))


def start(trial: Trial) -> Result:
    """Stream zeros for longer than the queue lasts."""
    with trial.opened() as rig:
        assert rig.shaker
        Run(trial, rig).play(2 * QUEUE)
        trigger, played = rig.shaker.trigger, rig.shaker.played()
    if played == 0 and not trial.simulated:
        return judged(False, f"The output waited for {trigger or 'its start'}, and never played.")
    return judged(True, f"It is started by {trigger or 'software, for no trigger reaches it'}.")


def zero(trial: Trial) -> Result:
    """Halt a running output, as an emergency stop does."""
    with trial.opened() as rig:
        assert rig.shaker
        (run := Run(trial, rig)).play(0.2)
        began = trial.now()
        rig.halt()
        seconds, way = trial.now() - began, rig.shaker.zeroed_by
        if way != BY_RESET:
            run.play(0.2)  # the ring-down
    detail = f"It took {way}, and {1000 * seconds:.0f} ms."
    return judged(way != BY_RESET, detail, "That ends the recording too.", halt_s=seconds)


def clocks(trial: Trial) -> Result:
    """Compare the input's count with the PC's clock, and the output's count with the input's."""
    trial.need_real_device()
    with trial.opened() as rig:
        assert rig.shaker
        (run := Run(trial, rig)).play(QUEUE)
        counted, timed = rig.inputs.now(), trial.now()
        run.play(STREAM_SECONDS)
        now, played = rig.inputs.now(), rig.shaker.played()
        error = (now - counted) / (trial.now() - timed) - 1
    detail = f"By the PC's clock, the input runs at {100 * (1 + error):.0f} % of its stated rate."
    held = abs(error) <= MOST_RATE_ERROR
    if played is None:
        return judged(held, f"{detail} The output has no count, so it is not steered.")
    detail += f" The output's count is {1000 * (now - played):.0f} ms behind the input's."
    held &= abs(now - played) <= MOST_COUNT_ERROR
    return judged(held, detail, rate_error_percent=100 * error, output_behind_s=now - played)


def queue_under_load(trial: Trial) -> Result:
    """Stream beside a thread that never lets the interpreter go, which is the worst case."""
    with trial.opened() as rig, _busy_thread():
        (run := Run(trial, rig)).play(STREAM_SECONDS)
    least = run.least_queue
    detail = f"At least {least:.2f} s of drive was always waiting."
    advice = "Close other programs, and plug the device straight into the PC."
    return judged(least >= QUEUE / 2, detail, advice, least_queue_s=least)


@contextmanager
def _busy_thread() -> Iterator[None]:
    done = threading.Event()

    def spin() -> None:
        while not done.is_set():
            pass

    (thread := threading.Thread(target=spin, name="load", daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def settling(trial: Trial) -> Result:
    """Look for the offset that an IEPE sensor has just after it gets its power."""
    trial.need_real_device()
    powered = [at for at, each in enumerate(trial.wiring.inputs) if each.iepe]
    if not powered:
        raise NotTriedError("No sensor is IEPE.")
    with trial.opened() as rig:
        trial.pause(rig.settling)
        offsets = np.abs(Run(trial, rig).play(0.2).mean(axis=0)) / rig.ranges
    worst = max(powered, key=lambda at: offsets[at])
    detail = (
        f"After {rig.settling:g} s the largest offset, of {trial.wiring.inputs[worst].name!r}, "
        f"is {100 * offsets[worst]:.2f} % of its range."
    )
    advice = "Check its cable, and raise `settle`. If that changes nothing, the belief is wrong."
    held = offsets[worst] <= MOST_OFFSET
    return judged(held, detail, advice, offset_percent=100 * offsets[worst])
