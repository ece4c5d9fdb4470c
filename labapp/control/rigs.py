"""From a setup to the rig that it describes."""

from typing import NamedTuple, get_args

from drivers import Rig, RigError
from drivers.ni.wiring import Input, Kind, Valves, Wiring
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
    wire_back = Input(
        name="wire-back",
        channel=ni.wire_back or "",
        quantity="force",
        sensitivity=1,
        terminal=ni.wire_back_terminal,
    )
    return Wiring(
        rate=setup.sample_rate,
        inputs=inputs,
        output=ni.output,
        ceiling=setup.safety.drive_ceiling,
        valves=valves,
        wire_back=wire_back if ni.wire_back else None,
        watchdog=ni.watchdog,
        settle=ni.settle,
        iepe_current=ni.iepe_current,
        match_coupling=not keep_offsets,
    )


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
        about = device.problem or device.product + " (simulated in NI MAX)" * device.simulated
        lines.append(f"{device.name}: {about}")
        for kind, names in device.channels.items():
            lines += [f"  {kind}: {', '.join(names)}"] * bool(names)
            channels[kind] += names
    nothing = "The driver sees no device. Plug one in, or simulate one in NI MAX."
    return Connected("\n".join(lines) or nothing, channels)
