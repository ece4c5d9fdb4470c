"""From a setup to the rig that it describes."""

from drivers import Rig, RigError
from drivers.ni.wiring import Input, Valves, Wiring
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

    inputs = tuple(
        Input(
            name=each.name,
            channel=each.input or "",
            quantity=each.quantity,
            sensitivity=each.sensitivity and each.sensitivity / 1000 / each.scale,
            iepe=each.iepe,
            delay=each.delay,
            highpass=each.highpass,
        )
        for each in setup.channels
    )
    valves = tuple(
        Valves(lines=each.lines, open_high=each.open_level == "high", safe_open=each.safe == "open")
        for each in setup.elements
    )
    wiring = Wiring(
        rate=setup.sample_rate,
        inputs=inputs,
        valves=valves,
        ceiling=setup.safety.drive_ceiling,
        match_coupling=not keep_offsets,
        **setup.ni.model_dump(),
    )
    return NiRig(wiring)


def device_listing() -> str:
    """The NI devices and their channels, in words."""
    from drivers.ni.devices import list_devices

    try:
        devices = list_devices()
    except RigError as error:
        raise LabError(str(error)) from None
    lines = []
    for device in devices:
        lines += [f"{device.name}: {device.product}{' (simulated in NI MAX)' * device.simulated}"]
        lines += [
            f"  {kind}: {', '.join(names)}" for kind, names in device.channels.items() if names
        ]
    return "\n".join(lines) or "The driver sees no device. Plug one in, or simulate one in NI MAX."
