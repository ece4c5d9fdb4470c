"""One sensor's channel in the input task: its kind, power, sensitivity, range and filters."""

from contextlib import nullcontext, suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants as c
from nidaqmx.system import PhysicalChannel

from drivers.ni.devices import LEAST_DELTA_SIGMA_RATE, device_of
from drivers.ni.errors import explained, optional, property_of
from drivers.ni.terminals import configuration_for, mode_read_back, offered_modes
from drivers.ni.wiring import Input
from drivers.rig import GRAVITY, POUND, RigError

DELAY_SAMPLES = {"9234": 40.0}
CORNERS = {"9234": 0.5, "4431": 0.8}
"""What the driver does not always tell: a module's filter delay, and its AC corner in Hz."""
MOST_PIN_VOLTS = 10.0
"""A card may list a wider range than this, but only for the difference between two pins."""


class Sensor:
    """A channel, set up in two steps.

    Any query makes the driver verify the task, and a delta-sigma module fails that without a
    sample clock. So the constructor asks the task nothing, and `finish` follows the clock.

    Attributes:
        scale: The SI units in one unit that the channel reads.
        range: Its full scale in SI units. Known after `finish`, like `terminal` and `sensitivity`.
    """

    def __init__(self, task: nidaqmx.Task, wired: Input, current: float | None) -> None:
        self.wired, self.device, self.facts = wired, device_of(wired.channel), dict[str, str]()
        self._doing = f"setting up channel {wired.name!r} on {wired.channel}"
        self._unit = GRAVITY if wired.quantity == "acceleration" else 1.0
        with explained(self._doing):
            self._volts: float = max(self.device.ai_voltage_rngs)
            if "rse" in offered_modes(wired.channel):
                self._volts = min(self._volts, MOST_PIN_VOLTS)
            if wired.iepe:
                self.scale = float(np.sign(wired.sensitivity or 1)) * self._unit
                self._channel = self._add_iepe(task.ai_channels, self._current(current))
            else:
                assert wired.sensitivity
                self.scale = 1 / wired.sensitivity
                self._channel = task.ai_channels.add_ai_voltage_chan(
                    wired.channel, "", configuration_for(wired), -self._volts, self._volts
                )

    @property
    def can_couple_ac(self) -> bool:
        """Whether the module has a choice of coupling."""
        return c.Coupling.AC in property_of(self.device, "ai_couplings", ())

    def finish(self) -> None:
        """With the task's clock set: choose the coupling, and read back the TEDS and the mode."""
        wired, channel = self.wired, self._channel
        with explained(self._doing):
            if self.can_couple_ac:
                ac = wired.iepe or wired.ac_coupled
                channel.ai_coupling = c.Coupling.AC if ac else c.Coupling.DC
            self.sensitivity = abs(wired.sensitivity or self._teds_sensitivity())
            self.range = self._volts / self.sensitivity
            if not wired.sensitivity:
                channel.ai_max = limit = self._limit(self.sensitivity)
                channel.ai_min = -limit
            self.terminal = mode_read_back(channel)
        self.facts[f"terminal mode of {wired.name}"] = self.terminal or "not reported"

    def delay(self, rate: float) -> float | None:
        """The filter's, in seconds: the setup's, the driver's, or the module's known one."""
        if self.wired.delay is not None:
            return self.wired.delay
        if (delay := optional(lambda: self._channel.ai_filter_delay)) is not None:
            seconds = c.DigitalWidthUnits.SECONDS
            unit = property_of(self._channel, "ai_filter_delay_units", seconds)
            return float(delay if unit == seconds else delay / rate)
        if samples := self.known(DELAY_SAMPLES):
            return samples / rate
        return None if property_of(self.device, "ai_min_rate", 0) > LEAST_DELTA_SIGMA_RATE else 0.0

    def corner(self) -> float | None:
        """The high-pass corner in Hz: the setup's, or the module's known one."""
        if self.wired.highpass is not None:
            return self.wired.highpass
        return self.known(CORNERS) if self.wired.iepe else 0.0

    def known(self, table: dict[str, float]) -> float | None:
        """This module's figure in one of the tables above."""
        product = self.device.product_type
        return next((value for number, value in table.items() if number in product), None)

    def _add_iepe(self, channels: Any, current: float) -> Any:
        """Add a channel that reads g or N."""
        wired, accelerometer = self.wired, self.wired.quantity == "acceleration"
        options: dict[str, Any] = {
            "terminal_config": configuration_for(wired),
            "units": c.AccelUnits.G if accelerometer else c.ForceUnits.NEWTONS,
            "current_excit_source": c.ExcitationSource.INTERNAL,
            "current_excit_val": current,
        }
        terminal = PhysicalChannel(wired.channel)
        with suppress(nidaqmx.DaqError) if wired.sensitivity else nullcontext():
            terminal.configure_teds()
            self.facts[f"TEDS serial of {wired.name}"] = str(terminal.teds_serial_num)
        if not wired.sensitivity:
            add = channels.add_teds_ai_accel_chan
            add = add if accelerometer else channels.add_teds_ai_force_iepe_chan
            return add(wired.channel, min_val=-0.1, max_val=0.1, **options)

        add = channels.add_ai_accel_chan if accelerometer else channels.add_ai_force_iepe_chan
        per_g = c.AccelSensitivityUnits.MILLIVOLTS_PER_G
        per_newton = c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_NEWTON
        options |= {
            "sensitivity": 1000 * abs(wired.sensitivity) * self._unit,
            "sensitivity_units": per_g if accelerometer else per_newton,
        }
        limit = self._limit(abs(wired.sensitivity))
        return add(wired.channel, min_val=-limit, max_val=limit, **options)

    def _limit(self, sensitivity: float) -> float:
        """The range to ask for, in g or N. Rounding must not put it past the device's."""
        return 0.9999 * self._volts / sensitivity / self._unit

    def _teds_sensitivity(self) -> float:
        """In volts for each SI unit."""
        channel = self._channel
        if self.wired.quantity == "acceleration":
            in_volts = channel.ai_accel_sensitivity_units == c.AccelSensitivityUnits.VOLTS_PER_G
            millivolts = channel.ai_accel_sensitivity * (1000 if in_volts else 1)
        else:
            unit = channel.ai_force_iepe_sensor_sensitivity_units
            in_pounds = unit == c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_POUND
            millivolts = channel.ai_force_iepe_sensor_sensitivity / (POUND if in_pounds else 1)
        self.facts[f"TEDS sensitivity of {self.wired.name}, mV per g or N"] = f"{millivolts:g}"
        return float(millivolts / 1000 / self._unit)

    def _current(self, wanted: float | None) -> float:
        wired = self.wired
        listed: list[float] = property_of(self.device, "ai_current_int_excit_discrete_vals", [])
        if not (offered := [float(current) for current in listed if current > 0]):
            raise RigError(
                f"{wired.channel} cannot power the IEPE sensor {wired.name!r}. Move it to an "
                "IEPE module, or use a signal conditioner and set iepe = false."
            )
        if wanted and not np.isclose(wanted, offered).any():
            choices = " or ".join(f"{current:g}" for current in offered)
            raise RigError(f"{wired.channel} offers an IEPE current of {choices} A. Set that.")
        return wanted or min(offered)
