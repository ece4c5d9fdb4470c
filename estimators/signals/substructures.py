"""The substructure FRF damage index: our reading of the baseline in Hsieh, Liaw and Lin (2013).

That paper only sketches it: one frequency response for each substructure, and an index that is
near zero while that response is unchanged. Here substructure i is floor i with all above it. Its
response runs from the load on it, inertia and shaker, to its acceleration over the floor below.
"""

import numpy as np

from estimators.arrays import Floats
from estimators.model.structure import Sensors, Structure
from estimators.signals.responses import lines_of, segments_of
from estimators.signals.storeys import Storeys

CYCLES = 8
"""Of the first mode, in each segment of the spectra."""


def frf_index(structure: Structure, sensors: Sensors, sound: Floats, damaged: Floats) -> Floats:
    """For each storey, the mean of |H − H′| over that of |H| + |H′|, weighted by the load.

    Each record has the columns [every floor's acceleration, input]. The index lies from 0 to 1. It
    is NaN if a record is too short to resolve the first mode.
    """
    modes, rate, storeys = structure.frequencies(), sensors.rate, Storeys(structure, sensors)
    size = round(CYCLES * rate / modes[0])
    if min(len(sound), len(damaged)) < 2 * size:
        return np.full(len(modes), np.nan)
    sides, hertz = [], np.fft.rfftfreq(size, 1 / rate)
    for record in (sound, damaged):  # what the input explains of each channel
        lines = lines_of(segments_of(record, size), rate)
        cross = np.mean(lines[:, -1:].conj() * lines, axis=0).T
        near = cross[(hertz > modes[0] / 2) & (hertz < 1.1 * modes[-1])]
        sides.append((near @ storeys.shear.T, near @ storeys.drift.T))
    (load, motion), (later_load, later_motion) = sides
    before, after = motion * later_load, later_motion * load
    with np.errstate(invalid="ignore"):
        index = np.abs(before - after).sum(axis=0) / (np.abs(before) + np.abs(after)).sum(axis=0)
    return np.asarray(index)
