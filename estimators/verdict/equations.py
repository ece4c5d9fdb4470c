"""The equations that a frame's sensors allow, as regressions.

Where a storey's shear and drift are both measured, its *storey equation* gives the drift from the
shear. A loss then scales the whole prediction. Under a force or a floor that is not measured, the
shear is unknown. There a *floor equation* gives a floor's inertia from the drifts of the storeys
under and over it, and a loss scales that storey's part of the prediction.

Further terms stand for what the shear model leaves out. None of them may hold a storey equation's
own drift, even through other terms: the regression would use it, and predict a loss away. So those
terms are all forces.
"""

from typing import Literal, NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.structure import Sensors, Structure

AMPLITUDES = 0.005 * 3.0 ** np.arange(8)
"""m/s² of the mass above a storey, at which its stiffness may change: from 0.005 to 11."""
NONLINEARITY = 0.12
"""The prior standard deviation of the change at each of these, as a share of the stiffness."""
YIELDING = 0.5
"""The same for a storey that is known to yield."""
COUPLING = 0.1
"""Likewise of a neighbour's effect, or that of a wrong mass or sensitivity."""
PHASE = 0.3
"""Likewise of a term's rate, as a share of the term, at the first natural frequency."""
FREE = 100.0

Form = Literal["force", "force rate", "drift", "drift rate"]


class Term(NamedTuple):
    """One column of a regression, in N: a sum of channels that has passed an operator."""

    channels: Floats
    """Each channel's weight. For a drift, the sum is its acceleration times a stiffness."""
    form: Form
    prior_sd: float = FREE
    part: int = 0
    """Which of the equation's storeys it scales with, counted from 1. Zero for neither."""
    play: float = 0.0
    """The half width of a play operator, which stands for friction."""
    dead_zone: float = 0.0
    """The half width of a dead zone, which stands for softening."""


class Equation(NamedTuple):
    """`target` is a weighted sum of `terms`. The first two of these say most of it."""

    storeys: tuple[int, ...]
    """Counted from 0: one for a storey equation, and two for a floor equation."""
    target: Term
    terms: list[Term]


def equations(structure: Structure, sensors: Sensors) -> list[Equation]:
    """All that these sensors allow. The channels are those of `Sensors.signals`."""
    if not np.array_equal(structure.deformation, _differences(structure.floors)):
        return []  # a truss
    frame = Quantities(structure, sensors)
    found = []
    for s in range(structure.floors):
        if _known(frame.shear[s], frame.drift[s]):
            found.append(frame.storey_equation(s))
        elif s + 1 < structure.floors and _known(frame.load[s], *frame.drift[s : s + 2]):
            found.append(frame.floor_equation(s))
    return found


class Quantities:
    """A frame's, as weights of the channels, one row a storey. NaN is not measured."""

    def __init__(self, structure: Structure, sensors: Sensors) -> None:
        signals, n = sensors.signals(structure), structure.floors
        channel = dict(zip(signals, np.eye(len(signals)), strict=True))
        zero, unknown = np.zeros(len(signals)), np.full(len(signals), np.nan)
        inputs = {each.sensor for each in sensors.inputs} | {("force", f) for f in sensors.ambient}

        def given(quantity: Literal["acceleration", "force"], floor: int) -> Floats:
            return channel.get((quantity, floor), unknown) if (quantity, floor) in inputs else zero

        floors = np.array([channel.get(("acceleration", i + 1), unknown) for i in range(n)])
        forces = np.array([given("force", i + 1) for i in range(n)])
        self.structure, self.stiffness = structure, structure.stiffness[:, None]
        on_base = structure.masses[0] * given("acceleration", 0)
        self.forces = [force for force in (*forces, on_base) if _known(force) and force.any()]
        self.load = forces - structure.masses[:, None] * floors
        self.shear = np.cumsum(self.load[::-1], axis=0)[::-1]
        self.drift = self.stiffness * np.diff([given("acceleration", 0), *floors], axis=0)
        self.position = self.stiffness * floors

    def storey_equation(self, s: int) -> Equation:
        terms = [Term(self.shear[s], "force"), Term(self.shear[s], "force rate", PHASE)]
        terms += self._nonlinear(s, self.shear[s], "force")
        shear = np.nan_to_num(self.shear) * np.isfinite(self.shear).all(axis=1, keepdims=True)
        sway = self.stiffness[s] * np.sum((shear / self.stiffness)[: s + 1], axis=0)
        overturning = shear[s:].sum(axis=0)
        near = [shear[j] for j in range(max(s - 2, 0), min(s + 3, len(shear))) if j != s]
        for force in (*near, *self.forces):
            terms += [Term(force, "force", COUPLING), Term(force, "force rate", COUPLING * PHASE)]
        terms += [Term(force, "force", COUPLING * PHASE) for force in (sway, overturning)]
        owned = [term._replace(part=1) for term in terms if term.channels.any()]
        return Equation((s,), Term(self.drift[s], "drift"), owned)

    def floor_equation(self, s: int) -> Equation:
        sides = (1, s, self.drift[s]), (2, s + 1, -self.drift[s + 1])
        terms = [Term(drift, "drift", part=part) for part, _, drift in sides]
        for part, storey, drift in sides:
            more = [Term(drift, "drift rate", PHASE), *self._nonlinear(storey, drift, "drift")]
            terms += [term._replace(part=part) for term in more]
        near = [self.drift[j] for j in (s - 1, s + 2) if 0 <= j < len(self.drift)]
        terms += [Term(drift, "drift", COUPLING) for drift in near if _known(drift)]
        terms += [Term(self.position[s], "drift", COUPLING * PHASE)] * (s > 1)
        return Equation((s, s + 1), Term(self.load[s], "force"), terms)

    def _nonlinear(self, s: int, channels: Floats, form: Form) -> list[Term]:
        sd = YIELDING if s + 1 in self.structure.hysteretic else NONLINEARITY
        widths = AMPLITUDES * self.structure.masses[s:].sum()
        return [
            *(Term(channels, form, sd, play=width) for width in widths),
            *(Term(channels, form, sd, dead_zone=width) for width in widths * 3**0.5),
        ]


def _known(*sums: Floats) -> bool:
    return bool(np.isfinite(sums).all())


def _differences(n: int) -> Floats:
    return np.eye(n) - np.eye(n, k=-1)
