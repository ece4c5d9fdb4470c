"""From a setup to the simulated rig that it describes."""

import math
from dataclasses import fields
from itertools import product
from typing import Any

import numpy as np

from drivers.bodies import Body, Cylinder, Frame, Lattice, MemberFrame, Shaker, Yielding
from drivers.mishaps import Mishap
from drivers.rig import Floats
from drivers.sensors import Imperfections
from drivers.simulated import SimulatedRig
from labapp.control.excitation import Drive, noise
from labapp.errors import LabError
from labapp.setups.setup import Setup
from labapp.setups.truss import AXES

GENTLE = 0.25
"""The default shaker gives the frame's whole mass this many m/s² a volt."""
ROOMY = 0.2
"""The share of the ceiling at which it gives the level of a record or a sweep, at least."""
TORSION = 1.8
"""The default torsion mode, over the first natural frequency."""
DRY_RUN = 8000
"""Samples of drive that size the simulated sensors."""


def simulated_body(setup: Setup) -> Body:
    """The physics that the setup's simulation stands for."""
    simulation, masses, at = setup.simulation, setup.structure.masses, setup.excitation.place
    gain = shaker_gain(setup)
    shared: dict[str, Any] = {
        "damping_ratio": setup.structure.damping_ratios or simulation.damping_ratio,
        "shaker_at": at,
        "shaker_gain": gain * (setup.excitation.level if isinstance(at, tuple) else 1),
        "shaker_bandwidth": simulation.shaker_bandwidth or setup.sample_rate / 4,
        "table_mass": simulation.table_mass or np.inf,
    }
    if not (truss := setup.truss):
        cylinders = tuple(
            Cylinder(storey=each.storey, stiffness=each.added, vent_time=simulation.vent_time)
            for each in setup.elements
        )
        kind: type[Frame | MemberFrame] = Frame
        stiffness = simulation.stiffness or setup.structure.stiffness
        if members := setup.fe_model():
            nominal = tuple(setup.structure.model(None, members).stiffness)
            stiffness, kind = simulation.stiffness or nominal, MemberFrame
            shared |= {
                "heights": tuple(members.heights),
                "rigidities": tuple(members.columns),
                "restraints": tuple(members.joints),
                "braces": tuple(members.braces),
                "nominal": nominal,
            }
        draws = np.random.default_rng([simulation.flaw_seed, 4]).standard_normal(len(masses))
        return kind(
            masses=tuple(masses * np.exp(simulation.mass_error * draws)),
            stiffness=stiffness,
            cylinders=cylinders,
            beam_coupling=0.0 if members else simulation.beam_coupling,
            joints=simulated_coupling(setup),
            yielding=tuple(
                Yielding(
                    storey=storey,
                    drift=simulation.yield_drift,
                    post_yield_ratio=simulation.post_yield_ratio,
                    exponent=simulation.yield_exponent,
                )
                for storey in setup.structure.hysteretic
            ),
            other_shakers=tuple(
                Shaker(
                    at=other, gain=gain * _moved(setup, other) / _moved(setup, at), band=setup.band
                )
                for other in setup.excitation.also_at
            ),
            friction=simulation.friction,
            softening=simulation.softening,
            **shared,
        )
    lengths = [math.dist(*(truss.nodes[end - 1] for end in ends)) for ends in truss.members]
    every = product(range(1, len(truss.nodes) + 1), range(3))
    return Lattice(
        nodes=truss.nodes,
        members=tuple(truss.members),
        member_masses=tuple(truss.density * truss.areas * lengths),
        stiffness=tuple(truss.modulus * truss.areas * truss.kept / lengths),
        free=tuple(sorted(set(every) - truss.held)),
        sensors=truss.sensors,
        axis=AXES.index(truss.direction),
        **shared,
    )


def shaker_gain(setup: Setup) -> float:
    """The simulated shaker's. By default a record or a sweep in N or g has room on it."""
    gentle = GENTLE * _moved(setup, setup.excitation.place)
    if setup.excitation.replicated and setup.controls_input:
        top = setup.band[1] / (setup.simulation.shaker_bandwidth or np.inf)
        needed = (setup.target or 0) * (
            np.hypot(1, top**2) if setup.excitation.kind == "sweep" else 1
        )
        gentle = max(gentle, float(needed) / (ROOMY * setup.safety.drive_ceiling))
    return setup.simulation.shaker_gain or gentle


def simulated_coupling(setup: Setup) -> tuple[float, ...]:
    """That of the simulated frame's joints. The flaw `beam_coupling` replaces the setup's."""
    given = None if setup.simulation.beam_coupling else setup.structure.known_coupling()
    return setup.simulation.coupling or given or (0.0,) * (setup.floors - 1)


def _moved(setup: Setup, at: object) -> float:
    """The input at a place that stands for 1 m/s² on the frame's whole mass."""
    return 1.0 if at == "base" else sum(setup.structure.masses)


def imperfections(setup: Setup) -> Imperfections:
    """The simulated sensors' flaws."""
    given = setup.simulation.model_dump(include={each.name for each in fields(Imperfections)})
    positions = [channel.position for channel in setup.channels]
    widest = max(abs(position or 0) for position in positions) or 1.0
    given["arms"] = tuple(position and position / widest for position in positions)
    if not given["torsion_frequency"]:
        given["torsion_frequency"] = TORSION * float(setup.stiffened().frequencies()[0])
    return Imperfections(**given)


def simulated_rig(setup: Setup, *, paced: bool, body: Body | None = None) -> SimulatedRig:
    """A simulated rig, whose sensor noise follows the excitation's seed."""
    drive, simulation = Drive(setup), setup.simulation
    typical = drive.take(min(drive.end, DRY_RUN))
    level = 1.0 if setup.target else setup.excitation.level  # volts of `typical`
    if setup.excitation.replicated:
        typical = _typical_volts(setup)
    if not typical.any() and setup.excitation.kind != "ambient":
        raise LabError("The drive is zero throughout. Make the test longer.")
    return SimulatedRig(
        body or simulated_body(setup),
        setup.sample_rate,
        list(setup.sensing.sensors),
        imperfections(setup),
        typical_drive=typical * (simulation.sized_at or level) / level,
        seed=setup.excitation.seed,
        paced=paced,
        mishaps=_mishaps(setup),
    )


def _typical_volts(setup: Setup) -> Floats:
    """Noise, as strong as a record or a sweep in N or g will be, or of 1 V if a size is given."""
    volts = (
        (setup.target or 0) / shaker_gain(setup) / (4 if setup.excitation.kind == "record" else 1)
    )
    volts = volts if setup.controls_input and not setup.simulation.sized_at else 1.0
    return volts * noise(setup, setup.band)(np.zeros(DRY_RUN))


def _mishaps(setup: Setup) -> list[Mishap]:
    usual, found = (setup.control_column if setup.target else setup.shaker_column) or 0, []
    for each in setup.mishaps:
        column = (setup.named_column(each.channel) or 0) if each.channel else usual
        scale = setup.channels[column].scale if each.kind in ("hum", "noise") else 1
        found.append(Mishap(each.kind, each.at, each.size * scale, column))
    return found
