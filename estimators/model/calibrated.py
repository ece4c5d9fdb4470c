"""The one model of a frame and its sensors that a fit to its baseline gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensor, Sensors, Structure


def calibrates(structure: Structure, sensors: Sensors) -> bool:
    """Whether a linear frame's response to known places of input can be fitted to these signals."""
    unknown = sum(not each.measured for each in sensors.inputs)
    enough = sensors.sensed(structure).sum() > unknown
    return bool(enough and sensors.inputs and not structure.hysteretic)


NONLINEAR_MISFIT = 0.03
"""A frame that misfits less than this depends on the amplitude less, in proportion."""


class Damping(NamedTuple):
    """``C = drag · M + retardation · K + Bᵀ diag(dashpots) B``."""

    drag: float
    retardation: float
    dashpots: Floats


class Reading(NamedTuple):
    """How a channel reads the quantity that the setup gives it."""

    gain: float = 1.0
    """Negative if the sensor is reversed."""
    delay: float = 0.0
    """Seconds."""
    source: Sensor | None = None
    """The channel that really has this quantity, if two are swapped."""


class Notch(NamedTuple):
    """A filter ``(s² + 2 narrow ω s + ω²) / (s² + 2 wide ω s + ω²)``."""

    omega: float
    narrow: float
    wide: float

    def power(self, omega: Floats) -> Floats:
        """The share of it that passes."""
        detuning = (omega / self.omega - self.omega / omega) ** 2
        return (detuning + 4 * self.narrow**2) / (detuning + 4 * self.wide**2)


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    """A frame as it was measured.

    Attributes:
        structure: With the fitted masses, members and stiffness.
        readings: Those of the channels that do not read as the setup says.
        uncertainty: The standard deviation of each storey's stiffness, as a share of it, that is
            due to the model and that no later samples can narrow. A factor common to all the
            masses is not in it.
        misfit: The share of the RMS response that neither the model nor the noise explains.
        level: The floors' mean square acceleration in the samples that were fitted, as read.
        noise: The variance of an accelerometer's noise, were it everywhere as in the frame's band.
        notches: The bands in which the readings are disturbed, as by a torsion mode or hum.
    """

    structure: Structure
    damping: Damping
    readings: dict[Sensor, Reading]
    uncertainty: Floats
    misfit: float
    level: float = 0.0
    noise: float = 0.0
    notches: tuple[Notch, ...] = ()

    def corrections(self, columns: Sequence[Sensor | None]) -> tuple[list[int], Floats, Floats]:
        """For each column's sensor: the column that has its quantity, its gain and its delay."""
        known = [self.readings.get(each, Reading()) if each else Reading() for each in columns]
        order = [columns.index(e.source) if e.source else own for own, e in enumerate(known)]
        return order, np.array([e.gain for e in known]), np.array([e.delay for e in known])

    @classmethod
    def as_given(cls, structure: Structure, damping_ratio: float = 0.02) -> Self:
        """What the setup says, with Rayleigh damping of the lowest and the highest mode."""
        first, last = 2 * np.pi * structure.frequencies()[[0, -1]]
        retardation, zeros = 2 * damping_ratio / (first + last), np.zeros(structure.floors)
        damping = Damping(retardation * first * last, retardation, zeros)
        return cls(structure=structure, damping=damping, readings={}, uncertainty=zeros, misfit=0)


def nonlinearity(misfit: float) -> float:
    """How far a frame with this misfit depends on the amplitude, from 0 to 1."""
    return min(misfit / NONLINEAR_MISFIT, 1)
