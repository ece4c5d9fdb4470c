"""Prints how the tracks do on frames that are no ideal shear frames.

python -m tests.benchmarks.tracks [members flawed] [--tests 100] [--first-seed N]
"""

import warnings
from functools import partial

import numpy as np

from estimators.methods.registry import DEFAULT_METHODS
from labapp.results.history import supported_stiffness
from tests.benchmarks.verdict import main, row, table
from tests.changes import member_lost, shaken, sound_frame

BAND = 1.96
KNOWN_INPUT = DEFAULT_METHODS[:4]


def tracks(test, methods):
    """What is shown, as [method, sample, storey], and whether each last band holds the truth."""
    estimates = [each for _, each in test.followed(methods)[0].values()]
    shown = np.array([supported_stiffness(each) for each in estimates])
    errors = shown[:, -1] / test.truth[-1]
    errors /= np.nanmedian(errors, axis=1, keepdims=True)  # a factor common to all the masses
    deviations = np.array([each.stiffness_sd[-1] for each in estimates]) / shown[:, -1]
    return shown, (np.abs(errors - 1) < BAND * deviations)[np.isfinite(errors)]


def of_members(seed, kind):
    """After a loss of 25 % in one member: each method's worst and median storey, and the bands."""
    warnings.simplefilter("ignore", RuntimeWarning)
    seed = 4 * seed + (3 if kind == "wall" else seed % 3)
    test = member_lost(seed, flaws=False, members=kind != "stiffness")[0]
    shown, held = tracks(test, KNOWN_INPUT)
    errors = np.nan_to_num(np.abs(shown[:, -1] / test.truth[-1] - 1), nan=np.inf)
    return errors.max(axis=1), np.median(errors, axis=1), held


def member_frames(run, seeds):
    table(
        "frames",
        "tests",
        "method",
        "worst storey: median, %",
        "largest, %",
        "within 10 and 3 %, %",
        "median storey: largest, %",
        "bands hold, %",
    )
    for title, kind in (
        ("moment frames, with `[members]`", "moment"),
        ("moment frames, with only a stiffness", "stiffness"),
        ("walls, with `[members]`", "wall"),
    ):
        worst, median, held = zip(
            *run(partial(of_members, kind=kind), seeds[: len(seeds) // 4]), strict=True
        )
        for name, most, middle in zip(
            KNOWN_INPUT, np.transpose(worst), np.transpose(median), strict=True
        ):
            good = 100 * np.mean((most < 0.1) & (middle < 0.03))
            figures = 100 * np.median(most), 100 * most.max(), good, 100 * middle.max()
            row(title, len(most), name.upper(), *map(format, figures, (".1f", ".1f", ".0f", ".1f")),
                f"{100 * np.concatenate(held).mean():.0f}")  # fmt: skip


def of_flaws(seed, shaking):
    """How far the eight end apart, how far a track strays from its median, and what is shown."""
    warnings.simplefilter("ignore", RuntimeWarning)
    shown, held = tracks(shaken(sound_frame(seed), shaking), DEFAULT_METHODS)
    apart = np.nanmax(np.nanmax(shown[:, -1], axis=0) / np.nanmin(shown[:, -1], axis=0) - 1)
    wander = np.nanmax(np.abs(shown / np.nanmedian(shown, axis=1, keepdims=True) - 1))
    return apart, wander, np.isfinite(shown[:4]).mean(), held


def flawed_frames(run, seeds):
    table(
        "shaking",
        "tests",
        "methods apart: median, %",
        "largest, %",
        "a track strays: median, %",
        "nine in ten below, %",
        "largest, %",
        "time shown, %",
        "bands hold, %",
    )
    for shaking in ("noise", "sweep", "earthquake"):
        *figures, held = zip(
            *run(partial(of_flaws, shaking=shaking), seeds[: len(seeds) // 4]), strict=True
        )
        apart, wander, shown = 100 * np.array(figures)
        values = np.nanmedian(apart), np.nanmax(apart), *np.nanquantile(wander, [0.5, 0.9, 1])
        row(shaking, len(apart), *(f"{each:.1f}" for each in values), f"{shown.mean():.0f}",
            f"{100 * np.concatenate(held).mean():.0f}")  # fmt: skip


PARTS = {"members": member_frames, "flawed": flawed_frames}

if __name__ == "__main__":
    main(PARTS, __doc__)
