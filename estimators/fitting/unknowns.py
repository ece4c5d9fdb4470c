"""What a fit may change in a model, and how far from it each of those is expected to be.

The unknowns are one vector x, which is zero at the model that the fit starts from. Most are the
logs of factors, so that nothing can become negative.
"""

import copy
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.model.beams import storey_matrix
from estimators.model.calibrated import Calibrated, Damping, Reading
from estimators.model.members import Members, cantilever, storey_stiffness
from estimators.model.structure import Sensors

TYPICAL_DAMPING = 0.02
"""The damping unknowns are in units of this ratio."""
SOME_FLEXIBILITY = 0.02
"""Joints that are not drawn have this times sinh(x) of the flexibility of a column's end."""
LEAST_FLEXIBILITY = 1e-3
"""Of that x."""


class Priors(NamedTuple):
    """Each kind of unknown's standard deviation. Zero fixes it."""

    scale: float = 0.0
    """The log of a factor on all the members."""
    columns: float = 0.0
    """The log of one on each storey's."""
    flexibility: float = 0.0
    """That of all the floors' joints together."""
    joints: float = 0.0
    """The log of a factor on the footing, or on a floor's beams."""
    shear: float = 0.0
    """The log of a factor on 1 + `Members.shear_ratio`."""
    stretch: float = 0.0
    """The share of the top storey's drift that comes from the columns' stretching, roughly."""
    braces: float = 0.0
    """A stiffness added to a storey alone, as a share of the storey's."""
    drag: float = 0.0
    retardation: float = 0.0
    dashpots: float = 0.0
    masses: float = 0.0
    """The log of a factor on each floor's."""
    gains: float = 0.0
    """The log of a factor on each channel's."""
    delays: float = 0.0
    """Each channel's, in radians of the middle of the frame's frequencies."""


class Matrices(NamedTuple):
    """A model at one x, and its derivatives by x along the first axis."""

    masses: Floats
    springs: Floats
    """From the storeys' drifts to their shears."""
    damping: Damping
    gains: Floats
    delays: Floats
    """With `gains`, what is left once the readings are corrected as the start has them."""
    spring_slopes: Floats
    """By the unknowns from `scale` to `braces`."""

    def modes(self) -> tuple[Floats, Floats]:
        """The natural frequencies in Hz, and the damping ratios."""
        n, (drag, retardation, dashpots) = len(self.masses), self.damping
        drifts = (np.eye(n) - np.eye(n, k=-1)) / np.sqrt(self.masses)
        squares, shapes = np.linalg.eigh(drifts.T @ self.springs @ drifts)
        omega = np.sqrt(np.abs(squares))
        rates = drag + retardation * squares + dashpots @ (drifts @ shapes) ** 2
        return omega / (2 * np.pi), rates / (2 * omega)


class Unknowns:
    """Says what each entry of x is, and gives the model for an x.

    Args:
        loose: Whether floors that the model takes as rigid may turn out flexible.
        weighed: Whether the masses must add up to the model's.

    Attributes:
        at: The entries of each kind, by its name in `Priors`.
        least: What each entry cannot be below.
        signals: The sensors behind the entries of the gains, and of the delays.
        units: The drag, retardation, dashpots and delay for a unit of x.
    """

    def __init__(
        self, start: Calibrated, sensors: Sensors, *, loose: bool = False, weighed: bool = True
    ) -> None:
        frame, n = start.structure, start.structure.floors
        self._weighed = weighed
        self.start, self.sensors, self.signals = start, sensors, sensors.signals(frame)
        self._members = frame.members or Members.of_shear_frame(frame.stiffness)
        self._loose = loose and n > 1 and bool(np.isinf(self._members.joints[1:]).all())
        joints = n - 1 if frame.beams else n + 1
        sizes = 1, n, 1, joints, 1, 1, n, 1, 1, n, n, len(self.signals), len(self.signals)
        ends = np.cumsum(sizes).tolist()
        self.size = ends[-1]
        self.at = {
            name: slice(end - size, end)
            for name, size, end in zip(Priors._fields, sizes, ends, strict=True)
        }
        self._stretch = 6 / (frame.stiffness.mean() * self._members.heights.sum() ** 3)
        self.least = np.full(self.size, -np.inf)
        self.least[self.at["stretch"]] = -self._members.stretch / self._stretch
        self.least[self.at["flexibility"]] = LEAST_FLEXIBILITY if self._loose else -np.inf
        omega = 2 * np.pi * frame.frequencies()
        middle = min(np.sqrt(omega[0] * omega[-1]), sensors.rate)
        damped = 2 * TYPICAL_DAMPING
        self.units = (
            damped * omega[0],
            damped / middle,
            damped * frame.stiffness / middle,
            1 / middle,
        )

    @property
    def drawn(self) -> bool:
        """Whether the joints' flexibility is given, by a drawing or by an earlier fit."""
        return not self._members.rigid

    @property
    def flexibility_unit(self) -> float:
        """Roughly the share of a storey's stiffness that a unit of flexibility takes."""
        return SOME_FLEXIBILITY if self._loose else 0.0

    @property
    def storeys(self) -> slice:
        """The entries that change one storey's stiffness each, by about their own size."""
        frame = self.start.structure
        return self.at["braces" if frame.members and self.drawn else "columns"]

    def mass_slopes(self, masses: Floats) -> Floats:
        """The derivatives of the log of each floor's mass by the masses' entries."""
        return np.asarray(np.eye(len(masses)) - self._weighed * masses / masses.sum())

    def reversing(self, channel: int) -> Self:
        """The same unknowns, for a model in which one of `signals` has the other sign."""
        twin, sensor = copy.copy(self), self.signals[channel]
        was = self.start.readings.get(sensor, Reading())
        readings = self.start.readings | {sensor: was._replace(gain=-was.gain)}
        twin.start = replace(self.start, readings=readings)
        return twin

    def deviations(self, priors: Priors) -> Floats:
        """Each entry's prior standard deviation. Zero for those that this frame does not have."""
        sd, at, beams = np.zeros(self.size), self.at, self.start.structure.beams
        for name, value in priors._asdict().items():
            sd[at[name]] = value
        turning = np.isfinite(self._members.joints) & (self._members.joints > 0)
        turning[1:] |= self._loose
        if beams:
            sd[at["joints"]] = priors.columns and 0.1 * (beams.coupling is None)
        else:
            sd[at["joints"]] *= turning
        sd[at["flexibility"]] *= not beams and turning[1:].any()
        sd[at["shear"].start : at["braces"].stop] *= not beams and (self._loose or self.drawn)
        sd[at["scale"]] *= not (beams and beams.coupling is not None)
        return sd

    def matrices(self, x: Floats) -> Matrices:
        """The model at x. Its arrays are shared, for the same few are asked for again and again."""
        return _remembered(self, x.tobytes())

    def _matrices(self, x: Floats) -> Matrices:
        start, at, (drag, retardation, dashpots, delay) = self.start, self.at, self.units
        masses = start.structure.masses * np.exp(x[at["masses"]])
        springs, slopes = self._coupled(x) if start.structure.beams else self._of_members(x)
        return Matrices(
            masses=masses * (start.structure.masses.sum() / masses.sum()) ** self._weighed,
            springs=springs,
            damping=Damping(
                start.damping.drag + drag * x[at["drag"]].item(),
                start.damping.retardation + retardation * x[at["retardation"]].item(),
                start.damping.dashpots + dashpots * x[at["dashpots"]],
            ),
            gains=np.exp(x[at["gains"]]),
            delays=delay * x[at["delays"]],
            spring_slopes=slopes,
        )

    def stiffness(self, springs: Floats, masses: Floats) -> Floats:
        """Each storey's, as this frame's setup means it."""
        if self.start.structure.beams:
            return np.asarray(springs.sum(axis=-1))
        return storey_stiffness(springs, masses)

    def stiffness_slopes(self, x: Floats) -> Floats:
        """The derivatives of the log of each storey's stiffness, as [storey, unknown]."""
        model, step, at = self.matrices(x), 1e-5, self.at["masses"]
        springs = np.tile(model.springs, (at.stop + 1, 1, 1))
        masses = np.tile(model.masses, (at.stop + 1, 1))
        springs[: len(model.spring_slopes)] += step * model.spring_slopes
        masses[at] *= 1 + step * self.mass_slopes(model.masses).T
        moved = self.stiffness(springs, masses)
        return np.pad((moved[:-1] / moved[-1] - 1).T / step, [(0, 0), (0, self.size - at.stop)])

    def calibrated(self, x: Floats, uncertainty: Floats, misfit: float) -> Calibrated:
        """The model at x, as the methods take it."""
        start, model = self.start, self.matrices(x)
        if start.structure.beams:
            frame = start.structure.with_members(None, model.masses)
            frame = frame.with_stiffness(model.springs.sum(axis=1), -model.springs.diagonal(1))
        else:
            frame = start.structure.with_members(self.members(x), model.masses)
        readings = dict(start.readings)
        for sensor, gain, delay in zip(self.signals, model.gains, model.delays, strict=True):
            was = readings.get(sensor, Reading())
            readings[sensor] = Reading(float(was.gain * gain), float(was.delay + delay), was.source)
        return replace(
            start,
            structure=frame,
            damping=model.damping,
            readings={sensor: each for sensor, each in readings.items() if each != Reading()},
            uncertainty=uncertainty,
            misfit=misfit,
        )

    def members(self, x: Floats) -> Members:
        """The FE model at x."""
        own, at = self._members, self.at
        joints, together = own.joints.copy(), x[at["flexibility"]].item()
        if self._loose:
            flexibility = SOME_FLEXIBILITY * np.sinh(max(together, LEAST_FLEXIBILITY))
            ends = 12 * own.columns / own.heights
            around = (ends + np.r_[ends[1:], ends[-1]]) / 2
            joints[1:] = around / flexibility
        else:
            joints[1:] *= np.exp(-together)
        shear = np.exp(x[at["shear"]].item())
        return replace(
            own,
            shear_ratio=(1 + own.shear_ratio) * shear - 1,
            stretch=own.stretch + self._stretch * x[at["stretch"]].item(),
            columns=own.columns * shear * np.exp(x[at["columns"]]),
            joints=joints * np.exp(x[at["joints"]]),
            braces=own.braces + self.start.structure.stiffness * x[at["braces"]],
        ).scaled(np.exp(x[at["scale"]].item()))

    def _of_members(self, x: Floats) -> tuple[Floats, Floats]:
        members, together = self.members(x), x[self.at["flexibility"]].item()
        columns, joints, _, bending, _ = members.shares
        springs, n = members.matrix(), len(columns)
        by_flexibility = -joints[1:].sum(axis=0)
        if self._loose:
            by_flexibility /= np.tanh(max(together, LEAST_FLEXIBILITY))
        unit = self.start.structure.stiffness * np.exp(x[self.at["scale"]])
        braces = unit[:, None, None] * np.eye(n)[:, :, None] * np.eye(n)
        by_stretch = (
            -self._stretch
            / np.exp(x[self.at["scale"]])
            * springs
            @ cantilever(members.heights)
            @ springs
        )
        slopes = [springs], columns, [by_flexibility], joints, [bending, by_stretch], braces
        return springs, np.concatenate(slopes)

    def _coupled(self, x: Floats) -> tuple[Floats, Floats]:
        """For ``beams = "flexible"``, where the joints' entries are the couplings."""
        frame, at, n = self.start.structure, self.at, self.start.structure.floors
        scale, none = np.exp(x[at["scale"]]), np.zeros(n - 1)
        stiffness, unit = scale * frame.stiffness * np.exp(x[at["columns"]]), frame.stiffness[:-1]
        springs = storey_matrix(stiffness, scale * (frame.coupling + unit * x[at["joints"]]))
        slopes = [
            springs,
            *(storey_matrix(row, none) for row in np.diag(stiffness)),
            0 * springs,
            *(storey_matrix(0 * stiffness, row) for row in np.diag(scale * unit)),
            *[0 * springs] * (2 + n),
        ]
        return springs, np.array(slopes)


@lru_cache(maxsize=4)
def _remembered(unknowns: Unknowns, x: bytes) -> Matrices:
    return unknowns._matrices(np.frombuffer(x))
