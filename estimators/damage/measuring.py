"""Each storey as it is now, against the baseline, whatever has or has not been reported."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage import thresholds
from estimators.damage.causes import BEAMS_SD, BRACE_SD, COLUMNS_SD, Cause
from estimators.damage.explanation import Parabola
from estimators.fitting.belief import Belief
from estimators.fitting.solver import Fit
from estimators.model.changes import LEAST_LOSS, Change

COUPLING_SD = 0.3
"""Of the share of a storey's drift that acts on its neighbour, over the model's misfit."""
GONE = 0.75
"""A loss is withdrawn if a later measurement lacks this share of it."""


class Measured(NamedTuple):
    """One value a storey.

    Attributes:
        log_ratio: The log of its stiffness now, over that in the baseline.
        sd: Its standard deviation, as a change of the frame itself.
        upward_sd: The same, for a loss that could be hidden. Harder shaking hides none.
    """

    log_ratio: Floats
    sd: Floats
    upward_sd: Floats

    def ruled_out(self) -> Floats:
        """The share of its stiffness that each has surely not lost."""
        lowest = np.minimum(self.log_ratio, 0) - thresholds.RULED_OUT_BEYOND_SIGMA * self.upward_sd
        return np.asarray(1 - np.exp(lowest))


def measure(baseline: Belief, fit: Fit, known: list[Cause], *, worst: bool = True) -> Measured:
    """From a fit of the latest samples, with every storey free, and the causes that are `known`.

    A loss could be in the columns, the braces or the beams. Each storey gets its `worst` case, or
    else that of the columns.
    """
    at, storeys = baseline.unknowns.at, np.arange(len(baseline.drifts))
    slopes, weaker = (
        baseline.unknowns.stiffness_slopes(fit.x),
        (fit.drifts() < baseline.drifts).all(),
    )
    parabolas = Parabola(baseline, fit), Parabola(baseline, fit, None if weaker else 0.0)
    kinds = {"columns": (0, COLUMNS_SD)}
    if worst and baseline.unknowns.drawn:
        kinds |= {"braces": (0, BRACE_SD), "joints": (1, BEAMS_SD)}
    coupled = _by_coupling(baseline, fit) ** 2
    rows = []
    for name, (first, sd) in kinds.items():
        entries = [e for e in (at[name].start + first + storeys).tolist() if baseline.free[e]]
        freed = [*known, Cause("stiffness", 0, "", tuple(entries), (sd,) * len(entries))]
        (mean, cov), (_, upward) = (each.change(freed) for each in parabolas)
        rows.append(
            [
                slopes @ (baseline.mean + mean - fit.x),
                *(
                    np.sqrt(np.sum(slopes @ each * slopes, axis=1) + coupled)
                    for each in (cov, upward)
                ),
            ]
        )
    logs, sd, upward_sd = np.swapaxes(rows, 0, 1)
    with np.errstate(invalid="ignore"):
        logs += np.log(baseline.stiffness(fit.x) / baseline.stiffness())
    at_most = np.argmin(logs - thresholds.RULED_OUT_BEYOND_SIGMA * upward_sd, axis=0), storeys
    return Measured(logs[at_most], sd[at_most], upward_sd[at_most])


def reconciled(changes: list[Change], measured: Measured, now: float) -> list[Change]:
    """With each storey's last loss corrected, if its steps do not add up to what is measured.

    It is made larger if they fall short, for of two changes close together the fit of the first
    can take up a part of the second. It is withdrawn `now` if most of it is not there.
    """
    changes = list(changes)
    for s, (log_ratio, sd) in enumerate(zip(measured.log_ratio, measured.sd, strict=True)):
        steps = [
            (at, before, ratio)
            for at, change in enumerate(changes)
            for storey, before, ratio in change.storeys
            if storey == s + 1 and change.withdrawn is None
        ]
        if not steps or steps[-1][2] > 1 or changes[steps[-1][0]].member:
            continue
        missing, (at, before, ratio) = log_ratio - sum(np.log(each[2]) for each in steps), steps[-1]
        clear = max(thresholds.RULED_OUT_BEYOND_SIGMA * sd, LEAST_LOSS)
        if missing < -clear:
            ratio *= float(np.exp(missing))
            changes[at] = replace(changes[at], ratio=ratio, storeys=((s + 1, before, ratio),))
        elif missing > max(clear, -GONE * np.log(ratio)):
            changes[at] = replace(changes[at], withdrawn=now)
    return changes


def _by_coupling(baseline: Belief, fit: Fit) -> Floats:
    """The standard deviation of each storey's stiffness that a change in its neighbours brings.

    Beside a storey that drifts ten times as far, a slight coupling is much of the shear.
    """
    above = np.cumsum(baseline.unknowns.start.structure.masses[::-1])[::-1]
    drifts = np.pad(above / [baseline.stiffness(), baseline.stiffness(fit.x)], [(0, 0), (1, 1)])
    before, now = (drifts[:, :-2] + drifts[:, 2:]) / drifts[:, 1:-1]
    return np.asarray(COUPLING_SD * baseline.misfit * np.abs(now - before))
