"""Watches each storey's drift for a change from the baseline's prediction, four times a second.

Each tick waits some seconds before the baseline may learn from it. Meanwhile, the latest ticks are
compared with the baseline over windows of several lengths. A gain beyond its threshold raises an
alarm. The baseline then learns nothing until it is told whether the frame has changed.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.damage import thresholds
from estimators.damage.baseline import ORDER, Baseline, Tick, columns
from estimators.damage.equations import equations
from estimators.damage.gains import Gains, Products
from estimators.damage.onsets import step
from estimators.damage.scatter import Scatter, foreseen
from estimators.model.changes import LEAST_LOSS
from estimators.model.structure import Sensors, Structure

STIFFEST = 1.6
"""A storey that seems to have become this much stiffer shows that noise has swamped its part."""
FADED = 0.8
"""A change lapses if more samples make it less than this share of what could raise the alarm."""
WINDOWS = np.array([2, 3, 4, 6, 8, 12, 16, 24])
"""In ticks, as are the figures below."""
SHORT_WINDOW_FACTOR = 1.15
"""The shortest windows are tried afresh most often, so they need this many times as much."""
TYPICAL = 3
"""The place among them of the window that describes the present."""
LEARNT_AT_ONCE = 4
WAIT, LONGEST_WAIT = 16, 32
"""Before the baseline learns from a tick: as a rule, and while a storey is suspicious."""
READY, MATURE = 8, 120
"""A baseline can judge when it is ready. When mature, it learns only from unfamiliar motion."""
UNFAMILIAR_ABOVE_SD = 0.01
"""A motion is so if what the baseline has not seen adds this standard deviation to a gain."""


@dataclass(frozen=True, kw_only=True)
class Alarm:
    """Times are in samples, and each array has one value a storey.

    Attributes:
        onset: By when the frame had changed.
        sound_until: When it last seemed as before. Zero if that was before the record.
        ratios: Each storey's stiffness since, over that before.
        changed: The storeys that have passed the threshold, and still differ clearly.
        stiffness: Roughly each one's before, in N/m.
        smallest_loss: What could be seen when it was raised.
    """

    onset: int
    sound_until: int
    ratios: Floats
    changed: Flags
    stiffness: Floats
    smallest_loss: Floats


class Monitor:
    """Takes a record `step` samples at a time.

    Args:
        baseline: From `learnt` of a monitor that had the same arguments. By default the start of
            this record is taken to be sound.

    Attributes:
        covered: The storeys that it can watch with these sensors.
        smallest_loss: That which would raise an alarm now. NaN where none would.
        score: The standard deviations by which a storey differs now, at most.
    """

    def __init__(
        self, structure: Structure, sensors: Sensors, baseline: Baseline | None = None
    ) -> None:
        from estimators.damage.ticks import TICK, Ticks  # Numba is slow to load

        self._equations, n = equations(structure, sensors), structure.floors
        self.covered = np.isin(range(n), [s for each in self._equations for s in each.storeys])
        self._guess, self._given = structure.stiffness, baseline is not None
        self._waiting: list[Tick] = []
        self.step = max(round(TICK * sensors.rate), 1)
        self.alarm: Alarm | None = None
        self._original: Baseline | None = None
        self._products: Products | None = None
        self._start = 0
        self.smallest_loss, self._bound = np.full((2, n), np.nan)
        self.ready_at, self.score, self._absorbed = 0, 0.0, np.zeros(n)
        if self._equations:
            self._ticks = Ticks(structure, sensors, self._equations)
            self.step = self._ticks.length
            self._start_with(copy.deepcopy(baseline))

    @property
    def suspicious(self) -> bool:
        """Whether a storey is on its way to an alarm."""
        return self.score > thresholds.WITHDRAW_BELOW_SIGMA

    def process(self, rows: Floats) -> None:
        """Take the next step of the channels of `Sensors.signals`."""
        for tick in self._ticks(rows) if self._equations else ():
            self._waiting.append(tick)
            self._start = self._start or tick.start
            if self.alarm:
                self._review(self.alarm)
                continue
            if self._baseline.ticks >= READY and len(self._waiting) >= WINDOWS[0]:
                self._watch()
            if not self.alarm:
                self._learn()

    def ruled_out(self, fresh: int) -> Floats:
        """The loss that cannot have come since `ready_at`, even in motion that has been learnt.

        NaN unless the frame has moved clearly since the sample `fresh`.
        """
        moved = self._waiting and self._waiting[-1].stop > fresh and not self.alarm
        return np.maximum(self._bound, self._absorbed) * (1 if moved else np.nan)

    def vouch_from_now(self) -> None:
        """Say that all that has been learnt so far counts as the sound frame."""
        self._absorbed = np.zeros(len(self.covered))

    def resume(self) -> None:
        """Say that the alarm was false. The ticks that raised it are dropped."""
        self.alarm, self._products = None, None
        self._waiting.clear()
        self._scores.clear()

    def restart(self, onset: int) -> None:
        """Say that the frame has changed. The ticks since then begin a new baseline."""
        if self._equations:
            self._original, self._given = self._original or self._baseline, False
            self._waiting = [tick for tick in self._waiting if tick.start > onset][1:]
            self._start_with(None)
            self.vouch_from_now()
            while len(self._waiting) >= LEARNT_AT_ONCE + WINDOWS[0] and self._baseline.ticks < WAIT:
                self._teach()

    def learnt(self) -> Baseline | None:
        """The frame as it was at the start of this record, for judging another. None if unknown."""
        if not self._equations:
            return None
        baseline = copy.deepcopy(self._original or self._baseline)
        if self._waiting and not (self.suspicious or self.alarm or self._original):
            baseline.learn(columns(self._waiting))
        return baseline if baseline.ticks >= READY else None

    def _start_with(self, baseline: Baseline | None) -> None:
        self._baseline = baseline or Baseline(self._equations, len(self.covered))
        self._scatter, self._scores = Scatter(self.covered), dict[int, tuple[Floats, bool]]()
        self._products = None
        self._start, self._sound_until = 0, np.zeros(len(self.covered), dtype=int)
        self.alarm, self.score = None, 0.0
        self.smallest_loss = self._bound = np.full(len(self.covered), np.nan)

    def _watch(self) -> None:
        gains, exponents = self._compare(WINDOWS), self._baseline.exponents
        sd, ratios = self._scatter.deviation(gains), self._ratio(gains.gain)
        sd *= np.where(WINDOWS <= LEARNT_AT_ONCE, SHORT_WINDOW_FACTOR, 1)[:, None]
        scores = np.abs(gains.gain) / sd
        beyond = (scores > thresholds.ALARM_ABOVE_SIGMA) & (np.abs(ratios - 1) > LEAST_LOSS)
        beyond &= ratios < STIFFEST
        self.score = float(scores.max())
        self._sound_until[scores[-1] < 1] = self._waiting[0].start
        unseen = (gains.novelty * gains.variance)[TYPICAL, self.covered]
        score = gains.gain[TYPICAL] / foreseen(gains)[TYPICAL] ** 0.5
        self._scores[self._waiting[-1].start] = score, unseen.max() > UNFAMILIAR_ABOVE_SD**2

        loss = 1 - self._ratio(-exponents * thresholds.ALARM_ABOVE_SIGMA * sd.min(axis=0))
        self.smallest_loss = np.where(self.covered, np.maximum(loss, LEAST_LOSS), np.nan)
        lowest = self._ratio(gains.gain - exponents * thresholds.RULED_OUT_BEYOND_SIGMA * sd)
        self._bound = np.maximum(1 - lowest[TYPICAL:].max(axis=0), self.smallest_loss)
        self.ready_at = self.ready_at or self._waiting[0].start
        if beyond.any():
            storey = int(np.argmax(np.where(beyond, scores, 0).max(axis=0)))
            self._raise(storey, np.asarray(beyond.any(axis=0)))

    def _compare(self, lengths: np.ndarray) -> Gains:
        """Over the latest ticks, for each of these lengths."""
        return self._over(np.arange(len(self._waiting))[::-1] < lengths[:, None])

    def _over(self, windows: Flags) -> Gains:
        known = self._products.left.shape[1] if self._products else 0
        if not self._products or known < len(self._waiting):
            more = self._baseline.products(self._baseline.whitened(columns(self._waiting[known:])))
            self._products = self._products.joined(more) if self._products else more
        return self._baseline.compare(self._products, windows.astype(float))

    def _ratio(self, gain: Floats) -> Floats:
        """Each storey's stiffness with this gain, over that without."""
        return np.asarray(np.maximum(1 + gain, 1e-3) ** self._baseline.exponents)

    def _raise(self, storey: int, changed: Flags) -> None:
        waiting = self._waiting
        gains = self._compare(np.arange(len(waiting), 0, -1))
        gain = gains.gain[:, storey]
        first = int(np.argmax((gain**2 / gains.variance[:, storey])[:-1]))
        onset, sudden = self._onset(storey, max(first - LEARNT_AT_ONCE - 2, 0))
        since = max((tick.stop for tick in waiting if tick.stop <= onset), default=onset)
        if onset - since < self.step:  # and not in a pause
            since = onset
        if not sudden:
            since = max(int(self._sound_until[storey]), self._start)
            since *= not (self._given and since == self._start)  # before this record
        self.alarm = Alarm(
            onset=onset,
            sound_until=since,
            ratios=self._ratio(gains.gain[first]),
            changed=changed,
            stiffness=self._baseline.stiffness() * self._guess,
            smallest_loss=self.smallest_loss,
        )

    def _onset(self, storey: int, first: int) -> tuple[int, bool]:
        """To a sample, from this waiting tick on, and whether it was sudden."""
        ticks = self._waiting[first:]
        at, sudden = step(*self._baseline.traces(self._baseline.whitened(columns(ticks)), storey))
        tick, row = divmod(at, kept := ticks[0].columns.shape[1] - ORDER)
        return ticks[tick].start + row * self.step // kept, sudden

    def _review(self, alarm: Alarm) -> None:
        """Measure the change again, without its first moments."""
        self._waiting = self._waiting[-LONGEST_WAIT - WAIT :]
        if self._products and self._products.left.shape[1] >= len(self._waiting):
            self._products = None
        since = sum(tick.stop > alarm.onset for tick in self._waiting)
        gains = self._compare(np.array([max(since - min(since // 3, 2), 1)]))
        ratios = self._ratio(gains.gain[0])
        scores = np.abs(gains.gain[0]) / self._scatter.deviation(gains)[0]
        same_way = (ratios - 1) * np.sign(alarm.ratios - 1) > LEAST_LOSS / 2
        same_way &= ~(np.abs(ratios - 1) < FADED * alarm.smallest_loss)
        lasting = alarm.changed & same_way & (scores > thresholds.WITHDRAW_BELOW_SIGMA)
        more = (scores > thresholds.ALARM_ABOVE_SIGMA) & (np.abs(ratios - 1) > LEAST_LOSS)
        self.alarm = replace(alarm, ratios=ratios, changed=lasting | (more & (ratios < STIFFEST)))

    def _learn(self) -> None:
        """Hand the oldest ticks to the baseline, once they have waited long enough."""
        wait = min(LEARNT_AT_ONCE + self._baseline.ticks / 2, WAIT)
        if len(self._waiting) >= LEARNT_AT_ONCE + (LONGEST_WAIT if self.suspicious else wait):
            self._teach()

    def _teach(self) -> None:
        ticks, self._waiting = self._waiting[:LEARNT_AT_ONCE], self._waiting[LEARNT_AT_ONCE:]
        judged = [self._scores.pop(each.start) for each in ticks if each.start in self._scores]
        self._products = None
        for score, _ in judged:
            self._scatter.add(score)
        if self._baseline.ticks < MATURE or any(unfamiliar for _, unfamiliar in judged):
            self._baseline.learn(columns(ticks))
            if judged:
                self._absorbed = np.fmax(self._absorbed, self._bound)
