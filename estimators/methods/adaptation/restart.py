"""A way out for a recursion that has lost the frame.

Linearised about a stiffness that is far off, a recursion can settle on a wrong one for good. So
early in a test, and whenever the fit stays poor, the last seconds are run again from several
guesses, and a much better fit takes over. It is the same recursion, given a better first guess.
"""

import math
import statistics

import numpy as np

from estimators.arrays import Floats
from estimators.methods.adaptation.misfit import POOR_ABOVE_MISFIT, Misfit
from estimators.methods.adaptation.noise_model import Fit
from estimators.methods.adaptation.tape import Tape
from estimators.methods.recursion import Recursion

GOOD = 0.05
"""Early in a test, more than this share of the RMS response unexplained calls for a restart."""
RECOVERED = POOR_ABOVE_MISFIT / 2
"""With less than this unexplained, the next poor fit is a new one, and gets a restart at once."""
CONFIRMED_WAIT = 40
"""Stretches to the next restart, if other guesses have led to the same stiffness."""
SLOWER = 4
"""Otherwise each wait is this many times the last, once the start of the test is over."""
LONGEST_WAIT = 480
SCALES = (1.0, 0.5, 2.2, 5.0)
"""Multiples of the first guess to start from, besides the present estimate."""
ROUNDS = 3
"""How often the best run's last estimate may start another."""
CLOSER = 0.3
"""The standard deviation of such a start, as a share of it."""
SAME = 0.15
"""Two runs agree if the typical storey is within this share."""
BETTER = 0.3
"""The log-likelihood, a sample, by which a run must beat the present one."""


class Restarts:
    """When to try other guesses. A frame that no stiffness fits must not be tried for ever."""

    def __init__(self) -> None:
        self._next = self._wait = 1
        """In stretches of shaking."""
        self._shaken, self._starting, self._confirmed = 0, True, False

    def due(self, fit: Fit, misfit: Misfit, *, starting: bool) -> bool:
        """Whether the stretch that has just ended calls for an `attempt`."""
        self._shaken, self._starting = len(misfit.ends), starting
        suspect = not fit.unexplained < GOOD**2 if starting else misfit.poor
        if not (suspect or starting) and fit.unexplained < RECOVERED**2:
            self._next, self._wait = self._shaken, 1
        return bool(suspect and fit.level and self._shaken >= self._next)

    def attempt(self, tape: Tape, state: Recursion, start: int, stop: int) -> Recursion | None:
        """As `better_start`."""
        known = self._confirmed and not self._starting
        better, confirmed = better_start(tape, state, start, stop, known=known)
        confirmed &= self._shaken > 1
        growth = CONFIRMED_WAIT if confirmed else 1 if self._starting else SLOWER
        self._wait = min(growth * self._wait, LONGEST_WAIT)
        self._next, self._confirmed = self._shaken + self._wait, self._confirmed or confirmed
        return better


def better_start(
    tape: Tape, state: Recursion, start: int, stop: int, *, known: bool
) -> tuple[Recursion | None, bool]:
    """A state for sample `start` that fits the later half of these samples much better, if any.

    Also whether the present estimate is confirmed: several guesses lead to it, and none beats it.
    If the frame is `known` from an earlier confirmation, one guess that agrees is enough.
    """
    storeys, half = len(state.model.deformation), (stop - start) // 2
    level = tape.samples(start, stop).level.max()

    def run(stiffness: Floats, share: float) -> tuple[float, Recursion, Floats]:
        fresh = state.afresh(stiffness, share, level)
        trace = tape.trial(fresh.copy(), start, stop)
        cost = float(trace.cost[half:].mean())
        return math.inf if math.isnan(cost) else cost, fresh, trace.theta[-1, :storeys]

    present = tape.trace(start, stop)
    guesses = [present.theta[-1, :storeys], *np.outer(SCALES, state.model.guess[:storeys])]
    runs, agreeing = [run(guesses[0], 1.0)], 0
    for guess in guesses[1:]:
        runs.append(run(guess, 1.0))
        agreeing += _agree(runs[-1][-1], guesses[0])
        if known and any(_agree(runs[-1][-1], other) for other in (guesses[0], runs[0][-1])):
            break
    cost, best, reached = min(runs, key=lambda one: one[0])
    unbeaten = present.cost[half:].mean() <= cost + 2 * BETTER
    if unbeaten and agreeing >= (1 if known else 2):
        return None, True
    for _ in range(ROUNDS):
        again = run(reached, CLOSER)
        if not again[0] < cost - 2 * BETTER:
            break
        cost, best, reached = again
    return None if present.cost[half:].mean() <= cost + 2 * BETTER else best, False


def _agree(one: Floats, other: Floats) -> bool:
    return bool(np.isfinite(one).all()) and statistics.median(abs(one / other - 1).tolist()) < SAME
