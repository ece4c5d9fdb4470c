"""Whether a force is what the masses and their accelerations say that it must be."""

import numpy as np
import scipy

from drivers.rig import Floats
from labapp.setups.setup import Setup

SCALES = np.geomspace(0.6, 1.6, 33)
"""The factors on the FE model's frequencies that are tried, since its stiffness may be rough."""
ABOVE_NOISE, LEAST_LINES = 10.0, 8
AS_GOOD = 1.2
"""Scales that leave up to so many times the least misfit cannot be told apart."""
MOST_MISFIT = 0.6
"""In the log of the response. A model that fits worse says nothing of the force."""


def force_factor(setup: Setup, silence: Floats, probed: Floats, window: int) -> float:
    """What the force reads, over what would move the frame so. It is 1 unless shown otherwise.

    A wrong stiffness moves the response along the frequency axis, and a wrong force moves it up
    or down. So the model's is slid along until it has the measured shape.
    """
    floors, force, at = setup.columns("acceleration"), setup.shaker_column, setup.excitation.at
    if not (floors and isinstance(at, int)) or force is None or setup.excitation.also_at:
        return 1.0
    columns, rate = [*floors.values(), force], setup.sample_rate
    hertz, power = scipy.signal.welch(
        np.nan_to_num(probed[:, columns]), rate, nperseg=window, axis=0
    )
    quiet = scipy.signal.periodogram(np.nan_to_num(silence[:, columns]), rate, "hann", axis=0)[1]
    audible = power > ABOVE_NOISE * np.median(quiet, axis=0)
    used = audible[:, :-1] & audible[:, -1:] & (hertz >= setup.band[0])[:, None]
    used &= (hertz <= setup.band[1])[:, None]
    if (lines := used.any(axis=1)).sum() < LEAST_LINES:
        return 1.0
    modelled = np.array(
        [accelerance(setup, hertz[lines] / scale, hertz[1] / 2 / scale) for scale in SCALES]
    )[..., [floor - 1 for floor in floors]]
    measured = np.sqrt(power[lines, :-1] / power[lines, -1:])
    logs = np.log(np.abs(modelled[:, used[lines]]) / measured[used[lines]])
    factors = np.median(logs, axis=1)
    misfits = np.mean(np.abs(logs - factors[:, None]), axis=1)
    if misfits.min() > MOST_MISFIT:
        return 1.0
    return float(np.exp(min(factors[misfits <= AS_GOOD * misfits.min()], key=abs)))


def accelerance(
    setup: Setup, hertz: Floats, blur: float = 0.0, damping: float = 0.02
) -> np.ndarray:
    """The FE model's absolute acceleration of each floor, for a unit of the shaker's input.

    Each resonance is `blur` Hz wider to either side than its damping makes it.
    """
    frame, at, f = setup.stiffened(), setup.excitation.at, hertz[:, None]
    modes, shapes = frame.frequencies(), frame.mode_shapes()
    shapes = shapes / np.sqrt(frame.masses @ shapes**2)
    loads = shapes[at - 1] if isinstance(at, int) else -frame.masses @ shapes
    modal = -(f**2) * loads / (modes**2 - f**2 + 2j * f * (damping * modes + blur))
    return np.asarray(modal @ shapes.T + (at == "base"))
