"""Sentences on estimates that should not be taken as they stand, or that are not shown."""

from collections.abc import Iterator, Mapping

import numpy as np

from drivers.rig import Floats
from estimators import METHODS
from estimators.damage.judge import Verdict
from estimators.damage.wording import listed, per_cent, storeys
from labapp.results.follower import MethodState
from labapp.results.history import USABLE_SD, History, median
from labapp.setups.setup import Setup

APART = 0.1
BANDS = 5.0
"""Two methods differ if they are more than `APART`, and so many standard deviations, apart."""
STEADILY = 3.0
"""Seconds for which they must have differed. After a change, one may follow before the other."""
FALL = 0.05
"""A track that falls by this share, with no finding, is remarked on."""
FAR_OFF = 2.0
"""A frame is not this many times as stiff as its FE model, or as soft, without a mistake."""
ALIKE = 1.7
"""Storeys are off by one factor if their factors are within this ratio."""
WITHHELD = {
    "not shaken": "the frame was not shaken enough",
    "tracking": f"the standard deviation is more than {100 * USABLE_SD:.0f} % of the estimate",
    "faulty data": "a sensor is faulty",
    "one tone": "a single frequency is too little for these sensors",
    "calibrating": "the model is yet to be calibrated, which takes about 5 s of shaking",
    "poor fit": "the model fits the data poorly",
}


def off_by_one_factor(setup: Setup, measured: Floats) -> Iterator[str]:
    """If the stiffness that the spectrum shows is far from the setup's, in every storey alike."""
    factors = (measured / setup.full_stiffness)[np.isfinite(measured)]
    if 2 * len(factors) < setup.floors or factors.max() > ALIKE * factors.min():
        return
    factor = float(np.median(factors))
    if max(factor, 1 / factor) > FAR_OFF:
        times = float(f"{max(factor, 1 / factor):.2g}")
        yield (
            f"Every storey is about {times:g} times as {'stiff' if factor > 1 else 'soft'} as the "
            "setup says. Check the units of its stiffness and masses, and the rate: at "
            f"{setup.sample_rate / factor**0.5:.3g} Hz, not {setup.sample_rate:g}, they would "
            f"agree. The setup's first mode is at {setup.stiffened().frequencies()[0]:.2g} Hz."
        )


def disagreement(setup: Setup, history: History, names: list[str], sample: int) -> Iterator[str]:
    """If two methods differ by far more than their bands allow."""
    gaps = []
    for at in (max(sample - round(STEADILY * setup.sample_rate), 0), sample):
        rows = [history.before(name, at) for name in names]
        stiffness = np.array([row.stiffness for row in rows]).reshape(-1, setup.floors)
        variance = np.array([row.stiffness_sd**2 for row in rows]).reshape(stiffness.shape)
        gap = stiffness[:, None] - stiffness
        clear = gap > BANDS * np.sqrt(variance[:, None] + variance)
        gaps.append(np.where(clear, gap / stiffness, 0))
    lasting = np.where(gaps[0] > APART, gaps[1], 0)
    if lasting.max(initial=0) > APART:
        high, low, storey = np.unravel_index(lasting.argmax(), lasting.shape)
        yield (
            f"The methods differ by far more than their bands: for {setup.parts[storey].lower()}, "
            f"{METHODS[names[high]].label} gives {100 * lasting.max():.0f} % more than "
            f"{METHODS[names[low]].label}. Trust a stiffness no closer than that."
        )


def withheld(history: History, states: Mapping[str, MethodState], sample: int) -> Iterator[str]:
    """Why methods that have been tracking show no stiffness for storeys that they determine."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, state in states.items():
        missing = np.isnan(history.before(name, sample).stiffness) & np.array(state.determined)
        if missing.any():
            where = "" if missing.sum() == sum(state.determined) else f" for {_parts(missing)}"
            why = WITHHELD[history.condition(name, sample)]
            groups.setdefault((where, why), []).append(METHODS[name].label)
    for (where, why), labels in groups.items():
        who = "any method" if len(labels) == len(states) > 1 else listed(labels)
        yield f"No stiffness is shown{where} from {who}, because {why}."


def falls(
    history: History, states: Mapping[str, MethodState], verdict: Verdict, sample: int
) -> Iterator[str]:
    """Why tracks that have clearly fallen are no finding."""
    names = [name for name in states if not METHODS[name].published]
    times = np.linspace(sample / 3, sample, 5).astype(int).tolist()
    tracks = [
        median([history.before(name, at).stiffness for name in names], history.floors)
        for at in times
    ]
    fall = 1 - tracks[-1] / np.fmax.reduce(tracks)
    for s in np.flatnonzero(fall > FALL).tolist() if not verdict.changes else ():
        ruled_out = verdict.smallest_loss[s]
        why = "The verdict does not vouch for this storey."
        if np.isfinite(ruled_out):
            why = (
                "A sound frame's can, as the shaking changes. "
                f"The verdict rules out a loss above {per_cent(ruled_out)}."
            )
        yield f"The tracks of storey {s + 1} have fallen by {100 * fall[s]:.0f} %. {why}"


def frequencies(setup: Setup, measured: Floats) -> str:
    """The measured frequencies beside the model's."""
    if not len(measured):
        return "The response has no clear peak yet."
    found, model = (
        listed([f"{hertz:.3g}" for hertz in each])
        for each in (measured, setup.stiffened().frequencies())
    )
    return f"The measured frequencies are {found} Hz, and the setup's model has {model} Hz."


def _parts(flags: np.ndarray) -> str:
    return storeys(np.flatnonzero(flags).tolist())
