"""Watches a frame for changes from its baseline.

Each tick waits some seconds before the baseline may learn from it. Meanwhile, the latest ticks are
compared with the baseline over windows of several lengths. A storey whose gain is beyond its
threshold has changed. The change is then on probation: its size is measured again at every tick,
and it is withdrawn if it does not last. After that the baseline goes on, with the new stiffness.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.damage.baseline import Baseline, Tick, columns
from estimators.damage.changes import Change
from estimators.damage.equations import equations
from estimators.damage.gains import Gains, Products
from estimators.damage.scatter import CROSSTALK, Scatter, foreseen
from estimators.model.changes import LEAST_LOSS, Cue
from estimators.model.structure import Sensors, Structure

SIGNIFICANCE = 5.5
"""Standard deviations that make a change."""
SUSPICIOUS = 3.0
"""Beyond so many, the baseline waits longer before it learns."""
LASTING = 3.0
"""Below so many, a change on probation is withdrawn."""
STIFFEST = 1.6
"""A storey that seems to have become this much stiffer shows that noise has swamped its part."""
WINDOWS = np.array([2, 3, 4, 6, 8, 12, 16, 24])
"""In ticks, as are the figures below."""
BRIEF = 1.15
"""The shortest windows are tried afresh most often, so they need this many times as much."""
TYPICAL = 3
"""The place among them of the window that describes the present."""
LESSON = 4
"""The baseline learns so many at once."""
WAIT, LONGEST_WAIT = 16, 32
"""Before the baseline learns from a tick: as a rule, and while a storey is suspicious."""
PROBATION = 24
READY, MATURE = 8, 120
"""A baseline can judge when it is ready. When mature, it learns only from unfamiliar motion."""
UNFAMILIAR = 0.01
"""A motion is so if what the baseline has not seen adds this standard deviation to a gain."""
SUDDEN = 0.5
"""A change is sudden if the ticks before it show less than this share of it."""


class Reading(NamedTuple):
    """What could be seen at a tick, with one value a storey."""

    sample: int
    power: float
    """Of the motion, in no particular unit."""
    smallest_loss: Floats
    """NaN for a storey that is in no equation."""
    unfamiliar: bool
    """Whether the motion is unlike any in the baseline."""
    nonlinear: bool
    """As the baseline has it."""
    score: Floats
    """The gain over the typical window, in the standard deviations that the baseline foresees.
    Positive for a softer storey."""
    cues: list[Cue]
    """For the changes that were found or withdrawn at this tick."""


class Monitor:
    """Judges one record. Its results do not depend on how the record is cut into blocks.

    Args:
        baseline: From `learnt` of a monitor that had the same arguments. By default the start of
            this record is taken to be sound.

    Attributes:
        covered: The storeys that it can judge with these sensors.
        changes: In the order in which they were found.
    """

    def __init__(
        self, structure: Structure, sensors: Sensors, baseline: Baseline | None = None
    ) -> None:
        found, n = equations(structure, sensors), structure.floors
        self.covered = np.isin(range(n), [storey for each in found for storey in each.storeys])
        self.changes: list[Change] = []
        if found:
            from estimators.damage.ticks import Ticks  # Numba is slow to load

            self._ticks = Ticks(structure, sensors, found)
            self._baseline = copy.deepcopy(baseline) or Baseline(found, n)
        self._guess, self._given = structure.stiffness, baseline is not None
        self._start = 0
        """That of the first tick."""
        self._cues: list[Cue] = []
        self._waiting: list[Tick] = []
        self._readings: list[Reading | None] = []
        self._products: Products | None = None
        """Of the waiting ticks, until the baseline or a change on probation is revised."""
        self._on_probation: dict[int, Floats] = {}
        """By its place in `changes`, every storey's gain since a change."""
        self._factors = np.ones(n)
        """What scales each storey's part, for the changes that are past their probation."""
        self._scatter = Scatter(self.covered)
        self._sound_until = np.zeros(n, dtype=int)
        self._suspicious = False

    def process(self, block: Floats) -> list[Reading]:
        """Take the next rows of the channels of `Sensors.signals`."""
        readings = []
        for tick in self._ticks(block) if self.covered.any() else ():
            self._waiting.append(tick)
            self._start = self._start or tick.start
            ready = self._baseline.ticks >= READY and len(self._waiting) >= WINDOWS[0]
            self._readings.append(self._judge() if ready else None)
            readings.append(self._readings[-1])
            self._learn()
        return [reading for reading in readings if reading]

    def learnt(self) -> Baseline | None:
        """The frame as it was at the start of this record, for judging another. None if unknown."""
        if not self.covered.any():
            return None
        baseline = copy.deepcopy(self._baseline)
        if self._waiting and not self._suspicious:
            baseline.learn(columns(self._waiting), self._scales())
        return baseline if baseline.ticks >= READY else None

    def _judge(self) -> Reading:
        now, exponents = self._waiting[-1], self._baseline.exponents
        self._cues = []
        for i in list(self._on_probation):
            self._review(i)
        gains = self._compare(WINDOWS)
        sd = self._deviation(gains) * np.where(WINDOWS <= LESSON, BRIEF, 1)[:, None]
        scores = np.abs(gains.gain) / sd
        ratio = self._ratio(gains.gain)
        beyond = (scores > SIGNIFICANCE) & (np.abs(ratio - 1) > LEAST_LOSS)
        beyond &= ratio < STIFFEST
        best = scores.max(axis=0)
        self._suspicious = bool(best.max() > SUSPICIOUS)
        self._sound_until[scores[-1] < 1] = self._waiting[0].start
        unseen = (gains.novelty * gains.variance)[TYPICAL, self.covered]
        unfamiliar = bool(unseen.max() > UNFAMILIAR**2)
        score = gains.gain[TYPICAL] / foreseen(gains)[TYPICAL] ** 0.5
        loss = 1 - self._ratio(-exponents * SIGNIFICANCE * sd.min(axis=0))
        smallest = np.where(self.covered, np.maximum(loss, LEAST_LOSS), np.nan)
        if beyond.any():
            storey = int(np.argmax(np.where(beyond, scores, 0).max(axis=0)))
            self._open(storey, float(smallest[storey]))
        power = float(np.sum(now.columns[..., -1] ** 2))
        flags = unfamiliar, self._baseline.nonlinear
        return Reading(now.stop, power, smallest, *flags, -exponents * score, self._cues)

    def _compare(self, lengths: np.ndarray) -> Gains:
        """Over the latest ticks, for each of these lengths."""
        windows = np.arange(len(self._waiting))[::-1] < lengths[:, None]
        return self._baseline.compare(self._update(), windows.astype(float))

    def _update(self) -> Products:
        """The products of all the waiting ticks. Only the latest's are new, as a rule."""
        known = self._products.left.shape[1] if self._products else 0
        if not self._products or known < len(self._waiting):
            white = self._baseline.whitened(columns(self._waiting[known:]))
            more = self._baseline.products(white, self._scales()[known:])
            self._products = self._products.joined(more) if self._products else more
        return self._products

    def _deviation(self, gains: Gains) -> Floats:
        return self._scatter.deviation(gains, np.abs(np.log(self._scales()[-1] / self._factors)))

    def _ratio(self, gain: Floats) -> Floats:
        """Each storey's stiffness with this gain, over that without."""
        return np.asarray(np.maximum(1 + gain, 1e-3) ** self._baseline.exponents)

    def _scales(self, without: int | None = None) -> Floats:
        """What scales each storey's part at each waiting tick."""
        scales = np.tile(self._factors, (len(self._waiting), 1))
        for change in (self.changes[i] for i in self._on_probation if i != without):
            growth = change.ratio ** self._baseline.exponents[change.storey]
            scales[self._index(change.onset) :, change.storey] *= growth
        return scales

    def _index(self, sample: int) -> int:
        return sum(tick.start < sample for tick in self._waiting)

    def _open(self, storey: int, threshold: float) -> None:
        """Put a change on probation, unless it is one that is there already."""
        waiting = self._waiting
        gains = self._compare(np.arange(len(waiting), 1, -1))
        gain = gains.gain[:, storey]
        first = int(np.argmax(gain**2 / gains.variance[:, storey]))
        for change in self._trying():
            if change.storey == storey and first < self._index(change.onset) + LESSON:
                return
        ratio = float(self._ratio(gains.gain[first])[storey])
        stiffness = self._baseline.stiffness() * self._guess * self._ratio(self._scales()[0] - 1)
        self._cues.append(Cue(storey, waiting[first].start, waiting[-1].stop, abs(ratio - 1)))
        self.changes.append(
            Change(
                storey=storey,
                stiffness=float(stiffness[storey]),
                ratio=ratio,
                threshold=threshold,
                onset=waiting[first].start,
                sound_until=self._last_sound(storey, first, gain[first]),
                found=waiting[-1].stop,
            )
        )
        self._on_probation[len(self.changes) - 1] = np.zeros_like(self._factors)
        self._products = None

    def _last_sound(self, storey: int, first: int, gain: float) -> int:
        """When a storey last seemed as before, if it has this gain from a waiting tick on."""
        if self._given and self._waiting[max(first - LESSON, 0)].start == self._start:
            return 0  # before this record
        if first >= 2 and self._between(0, first).gain[0, storey] / gain < SUDDEN:
            return self._waiting[first - 1].stop
        since = max(int(self._sound_until[storey]), self._start)
        return 0 if self._given and since == self._start else since

    def _between(self, first: int, stop: int, without: int | None = None) -> Gains:
        window = np.zeros((1, len(self._waiting)))
        window[0, first:stop] = 1
        white = self._baseline.whitened(columns(self._waiting))
        return self._baseline.compare(self._baseline.products(white, self._scales(without)), window)

    def _review(self, i: int) -> None:
        """Measure a change on probation again, and withdraw it if it has not lasted."""
        change = self.changes[i]
        s, first = change.storey, self._index(change.onset)
        onsets = (self._index(c.onset) for c in self._trying() if c.storey == s)
        stop = min((at for at in onsets if at > first), default=len(self._waiting))
        gains = self._between(first + min((stop - first) // 3, 2), stop, without=i)
        self._on_probation[i] = gain = gains.gain[0]
        self._products = None
        ratio = float(self._ratio(gain)[s])
        moved = (ratio - 1) * np.sign(change.ratio - 1)
        if abs(gain[s]) > LASTING * self._deviation(gains)[0, s] and moved > LEAST_LOSS / 2:
            self.changes[i] = replace(change, ratio=ratio)
        else:
            recent, now = self._waiting[-LESSON:][0].start, self._waiting[-1].stop
            self._cues.append(Cue(s, recent, now, abs(change.ratio - 1)))
            self.changes[i] = replace(change, withdrawn=now)
            del self._on_probation[i]

    def _trying(self) -> list[Change]:
        return [self.changes[i] for i in self._on_probation]

    def _learn(self) -> None:
        """Hand the oldest ticks to the baseline, once they have waited long enough."""
        baseline, count = self._baseline, len(self._waiting)
        wait = LONGEST_WAIT if self._suspicious else min(LESSON + baseline.ticks / 2, WAIT)
        due = [i for i in self._on_probation if self._index(self.changes[i].onset) < LESSON]
        if count < LESSON + max(wait, PROBATION * bool(due)):
            return
        lesson, scales = self._waiting[:LESSON], self._scales()[:LESSON]
        readings = [reading for reading in self._readings[:LESSON] if reading]
        del self._waiting[:LESSON], self._readings[:LESSON]
        self._products = None
        for i in due:
            change, others = self.changes[i], self._on_probation.pop(i)
            most = SIGNIFICANCE * CROSSTALK * abs(np.log(change.ratio))
            growth = 1 + np.clip(others, -most, most)
            growth[change.storey] = change.ratio ** baseline.exponents[change.storey]
            self._factors = self._factors * growth
        if due:  # these ticks are partly before a change
            return
        for reading in readings:
            self._scatter.add(reading.score)
        if baseline.ticks < MATURE or any(reading.unfamiliar for reading in readings):
            baseline.learn(columns(lesson), scales)
