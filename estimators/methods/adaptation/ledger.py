"""From one method's changes to damage.

Changes that follow closely, or while the model does not fit, are one episode. A storey is damaged
if it is softer after an episode than before, by more than the method can put down to anything
else, or if the judge had cued it. Losses too small to count are carried forward, so slow
degradation is reported as it adds up. A loss that is soon made good is withdrawn.
"""

import copy
from dataclasses import dataclass, replace

from estimators.arrays import Floats
from estimators.methods.adaptation.misfit import POOR
from estimators.methods.adaptation.rule import Adaptive, Change
from estimators.model.changes import LASTS, LEAST_LOSS, SAME_EVENT, Damage

SIGNIFICANCE = 4.0
"""Standard deviations by which a loss must exceed zero."""
EXPLAINS = 3.0
"""A loss must be this many times the rise in unexplained RMS response that came with it."""
STEP = 0.05
DECLINE = 5.0
"""Losses of less than `STEP`, within this many seconds of each other, are one gradual loss."""


@dataclass
class _Storey:
    """One storey's account."""

    index: int
    damage: tuple[Damage, ...] = ()
    peak: Change | None = None
    """The change before which it was stiffest, since it was last damaged."""
    least: float = 0.0
    """The smallest loss since then that the method can vouch for."""

    def enter(
        self, episode: list[Change], theta: Floats, variance: Floats, least: float, dt: float
    ) -> None:
        """Account for an episode, given the estimates at its end."""
        s, first, after = self.index, episode[0], float(theta[self.index])

        def lost_since(start: Change, share: float) -> bool:
            threshold = SIGNIFICANCE * (start.variance[s] + variance[s]) ** 0.5
            return bool(start.theta[s] - after > max(threshold, share * start.theta[s]))

        own = next((change for change in episode if s in change.storeys), None)
        if own is None:
            return
        onset, found = own.onset * dt, own.found * dt
        if self.peak is None or first.theta[s] > self.peak.theta[s]:
            self.peak, self.least = first, 0.0
        self.least = max(self.least, least)
        last = self.damage[-1] if self.damage else None
        if last and onset - last.time < LASTS and after > (last.before + last.after) / 2:
            self.damage = self.damage[:-1]
            return
        cued = any(s in change.cued for change in episode)
        small = not lost_since(first, STEP) and least <= LEAST_LOSS
        if last and small and after < last.after and _goes_on(last, onset, lost_since(first, 0)):
            longer = replace(last, after=after, duration=onset - last.time)
            self.damage = (*self.damage[:-1], longer)
        elif lost_since(first, LEAST_LOSS if cued else least):
            before = float(first.theta[s])
            self.damage += (Damage(onset, s + 1, before, after, found, threshold=least),)
        elif lost_since(self.peak, self.least):
            start, before = self.peak.onset * dt, float(self.peak.theta[s])
            gradual = Damage(
                start, s + 1, before, after, found, onset - start, threshold=self.least
            )
            self.damage += (gradual,)
        else:
            return
        self.peak = None


def _goes_on(last: Damage, onset: float, significant: bool) -> bool:
    """Whether a small further loss belongs to the last damage, as one gradual decline."""
    soon = onset - last.time - last.duration < DECLINE
    return bool(last.duration) or (significant and soon and last.loss < STEP)


class Ledger:
    """Closes each episode once, so the cost of asking does not grow with the length of a test."""

    def __init__(self, adaptive: Adaptive, storeys: list[int], dt: float) -> None:
        self._adaptive, self._dt = adaptive, dt
        self._accounts = [_Storey(storey) for storey in storeys]
        self._closed = 0

    def damage(self, now: int, theta: Floats, variance: Floats) -> list[Damage]:
        """The damage so far, given the number of samples taken in and the latest estimates."""
        changes, accounts = self._adaptive.changes, self._accounts
        start = self._closed
        while start < len(changes):
            stop = start + 1
            while stop < len(changes) and self._continues(changes[start:stop], changes[stop]):
                stop += 1
            end, estimates = now, (theta, variance)
            if stop < len(changes):
                end, estimates = changes[stop].onset, (changes[stop].theta, changes[stop].variance)
            if now - end > 2 * self._adaptive.memory and accounts is self._accounts:
                self._closed = stop
            elif accounts is self._accounts:
                accounts = [copy.copy(account) for account in accounts]
            episode = changes[start:stop]
            least = self._adaptive.misfit.smallest_loss(episode[0].onset)
            least = max(least, EXPLAINS * self._worsening(episode, end))
            for account in accounts:
                account.enter(episode, *estimates, least, self._dt)
            start = stop
        found = (event for account in accounts for event in account.damage)
        return sorted(found, key=lambda event: (event.time, event.storey))

    def _continues(self, episode: list[Change], change: Change) -> bool:
        soon = (change.onset - episode[0].onset) * self._dt <= SAME_EVENT
        if soon or change.cued:
            return soon
        return EXPLAINS * self._worsening(episode, change.onset) > LEAST_LOSS

    def _worsening(self, episode: list[Change], end: int) -> float:
        """The rise in unexplained RMS response over an episode. Infinite if either fit is poor."""
        misfit = self._adaptive.misfit
        before = misfit.unexplained(0, episode[0].onset) or 0.0
        after = misfit.unexplained(episode[-1].found, end)
        after = episode[-1].unexplained if after is None else after
        return float(max(after - 2 * before, 0) ** 0.5) if after < POOR**2 else float("inf")
