"""The shaker and the valves. A device keeps its last output, so each is made safe by a write."""

from contextlib import suppress

import nidaqmx
import numpy as np
from nidaqmx import constants as c
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalMultiChannelWriter
from nidaqmx.system.watchdog import WatchdogTask
from nidaqmx.types import AOExpirationState, DOExpirationState

from drivers.ni.devices import device_of
from drivers.ni.errors import optional
from drivers.ni.wiring import Wiring
from drivers.resampling import REACH, Resampler
from drivers.rig import Floats, RigError

QUEUE = 0.5
"""Seconds of drive that wait in the device. The PC may stall for nearly this long."""
TIMEOUT = 1.0
WATCHDOG = 1.0
"""Seconds without a sign of life, after which a device with a watchdog makes its outputs safe."""
STEERING = 10.0
"""Seconds over which the drive is steered back onto the input's clock."""
MOST_SLIP = 1e-3


class Shaker:
    """A hardware-timed output that never repeats old samples, so it stops if the program does."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._device = wiring, device_of(wiring.output)
        self._volts: float = max(self._device.ao_voltage_rngs)
        if wiring.ceiling > self._volts:
            raise RigError(
                f"{wiring.output} gives {self._volts:g} V at most. Lower the drive ceiling."
            )
        self._task: nidaqmx.Task | None = None
        self.rate = 0.0

    def prepare(self, rate: float, trigger: str) -> None:
        """Set the output up at about this rate, to start with the trigger."""
        self._task = task = nidaqmx.Task()
        self._add_channel(task)
        rate = min(rate, self._device.ao_max_rate)
        task.timing.cfg_samp_clk_timing(rate, sample_mode=c.AcquisitionType.CONTINUOUS)
        self.rate = task.timing.samp_clk_rate
        task.out_stream.regen_mode = c.RegenerationMode.DONT_ALLOW_REGENERATION
        seconds = 4 * (
            QUEUE + REACH / self._wiring.rate
        )  # at a low rate the filters hold back more
        task.out_stream.output_buf_size = 1024 * int(np.ceil(seconds * self.rate / 1024))
        task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
        task.control(c.TaskMode.TASK_RESERVE)
        self._writer = AnalogSingleChannelWriter(task.out_stream)
        self._resampler = Resampler(self._wiring.rate, self.rate, np.zeros(1))

    def write(self, drive: Floats) -> None:
        """Queue samples that are at the test's rate."""
        if not np.isfinite(drive).all():
            raise RigError("The drive signal was not a number.")
        self._resampler.add(drive[:, None])
        if count := self._resampler.available():
            ceiling = self._wiring.ceiling  # the curve through the samples can overshoot them
            volts = self._resampler.take(count)[:, 0].clip(-ceiling, ceiling)
            self._writer.write_many_sample(np.ascontiguousarray(volts), TIMEOUT)

    def start(self) -> None:
        """Wait for the trigger."""
        assert self._task
        self._task.start()

    def steer(self, now: float, elapsed: float) -> None:
        """Follow the input's clock, whose crystal may be another. Else the queue would drain."""
        assert self._task
        played = self._task.out_stream.total_samp_per_chan_generated / self.rate
        error = now - played - self._resampler.delays
        self._resampler.delays += np.clip(error / STEERING, -MOST_SLIP, MOST_SLIP) * elapsed

    def zero(self) -> None:
        """Drop whatever is queued, and write 0 V, by the first of three ways that works."""
        task, self._task = self._task, None
        if task:
            with suppress(Exception):
                task.control(c.TaskMode.TASK_ABORT)
            with suppress(Exception):
                task.close()
        try:
            self._write_zero(timed=False)
        except Exception:
            try:
                self._write_zero(timed=True)  # a delta-sigma output has no other way
            except Exception:
                if task is None:  # we never drove it, so it may be another program's
                    raise
                self._device.reset_device()

    def _write_zero(self, *, timed: bool) -> None:
        with nidaqmx.Task() as task:
            self._add_channel(task)
            if not timed:
                AnalogSingleChannelWriter(task.out_stream).write_one_sample(0.0, TIMEOUT)
                return
            task.timing.cfg_samp_clk_timing(self._device.ao_max_rate, samps_per_chan=512)
            AnalogSingleChannelWriter(task.out_stream).write_many_sample(np.zeros(512), TIMEOUT)
            task.start()
            task.wait_until_done(TIMEOUT)

    def _add_channel(self, task: nidaqmx.Task) -> None:
        volts = self._volts
        task.ao_channels.add_ao_voltage_chan(self._wiring.output, min_val=-volts, max_val=volts)


class ValveLines:
    """Every valve in one task, so that one write switches both of an element's."""

    def __init__(self, task: nidaqmx.Task, wiring: Wiring) -> None:
        self._valves = wiring.valves
        self._safe = [valves.safe_open for valves in wiring.valves]
        self._opened = self._safe.copy()
        for line in self.levels():
            task.do_channels.add_do_chan(line, line_grouping=c.LineGrouping.CHAN_PER_LINE)
        task.control(c.TaskMode.TASK_RESERVE)
        self._writer = DigitalMultiChannelWriter(task.out_stream)

    def levels(self, opened: list[bool] | None = None) -> dict[str, bool]:
        """Whether each line is high, for these states of the elements or for their safe ones."""
        states = zip(self._valves, opened or self._safe, strict=True)
        return {
            line: state == valves.open_high for valves, state in states for line in valves.lines
        }

    def switch(self, element: int, *, opened: bool) -> None:
        """Switch one element."""
        self._opened[element] = opened
        self._write()

    def make_safe(self) -> None:
        """Put every element in its safe state."""
        self._opened = self._safe.copy()
        self._write()

    def _write(self) -> None:
        levels = np.array(list(self.levels(self._opened).values()))
        self._writer.write_one_sample_one_line(levels, TIMEOUT)


def new_watchdog(wiring: Wiring, levels: dict[str, bool]) -> WatchdogTask | None:
    """A running watchdog on whichever outputs the device can guard. None if it has none."""
    device = device_of(next(iter(levels), wiring.output))
    name = optional(lambda: device.compact_daq_chassis_device.name) or device.name
    watchdog = optional(lambda: WatchdogTask(name, timeout=WATCHDOG))
    if watchdog is None:
        return None
    lines = [
        DOExpirationState(line, c.Level.HIGH if high else c.Level.LOW)
        for line, high in levels.items()
    ]
    shaker = [AOExpirationState(wiring.output, 0.0, c.WatchdogAOExpirState.VOLTAGE)]
    guarding = False
    try:
        for configure, states in (
            (watchdog.cfg_watchdog_do_expir_states, lines),
            (watchdog.cfg_watchdog_ao_expir_states, shaker),
        ):
            with suppress(nidaqmx.DaqError):  # an X Series card guards only its digital lines
                guarding |= bool(states and configure(states))
        guarding = guarding and bool(optional(lambda: watchdog.start() or True))
    except BaseException:
        guarding = False
        raise
    finally:
        if not guarding:
            watchdog.close()
    return watchdog if guarding else None
