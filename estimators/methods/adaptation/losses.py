"""From one method's inflations to its own reports of damage.

Inflations that follow closely, or while the model does not fit, are one episode. A storey has
changed if it differs after an episode from before, by more than the method can put down to anything
else, or if the judge had cued it. Steps too small to count are carried forward, so slow degradation
is reported as it adds up.
"""

import copy
from dataclasses import dataclass

from estimators.arrays import Floats
from estimators.methods.adaptation.misfit import POOR_ABOVE_MISFIT
from estimators.methods.adaptation.rule import Adaptive, Inflation
from estimators.model.changes import LEAST_LOSS, SAME_EVENT, Change, Damage, settled

REPORT_ABOVE_SIGMA = 4.0
"""Standard deviations by which a loss must exceed zero."""
EXPLAINS = 3.0
"""A loss must be this many times the rise in unexplained RMS response that came with it."""


@dataclass
class _Storey:
    """One storey's changes."""

    index: int
    changes: tuple[Change, ...] = ()
    peak: Inflation | None = None
    """The inflation before which it was stiffest, since it last changed."""
    least: float = 0.0
    """The smallest loss since then that the method can vouch for."""

    def enter(
        self, episode: list[Inflation], theta: Floats, variance: Floats, least: float, dt: float
    ) -> None:
        """Account for an episode, given the estimates at its end."""
        s, first, after = self.index, episode[0], float(theta[self.index])

        def moved_since(start: Inflation, share: float) -> bool:
            threshold = REPORT_ABOVE_SIGMA * (start.variance[s] + variance[s]) ** 0.5
            return bool(abs(start.theta[s] - after) > max(threshold, share * start.theta[s]))

        own = next((each for each in episode if s in each.storeys), None)
        if own is None:
            return
        if self.peak is None or first.theta[s] > self.peak.theta[s]:
            self.peak, self.least = first, 0.0
        self.least, onset = max(self.least, least), own.onset * dt
        cued = any(s in each.cued for each in episode)
        if moved_since(first, LEAST_LOSS if cued else least):
            start, time, threshold = first, onset, least
        elif moved_since(self.peak, self.least):
            start, time, threshold = self.peak, self.peak.onset * dt, self.least
        else:
            return
        before, self.peak = float(start.theta[s]), None
        timing = {"time": time, "duration": onset - time, "detected": own.found * dt}
        self.changes += (
            Change.of_storey(s + 1, before, after / before, threshold=threshold, **timing),
        )


class Losses:
    """Closes each episode once, so the cost of asking does not grow with the length of a test."""

    def __init__(self, adaptive: Adaptive, storeys: list[int], dt: float) -> None:
        self._adaptive, self._dt = adaptive, dt
        self._accounts = [_Storey(storey) for storey in storeys]
        self._closed = 0

    def damage(self, now: int, theta: Floats, variance: Floats) -> list[Damage]:
        """The damage so far, given the number of samples taken in and the latest estimates."""
        changes, accounts = self._adaptive.inflations, self._accounts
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
        standing = (change for account in accounts for change in settled(account.changes)[0])
        found = (loss for change in standing for loss in change.losses())
        return sorted(found, key=lambda event: (event.time, event.storey))

    def _continues(self, episode: list[Inflation], change: Inflation) -> bool:
        soon = (change.onset - episode[0].onset) * self._dt <= SAME_EVENT
        if soon or change.cued:
            return soon
        return EXPLAINS * self._worsening(episode, change.onset) > LEAST_LOSS

    def _worsening(self, episode: list[Inflation], end: int) -> float:
        """The rise in unexplained RMS response over an episode. Infinite if either fit is poor."""
        misfit = self._adaptive.misfit
        before = misfit.unexplained(0, episode[0].onset) or 0.0
        after = misfit.unexplained(episode[-1].found, end)
        after = episode[-1].unexplained if after is None else after
        return (
            float(max(after - 2 * before, 0) ** 0.5)
            if after < POOR_ABOVE_MISFIT**2
            else float("inf")
        )
