"""Which storeys changed, and when: each candidate is scored by running the recursion again."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.methods.adaptation.noise_model import NoiseModel
from estimators.methods.adaptation.tape import Tape
from estimators.methods.recursion import Recursion, Trace

JUMP = 0.07
"""The standard deviation of a change, as a share of the stiffness. A large one takes a few goes."""
LARGEST_JUMP = 0.3
LEAD = 16.0
"""A storey within this log-likelihood of the best is set free too, and later data decide."""
MOSTLY = 0.8
"""Storeys that explain this share of what all can are enough. If one is missed, it alarms next."""
SUSPECTS = 4
"""Storeys tried singly: those that move most when all are set free."""
HOPELESS = 0.5
"""With less than this share of the evidence that is needed, a better onset will not make it up."""
IDLE = 4.0
"""The log-likelihood that it can cost to set a storey free that has not changed."""
FLAT = 1.0
"""Onsets within this log-likelihood of each other cannot be told apart, if each sample counts."""


class Checkpoint(NamedTuple):
    """A state to rewind to."""

    sample: int
    made: int
    """The number of samples taken in by then. After a rewind it is more than `sample`."""
    state: Recursion
    noise_model: NoiseModel


def latest(checkpoints: Sequence[Checkpoint], sample: int) -> Checkpoint:
    """The last checkpoint at or before a sample."""
    return next(point for point in reversed(checkpoints) if point.sample <= sample)


class _Outcome(NamedTuple):
    saved: float
    """The log of a candidate's likelihood, over that of no change."""
    gain: float
    """The same, discounted by how badly the candidate itself fits."""
    trace: Trace


class Trials:
    """The candidates for one alarm, at sample `now`. Storeys count from 0."""

    def __init__(
        self,
        tape: Tape,
        checkpoints: Sequence[Checkpoint],
        now: int,
        variance_factor: Floats,
        correlation: float,
    ) -> None:
        self._tape, self._checkpoints, self._now = tape, checkpoints, now
        self._variance_factor = float(
            variance_factor[: len(checkpoints[0].state.model.mass)].mean()
        )
        self._correlation = correlation
        self._rewound: dict[int, Recursion] = {}
        self._outcome = cache(self._try)

    def gain(self, storeys: tuple[int, ...], onset: int) -> float:
        """The evidence for a change in these storeys at this sample."""
        return self._outcome(storeys, onset).gain

    def largest_move(self, storeys: tuple[int, ...], onset: int) -> float:
        """The share of itself by which that change has moved a stiffness, at most."""
        after, before = (
            self._outcome(storeys, onset).trace.theta[-1],
            self._tape.trace(onset - 1, onset),
        )
        with np.errstate(divide="ignore"):  # a bounded filter can have reached zero
            return float(max(abs(after[s] / before.theta[0, s] - 1) for s in storeys))

    def rough_onset(self, storeys: tuple[int, ...], earliest: int, tick: int, window: int) -> int:
        """The likeliest of onsets that double in age, up to the window and on while it pays."""
        age = max(tick, window // 4) // 2
        best = onset = max(self._now - age, earliest)
        while onset > earliest and age < 2 * max(window, self._now - best + 1):
            age *= 2
            onset = max(self._now - age, earliest)
            best = max(best, onset, key=lambda at: self.gain(storeys, at))
        return best

    def narrow(
        self, free: tuple[int, ...], rough: int, earliest: int, needed: float
    ) -> tuple[tuple[int, ...], int]:
        """The fewest storeys that explain as much as all, with any close rival.

        Also the onset of the likeliest of them. The search is given up as soon as it has no hope of
        the evidence that is `needed`.
        """
        if self.gain(free, rough) + IDLE * len(free) < HOPELESS * needed:
            return free, rough
        moves = self._moves(free, rough)
        suspects = sorted(free, key=lambda storey: -moves[storey])
        best, *others = sorted(suspects[:SUSPECTS], key=lambda storey: -self.gain((storey,), rough))
        if max(self.gain(free, rough), self.gain((best,), rough)) < HOPELESS * needed:
            return (best,), rough
        onset = self.refine((best,), rough, earliest)
        close = self.gain((best,), onset) - LEAD
        rivals = (s for s in others if any(self.gain((s,), at) > close for at in (rough, onset)))
        storeys = tuple(sorted({best, *rivals}))
        while not self._enough(storeys, free, onset):
            others = [storey for storey in suspects if storey not in storeys][:SUSPECTS]
            wider = (tuple(sorted({*storeys, other})) for other in others)
            storeys = max(wider, key=lambda candidate: self.gain(candidate, onset))
        return storeys, onset

    def refine(self, storeys: tuple[int, ...], onset: int, earliest: int) -> int:
        """The likeliest onset near this one, by steps that halve while the data can tell."""
        stride, flat = (self._now - onset) // 2, FLAT * self._correlation
        while stride:
            near = (onset, max(onset - stride, earliest), min(onset + stride, self._now - 1))
            gains = [self.gain(storeys, at) for at in near]
            onset, stride = near[gains.index(max(gains))], stride // 2
            if min(max(gains) - min(gains), max(gains) * stride / (self._now - onset)) < flat:
                break
        return onset

    def inflated(self, storeys: tuple[int, ...], onset: int, share: float = JUMP) -> Recursion:
        """The state at the onset, with these storeys' stiffness and damping opened up."""
        state = self._rewind(onset).copy()
        count = len(state.model.deformation)
        jump = np.zeros(len(state.model.guess))
        for storey in storeys:
            jump[storey] = min(max(share, JUMP), LARGEST_JUMP) * state.mean[state.leading + storey]
            jump[count + storey] = state.model.guess[count + storey]
        state.inflate(jump**2 * (state.model.guess_sd > 0))
        return state

    def _enough(self, storeys: tuple[int, ...], free: tuple[int, ...], onset: int) -> bool:
        some, every = self._outcome(storeys, onset), self._outcome(free, onset)
        return some.gain >= every.gain or some.saved >= MOSTLY * every.saved

    def _try(self, storeys: tuple[int, ...], onset: int) -> _Outcome:
        trace = self._tape.trial(self.inflated(storeys, onset), onset, self._now)
        unchanged = self._tape.output.cost[onset - self._tape.first : self._now - self._tape.first]
        saved = float((unchanged - trace.cost).sum()) / 2
        misfit = float(trace.misfit.sum()) / len(unchanged)
        if math.isnan(saved):
            return _Outcome(-math.inf, -math.inf, trace)
        return _Outcome(saved, saved / (self._variance_factor * max(misfit, 1.0)), trace)

    def _moves(self, storeys: tuple[int, ...], onset: int) -> Floats:
        """Each parameter's squared move, over its variance."""
        trace, before = self._outcome(storeys, onset).trace, self._tape.trace(onset, onset + 1)
        return np.asarray((trace.theta[-1] - before.theta[0]) ** 2 / (trace.variance[-1] + 1e-300))

    def _rewind(self, sample: int) -> Recursion:
        """The state before a sample, from the nearest one that is known."""
        checkpoint = latest(self._checkpoints, sample)
        nearer = (at for at in self._rewound if checkpoint.sample <= at <= sample)
        start = max(nearer, default=checkpoint.sample)
        if sample not in self._rewound:
            self._rewound[sample] = state = self._rewound.get(start, checkpoint.state).copy()
            self._tape.trial(state, start, sample)
        return self._rewound[sample]
