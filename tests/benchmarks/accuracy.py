"""Prints how accurate and honest the methods are, on seeded simulated tests.

python -m tests.benchmarks.accuracy [--seeds 20] [--hours 10] [PART ...]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from estimators import METHODS as EVERY
from estimators.methods.registry import DEFAULT_METHODS as METHODS
from labapp import load_setup
from tests.benchmarks.scoring import force_error, score
from tests.scenarios import case, guessed, random_frame, record, restless


def row(title, values, form):
    cells = ("–" if np.isnan(value) else format(value, form) for value in values)
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def heading(title):
    print(f"\n| {title} | {' | '.join(name.upper() for name in METHODS)} |")
    print("| --- " * (len(METHODS) + 1) + "|")


def scored(setup, methods=METHODS):
    return score(record(setup), methods)


def table(title, results, noisy):
    def over(runs, field, reduce):
        for method in METHODS:
            values = np.hstack([getattr(scores[method], field) for scores, *_ in runs])
            values = values[~np.isnan(values)]
            yield reduce(values) if len(values) else np.nan

    heading(title)
    for name, runs, field, reduce, scale, form in (
        ("steady error at 2 % noise, median, %", results, "error", np.median, 100, ".2f"),
        ("the same, worst run, %", results, "error", np.max, 100, ".2f"),
        ("steady error at 5 % noise, median, %", noisy, "error", np.median, 100, ".2f"),
        ("loss reported after, median, s", results, "delay", np.median, 1, ".2f"),
        ("onset error, median, s", results, "onset", np.median, 1, ".3f"),
        ("right storey and no other, %", results, "right", np.mean, 100, ".0f"),
        ("back within 2 % after, median, s", results, "settling", np.median, 1, ".2f"),
        ("other storeys' excursion, worst run, %", results, "others", np.max, 100, ".1f"),
        ("false damage, all runs", results, "false", np.sum, 1, ".0f"),
        ("95 % band holds the truth, %", results, "coverage", np.mean, 100, ".1f"),
        ("band over Cramér–Rao bound, median", results, "width", np.median, 1, ".1f"),
        ("recovered force error, median, %", results, "force", np.median, 100, ".1f"),
    ):
        row(name, [scale * value for value in over(runs, field, reduce)], form)
    missed = sum(np.isinf(delays).sum() for _, delays, _ in results + noisy)
    false = sum(false for *_, false in results + noisy)
    print(f"\nJoint verdict in {len(results + noisy)} runs: {missed} missed, {false} false.")


def cases(pool, options):
    runs = [(number, seed) for number in (1, 2, 3) for seed in range(options.seeds)]
    results = list(pool.map(scored, [case(*run) for run in runs]))
    table("the three cases", results, list(pool.map(scored, [case(*run, 0.05) for run in runs])))


def frames(pool, options):
    seeds = range(2 * options.seeds)
    results = list(pool.map(scored, map(random_frame, seeds)))
    noisy = list(pool.map(scored, [random_frame(seed, 0.05) for seed in seeds[: options.seeds]]))
    table("random frames", results, noisy)


def small_loss(seed):
    element = {"storey": seed % 3 + 1, "stiffness": 55500 * 3 / 97, "opens_at": 15.0}
    return scored(case(1, seed, duration=26, elements=[element]))[1][0]


def small(pool, options):
    delays = list(pool.map(small_loss, range(options.seeds)))
    median, worst = np.median(delays), max(delays)
    print(f"\nA 3 % loss is in the joint verdict after {median:.2f} s (worst {worst:.2f} s).")


def converging(seed):
    """Seconds until every storey stays within 2 %, from a guess of 0.2 or 2 times the truth."""
    mixed = np.random.default_rng(seed).choice([0.2, 2], 3)
    setup = case(seed % 3 + 1, seed, duration=15)
    test = record(guessed(setup, [0.2, 2, mixed][seed // 3 % 3]))
    times = []
    for method in METHODS:
        outside = np.abs(test.track(method)[1].stiffness / test.truth - 1).max(axis=1) > 0.02
        times.append(np.flatnonzero(outside)[-1] / setup.sample_rate)
    return times


def guesses(pool, options):
    times = np.array(list(pool.map(converging, range(options.seeds))))
    heading("first guess 0.2 or 2 times the truth")
    row("within 2 % after, median, s", np.median(times, axis=0), ".1f")
    row("the same, worst run, s", times.max(axis=0), ".1f")


def undamaged(seed, methods=METHODS, seconds=1800):
    test = record(case(seed % 3 + 1, seed, duration=seconds, elements=[]), restless(seed))
    runs, verdicts, _ = test.followed(methods)
    return [len(run[0].damage) for run in runs.values()], len(verdicts.popitem()[1].findings)


def quiet(pool, options):
    single, joint = zip(*pool.map(undamaged, range(2 * options.hours)), strict=True)
    heading(f"{options.hours} h of level changes, bursts and pauses")
    row("false damage", np.sum(single, axis=0), ".0f")
    print(f"\nFalse damage in the joint verdict: {sum(joint)}.")


def drifting(method):
    if "-ui" not in method:
        return np.nan, np.nan
    test = record(case(1, 0, duration=3600, elements=[]))
    recovered, minute = test.track(method)[1].input, np.arange(len(test.samples)) // test.at(60)
    force = test.samples[:, test.setup.input_column]
    wander = np.nanmean(recovered[minute == 58]) / force.std()
    return force_error(test, recovered, minute == 58), abs(wander)


def drift(pool, options):
    errors, means = np.transpose(list(pool.map(drifting, METHODS)))
    heading("recovered force after an hour")
    row("error in band, %", 100 * errors, ".1f")
    row("mean over a minute, % of RMS", 100 * means, ".1f")


def others(pool, options):
    """The other papers' methods, but for ASKF and EDKF, which equal OTSKE and RTSKF."""
    improved = (name for name, method in EVERY.items() if not method.published)
    methods = [name for name in improved if name not in (*METHODS, "askf", "edkf")]
    seeds, run = range(options.seeds // 2), partial(scored, methods=methods)
    groups = (
        [case(number, seed) for number in (1, 2, 3) for seed in seeds],
        map(random_frame, seeds),
    )
    groups = [[scores for scores, *_ in pool.map(run, setups)] for setups in groups]
    quiet = [single for single, _ in pool.map(partial(undamaged, methods=methods), range(2))]
    columns = "error, median % | worst % | delay, s | right storey, % | false | band holds, %"
    print(f"\n| cases, then frames | {columns} | {columns} | false in 1 h |\n{'| --- ' * 14}|")
    for at, method in enumerate(methods):
        cells = []
        for group in groups:
            error, delay, right, false, coverage = (
                np.hstack([getattr(scores[method], field) for scores in group])
                for field in ("error", "delay", "right", "false", "coverage")
            )
            cells += [f"{100 * np.median(error):.2f}", f"{100 * error.max():.1f}"]
            cells += [f"{np.median(delay):.2f}", f"{100 * right.mean():.0f}", f"{false.sum()}"]
            cells += [f"{100 * coverage.mean():.0f}"]
        print(f"| {method.upper()} | {' | '.join(cells)} | {np.sum(quiet, axis=0)[at]} |")


def as_published(seed):
    """The worst storey's error at the end of one of the paper's cases."""
    test = record(load_setup(f"case{seed % 3 + 1}").changed(excitation={"seed": seed}))
    results = test.compare([f"{method}-paper" for method in METHODS]).methods.values()
    return [np.abs(each.stiffness / test.truth[-1] - 1).max() for each in results]


def published(pool, options):
    errors = np.array(list(pool.map(as_published, range(500, 500 + options.seeds))))
    heading(f"as published, {options.seeds} runs")
    row("runs that end within 12 %", (errors < 0.12).sum(axis=0), ".0f")
    row("worst storey at the end, median, %", 100 * np.nanmedian(errors, axis=0), ".1f")


PARTS = {
    part.__name__: part for part in (cases, frames, small, guesses, quiet, drift, others, published)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--hours", type=int, default=10)
    arguments = parser.parse_args()
    scored(case(1, 0))  # compile once, before the workers start
    with ProcessPoolExecutor() as workers:
        for name in arguments.parts or PARTS:
            PARTS[name](workers, arguments)
