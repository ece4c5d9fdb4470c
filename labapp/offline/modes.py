"""The modes that a recording shows, over one stretch in which the frame did not change."""

from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from estimators.fitting.poles import poles
from estimators.model.structure import Structure
from labapp.offline.batch import Stretch
from labapp.recording import Recording

MOST_SECONDS = 120.0
ROUGH_ABOVE_MISFIT = 0.03
"""If the batch fit leaves more, a mode is taken from its own peak, wherever that stands alone."""


class Modes(NamedTuple):
    """NaN for a mode that was not shaken, or that does not stand out.

    Attributes:
        shapes: Those of the model with the measured stiffness, one column a mode.
    """

    frequencies: Floats
    damping_ratios: Floats
    shapes: Floats


def measured_modes(recording: Recording, stretch: Stretch | None, frame: Structure) -> Modes:
    """From a stretch's batch fit and its samples. `frame` is the model at its end."""
    setup, found = recording.setup, np.full((2, recording.setup.floors), np.nan)
    if stretch is None:
        return Modes(found[0], found[1], np.full((setup.floors,) * 2, np.nan))
    fit = stretch.fit
    if known := [k for k in (fit.stiffness, stretch.online) if np.isfinite(k).all()]:
        frame = frame.matching(known[0])
    if fit.damping_ratios is not None:
        found = np.array([fit.frequencies, fit.damping_ratios])
        found[0, np.isnan(found[1]) & np.isfinite(found[1]).any()] = np.nan
    stop = round(stretch.stop * recording.rate)
    start = round(max(stretch.start, stretch.stop - MOST_SECONDS) * recording.rate)
    acceleration, given, _ = setup.split(recording.read(start, stop))
    if (
        setup.excitation.kind != "sine"
        and given is not None
        and not fit.misfit < ROUGH_ABOVE_MISFIT
    ):
        expected = np.where(np.isfinite(fit.frequencies), fit.frequencies, frame.frequencies())
        alone = poles(recording.rate, given, acceleration, expected)
        found = np.where(np.isfinite(alone), alone, found)
    return Modes(found[0], found[1], frame.mode_shapes())
