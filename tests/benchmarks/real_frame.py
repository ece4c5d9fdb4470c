"""Prints how the methods, the verdict and `assess` do on the measured frame, given its folder.

python -m tests.benchmarks.real_frame FOLDER
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from pathlib import Path

import numpy as np

import labapp
from labapp.offline.assessment import Span, assess
from tests.frames import measured_modes, real_record
from tests.real_frame import FIRST_FREQUENCY, LIKE_SHAKING, recording

TIMES = 8
"""Of injection, for each record and storey."""


def sound(folder, name):
    comparison = labapp.compare(recording(folder, name))
    stiffness = np.array([each.stiffness for each in comparison.methods.values()])
    known = np.array([each.frequencies for each in comparison.methods.values()][:4])
    first = np.abs(known / measured_modes(*real_record(folder, name)[1:]) - 1).max()
    apart = np.nanmax(np.nanmax(stiffness, axis=0) / np.nanmin(stiffness, axis=0) - 1)
    upper = labapp.compare(recording(folder, name, 2))
    smallest = ", ".join(f"{100 * share:.1f}" for share in comparison.smallest_loss)
    false = len(comparison.damage) + len(upper.damage)
    print(f"| {name} | {100 * first:.1f} | {100 * apart:.1f} | {smallest} | {false} |")
    return comparison.smallest_loss[0], upper.smallest_loss[0]


def found(folder, case):
    """The delay, the loss that is reported, and the other findings, ten seconds after a loss."""
    name, storey, at, loss = case
    whole = recording(folder, name, storey, at, loss)
    cut = replace(whole, length=min(round((at + 10) * whole.rate), whole.length))
    cut = replace(cut, read=lambda start, stop: whole.read(start, min(stop, cut.length)))
    findings = labapp.compare(cut, ["alse"]).damage
    right = [each for each in findings if each.storey == 1 and each.detected > at][:1]
    delay, size = (right[0].detected - at, right[0].loss) if right else (np.inf, np.nan)
    return delay, size, len(findings) - len(right)


def probability(folder, case):
    one, other, at = case
    spans = Span.whole(recording(folder, one)), Span.whole(recording(folder, other, at=at))
    return assess(*spans).probability


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print("| record | frequencies off by, % | methods apart, % | smallest loss, % | findings |")
    print("| --- " * 5 + "|")
    smallest = {name: sound(folder, name) for name in FIRST_FREQUENCY}
    places = [
        (name, storey, at)
        for name, storey in product(LIKE_SHAKING, (1, 2))
        for at in np.linspace(*LIKE_SHAKING[name], TIMES)
    ]
    with ProcessPoolExecutor() as pool:
        for title, size in (
            ("10 %", lambda name, storey: 0.1),
            ("1.5 times the smallest", lambda name, storey: 1.5 * smallest[name][storey - 1]),
        ):
            cases = [(*place, size(*place[:2])) for place in places]
            delay, loss, others = np.transpose(list(pool.map(partial(found, folder), cases)))
            error = np.nanmedian(np.abs(loss - [case[-1] for case in cases]))
            print(
                f"\nInjected {title}: {np.isfinite(delay).sum()} of {len(cases)} found, "
                f"{(delay <= 2).sum()} within 2 s, after {np.median(delay):.1f} s (median; worst "
                f"{delay.max():.1f}), off by {100 * error:.1f} points; {others.sum():.0f} others."
            )
        for title, at in (("sound", None), ("with 10 % injected into storey 1", -1)):
            pairs = [(*pair, at) for pair in combinations(FIRST_FREQUENCY, 2)]
            print(f"\nassess, {title}, % for each storey:")
            print(*(100 * np.array(list(pool.map(partial(probability, folder), pairs)))).round(1))
