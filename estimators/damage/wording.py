"""The verdict's sentences."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np

from estimators.arrays import Floats
from estimators.model.changes import LEAST_LOSS, Change
from estimators.model.structure import Sensor
from estimators.signals.faults import Fault

APART = 2.0
"""Storeys whose smallest loss is this many times the median's are named by themselves."""
STALE_SECONDS = 10.0
"""An all-clear says when the frame was last measured if that is longer ago."""

Namer = Callable[[Sensor], str]


def reason(lacking: str, *, covered: bool) -> str:
    """Why no loss is ruled out in a storey, given what `State` says is lacking."""
    if not covered:
        return "these sensors do not determine the stiffness"
    return {
        "baseline": "there is no baseline yet. A first verdict takes about 8 s of clear shaking, "
        "and longer on a slow frame",
        "changing": "something has just changed, and the frame is being measured again",
        "sweep": "a sweep cannot be its own baseline, so name a recording of the sound frame",
        "explanation": "the change is not understood",
        "fit": "the latest motion is too weak, fits too poorly, or is too unlike the baseline's",
    }[lacking]


def fault(found: Fault, name: Namer) -> str:
    """The same for a faulty sensor."""
    state = {"gap": "missing", "spike": "spiky", "offset": "drifting"}.get(found.kind, found.kind)
    return f"{name(found.sensors[0])} is {state}"


def span(since: float, measured: float, now: float) -> str:
    """From when to when an all-clear holds, if that is not nearly the whole record."""
    start = f" since {since:.0f} s, when the baseline ended" * bool(since)
    return start + f", up to the last shaking at {measured:.0f} s" * (
        now - measured > STALE_SECONDS
    )


def sentences(
    changes: Sequence[Change], smallest: Floats, reasons: Sequence[str], span: str, name: Namer
) -> tuple[list[str], list[str]]:
    """The verdict, and the remarks on the storeys that it does not speak of."""
    lost = {loss.storey - 1 for change in changes for loss in change.losses()}
    others = [s for s in range(len(smallest)) if s not in lost]
    judged = [s for s in others if np.isfinite(smallest[s])]
    unjudged: dict[str, list[int]] = {}
    for s in others:
        if s not in judged:
            unjudged.setdefault(reasons[s], []).append(s)
    if not (changes or judged):
        return [f"No verdict: {max(unjudged, key=lambda why: len(unjudged[why]))}."], []
    rest = [f"{_ruled_out(judged, smallest)}{span}."] if judged else []
    rest += [f"No verdict on {storeys(at)}: {why}." for why, at in unjudged.items()]
    said = [sentence(change, name) for change in changes]
    return (said, rest) if lost else ([*said, *rest], [])


def sentence(change: Change, name: Namer, earlier: str = "since the baseline was recorded") -> str:
    """One change in words. `earlier` says when it was, if that was before the record."""
    when = f"at {change.time:.1f} s" if change.time else earlier
    if change.duration:
        when = f"between {change.time:.1f} and {change.time + change.duration:.1f} s"
    if change.kind == "unexplained":
        return f"The frame changed {when}, and no single cause explains it."
    text = f"{_what(change, change.lowest or change.ratio, name)} {when}"
    if change.lowest:
        text += f", and has recovered{_left(change.ratio)}"
    if change.member:
        parts = (f"{100 * abs(1 - ratio):.1f} % of storey {s}" for s, _, ratio in change.storeys)
        text += f", which is {listed(list(parts))}"
    if change.rivals:
        rivals = (_what(each, each.ratio, name) for each in change.rivals)
        text += f". The data would fit as well if {', or if '.join(rivals)}"
    return f"{text[0].upper()}{text[1:]}."


def _left(ratio: float) -> str:
    return f" to a loss of {100 * (1 - ratio):.1f} %" if ratio < 1 - LEAST_LOSS else " fully"


def subject(change: Change, name: Namer) -> str:
    """What has changed, such as "the beams of floor 2"."""
    if isinstance(change.place, tuple):
        return f"the {'delay' if change.delay else 'gain'} of {name(change.place)}"
    if change.kind == "unexplained":
        return "something unexplained"
    level = "floor" if change.kind == "mass" or change.member == "beams" else "storey"
    return f"the {change.member or change.kind} of {level} {change.place}"


def _what(change: Change, ratio: float, name: Namer) -> str:
    size, what = f"{100 * abs(1 - ratio):.1f} %", subject(change, name)
    if isinstance(change.place, tuple) and ratio < 0:
        return f"{name(change.place)} was reversed"
    if change.delay:
        return (
            f"{what} {'rose' if change.delay > 0 else 'fell'} by {1000 * abs(change.delay):.1f} ms"
        )
    if change.kind == "damping":
        size = f"a factor of {max(ratio, 1 / ratio):.1f}"
    if change.member:
        return f"{what} {'gained' if ratio > 1 else 'lost'} {size}"
    if change.kind == "stiffness" and ratio < 1:
        return f"storey {change.place} lost {size}"
    return f"{what} {'rose' if ratio > 1 else 'fell'} by {size}"


def _ruled_out(judged: list[int], smallest: Floats) -> str:
    coarse = [s for s in judged if smallest[s] > APART * np.median(smallest[judged])]
    fine = [s for s in judged if s not in coarse]
    where = "any storey" if len(fine) == len(smallest) else storeys(fine)
    more = f", or above {per_cent(smallest[coarse].max())} in {storeys(coarse)}" if coarse else ""
    return f"No loss above {per_cent(smallest[fine].max())} in {where}{more}"


def withdrawn(change: Change, name: Namer) -> str:
    """Says that a finding did not last."""
    what = (
        "the frame changed" if change.kind == "unexplained" else _what(change, change.ratio, name)
    )
    return (
        f"At {change.detected:.1f} s it seemed that {what}. That did not last, and was withdrawn "
        f"at {change.withdrawn or 0:.1f} s."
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
