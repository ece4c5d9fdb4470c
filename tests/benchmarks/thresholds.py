"""Prints how much each of the judge's thresholds matters, at 0.7 and 1.4 times its value.

python -m tests.benchmarks.thresholds [--tests 100] [--first-seed N]

Each frame is run with a loss of 5 %, with a changed gain, and sound under each kind of shaking in
turn. One frame is drawn for every ten `--tests`.
"""

from unittest.mock import patch

import numpy as np

from estimators.damage import thresholds
from tests.benchmarks.verdict import main, row, table
from tests.changes import ONSET, SHAKINGS, otherwise_changed, shaken, sound_frame
from tests.scenarios import flawed, losing, random_frame, record

NAMES = [name for name in vars(thresholds) if name.isupper()]
TRIALS = [(NAMES[0], 1.0), *((name, factor) for name in NAMES for factor in (0.7, 1.4))]


def outcomes(seed):
    """One row a trial: the loss found, the gain named, false findings, and the loss ruled out."""
    frame = flawed(random_frame(seed), seed).changed(duration=ONSET + 10)
    damaged, storey = record(losing(frame, 0.05, ONSET)), frame.elements[0].storey
    misread, *cause = otherwise_changed(seed, "gain")
    sound, rows = shaken(sound_frame(seed), SHAKINGS[seed % 4]), []
    for name, factor in TRIALS:
        with patch.object(thresholds, name, factor * getattr(thresholds, name)):
            loss, gain, calm = (test.judge().verdict() for test in (damaged, misread, sound))
        found = storey in [each.storey for each in loss.findings]
        named = cause in [[each.kind, each.place] for each in gain.changes]
        false = sum(len(each.changes) for each in (loss, gain, calm)) - found - named
        rows.append([found, named, false, np.median(np.nan_to_num(gain.smallest_loss, nan=1))])
    return rows


def sensitivity(run, seeds):
    results = np.array(run(outcomes, seeds[: len(seeds) // 10]))
    counts, ruled_out = results[..., :3].sum(axis=0), 100 * np.median(results[..., 3], axis=0)
    of = f"of {len(results)}"
    table("threshold", f"losses found, {of}", f"gains named, {of}", "false", "ruled out, %")
    for name, at in [
        ("as they are", [0]),
        *((n, [2 * i + 1, 2 * i + 2]) for i, n in enumerate(NAMES)),
    ]:
        cells = (" / ".join(f"{value:.0f}" for value in each) for each in counts[at].T)
        row(name, *cells, " / ".join(f"{value:.1f}" for value in ruled_out[at]))


PARTS = {"sensitivity": sensitivity}

if __name__ == "__main__":
    main(PARTS, __doc__)
