"""The verdict's sentences."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from estimators.arrays import Floats
from estimators.damage.changes import Change
from estimators.damage.findings import Finding

APART = 2.0
"""Storeys whose smallest loss is this many times the median's are named by themselves."""


def reason(*, covered: bool, ready: bool, tracked: bool) -> str:
    """Why a storey has no smallest loss."""
    if ready or (tracked and not covered):
        return "the data fit too poorly, or are too noisy, to show even a large loss"
    if covered:
        return "there is no baseline yet, which takes about 5 s of clear shaking"
    return "these sensors and this motion do not determine the stiffness"


def sentences(
    findings: Sequence[Finding], smallest: Floats, reasons: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The verdict, and the remarks on the storeys that it does not speak of."""
    others = [s for s in range(len(smallest)) if all(f.storey != s + 1 for f in findings)]
    judged = [s for s in others if np.isfinite(smallest[s])]
    unjudged: dict[str, list[int]] = {}
    for s in others:
        if s not in judged:
            unjudged.setdefault(reasons[s], []).append(s)
    if not (findings or judged):
        return [f"No verdict: {max(unjudged, key=lambda why: len(unjudged[why]))}."], []
    rest = [_ruled_out(judged, smallest)] if judged else []
    rest += [f"No verdict on {storeys(at)}: {why}." for why, at in unjudged.items()]
    return ([f"{finding}." for finding in findings], rest) if findings else (rest, [])


def _ruled_out(judged: list[int], smallest: Floats) -> str:
    coarse = [s for s in judged if smallest[s] > APART * np.median(smallest[judged])]
    fine = [s for s in judged if s not in coarse]
    where = "any storey" if len(fine) == len(smallest) else storeys(fine)
    more = f", or above {per_cent(smallest[coarse].max())} in {storeys(coarse)}" if coarse else ""
    return f"No loss above {per_cent(smallest[fine].max())} in {where}{more}."


def own_baseline(seconds: float) -> str:
    """Says from when on a record is judged."""
    return f"The frame is judged against its own past, and taken to be sound until {seconds:.0f} s."


def unfamiliar(times: Floats, smallest: Floats, *, now: bool) -> str:
    """Says that motion at these times has raised the smallest loss to these values."""
    if now:
        return (
            "The motion is unlike any in the baseline, so for now a loss must be above "
            f"{per_cent(smallest[-1])} to show."
        )
    breaks = np.flatnonzero(np.diff(times) > 3)
    spans = [
        f"{start:.0f} to {ceil(stop + 0.5)} s"
        for start, stop in zip(times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]], strict=True)
    ]
    when = listed([*spans[:3], *["later"] * (len(spans) > 3)])
    return (
        f"From {when} the motion was unlike any in the baseline. A loss of less than about "
        f"{per_cent(float(np.median(smallest)))} could have been missed then."
    )


def withdrawn(change: Change, rate: float) -> str:
    """Says that a finding did not last."""
    return (
        f"Storey {change.storey + 1} seemed softer at {change.found / rate:.1f} s. That did not "
        f"last, and was withdrawn at {(change.withdrawn or 0) / rate:.1f} s."
    )


def fall(storey: int, share: float, smallest: float, *, compared: bool) -> str:
    """Says why a falling track is no finding."""
    if np.isnan(smallest):
        why = "this storey cannot be judged"
    elif share <= smallest:
        why = f"only a loss above {per_cent(smallest)} can be told from how this frame varies"
    elif compared:
        why = "the baseline, which allows for the level and the modes of the motion, shows no loss"
    else:
        why = "the methods did not agree on a change that stood clear of their model error"
    return (
        f"The tracks of storey {storey} have fallen by {100 * share:.0f} %. That is not called "
        f"damage, because {why}."
    )


def per_cent(share: float) -> str:
    """Rounded up, so that it never claims too much."""
    return f"{ceil(100 * share - 1e-6)} %"


def storeys(indices: Sequence[int]) -> str:
    """Names storeys that are counted from 0."""
    words = []
    for run in np.split(np.add(indices, 1), np.flatnonzero(np.diff(indices) > 1) + 1):
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 3 else [str(each) for each in run]
    return f"storey{'s' * (len(indices) > 1)} {listed(words)}"


def listed(words: Sequence[str]) -> str:
    """With commas, and an "and" before the last."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
