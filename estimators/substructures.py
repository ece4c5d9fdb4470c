"""The substructure FRF damage index: our reading of the baseline in Hsieh, Liaw and Lin (2013).

That paper only sketches it: one frequency response for each substructure, and an index that is
near zero while that response is unchanged. Here substructure i takes the motion under storey i as
its input, and gives floor i's. For storey 1 the input is the shaker's.
"""

import numpy as np
import scipy

from estimators.arrays import Floats

CYCLES = 8
"""Of the first mode, in each segment of the spectra."""


def frf_index(sound: Floats, damaged: Floats, rate: float, modes: Floats) -> Floats:
    """For each storey, ‖ |H| − |H′| ‖ over ‖H‖ + ‖H′‖ around the modes: from 0 to 1.

    Each record has the columns [input, every floor's acceleration]. The index locates damage only
    roughly, since it also rises in the storeys between the damage and the shaker. It is NaN if a
    record is too short to resolve the first mode.
    """
    size = round(CYCLES * rate / modes[0])
    if min(len(sound), len(damaged)) < 2 * size:
        return np.full(len(modes), np.nan)
    gains = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for record in (sound, damaged):
            hertz, cross = scipy.signal.csd(record[:, :1], record, rate, nperseg=size, axis=0)
            near = np.abs(cross[(hertz > modes[0] / 2) & (hertz < 1.1 * modes[-1])])
            gains.append(near[:, 1:] / near[:, :-1])
        sizes = np.linalg.norm([gains[0] - gains[1], *gains], axis=1)
        return np.asarray(sizes[0] / (sizes[1] + sizes[2]))
