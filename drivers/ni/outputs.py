"""The shaker and the valves. A device keeps its last output, so each is made safe by a write."""

from contextlib import suppress

import nidaqmx
import numpy as np
from nidaqmx import constants as c
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalMultiChannelWriter

from drivers.ni.devices import LEAST_DELTA_SIGMA_RATE, buffer_size, device_of, label_of
from drivers.ni.errors import BAD_VALUE, NO_ROUTE, UNSUPPORTED, optional, property_of
from drivers.ni.wiring import Wiring
from drivers.resampling import REACH, Resampler
from drivers.rig import Floats, RigError

QUEUE = 0.5
"""Seconds of drive that wait in the device. The PC may stall for nearly this long."""
TIMEOUT = 1.0
STEERING = 10.0
"""Seconds over which the drive is steered back onto the input's clock."""
MOST_SLIP = 1e-3
BY_RESET = "a reset of the device"


class Shaker:
    """A hardware-timed output that never repeats old samples, so it stops if the program does.

    Attributes:
        trigger: The terminal that starts it. None if the program must.
        zeroed_by: How `zero` last reached 0 V.
        steered: Whether `steer` does anything.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._device = wiring, device_of(wiring.output)
        self._task: nidaqmx.Task | None = None
        self.trigger: str | None = None
        self.rate, self.zeroed_by, self.steered = 0.0, "", True

        low, high = min(volts := self._device.ao_voltage_rngs), max(volts)
        self._volts: float = min(-low, high)
        self._slowest = property_of(self._device, "ao_min_rate", 0.0)
        self._fastest = property_of(self._device, "ao_max_rate", 0.0)
        timed = property_of(self._device, "ao_samp_clk_supported", True) and self._fastest
        lacks = ["has no sample clock"] * (not timed)
        lacks += [f"gives only {low:g} to {high:g} V"] * (low >= 0)
        if lacks:
            raise RigError(
                f"{label_of(wiring.output)} cannot drive a shaker: its output "
                f"{' and '.join(lacks)}. Use another device for the drive."
            )
        if wiring.ceiling > self._volts:
            raise RigError(
                f"{wiring.output} gives {self._volts:g} V at most. Lower the drive ceiling."
            )
        if wiring.rate > self._fastest:
            raise RigError(f"{wiring.output} runs at {self._fastest:g} Hz at most. Lower the rate.")

    @property
    def delta_sigma(self) -> bool:
        """Whether the output has a filter, and so a delay, of its own."""
        return self._slowest > LEAST_DELTA_SIGMA_RATE

    def prepare(self, rate: float, trigger: str) -> None:
        """Set the output up at about this rate, to start with the trigger if that can reach it."""
        rate = min(max(rate, self._slowest), self._fastest)
        unreachable = (*NO_ROUTE, *UNSUPPORTED, *BAD_VALUE)
        task = optional(lambda: self._reserve(rate, trigger), unreachable)
        if task is None:
            self.drop_queue()
            task = self._reserve(rate, None)
        self._writer = AnalogSingleChannelWriter(task.out_stream)
        self._resampler = Resampler(self._wiring.rate, self.rate, np.zeros(1))

    def _reserve(self, rate: float, trigger: str | None) -> nidaqmx.Task:
        self._task = task = nidaqmx.Task()
        self._add_channel(task)
        task.timing.cfg_samp_clk_timing(rate, sample_mode=c.AcquisitionType.CONTINUOUS)
        self.rate, self.trigger = task.timing.samp_clk_rate, trigger
        task.out_stream.regen_mode = c.RegenerationMode.DONT_ALLOW_REGENERATION
        held_back = REACH / self._wiring.rate  # by the filters, which at a low rate is seconds
        task.out_stream.output_buf_size = buffer_size(4 * (QUEUE + held_back), self.rate)
        if trigger:
            task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
        task.control(c.TaskMode.TASK_RESERVE)
        return task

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
        """Play, or wait for the trigger to."""
        assert self._task
        self._task.start()

    def played(self) -> float | None:
        """The seconds that have gone out, by the output's clock. None if it keeps no count."""
        assert self._task
        count = property_of(self._task.out_stream, "total_samp_per_chan_generated", None)
        return None if count is None else float(count / self.rate)

    def steer(self, now: float, elapsed: float) -> None:
        """Follow the input's clock, whose crystal may be another. Else the queue would drain."""
        if self.steered and (played := self.played()) is not None:
            error = now - played - self._resampler.delays
            self._resampler.delays += np.clip(error / STEERING, -MOST_SLIP, MOST_SLIP) * elapsed

    def drop_queue(self) -> None:
        """Stop playing, and let the output go. It keeps its last value."""
        task, self._task = self._task, None
        if task:
            with suppress(Exception):
                task.control(c.TaskMode.TASK_ABORT)
            with suppress(Exception):
                task.close()

    def zero(self) -> None:
        """Drop whatever is queued, and write 0 V, by the first of three ways that works."""
        ours = self._task is not None
        self.drop_queue()
        try:
            self._write_zero(timed=False)
            self.zeroed_by = "a single write"
        except Exception:
            try:
                self._write_zero(timed=True)  # a delta-sigma output has no other way
                self.zeroed_by = "a timed block of zeros"
            except Exception:
                if not ours:  # we never drove it, so it may be another program's
                    raise
                self._device.reset_device()
                self.zeroed_by = BY_RESET

    def _write_zero(self, *, timed: bool) -> None:
        with nidaqmx.Task() as task:
            self._add_channel(task)
            if not timed:
                AnalogSingleChannelWriter(task.out_stream).write_one_sample(0.0, TIMEOUT)
                return
            task.timing.cfg_samp_clk_timing(self._fastest, samps_per_chan=512)
            AnalogSingleChannelWriter(task.out_stream).write_many_sample(np.zeros(512), TIMEOUT)
            task.start()
            task.wait_until_done(TIMEOUT)

    def _add_channel(self, task: nidaqmx.Task) -> None:
        volts = self._volts
        task.ao_channels.add_ao_voltage_chan(self._wiring.output, min_val=-volts, max_val=volts)


class ValveLines:
    """Every valve in one task, so that one write switches both of an element's."""

    def __init__(self, task: nidaqmx.Task, wiring: Wiring) -> None:
        self._wiring = wiring
        self._safe = [valves.safe_open for valves in wiring.valves]
        self._opened = self._safe.copy()
        for line in wiring.levels():
            task.do_channels.add_do_chan(line, line_grouping=c.LineGrouping.CHAN_PER_LINE)
        task.control(c.TaskMode.TASK_RESERVE)
        self._writer = DigitalMultiChannelWriter(task.out_stream)

    def switch(self, element: int, *, opened: bool) -> None:
        """Switch one element."""
        self._opened[element] = opened
        self._write()

    def make_safe(self) -> None:
        """Put every element in its safe state."""
        self._opened = self._safe.copy()
        self._write()

    def _write(self) -> None:
        levels = np.array(list(self._wiring.levels(self._opened).values()))
        self._writer.write_one_sample_one_line(levels, TIMEOUT)
