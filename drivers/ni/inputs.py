"""The sensors: acquired at a rate that the device has, and handed on at the test's."""

from contextlib import suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants as c
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import PhysicalChannel

from drivers.ni.devices import device_of
from drivers.ni.errors import explained, optional
from drivers.ni.wiring import Input, Wiring
from drivers.resampling import REACH, CouplingMatch, Resampler
from drivers.rig import GRAVITY, POUND, Floats, RigError

OVERSAMPLING = 16
"""Some modules have no anti-alias filter of their own, so they are run this much faster."""
BUFFER_SECONDS = 10
TIMEOUT = 1.0

DELAY_SAMPLES = {"9234": 40.0}
CORNERS = {"9234": 0.5, "4431": 0.8}
"""What the driver does not always tell: a module's filter delay, and its AC corner in Hz."""


class Inputs:
    """The analogue input task. Its last column is the wire-back, if there is one.

    Attributes:
        rate: The device's own.
        ranges: Each channel's full scale, in SI units.
        latency: The samples, at the test's rate, that filters hold back.
    """

    def __init__(self, task: nidaqmx.Task, wiring: Wiring) -> None:
        self._task, self._wiring, self.facts = task, wiring, dict[str, str]()
        inputs = list(wiring.inputs)
        if wiring.wire_back:
            back = Input(
                name="wire-back", channel=wiring.wire_back, quantity="force", sensitivity=1
            )
            inputs.append(back)
        added = [self._add(each) for each in inputs]
        channels = [channel for channel, _, _ in added]
        self._scales, self.ranges = np.array([figures for _, *figures in added]).T

        devices = [device_of(each.channel) for each in inputs]
        slowest = max(optional(lambda d=d: d.ai_min_rate) or 0 for d in devices)  # type: ignore[misc]
        wanted = max(OVERSAMPLING * wiring.rate, slowest)
        self._clock(wanted)
        self._clock(min(wanted, task.timing.samp_clk_max_rate))
        self.rate: float = task.timing.samp_clk_rate
        if self.rate < wiring.rate:
            raise RigError(f"The device samples at {self.rate:g} Hz at most. Lower the rate.")
        task.in_stream.input_buf_size = 1024 * int(np.ceil(BUFFER_SECONDS * self.rate / 1024))
        for each, channel, device in zip(inputs, channels, devices, strict=True):
            if c.Coupling.AC in (optional(lambda d=device: d.ai_couplings) or ()):  # type: ignore[misc]
                channel.ai_coupling = c.Coupling.AC if each.iepe else c.Coupling.DC

        delays = _agreed(inputs, list(map(self._delay, inputs, channels)), "delay")
        corners = _agreed(inputs, list(map(_corner, inputs)), "highpass")
        self._match = CouplingMatch(
            corners[: len(wiring.inputs)] * wiring.match_coupling, self.rate
        )
        self._resampler = Resampler(self.rate, wiring.rate, delays)
        self.latency = REACH + int(np.ceil(delays.max() * wiring.rate))
        self.facts |= {
            "input rate, Hz": repr(self.rate),
            "delays removed, s": " ".join(f"{delay:g}" for delay in delays),
            "high-pass on every channel, Hz": f"{corners.max():g}",
        }
        task.control(c.TaskMode.TASK_COMMIT)  # powers the sensors, and fixes the trigger's terminal
        self._reader = AnalogMultiChannelReader(task.in_stream)

    @property
    def trigger(self) -> str:
        """The terminal that fires when acquisition starts."""
        return str(self._task.triggers.start_trigger.term)

    def start(self) -> None:
        """Start the clock."""
        self._task.start()

    def now(self) -> float:
        """The seconds since the start, by the device's clock."""
        return float(self._task.in_stream.total_samp_per_chan_acquired / self.rate)

    def read(self, count: int) -> Floats:
        """Wait for so many samples at the test's rate."""
        if needed := self._resampler.missing(count):
            buffer = np.zeros((len(self._scales), needed))
            self._reader.read_many_sample(buffer, needed, needed / self.rate + TIMEOUT)
            block = buffer.T * self._scales
            self._match(block)
            self._resampler.add(block)
        return self._resampler.take(count)

    def _clock(self, rate: float) -> None:
        self._task.timing.cfg_samp_clk_timing(rate, sample_mode=c.AcquisitionType.CONTINUOUS)

    def _add(self, sensor: Input) -> tuple[Any, float, float]:
        """Add a channel. Returns it, the SI units in one that it reads, and its range in SI."""
        with explained(f"setting up channel {sensor.name!r} on {sensor.channel}"):
            volts = max(device_of(sensor.channel).ai_voltage_rngs)
            if not sensor.iepe:
                assert sensor.sensitivity
                channel = self._task.ai_channels.add_ai_voltage_chan(
                    sensor.channel, min_val=-volts, max_val=volts
                )
                return channel, 1 / sensor.sensitivity, volts / abs(sensor.sensitivity)
            size = GRAVITY if sensor.quantity == "acceleration" else 1.0
            channel, millivolts = self._add_iepe(sensor, volts, size)
            sign = np.sign(sensor.sensitivity or 1)
            return channel, sign * size, 1000 * volts / millivolts * size

    def _add_iepe(self, sensor: Input, volts: float, size: float) -> tuple[Any, float]:
        """Returns the channel, which reads g or N, and its sensitivity in mV for each."""
        channels, accelerometer = self._task.ai_channels, sensor.quantity == "acceleration"
        options: dict[str, Any] = {
            "units": c.AccelUnits.G if accelerometer else c.ForceUnits.NEWTONS,
            "current_excit_source": c.ExcitationSource.INTERNAL,
            "current_excit_val": self._current(sensor),
        }
        terminal = PhysicalChannel(sensor.channel)
        with suppress(*[nidaqmx.DaqError] * bool(sensor.sensitivity)):
            terminal.configure_teds()
            self.facts[f"TEDS serial of {sensor.name}"] = str(terminal.teds_serial_num)
        if sensor.sensitivity:
            millivolts = 1000 * abs(sensor.sensitivity) * size
            add = channels.add_ai_accel_chan if accelerometer else channels.add_ai_force_iepe_chan
            per_g = c.AccelSensitivityUnits.MILLIVOLTS_PER_G
            per_newton = c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_NEWTON
            options |= {
                "sensitivity": millivolts,
                "sensitivity_units": per_g if accelerometer else per_newton,
            }
            limit = _within(volts, millivolts)
            return add(sensor.channel, min_val=-limit, max_val=limit, **options), millivolts

        add = channels.add_teds_ai_accel_chan
        add = add if accelerometer else channels.add_teds_ai_force_iepe_chan
        channel = add(sensor.channel, min_val=-0.1, max_val=0.1, **options)
        if accelerometer:
            in_volts = channel.ai_accel_sensitivity_units == c.AccelSensitivityUnits.VOLTS_PER_G
            millivolts = channel.ai_accel_sensitivity * (1000 if in_volts else 1)
        else:
            unit = channel.ai_force_iepe_sensor_sensitivity_units
            in_pounds = unit == c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_POUND
            millivolts = channel.ai_force_iepe_sensor_sensitivity / (POUND if in_pounds else 1)
        channel.ai_max = limit = _within(volts, millivolts)
        channel.ai_min = -limit
        self.facts[f"TEDS sensitivity of {sensor.name}, mV per g or N"] = f"{millivolts:g}"
        return channel, millivolts

    def _current(self, sensor: Input) -> float:
        device, wanted = device_of(sensor.channel), self._wiring.iepe_current
        listed = optional(lambda: device.ai_current_int_excit_discrete_vals) or ()
        offered = [float(current) for current in listed if current > 0]
        if not offered:
            raise RigError(
                f"{sensor.channel} cannot power the IEPE sensor {sensor.name!r}. Move it to an "
                "IEPE module, or use a signal conditioner and set iepe = false."
            )
        if wanted and not np.isclose(wanted, offered).any():
            choices = " or ".join(f"{current:g}" for current in offered)
            raise RigError(f"{sensor.channel} offers an IEPE current of {choices} A. Set that.")
        return wanted or min(offered)

    def _delay(self, sensor: Input, channel: Any) -> float | None:
        """The setup's figure, or the driver's, or the module's known one. None if there is none."""

        def asked() -> float:
            channel.ai_filter_delay_units = c.DigitalWidthUnits.SECONDS
            return float(channel.ai_filter_delay)

        if sensor.delay is not None:
            return sensor.delay
        if (delay := optional(asked)) is not None:
            return delay
        device = device_of(sensor.channel)
        if samples := _by_product(DELAY_SAMPLES, sensor):
            return samples / self.rate
        delta_sigma = (optional(lambda: device.ai_min_rate) or 0) > 100  # none of them runs slowly
        return None if delta_sigma else 0.0


def _within(volts: float, millivolts: float) -> float:
    """The range to ask for. Rounding must not put it past the device's."""
    return 0.9999 * 1000 * volts / millivolts


def _by_product(table: dict[str, float], sensor: Input) -> float | None:
    product = device_of(sensor.channel).product_type
    return next((value for number, value in table.items() if number in product), None)


def _corner(sensor: Input) -> float | None:
    if sensor.highpass is not None:
        return sensor.highpass
    return _by_product(CORNERS, sensor) if sensor.iepe else 0.0


def _agreed(inputs: list[Input], values: list[float | None], key: str) -> Floats:
    """An unknown figure does no harm only if every channel shares it."""
    products = {device_of(each.channel).product_type for each in inputs}
    if None in values and (len(products) > 1 or any(value is not None for value in values)):
        sensor = inputs[values.index(None)]
        raise RigError(
            f"The {key} of {sensor.channel} is not known, and other channels differ. Look it up "
            f"in the module's specifications, and give channel {sensor.name!r} its {key}."
        )
    return np.array([value or 0.0 for value in values])
