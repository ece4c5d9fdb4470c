"""Each storey's loop of shear against drift, from the masses and the signals. No model enters."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensors, Structure

CORNER = 0.25
"""Integrated drift has nothing below this share of the first mode, where noise would swamp it."""
MARGIN = 4
"""Cycles of the first mode that the integration spoils at each end."""


class Loops(NamedTuple):
    """One row a sample, one column a storey. NaN where the sensors do not give it."""

    shear: Floats
    """N, with what the storey's damping carries."""
    drift: Floats
    """m, about its mean. Without displacement sensors it lacks any permanent set."""
    work: Floats
    """J done on the storey since the sample before. Summed over whole cycles, it is dissipated."""


def margin(structure: Structure, sensors: Sensors) -> int:
    """The samples that `storey_loops` drops at each end."""
    return max(round(MARGIN * sensors.rate / float(structure.frequencies()[0])), 1)


def storey_loops(
    structure: Structure,
    sensors: Sensors,
    acceleration: Floats,
    input: Floats | None,
    displacement: Floats | None,
) -> Loops:
    """From samples as a `Tracker` takes them. It gives all rows but the `margin` at each end."""
    n, count, edge = structure.floors, len(acceleration), margin(structure, sensors)
    levels, forces = np.full((count, n + 1), np.nan), np.zeros((count, n))
    levels[:, 0], levels[:, list(sensors.accelerometers or range(1, n + 1))] = (
        0,
        _centred(acceleration),
    )
    given = iter(() if input is None else _centred(input.reshape(count, -1)).T)
    for at, measured in sensors.inputs:
        column = levels[:, 0] if at == "base" else forces[:, at - 1]
        column[:] = next(given) if measured else np.nan
    forces[:, [floor - 1 for floor in sensors.ambient]] = np.nan
    shear = np.cumsum((forces - structure.masses * levels[:, 1:])[:, ::-1], axis=1)[:, ::-1]

    corner = CORNER * float(structure.frequencies()[0])
    drift = integrated = _integrated(np.diff(levels, axis=1), sensors.rate, corner, edge)
    if sensors.displacement_measured and displacement is not None:
        drift = np.diff(_centred(displacement), axis=1, prepend=0)
    in_phase = np.where(
        np.isnan(integrated), drift, integrated
    )  # a laser's delay looks like damping
    work = (shear[1:] + shear[:-1]) / 2 * np.diff(in_phase, axis=0)
    return Loops(shear[edge:-edge], drift[edge:-edge], work[edge - 1 : -edge])


def _centred(values: Floats) -> Floats:
    """Less each column's offset. A taper keeps the motion out of that mean."""
    weights = np.hanning(len(values))[:, None] * np.isfinite(values)
    return np.asarray(
        values - np.nansum(weights * values, axis=0) / np.maximum(weights.sum(0), 1e-9)
    )


def _integrated(acceleration: Floats, rate: float, corner: float, edge: int) -> Floats:
    """Twice, with no change of phase. Missing samples count as zero, and stay missing."""
    count = len(acceleration)
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(from_end / edge, 1))[:, None] ** 2
    hertz = np.fft.rfftfreq(count, 1 / rate)[:, None]
    gain = -(hertz**6) / (hertz**8 + corner**8) / (2 * np.pi) ** 2
    lines = np.fft.rfft(taper * np.nan_to_num(acceleration), axis=0)
    return np.where(np.isnan(acceleration), np.nan, np.fft.irfft(gain * lines, count, axis=0))
