"""The sensors: acquired at a rate that the device has, and handed on at the test's."""

from collections.abc import Callable

import nidaqmx
import numpy as np
from nidaqmx import constants as c
from nidaqmx.stream_readers import AnalogMultiChannelReader

from drivers.ni.devices import buffer_size, host_of
from drivers.ni.errors import NO_ANSWER, explained, property_of
from drivers.ni.sensors import Sensor
from drivers.ni.terminals import check_pins
from drivers.ni.wiring import Wiring
from drivers.resampling import REACH, CouplingMatch, Resampler
from drivers.rig import CLIPPING, MODELLED, Flags, Floats, RigError

OVERSAMPLING = 16
"""Some modules have no anti-alias filter of their own, so they are run this much faster."""
BUFFER_SECONDS = 10
LONGEST_READ = 0.2
"""Seconds. At a low rate the filter needs far more than this, and gets it in pieces."""
TIMEOUT = 1.0


class Inputs:
    """The analogue input task. Its last column is the wire-back, if there is one.

    Attributes:
        rate: The device's own.
        ranges: Each channel's full scale, in SI units.
        latency: The samples, at the test's rate, that filters hold back.
        warnings: By column, why a channel may read wrongly.
    """

    def __init__(self, task: nidaqmx.Task, wiring: Wiring) -> None:
        self._task = task
        self.sensors = sensors = [Sensor(task, one, wiring.iepe_current) for one in wiring.acquired]
        self.rate = self._set_clock(wiring.rate)
        task.in_stream.input_buf_size = size = buffer_size(BUFFER_SECONDS, self.rate)
        self.buffer_seconds = size / self.rate
        for sensor in sensors:
            sensor.finish()
        self.warnings = check_pins(wiring.acquired, [each.terminal for each in sensors])
        self._scales, self.ranges = np.array([(each.scale, each.range) for each in sensors]).T

        delays = self._agreed([each.delay(self.rate) for each in sensors], "delay") - self._skews()
        corners = self._agreed([each.corner() for each in sensors], "highpass")
        matched = corners[: len(wiring.inputs)] * wiring.match_coupling
        steady = [each.quantity not in MODELLED for each in wiring.inputs]
        self._match = CouplingMatch(np.where(steady, matched.max(), matched), self.rate)
        self._samples = Resampler(self.rate, wiring.rate, delays)
        self._clipped = Resampler(self.rate, wiring.rate, delays)
        self.latency = REACH + int(np.ceil(delays.max() * wiring.rate))
        self.facts = {key: fact for each in sensors for key, fact in each.facts.items()} | {
            "input rate, Hz": repr(self.rate),
            "delays removed, s": " ".join(f"{delay:g}" for delay in delays),
            "high-pass on every channel, Hz": f"{corners.max():g}",
        }
        task.control(c.TaskMode.TASK_COMMIT)  # powers the sensors, and fixes the trigger's terminal
        self._reader = AnalogMultiChannelReader(task.in_stream)

    @property
    def trigger(self) -> str:
        """The terminal that fires when acquisition starts. Not every device names its own."""
        named = property_of(self._task.triggers.start_trigger, "term", "")
        return named or f"/{host_of(self.sensors[0].wired.channel)}/ai/StartTrigger"

    def start(self) -> None:
        """Start the clock."""
        self._task.start()

    def now(self) -> float:
        """The seconds since the start, by the device's clock."""
        return float(self._task.in_stream.total_samp_per_chan_acquired / self.rate)

    def read(self, count: int, meanwhile: Callable[[], None]) -> tuple[Floats, Flags]:
        """Wait for so many samples at the test's rate. Also gives which of them are clipped.

        That is judged on the raw samples: after the high-pass, a sensor on its rail reads zero.
        `meanwhile` is called between the pieces of a long wait.
        """
        while needed := min(self._samples.missing(count), int(np.ceil(LONGEST_READ * self.rate))):
            buffer = np.zeros((len(self._scales), needed))
            self._reader.read_many_sample(buffer, needed, needed / self.rate + TIMEOUT)
            block = buffer.T * self._scales
            self._clipped.add(np.abs(block) >= CLIPPING * self.ranges)
            self._match(block)
            self._samples.add(block)
            if self._samples.missing(count):
                meanwhile()
        return self._samples.take(count), self._clipped.take_any(count)

    def _set_clock(self, test_rate: float) -> float:
        """Returns the device's rate. Its limit can be asked only while a legal rate is set."""
        timing, devices = self._task.timing, [each.device for each in self.sensors]
        with explained("asking for the slowest rate", NO_ANSWER):
            slowest = max(1.0, *(property_of(each, "ai_min_rate", 0.0) for each in devices))
        timing.cfg_samp_clk_timing(slowest, sample_mode=c.AcquisitionType.CONTINUOUS)
        fastest = property_of(timing, "samp_clk_max_rate", 0.0) or min(
            each.ai_max_multi_chan_rate / devices.count(each) for each in devices
        )
        if fastest < test_rate:
            raise RigError(
                f"The device samples these {len(devices)} channels at {fastest:g} Hz at most. "
                "Lower the rate."
            )
        rate = min(max(OVERSAMPLING * test_rate, slowest), fastest)
        timing.cfg_samp_clk_timing(rate, sample_mode=c.AcquisitionType.CONTINUOUS)
        return float(timing.samp_clk_rate)

    def _skews(self) -> Floats:
        """The seconds after the clock's tick at which a multiplexed card takes each channel."""
        device, *others = {each.device for each in self.sensors}
        simultaneous = property_of(device, "ai_simultaneous_sampling_supported", True)
        if others or simultaneous:
            return np.zeros(len(self.sensors))
        conversions: float = property_of(self._task.timing, "ai_conv_rate", np.inf)
        return np.arange(len(self.sensors), dtype=float) / conversions

    def _agreed(self, values: list[float | None], key: str) -> Floats:
        """An unknown figure does no harm only if every channel shares it."""
        products = {each.device.product_type for each in self.sensors}
        if None in values and (len(products) > 1 or any(value is not None for value in values)):
            wired = self.sensors[values.index(None)].wired
            raise RigError(
                f"The {key} of {wired.channel} is not known, and other channels differ. Look it up "
                f"in the module's specifications, and give channel {wired.name!r} its {key}."
            )
        return np.array([value or 0.0 for value in values])
