"""The equations that a frame's sensors allow, as regressions.

Where a storey's shear and drift are both measured, its *storey equation* gives the drift from the
shear. A loss then scales the whole prediction. Under a force that is not measured, the shear is
unknown. There a *floor equation* gives a floor's inertia from the drifts of the storeys under and
over it, and a loss scales that storey's part of the prediction.

One floor without a sensor, the *gap*, is bridged. It moves as the floor above it, less the drift
that the shear V between them causes. So its inertia has a further part m V̈/k, which enters the
shear of every storey below. The two storeys beside it share one equation, for their joint drift.

Further terms stand for what the shear model leaves out. None of them may hold a storey equation's
own drift, even through other terms: the regression would use it, and predict a loss away. So those
terms are all forces.
"""

from typing import Literal, NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensors, Structure
from estimators.signals.storeys import Storeys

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

Form = Literal["force", "force rate", "force curvature", "drift", "drift rate"]


class Term(NamedTuple):
    """One column of a regression, in N: a sum of channels that has passed an operator."""

    channels: Floats
    """Each channel's weight. For a drift, the sum is its acceleration times a stiffness."""
    form: Form
    prior_sd: float = FREE
    storeys: tuple[int, ...] = ()
    """Those of the equation's storeys that it scales with."""
    play: float = 0.0
    """The half width of a play operator, which stands for friction."""
    dead_zone: float = 0.0
    """The half width of a dead zone, which stands for softening."""


class Equation(NamedTuple):
    """`target` is a weighted sum of `terms`. The first two of these say most of it."""

    storeys: tuple[int, ...]
    """One or two, counted from 0."""
    target: Term
    terms: list[Term]

    @property
    def exponent(self) -> int:
        """A storey's part scales as its stiffness to this power."""
        return -1 if self.target.form == "drift" else 1


def equations(structure: Structure, sensors: Sensors) -> list[Equation]:
    """All that these sensors allow. The channels are those of `Sensors.signals`."""
    if not np.array_equal(structure.deformation, _differences(structure.floors)):
        return []  # a truss
    frame = Quantities(structure, sensors)
    found = []
    for s in range(structure.floors):
        if _known(frame.bridged[s], frame.drift[s]):
            found.append(frame.storey_equation(s))
        elif s == frame.gap:
            found.append(frame.gap_equation(s))
        elif s + 1 < structure.floors and _known(frame.load[s], *frame.drift[s : s + 2]):
            found.append(frame.floor_equation(s))
    return found


class Quantities(Storeys):
    """What the equations are made of.

    Attributes:
        gap: The floor that is bridged, counted from 0. It is -1 if there is none.
        bridged: The shear as if that floor moved with the one above it.
    """

    def __init__(self, structure: Structure, sensors: Sensors) -> None:
        super().__init__(structure, sensors)
        n, floors, forces = structure.floors, self.motion[1:], self.applied
        self.structure, self.stiffness = structure, structure.stiffness[:, None]
        on_base = structure.masses[0] * self.motion[0]
        self.forces = [force for force in (*forces, on_base) if _known(force) and force.any()]
        self.gap, self.bridged = -1, self.shear
        for s in range(n - 1):
            if not _known(floors[s]) and _known(self.shear[s + 1], forces[s], self.motion[s]):
                self.gap, load = s, self.load.copy()
                load[s] = forces[s] - structure.masses[s] * floors[s + 1]
                self.bridged = np.cumsum(load[::-1], axis=0)[::-1]

    def storey_equation(self, s: int) -> Equation:
        main, *more = self._of_shear(s, self.bridged[s], (s,))
        if s < self.gap:
            terms = [main, self._inertia_of_gap((s, self.gap + 1)), *more, *self._neighbours(s)]
            return Equation((s, self.gap + 1), Term(self.drift[s], "drift"), terms)
        return Equation((s,), Term(self.drift[s], "drift"), [main, *more, *self._neighbours(s)])

    def gap_equation(self, s: int) -> Equation:
        under, *more = self._of_shear(s, self.bridged[s], (s,))
        over, *most = self._of_shear(s + 1, self.shear[s + 1], (s + 1,))
        drift = self.stiffness[s] * (self.motion[s + 2] - self.motion[s])
        terms = [under, over, self._inertia_of_gap((s, s + 1)), *more, *most]
        terms += [Term(force, "force rate", COUPLING * PHASE) for force in self.forces]
        return Equation((s, s + 1), Term(drift, "drift"), terms)

    def floor_equation(self, s: int) -> Equation:
        sides = {s: self.drift[s], s + 1: -self.drift[s + 1]}
        terms = [Term(drift, "drift", FREE, (storey,)) for storey, drift in sides.items()]
        for storey, drift in sides.items():
            terms += [Term(drift, "drift rate", PHASE, (storey,))]
            terms += self._nonlinear(storey, Term(drift, "drift", FREE, (storey,)))
        near = [self.drift[j] for j in (s - 1, s + 2) if 0 <= j < len(self.drift)]
        terms += [Term(drift, "drift", COUPLING) for drift in near if _known(drift)]
        terms += [Term(self.stiffness[s] * self.motion[s + 1], "drift", COUPLING * PHASE)] * (s > 1)
        return Equation((s, s + 1), Term(self.load[s], "force"), terms)

    def _of_shear(self, s: int, shear: Floats, storeys: tuple[int, ...]) -> list[Term]:
        main = Term(shear, "force", FREE, storeys)
        return [main, Term(shear, "force rate", PHASE, storeys), *self._nonlinear(s, main)]

    def _inertia_of_gap(self, storeys: tuple[int, ...]) -> Term:
        share = self.structure.masses[self.gap] / self.stiffness[self.gap + 1]
        return Term(share * self.shear[self.gap + 1], "force curvature", 1.0, storeys)

    def _neighbours(self, s: int) -> list[Term]:
        """What flexible beams, wrong masses, wrong sensitivities and skew add to a drift."""
        shear = np.where(np.isfinite(self.bridged).all(axis=1, keepdims=True), self.bridged, 0)
        sway = self.stiffness[s] * np.sum((shear / self.stiffness)[: s + 1], axis=0)
        overturning, terms = shear[s:].sum(axis=0), []
        near = [shear[j] for j in range(max(s - 2, 0), min(s + 3, len(shear))) if j != s]
        for force in (*near, *self.forces):
            terms += [Term(force, "force", COUPLING), Term(force, "force rate", COUPLING * PHASE)]
        terms += [Term(force, "force", COUPLING * PHASE) for force in (sway, overturning)]
        return [term._replace(storeys=(s,)) for term in terms if term.channels.any()]

    def _nonlinear(self, s: int, main: Term) -> list[Term]:
        sd = YIELDING if s + 1 in self.structure.hysteretic else NONLINEARITY
        widths = AMPLITUDES * self.structure.masses[s:].sum()
        return [
            *(main._replace(prior_sd=sd, play=width) for width in widths),
            *(main._replace(prior_sd=sd, dead_zone=width) for width in widths * 3**0.5),
        ]


def _known(*sums: Floats) -> bool:
    return bool(np.isfinite(sums).all())


def _differences(n: int) -> Floats:
    return np.eye(n) - np.eye(n, k=-1)
