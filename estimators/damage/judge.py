"""The one piece that decides whether a frame is damaged, live and offline alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Flags, Floats
from estimators.damage import wording
from estimators.damage.baseline import Baseline
from estimators.damage.changes import BARELY, Change, settled
from estimators.damage.findings import Finding
from estimators.damage.log import Log, Readings
from estimators.damage.monitor import Monitor
from estimators.damage.witnesses import Witness, testimony, typical
from estimators.model.changes import LASTS, LEAST_LOSS, SAME_EVENT, Cue
from estimators.model.structure import Sensors, Structure

USELESS = 0.6
"""A storey that would have to lose more than this share is not judged."""
HEARD, IDEAL = 0.5, 0.05
"""Where the monitor can judge, a method is heard if its smallest loss is at most this share of the
monitor's, or else so small that the frame must be nearly ideal."""
CONFIRMING = 3.0
"""Seconds in which the monitor must lean towards the methods' finding, if it could see as much."""
LEANING = 2.5
"""Standard deviations."""
FEW = 4
"""Ticks: too few to confirm a finding, and enough to tell that it came with a new motion."""
UNPROVEN = 3.0
"""Until the baseline finds a frame linear, a method needs this many times its own threshold."""
FALL = 0.05
"""A track that falls by this share, with no finding, is explained."""
RAISED = 2.0
"""Unfamiliar motion is remarked on when it raises the smallest loss by this factor."""


class Blind(NamedTuple):
    """From a sample on the signals are known to be wrong, for a reason that ends a sentence."""

    since: int
    reason: str


@dataclass(frozen=True)
class Verdict:
    """What can be said of a frame.

    Attributes:
        findings: The losses that stand, in order of time.
        smallest_loss: The share that each storey would have had to lose for a finding: the median
            over the shaking, once there is a baseline. NaN for a storey that cannot be judged.
        sentences: The findings, or how large a loss is ruled out, or why nothing can be said.
        remarks: What else its reader should know.
    """

    findings: tuple[Finding, ...]
    smallest_loss: Floats
    sentences: tuple[str, ...]
    remarks: tuple[str, ...] = ()


class Judge:
    """Judges a frame against its own sound behaviour. It is told nothing of any valves.

    One thread may call `process` while others ask for the `verdict`.

    Args:
        baseline: From `learnt` of a judge that had the same structure and sensors. By default the
            first seconds of shaking are taken to be sound.

    Attributes:
        covered: The storeys that it can judge by itself. The others are left to the methods.
    """

    def __init__(
        self, structure: Structure, sensors: Sensors, baseline: Baseline | None = None
    ) -> None:
        sensors.check(structure)
        self._monitor, self._log = Monitor(structure, sensors, baseline), Log(structure.floors)
        self.covered: Flags = self._monitor.covered
        self._rate, self._channels = sensors.rate, len(sensors.signals(structure))
        self._own_baseline, self._yielding = baseline is None, structure.hysteretic
        self._count, self._changes = 0, tuple[Change, ...]()

    def process(self, acceleration: ArrayLike, input: ArrayLike | None = None) -> list[Cue]:
        """Take the next samples, as a `Tracker` does. Returns what its `cue` should be told.

        The input may also come as further columns of `acceleration`.
        """
        block = np.array(acceleration, dtype=float, ndmin=2)
        if block.shape[1] < self._channels and input is not None:
            block = np.column_stack([block, np.asarray(input, dtype=float)])
        if block.shape[1] != self._channels:
            raise ValueError(f"the sensors give {self._channels} columns, not {block.shape[1]}")
        readings = self._monitor.process(block)
        self._log.add(readings)
        self._changes, self._count = tuple(self._monitor.changes), self._count + len(block)
        return [cue for reading in readings for cue in reading.cues]

    def learnt(self) -> Baseline | None:
        """The frame as it was at the start of this record. None if it was not shaken enough."""
        return self._monitor.learnt()

    def verdict(
        self,
        witnesses: Sequence[Witness] = (),
        until: int | None = None,
        blind: Blind | None = None,
    ) -> Verdict:
        """What was known after so many samples, by default after all."""
        now, n = self._count if until is None else min(until, self._count), len(self.covered)
        witnesses = [
            replace(each, damage=[d for d in each.damage if d.detected <= now / self._rate])
            for each in witnesses
            if each.resolution.since <= now / self._rate
        ]
        shaking = self._log.between(0, 0 if blind else now).shaking()
        own = np.median(shaking.smallest_loss, axis=0) if len(shaking.power) else np.full(n, np.nan)
        heard = np.fmin(np.maximum(HEARD * own, IDEAL), USELESS)
        theirs = typical([each.resolution.smallest_loss for each in witnesses], n)
        linear = not shaking.nonlinear[-1] if len(shaking.power) else ~self.covered
        needed = np.where(linear, theirs, UNPROVEN * theirs)
        smallest = np.fmin(own, np.where(theirs <= heard, needed, np.nan))
        smallest[smallest > USELESS] = np.nan

        until = min(blind.since, now) if blind else now
        standing, withdrawn = settled(self._changes, until, self._rate)
        losses = [self._finding(c, witnesses) for c in standing if c.ratio < 1 - LEAST_LOSS]
        findings = self._merged(losses, testimony(witnesses, heard), now)
        reasons = [
            blind.reason
            if blind
            else wording.reason(covered=self.covered[s], ready=np.isfinite(own[s]), tracked=tracked)
            for s, tracked in enumerate(np.isfinite(theirs))
        ]
        sentences, remarks = wording.sentences(findings, smallest, reasons)
        if len(shaking.power):
            remarks += self._on_the_baseline(shaking, now)
        remarks += [wording.withdrawn(c, self._rate) for c in withdrawn if c.ratio < 1][-3:]
        remarks += self._on_falls(witnesses, findings, smallest, now)
        return Verdict(tuple(findings), smallest, tuple(sentences), tuple(remarks))

    def _finding(self, change: Change, witnesses: Sequence[Witness]) -> Finding:
        s, start, stop = change.storey, change.sound_until / self._rate, change.onset / self._rate
        tracked = typical([w.stiffness(change.sound_until) for w in witnesses], len(self.covered))
        before = float(tracked[s]) if np.isfinite(tracked[s]) else change.stiffness
        sudden = stop - start < SAME_EVENT and change.sound_until > 0
        finding = Finding(
            time=start,
            storey=s + 1,
            before=before,
            after=before * change.ratio,
            detected=change.found / self._rate,
            duration=0.0 if sudden or not start else stop - start,
            threshold=change.threshold,
            methods=(),
            voters=sum(bool(np.isfinite(w.resolution.smallest_loss[s])) for w in witnesses),
        )
        shown = (w.name for w in witnesses if any(map(finding.overlaps, w.damage)))
        return replace(finding, methods=tuple(shown))

    def _merged(self, own: list[Finding], theirs: list[Finding], now: int) -> list[Finding]:
        """Where both have a loss, the methods' figures are the more exact."""
        findings = []
        for finding in theirs:
            same = [each for each in own if finding.overlaps(each) or _late(each, finding)]
            if same or self._plausible(finding, now):
                detected = min(each.detected for each in (finding, *same))
                findings.append(replace(finding, detected=detected))
                own = [each for each in own if each not in same]
        return sorted([*own, *findings], key=lambda finding: (finding.time, finding.storey))

    def _plausible(self, finding: Finding, now: int) -> bool:
        """Whether the monitor leaves room for a loss that only the methods have found."""
        s, end = finding.storey - 1, (finding.time + finding.duration) * self._rate
        due = max(end, finding.detected * self._rate) + CONFIRMING * self._rate
        before, seen = self._log.between(0, end), self._log.between(end, min(due, now))
        unproven = before.nonlinear[-1] if len(before.sample) else self.covered[s]
        if unproven and finding.loss < UNPROVEN * finding.threshold:
            return False
        smallest = seen.smallest_loss[:, s]
        new_motion = (seen.unfamiliar & (smallest > RAISED * finding.loss))[:FEW].any()
        if new_motion and finding.storey not in self._yielding:  # whose law the methods know
            return False
        could_see = now >= due and np.count_nonzero(smallest < RAISED * finding.loss) > FEW
        return not could_see or bool(seen.score[:, s].max() > LEANING)

    def _on_the_baseline(self, shaking: Readings, now: int) -> Iterator[str]:
        every = self._log.between(0, now)
        if self._own_baseline:
            yield wording.own_baseline(every.sample[0] / self._rate)
        best = np.minimum.accumulate(every.smallest_loss)
        rows = np.minimum(np.searchsorted(every.sample, shaking.sample), len(best) - 1)
        raised = (shaking.smallest_loss > RAISED * best[rows]).any(axis=1) & shaking.unfamiliar
        if raised.any():
            worst = np.nanmax(shaking.smallest_loss[raised], axis=1)
            still = raised[-1] and now - shaking.sample[-1] < SAME_EVENT * self._rate
            yield wording.unfamiliar(shaking.sample[raised] / self._rate, worst, now=bool(still))

    def _on_falls(
        self, witnesses: Sequence[Witness], findings: list[Finding], smallest: Floats, now: int
    ) -> Iterator[str]:
        if not witnesses:
            return
        start = (min(each.resolution.since for each in witnesses) + CONFIRMING) * self._rate
        samples = np.linspace(min(start, now), now, 6).astype(int).tolist()
        at = partial(typical, storeys=len(smallest))
        tracks = np.array([at([each.stiffness(t) for each in witnesses]) for t in samples])
        fall = 1 - tracks[-1] / np.fmax.reduce(tracks, axis=0)
        for s in np.flatnonzero(fall > FALL).tolist():
            if all(finding.storey != s + 1 for finding in findings):
                yield wording.fall(s + 1, fall[s], smallest[s], compared=self.covered[s])


def _late(own: Finding, theirs: Finding) -> bool:
    """Whether the monitor has only just made out, and placed late, what the methods found."""
    soon = own.storey == theirs.storey and 0 < own.time - theirs.time < LASTS
    return soon and max(own.loss, theirs.loss) < BARELY * own.threshold
