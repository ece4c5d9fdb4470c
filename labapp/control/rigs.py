"""From a setup to the rig that it describes."""

from drivers import Rig, RigError
from drivers.ni.wiring import Input, Valves, Wiring
from drivers.physics import Cylinder, Frame
from drivers.simulated import Imperfections, SimulatedRig
from labapp.control.excitation import Drive
from labapp.errors import LabError
from labapp.setups.setup import Setup

GENTLE = 0.25
"""The default shaker gives the frame's whole mass this many m/s² a volt."""
DRY_RUN = 8000
"""Samples of drive that size the simulated sensors."""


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


def simulated_frame(setup: Setup) -> Frame:
    """The physics that the setup's simulation stands for."""
    simulation, masses, at = setup.simulation, setup.structure.masses, setup.excitation.at
    return Frame(
        masses=masses,
        stiffness=simulation.stiffness or setup.structure.stiffness,
        cylinders=tuple(
            Cylinder(storey=each.storey, stiffness=each.added, vent_time=simulation.vent_time)
            for each in setup.elements
        ),
        damping_ratio=simulation.damping_ratio,
        shaker_at=at,
        shaker_gain=simulation.shaker_gain or GENTLE * (1 if at == "base" else sum(masses)),
        shaker_bandwidth=simulation.shaker_bandwidth or setup.sample_rate / 4,
    )


def simulated_rig(setup: Setup, *, paced: bool) -> SimulatedRig:
    """A simulated rig, whose sensor noise follows the excitation's seed."""
    drive, simulation = Drive(setup), setup.simulation
    typical = drive.take(min(drive.end, DRY_RUN))
    if not typical.any():
        raise LabError("The drive is zero throughout. Make the test longer.")
    return SimulatedRig(
        simulated_frame(setup),
        setup.sample_rate,
        [(channel.quantity, channel.floor or 0) for channel in setup.channels],
        Imperfections(
            noise=simulation.noise,
            offset=simulation.offset,
            full_scale=simulation.full_scale,
            bits=simulation.bits,
        ),
        typical_drive=typical,
        seed=setup.excitation.seed,
        paced=paced,
    )
