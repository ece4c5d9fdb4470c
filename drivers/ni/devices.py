"""What the driver says about the devices."""

import difflib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nidaqmx.system import Device, System

from drivers.ni.errors import DriverError, driver_version, explained, optional
from drivers.ni.wiring import Kind, Wiring, device_name, same_channel
from drivers.rig import RigError

_COLLECTIONS: dict[Kind, str] = {
    "analogue inputs": "ai_physical_chans",
    "analogue outputs": "ao_physical_chans",
    "digital lines": "do_lines",
}
_RELIED_ON = (
    "ai_voltage_rngs",
    "ai_min_rate",
    "ai_max_multi_chan_rate",
    "ai_simultaneous_sampling_supported",
    "ai_couplings",
    "ai_current_int_excit_discrete_vals",
    "ao_voltage_rngs",
    "ao_min_rate",
    "ao_max_rate",
    "ao_samp_clk_supported",
)
LEAST_DELTA_SIGMA_RATE = 100.0
"""No delta-sigma converter runs as slowly as this, and every other kind does."""


@dataclass(frozen=True)
class DeviceInfo:
    """One card, chassis or module. If it does not answer, `problem` says why."""

    name: str
    product: str = ""
    simulated: bool = False
    channels: dict[Kind, list[str]] = field(default_factory=dict)
    problem: str = ""

    @property
    def description(self) -> str:
        """What it is, or why that is not known."""
        return self.problem or self.product + " (simulated in NI MAX)" * self.simulated


def list_devices() -> list[DeviceInfo]:
    """Every device that the driver knows, whether it answers or not."""
    return [_info(name) for name in device_names()]


def device_names() -> list[str]:
    """Those that the driver knows. None of them is asked anything."""
    with explained("listing the devices"):
        return [name for name in System.local().devices.device_names if name]


def _info(name: str) -> DeviceInfo:
    try:
        with explained(f"asking {name} what it is"):
            device = Device(name)
            channels = {kind: _channel_names(device, kind) for kind in _COLLECTIONS}
            return DeviceInfo(name, device.product_type, device.is_simulated, channels)
    except RigError as error:
        return DeviceInfo(name, problem=str(error))


def _channel_names(device: Device, kind: Kind) -> list[str]:
    names = optional(lambda: getattr(device, _COLLECTIONS[kind]).channel_names) or []
    return [name for name in names if name]


def device_of(channel: str) -> Device:
    """The card or module that a channel is on."""
    return Device(device_name(channel))


def chassis_of(channel: str) -> str | None:
    """The name of the chassis that a channel's module is in. A card has none, or an empty one."""
    return optional(lambda: device_of(channel).compact_daq_chassis_device.name) or None


def host_of(channel: str) -> str:
    """The name of the chassis or card, which has the triggers and the watchdog."""
    return chassis_of(channel) or str(device_of(channel).name)


def label_of(channel: str) -> str:
    """A channel's device, for a message."""
    device = device_of(channel)
    return f"{device.name} ({device.product_type})"


def find_devices(wiring: Wiring) -> list[DeviceInfo]:
    """The devices that a rig is wired to, with their chassis. No other is asked anything.

    Raises `RigError` unless they answer and have the rig's channels.
    """
    known, found = {name.casefold(): name for name in device_names()}, dict[str, DeviceInfo]()
    for channel, kind in wiring.channels():
        name = known.get(device_name(channel).casefold())
        if name is None:
            raise _unknown(channel, kind, list_devices())
        device = found[name] = found.get(name) or _info(name)
        if device.problem:
            raise RigError(device.problem)
        if not device.channels[kind]:
            raise RigError(
                f"{name} ({device.product}) has no {kind}. Move {channel} to a device that has; "
                "`labapp devices` lists what there is."
            )
        if not any(same_channel(channel, each) for each in device.channels[kind]):
            raise _unknown(channel, kind, [device])
    with explained("looking for the chassis"):
        chassis = {chassis_of(name) for name in found}
    return [*map(_info, sorted(filter(None, chassis))), *found.values()]


def _unknown(channel: str, kind: Kind, devices: Iterable[DeviceInfo]) -> RigError:
    names = [name for device in devices for name in device.channels.get(kind, ())]
    close = difflib.get_close_matches(channel, names, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return RigError(
        f"{channel} is not among the {kind} of any device.{hint} Check that the device is "
        "plugged in; `labapp devices` lists what there is."
    )


def describe(devices: Iterable[DeviceInfo]) -> dict[str, str]:
    """The driver's version and the devices, to keep in a session."""
    facts = {each.name: each.product + " (simulated)" * each.simulated for each in devices}
    return {"driver": driver_version(), **facts}


def simulation_warning(devices: Sequence[DeviceInfo], wiring: Wiring) -> str:
    """What to tell the operator if some of a rig's devices exist only in NI MAX."""
    names = [each.name for each in devices if each.simulated]
    real = not any(same_channel(name, device_name(wiring.output)) for name in names)
    return (
        f"NI MAX simulates {', '.join(names)}, so this is no measurement of a frame. "
        + f"But {wiring.output} is real, and drives the shaker. " * real
        + "If a real device is meant, delete the simulated one in NI MAX, and give the real one "
        "its name."
    )


def capabilities(name: str) -> dict[str, str]:
    """The properties of a device that we rely on, or NI's error for each that it lacks."""
    found = {}
    for key in _RELIED_ON:
        try:
            with explained(f"asking {name} for {key}"):
                found[key] = str(getattr(Device(name), key))
        except RigError as error:
            found[key] = error.words if isinstance(error, DriverError) else str(error)
    return found


def buffer_size(seconds: float, rate: float) -> int:
    """Samples. USB devices want a multiple of their packet's size."""
    return 1024 * math.ceil(seconds * rate / 1024)
