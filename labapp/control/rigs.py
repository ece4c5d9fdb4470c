"""From a setup to the rig that it describes."""

from contextlib import suppress
from typing import NamedTuple, get_args

from drivers import Rig, RigError
from drivers.ni.wiring import Input, Kind, Valves, Wiring, device_name, same_channel
from labapp.control.simulator import simulated_rig
from labapp.errors import LabError
from labapp.setups.setup import Setup


def build_rig(setup: Setup, *, fast: bool = False, keep_offsets: bool = False) -> Rig:
    """The rig, not yet opened. A hardware setup never gives a simulated one.

    Args:
        fast: Let a simulated rig run ahead of the clock.
        keep_offsets: Leave DC channels as they are, and not matched to the AC ones.
    """
    if setup.ni is None:
        return simulated_rig(setup, paced=not fast)
    from drivers.ni.rig import NiRig

    return NiRig(wiring_of(setup, keep_offsets=keep_offsets))


def wiring_of(setup: Setup, *, keep_offsets: bool = False) -> Wiring:
    """A hardware setup in the driver's terms."""
    ni = setup.ni
    assert ni
    inputs = tuple(
        Input(
            name=each.name,
            channel=each.input or "",
            quantity=each.quantity,
            sensitivity=each.sensitivity and each.sensitivity / 1000 / each.scale,
            iepe=each.iepe,
            terminal=each.terminal,
            delay=each.delay,
            highpass=each.highpass,
        )
        for each in setup.channels
    )
    valves = tuple(
        Valves(lines=each.lines, open_high=each.open_level == "high", safe_open=each.safe == "open")
        for each in setup.elements
    )
    return Wiring(
        rate=setup.sample_rate,
        inputs=inputs,
        output=ni.output,
        ceiling=setup.safety.drive_ceiling,
        valves=valves,
        wire_back=wire_back_on(ni.wire_back, setup) if ni.wire_back else None,
        watchdog=ni.watchdog,
        settle=ni.settle,
        iepe_current=ni.iepe_current,
        match_coupling=not keep_offsets,
    )


def wire_back_on(channel: str, setup: Setup) -> Input:
    """An input that reads volts. It has the filter of the sensors on its module."""
    assert setup.ni
    module = device_name(channel)
    beside = [c for c in setup.channels if same_channel(device_name(c.input or ""), module)]
    modes = [each.terminal for each in beside if same_channel(each.input or "", channel)]
    return Input(
        name="wire-back",
        channel=channel,
        quantity="force",
        sensitivity=1,
        terminal=modes[0] if modes else setup.ni.wire_back_terminal,
        delay=min((each.delay for each in beside if each.delay is not None), default=None),
    )


def rig_in_words(setup: Setup) -> str:
    """What a test will run on. It asks the driver, which may be simulating the devices."""
    if setup.ni is None:
        return "simulated"
    from drivers.ni.devices import find_devices

    with suppress(RigError):  # which the test itself will meet, and tell
        if any(simulated := [each.simulated for each in find_devices(wiring_of(setup))]):
            return "SIMULATED IN NI MAX" if all(simulated) else "HARDWARE, PART SIMULATED IN NI MAX"
    return "HARDWARE"


class Connected(NamedTuple):
    """The NI devices: in words, and their channels by kind."""

    listing: str
    channels: dict[Kind, list[str]]


def connected_devices() -> Connected:
    """Ask the driver what there is. A network device that is off can make this take seconds."""
    from drivers.ni.devices import list_devices

    try:
        devices = list_devices()
    except RigError as error:
        raise LabError(str(error)) from None
    lines, channels = [], {kind: list[str]() for kind in get_args(Kind)}
    for device in devices:
        lines.append(f"{device.name}: {device.description}")
        for kind, names in device.channels.items():
            lines += [f"  {kind}: {', '.join(names)}"] * bool(names)
            channels[kind] += names
    nothing = "The driver sees no device. Plug one in, or simulate one in NI MAX."
    return Connected("\n".join(lines) or nothing, channels)
