"""A shear frame fitted in one go, in the frequency domain, and what that says about the sensors.

Each storey carries the inertia and the force of all the floors above it. Differentiated twice,
that shear is ``(k + iωc)`` times the difference of two accelerations: a straight line.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Input, Sensor, Sensors, Structure
from estimators.signals.faults import Fault

GRAVITY = 9.80665
CLEARLY = 0.25
"""A correction is the likely cause if it leaves at most this share of the misfit."""
POOR_FIT = "the model fits the data poorly. "
ANY_CAUSE = (
    POOR_FIT + "Check the masses, the shaker's place, and each sensor's floor, sign and unit."
)


class ShearFit(NamedTuple):
    """One value a storey; NaN where the storey's shear or drift is not measured."""

    stiffness: Floats
    misfit: Floats
    """The share of the shear's power that the line leaves unexplained."""


def shear_and_drift(
    structure: Structure, at: object, floors: np.ndarray, given: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each storey's shear and its drift's acceleration, from the floors' and the input `at`."""
    forces = -structure.masses * floors
    if isinstance(at, int | np.integer):
        forces[:, at - 1] += given[:, 0]
    shear = np.cumsum(forces[:, ::-1], axis=1)[:, ::-1]
    return shear, np.diff(floors, axis=1, prepend=given if at == "base" else 0)


class Spectra:
    """The strong lines of a record's spectrum.

    Args:
        record: One row a sample: every floor's acceleration, and then the input.
    """

    def __init__(self, structure: Structure, sensors: Sensors, record: Floats) -> None:
        self._structure, self._sensors = structure, sensors
        taper = np.hanning(len(record))[:, None]
        lines = np.fft.rfft(taper * (record - record.mean(axis=0)), axis=0)
        hertz = np.fft.rfftfreq(len(record), 1 / sensors.rate)
        power = np.sum(np.abs(lines[:, :-1]) ** 2, axis=1)
        modes = structure.frequencies()
        inside = (hertz > max(modes[0] / 2, 4 * hertz[1])) & (hertz < 2.5 * modes[-1])
        strong = inside & (power >= power[inside].max(initial=0) / 100)
        self._lines, self._omega = lines[strong], 2 * np.pi * hertz[strong, None]

    def fit(self, correction: Floats | None = None) -> ShearFit:
        """Fit each storey, after multiplying the record by a matrix."""
        lines = self._lines if correction is None else self._lines @ correction
        at, known = self._sensors.input_at, self._sensors.input_measured
        floors, given = lines[:, :-1], lines[:, -1:] if known else np.nan * lines[:, -1:]
        shear, drift = shear_and_drift(self._structure, at, floors, given)
        drift /= -(self._omega**2)
        with np.errstate(invalid="ignore", divide="ignore"):
            weights = self._omega**2
            cross = np.sum(weights * shear * drift.conj(), axis=0)
            power = np.sum(weights * np.abs(drift) ** 2, axis=0)
            total = np.sum(weights * np.abs(shear) ** 2, axis=0)
            explained = np.maximum(cross.real, 0) ** 2 + np.minimum(
                cross.imag**2, cross.real**2 / 9
            )
            return ShearFit(cross.real / power, 1 - explained / (power * total))

    def likely_cause(self, time: float) -> Fault | None:
        """The one mistake in the wiring or the setup that would clearly explain the misfit."""
        misfit = np.nansum(self.fit().misfit)
        scored = [
            (float(np.nansum(self.fit(m).misfit)), why, at) for m, why, at in self._corrections()
        ]
        left, cause, columns = min(scored, key=lambda entry: entry[0])
        if not left < CLEARLY * misfit:
            return None
        template = f"{POOR_FIT}Likely cause: {cause}."
        return Fault(time, "mistake", template, tuple(map(self._sensor, columns)))

    def _corrections(self) -> Iterator[tuple[Floats, str, tuple[int, ...]]]:
        size = self._lines.shape[1]
        on_base = self._sensors.input_at == "base"
        accelerations = range(size if on_base else size - 1)

        def scaled(columns: list[int], factor: float) -> Floats:
            return np.diag(np.where(np.isin(np.arange(size), columns), factor, 1.0))

        for c in range(size):
            yield scaled([c], -1), "{} is reversed", (c,)
        if not on_base:
            yield scaled([*accelerations], GRAVITY), "the accelerations are in g, not m/s²", ()
            yield scaled([*accelerations], 1 / GRAVITY), "the accelerations are in m/s², not g", ()
            yield scaled([size - 1], 1000), "{} is in kN, not N", (size - 1,)
            yield scaled([size - 1], 0.001), "{} is in N, not kN", (size - 1,)
        for c in accelerations:
            yield scaled([c], GRAVITY), "{} is in g, not m/s²", (c,)
            yield scaled([c], 1 / GRAVITY), "{} is in m/s², not g", (c,)
        for one, other in combinations(accelerations, 2):
            order = np.arange(size)
            order[[one, other]] = other, one
            yield np.eye(size)[order], "{} and {} are swapped", (one, other)
        order = np.r_[size - 2 : -1 : -1, size - 1]
        yield np.eye(size)[order], "the floors are numbered from the top, not from the ground", ()

    def _sensor(self, column: int) -> Sensor:
        return sensor_at(column, self._structure, self._sensors)


def sensor_at(column: int, structure: Structure, sensors: Sensors) -> Sensor:
    """The sensor behind one of the columns [accelerations, inputs, displacements]."""
    floors, inputs = range(1, structure.floors + 1), sensors.inputs or [Input("base")]
    every: list[Sensor] = [("acceleration", floor) for floor in floors]
    every += [each.sensor for each in inputs]
    return every[column] if column < len(every) else ("displacement", column - len(every) + 1)
