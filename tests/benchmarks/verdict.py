"""Prints how the verdict does on random frames with random flaws: the main accuracy benchmark.

python -m tests.benchmarks.verdict [--tests 100] [--hours 4] [--first-seed 1000]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from labapp.tracking.worker import outlook
from tests.scenarios import bursts, flawed, losing, random_frame, record, restless, without

METHODS = ["aekf", "aekf-ui"]
"""The first that can run does. On a flawed frame more would have no say, and only take time."""
ONSET = 20.0
SOUND_SECONDS = 300


def steady(seed):
    return None


def every_sensor(setup):
    return setup


def no_input(setup):
    return without(setup, "force", "base")


def one_missing(setup):
    return without(setup, f"a{setup.excitation.seed % setup.floors + 1}")


def verdict(setup, gain=None):
    return record(setup, gain).followed(able(setup))[1].popitem()[1]


def able(setup):
    return [name for name in METHODS if outlook(setup, name).status == "ok"][:1]


def damaged(seed, loss, gain=steady, sensors=every_sensor):
    """The delay, the size's error, the other findings, and the smallest loss that is stated.

    A `loss` of None is 1.5 times that which the same test states with the frame sound.
    """
    frame = sensors(flawed(random_frame(seed), seed).changed(duration=ONSET + 12))
    storey = frame.elements[0].storey
    if loss is None:
        loss = 1.5 * verdict(losing(frame, 0), gain(seed)).smallest_loss[storey - 1]
        if not loss < 0.9:
            return np.nan, np.nan, 0, np.nan
    result = verdict(losing(frame, loss, ONSET), gain(seed))
    right = [each for each in result.findings if each.storey == storey and each.detected > ONSET]
    delay, error = np.inf, np.nan
    if right:
        delay, error = right[0].detected - ONSET, abs(right[0].loss - loss)
    return delay, error, len(result.findings) - len(right[:1]), result.smallest_loss[storey - 1]


def sound(seed, sensors):
    """The findings that stand at the end, and those that were shown and withdrawn."""
    frame = sensors(flawed(losing(random_frame(seed), 0), seed).changed(duration=SOUND_SECONDS))
    result = verdict(frame, restless(seed))
    return len(result.findings), sum("withdrawn" in remark for remark in result.remarks)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=100)
    parser.add_argument("--hours", type=float, default=4)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    first, tests = options.first_seed, options.tests
    damaged(first, 0.1)  # compile once, before the workers start
    columns = "tests | right storey, % | after, s | size off by, points | others | smallest loss, %"
    print(f"| loss | {columns} |\n{'| --- ' * 7}|")
    with ProcessPoolExecutor() as pool:
        for title, count, settings in (
            ("10 %, steady noise", tests, {"loss": 0.1}),
            ("10 %, bursts", tests, {"loss": 0.1, "gain": bursts}),
            ("5 %, steady noise", tests, {"loss": 0.05}),
            ("1.5 times the smallest", tests // 2, {"loss": None}),
            ("10 %, input not measured", tests // 2, {"loss": 0.1, "sensors": no_input}),
            ("10 %, a floor not measured", tests // 2, {"loss": 0.1, "sensors": one_missing}),
        ):
            rows = np.array(
                list(pool.map(partial(damaged, **settings), range(first, first + count)))
            )
            delay, error, others, smallest = rows[~np.isnan(rows[:, 0])].T
            hit = np.isfinite(delay)
            print(
                f"| {title} | {len(delay)} | {100 * hit.mean():.0f} | {np.median(delay[hit]):.1f} "
                f"| {100 * np.nanmedian(error):.1f} | {others.sum():.0f} "
                f"| {100 * np.nanmedian(smallest):.1f} ({np.isnan(smallest).sum()} not judged) |",
                flush=True,
            )
        for sensors, share in ((every_sensor, 1), (no_input, 0.25), (one_missing, 0.25)):
            seeds = range(first, first + round(share * options.hours * 3600 / SOUND_SECONDS))
            stand, withdrawn = np.sum(
                list(pool.map(partial(sound, sensors=sensors), seeds)), axis=0
            )
            hours = share * options.hours
            print(
                f"\nSound, {sensors.__name__}, {hours:g} h: {stand} false, {withdrawn} withdrawn."
            )
