"""Prints how the verdict does on random frames with random flaws: the main accuracy benchmark.

python -m tests.benchmarks.verdict [small sound heavy causes members] [--tests 100] [--first-seed N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.changes import (
    CAUSES,
    ONSET,
    SHAKINGS,
    baseline_record,
    heavily_damaged,
    member_lost,
    otherwise_changed,
    shaken,
    sound_frame,
)
from tests.scenarios import bursts, flawed, losing, random_frame, record, restless, without

SOUND_SECONDS = 300


def steady(seed):
    return None


def every_sensor(setup):
    return setup


def no_input(setup):
    return without(setup, "force", "base")


def one_missing(setup):
    return without(setup, f"a{setup.excitation.seed % setup.floors + 1}")


def small_loss(seed, loss, gain=steady, sensors=every_sensor):
    """The delay, the size's error, and the other changes that are reported.

    A `loss` of None is 1.5 times that which the same test rules out with the frame sound.
    """
    frame = sensors(flawed(random_frame(seed), seed).changed(duration=ONSET + 12))
    storey = frame.elements[0].storey
    if loss is None:
        loss = (
            1.5 * record(losing(frame, 0), gain(seed)).judge().verdict().smallest_loss[storey - 1]
        )
        if not loss < 0.9:
            return np.nan, np.nan, 0
    test = record(losing(frame, loss, ONSET), gain(seed))
    verdict, lost = test.judge().verdict(), 1 - test.truth[-1] / test.truth[0]
    right = [each for each in verdict.findings if each.storey == storey and each.detected > ONSET]
    if not right:
        return np.inf, np.nan, len(verdict.changes)
    return (
        right[0].detected - ONSET,
        abs(right[0].loss - lost[storey - 1]),
        len(verdict.changes) - 1,
    )


def small_losses(run, seeds):
    table("loss", "tests", "right storey, %", "after, s", "size off by, points", "other findings")
    half = seeds[: len(seeds) // 2]
    for title, some, settings in (
        ("10 %, steady noise", seeds, {"loss": 0.1}),
        ("10 %, bursts and pauses", seeds, {"loss": 0.1, "gain": bursts}),
        ("5 %, steady noise", seeds, {"loss": 0.05}),
        ("1.5 times the loss that is ruled out", half, {"loss": None}),
        ("10 %, the input not measured", half, {"loss": 0.1, "sensors": no_input}),
        ("10 %, one floor not measured", half, {"loss": 0.1, "sensors": one_missing}),
    ):
        rows = np.array(run(partial(small_loss, **settings), some))
        delay, error, others = rows[~np.isnan(rows[:, 0])].T
        hit = np.isfinite(delay)
        figures = 100 * hit.mean(), np.median(delay[hit]), 100 * np.nanmedian(error), others.sum()
        row(title, len(delay), *map(format, figures, (".0f", ".1f", ".1f", ".0f")))


def restless_test(seed, sensors):
    test = record(sensors(sound_frame(seed, SOUND_SECONDS)), restless(seed))
    return unchanged(test)


def sound_test(seed, shaking):
    return unchanged(shaken(sound_frame(seed), shaking))


def unchanged(test):
    """The hours, the changes that stand, those withdrawn, and the median loss that is ruled out."""
    verdict = test.judge().verdict()
    withdrawn = sum("withdrawn" in remark for remark in verdict.remarks)
    ruled_out = np.median(np.nan_to_num(verdict.smallest_loss, nan=1))
    return test.setup.duration / 3600, len(verdict.changes), withdrawn, ruled_out


def sound_frames(run, seeds):
    table("sound frames", "hours", "false findings", "shown, and withdrawn", "ruled out, median, %")
    for title, share, test in (
        ("level steps, bursts and pauses", 0.36, partial(restless_test, sensors=every_sensor)),
        ("the same, the input not measured", 0.09, partial(restless_test, sensors=no_input)),
        ("the same, one floor not measured", 0.09, partial(restless_test, sensors=one_missing)),
        *((each, 0.3, partial(sound_test, shaking=each)) for each in SHAKINGS),
    ):
        rows = np.array(run(test, seeds[: max(round(share * len(seeds)), 1)]))
        hours, false, withdrawn = rows[:, :3].sum(axis=0)
        ruled_out = 100 * np.median(rows[:, 3])
        row(
            title,
            f"{hours:.2f}",
            f"{false:.0f}",
            f"{withdrawn:.0f}",
            f"{ruled_out:.1f}" if ruled_out < 100 else "none",
        )


def heavy_loss(seed):
    """For its own baseline or a named one: whether a storey is falsely cleared, and its figures."""
    setup, shaking, named = heavily_damaged(seed), SHAKINGS[seed % 4], seed // 4 % 2
    test = shaken(setup, shaking)
    verdict = test.judge(baseline_record(setup).judge().learnt() if named else None).verdict()
    lost, storeys = 1 - test.truth[-1] / test.truth[0], [each.storey for each in setup.elements]
    reported = [[each for each in verdict.findings if each.storey == s] for s in storeys]
    silent = ~np.isin(np.arange(setup.floors) + 1, [each.storey for each in verdict.findings])
    return [
        np.any(silent & (lost > 2 * verdict.smallest_loss)),
        len(storeys),
        sum(map(bool, reported)),
        sum(own[0].detected - ONSET <= 1.5 for own in reported if own),
        sum(abs(own[0].loss - lost[own[0].storey - 1]) <= 0.05 for own in reported if own),
        sum(len(own) > 1 for own in reported),
        len(verdict.changes) - sum(map(len, reported)),
    ]


def heavy_losses(run, seeds):
    table(
        "shaking",
        "baseline",
        "tests",
        "false all-clears",
        "losses",
        "reported, %",
        "within 1.5 s, %",
        "within 5 points, %",
        "reported twice",
        "other findings",
    )
    seeds = np.arange(seeds[0], seeds[0] + 3 * len(seeds))
    rows = np.array(run(heavy_loss, seeds.tolist()))
    for kind in range(8):
        own = rows[seeds % 8 == kind // 2 + kind % 2 * 4]
        cleared, losses, *found, twice, others = own.sum(axis=0)
        shares = (f"{100 * each / losses:.0f}" for each in found)
        row(
            SHAKINGS[kind // 2],
            ("own", "named")[kind % 2],
            len(own),
            cleared,
            losses,
            *shares,
            twice,
            others,
        )


def other_cause(seed, cause):
    test, kind, place = otherwise_changed(seed, cause)
    named = seed % 2 and baseline_record(test.setup).judge().learnt()
    verdict = test.judge(named if cause != "stiffer" and named else None).verdict()
    subjects = [(each.kind, each.place) for each in verdict.changes]
    return subjects == [(kind, place)], not subjects, bool(verdict.findings)


def other_causes(run, seeds):
    table(
        "change",
        "tests",
        "right cause and place, and no other, %",
        "unnoticed, %",
        "called a loss, %",
    )
    for cause in CAUSES:
        rows = np.array(run(partial(other_cause, cause=cause), seeds[: len(seeds) // 2]))
        row(cause, len(rows), *(f"{100 * each:.0f}" for each in rows.mean(axis=0)))


def lost_member(seed, flaws):
    test, member, place = member_lost(seed, flaws)
    changes = test.judge().verdict().changes
    right = [each for each in changes if (each.member, each.place) == (member, place)]
    named = right or any((r.member, r.place) == (member, place) for e in changes for r in e.rivals)
    return bool(right), bool(named), bool(right) and abs(right[0].ratio - 0.75) <= 0.05, not changes


def lost_members(run, seeds):
    table(
        "frames",
        "tests",
        "right member, %",
        "or named as a rival, %",
        "within 5 points, %",
        "unnoticed, %",
    )
    for title, flaws in (("gains 1 % off", False), ("all flaws", True)):
        rows = np.array(run(partial(lost_member, flaws=flaws), seeds[: len(seeds) // 2]))
        row(title, len(rows), *(f"{100 * each:.0f}" for each in rows.mean(axis=0)))


def table(*headers):
    print(f"\n| {' | '.join(headers)} |\n{'| --- ' * len(headers)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main(parts, doc):
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--tests", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=15000)
    options = parser.parse_args()
    seeds = list(range(options.first_seed, options.first_seed + options.tests))
    shaken(sound_frame(0, 8.0), "noise").judge()  # compile once, before the workers start
    with ProcessPoolExecutor() as pool:
        for name in options.parts:
            parts[name](lambda test, some: list(pool.map(test, some)), seeds)


PARTS = {
    "small": small_losses,
    "sound": sound_frames,
    "heavy": heavy_losses,
    "causes": other_causes,
    "members": lost_members,
}

if __name__ == "__main__":
    main(PARTS, __doc__)
