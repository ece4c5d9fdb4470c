"""What the driver says about the devices."""

import difflib
from dataclasses import dataclass
from typing import Literal

from nidaqmx.system import Device, System

from drivers.ni.errors import explained, optional
from drivers.rig import RigError

Kind = Literal["analogue inputs", "analogue outputs", "digital lines"]
_COLLECTIONS: dict[Kind, str] = {
    "analogue inputs": "ai_physical_chans",
    "analogue outputs": "ao_physical_chans",
    "digital lines": "do_lines",
}


@dataclass(frozen=True)
class DeviceInfo:
    """One card, chassis or module."""

    name: str
    product: str
    simulated: bool
    channels: dict[Kind, list[str]]


def list_devices() -> list[DeviceInfo]:
    """Every device that the driver knows."""
    with explained("listing the devices"):
        return [
            DeviceInfo(
                device.name,
                device.product_type,
                device.is_simulated,
                {kind: _names(device, kind) for kind in _COLLECTIONS},
            )
            for device in System.local().devices
        ]


def _names(device: Device, kind: Kind) -> list[str]:
    return optional(lambda: getattr(device, _COLLECTIONS[kind]).channel_names) or []


def device_of(channel: str) -> Device:
    """The card or module that a channel is on."""
    return Device(channel.strip("/").partition("/")[0])


def require(channel: str, kind: Kind, devices: list[DeviceInfo]) -> None:
    """Raise `RigError` unless one of the devices has this channel."""
    known = [name for device in devices for name in device.channels[kind]]
    if channel.strip("/").casefold() not in map(str.casefold, known):
        close = difflib.get_close_matches(channel, known, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise RigError(
            f"{channel} is not among the {kind} of any device.{hint} Check that the device is "
            "plugged in; `labapp devices` lists what there is."
        )


def describe(devices: list[DeviceInfo]) -> dict[str, str]:
    """The driver's version and the devices, to keep in a session."""
    facts = {each.name: each.product + " (simulated)" * each.simulated for each in devices}
    return {"driver": ".".join(map(str, System.local().driver_version)), **facts}
