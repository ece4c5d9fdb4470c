"""How the methods look, in the window and in reports alike."""

import numpy as np

from drivers.rig import Floats
from estimators import METHODS
from labapp.offline.assessment import Assessment

BAND = 1.96
"""Standard deviations to each side, for 95 %."""

_COLOURS = (
    *("#E69F00", "#0072B2", "#009E73", "#CC79A7"),
    *("#D55E00", "#56B4E9", "#999933", "#8E6BD0"),
    *("#B5651D", "#FF6F91", "#1FA8A8", "#5C6BC0", "#7CB342", "#AD1457", "#78909C"),
    *("#C9B400", "#2E7D32", "#BA68C8", "#A1887F", "#E53935", "#00BFFF"),
)
"""Okabe and Ito's colours for colour-blind eyes. Their yellow and black, which fail on a light or
a dark background, give way to an olive and a violet. The later ones are for the other methods."""
STATES = {"Before": "#0072B2", "After": "#D55E00"}
FOLLOWING = {"Target": "#56B4E9", "Achieved": "#D55E00"}


def colour(method: str) -> str:
    """A method's colour. Its published form has the same hue, halfway to grey."""
    shade = series_colour(list(METHODS).index(METHODS[method].plain_name))
    if not METHODS[method].published:
        return shade
    return "#" + bytes((part + 96) // 2 for part in bytes.fromhex(shade[1:])).hex()


def series_colour(index: int) -> str:
    """The colour of the n-th of any other series."""
    return _COLOURS[index % len(_COLOURS)]


def density_curves(assessment: Assessment, part: int) -> dict[str, tuple[Floats, Floats]]:
    """A part's stiffness and its density in each of `STATES`, where that is worth drawing."""
    curves = {}
    for state, densities in zip(STATES, (assessment.sound, assessment.damaged), strict=True):
        density = densities.density[part]
        if (seen := density > 1e-4 * density.max()).any():
            curves[state] = densities.stiffness[part, seen], density[seen]
    return curves


def value_range(fixed: Floats, estimates: Floats) -> tuple[float, float]:
    """An axis that holds the `fixed` values and most of the estimates, but no transient."""
    known = estimates[np.isfinite(estimates)]
    values = np.concatenate([fixed, np.quantile(known, [0.04, 0.96]) if len(known) else []])
    if not values.any():
        return 0.0, 1.0
    margin = max(0.25 * np.ptp(values), 0.04 * np.abs(values).max())
    return float(values.min() - margin), float(values.max() + margin)
