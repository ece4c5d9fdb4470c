"""A way out for a recursion that has lost the frame.

Linearised about a stiffness that is far off, a recursion can settle on a wrong one for good. So
early in a test, and whenever the fit stays poor, the last seconds are run again from several
guesses, and a much better fit takes over. It is the same recursion, given a better first guess.
"""

import numpy as np

from estimators.adaptation.tape import Tape
from estimators.arrays import Floats
from estimators.recursion import Recursion

SCALES = (0.5, 1.0, 2.2, 5.0)
"""Multiples of the first guess to start from, besides the present estimate."""
ROUNDS = 3
"""How often the best run's last estimate may start another."""
CLOSER = 0.3
"""The standard deviation of such a start, as a share of it."""
SAME = 0.15
"""Two runs agree if the typical storey is within this share."""
BETTER = 0.3
"""The log-likelihood, a sample, by which a run must beat the present one."""


def better_start(
    tape: Tape, state: Recursion, start: int, stop: int
) -> tuple[Recursion | None, bool]:
    """A state for sample `start` that fits the later half of these samples much better, if any.

    Also whether the present estimate is confirmed: several guesses lead to it, and none beats it.
    """
    storeys, half = len(state.model.deformation), (stop - start) // 2
    level = tape.samples(start, stop).level.max()

    def run(stiffness: Floats, share: float) -> tuple[float, Recursion, Floats]:
        fresh = state.afresh(stiffness, share, level)
        trace = tape.trial(fresh.copy(), start, stop)
        cost = np.nan_to_num(trace.cost[half:].mean(), nan=np.inf)
        return float(cost), fresh, trace.theta[-1, :storeys]

    present = tape.trace(start, stop)
    guesses = [present.theta[-1, :storeys], *np.outer(SCALES, state.model.guess[:storeys])]
    runs = [run(guess, 1.0) for guess in guesses]
    cost, best, reached = min(runs, key=lambda one: one[0])
    unbeaten = present.cost[half:].mean() <= cost + 2 * BETTER
    agreeing = sum(np.median(np.abs(end / guesses[0] - 1)) < SAME for *_, end in runs[1:])
    if unbeaten and agreeing >= 2:
        return None, True
    for _ in range(ROUNDS):
        again = run(reached, CLOSER)
        if not again[0] < cost - 2 * BETTER:
            break
        cost, best, reached = again
    return None if present.cost[half:].mean() <= cost + 2 * BETTER else best, False
