"""Terminal modes. On a multiplexed card, a differential channel takes a second channel's pin."""

import re
from collections.abc import Sequence

from nidaqmx.constants import TerminalConfiguration
from nidaqmx.system import PhysicalChannel

from drivers.ni.devices import device_of, label_of
from drivers.ni.errors import property_of
from drivers.ni.wiring import Input, Terminal
from drivers.rig import RigError

_CONFIGURATIONS: dict[Terminal, TerminalConfiguration] = {
    "differential": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
}
_MODES = {configuration: mode for mode, configuration in _CONFIGURATIONS.items()}


def offered_modes(channel: str) -> list[Terminal]:
    """The modes that an input has. Empty if the driver does not say."""
    listed: list[TerminalConfiguration] = property_of(PhysicalChannel(channel), "ai_term_cfgs", [])
    return [_MODES[each] for each in listed]


def configuration_for(sensor: Input) -> TerminalConfiguration:
    """What to ask the driver for. Raises `RigError` if the input lacks the sensor's mode."""
    if sensor.terminal is None:
        return TerminalConfiguration.DEFAULT
    if (offered := offered_modes(sensor.channel)) and sensor.terminal not in offered:
        raise RigError(
            f"{sensor.channel} on {label_of(sensor.channel)} has no {sensor.terminal} terminal "
            f"mode. Wire {sensor.name!r} as {' or '.join(offered)}, and set that."
        )
    return _CONFIGURATIONS[sensor.terminal]


def mode_read_back(channel: object) -> Terminal | None:
    """The mode that a task's channel has. None if the driver does not say."""
    return _MODES.get(property_of(channel, "ai_term_cfg", None))


def second_pin(channel: str) -> str | None:
    """The channel whose pin this one's differential mode takes. None if it has two of its own."""
    offered, number = offered_modes(channel), re.search(r"\d+$", channel)
    if not (number and "differential" in offered and {"rse", "nrse"} & set(offered)):
        return None
    device = device_of(channel)
    step = min(len(device.ai_physical_chans.channel_names) // 2, 8)
    return f"{device.name}/ai{int(number[0]) + step}"


def check_pins(inputs: Sequence[Input], modes: Sequence[Terminal | None]) -> dict[int, str]:
    """Refuse a pin that two channels share, for the driver would record their difference.

    Returns, by column, a warning for each channel that is differential only by default.
    """
    users, warnings = {each.channel.strip("/").casefold(): each for each in inputs}, {}
    for column, (sensor, mode) in enumerate(zip(inputs, modes, strict=True)):
        differential = (mode or sensor.terminal or "differential") == "differential"
        if not (differential and (pin := second_pin(sensor.channel))):
            continue
        if other := users.get(pin.casefold()):
            raise RigError(
                f"{sensor.name!r} on {sensor.channel} is differential"
                f"{' by default' * (not sensor.terminal)}, so it takes the pin of {pin} too, where "
                f"{other.name!r} is. If each sensor has one wire and AI GND, set their terminal "
                'modes to "rse". If not, move one of them.'
            )
        if not sensor.terminal:
            warnings[column] = (
                f"{sensor.name!r} has no terminal mode, so it is read as {sensor.channel} minus "
                f'{pin}. Set "differential" if it is wired so, or else "rse".'
            )
    return warnings
