"""The adaptation rule that every method shares.

The paper inflates the covariance of the parameters that changed, and leaves it to other papers to
say which did. This rule is our own:

1. Watch. While nothing changes, an estimate moves over a window by no more than the variance that
   it lost there. A larger move, or a large residual, raises an alarm.
2. Rewind. The last seconds are run again with candidate storeys inflated at candidate onsets.
3. Decide. The likeliest candidate replaces the running state, if it is far likelier than no change.

Everything happens at fixed sample counts, so the result does not depend on the size of the blocks.
"""

from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.calibration import Calibration, Fit
from estimators.kernels.base import Recursion, Samples, Trace
from estimators.kernels.jit import kernel
from estimators.resolution import Resolution
from estimators.restart import better_start
from estimators.tape import Tape
from estimators.trials import Checkpoint, Trials, latest

TICK = 0.05
"""Seconds between looks. The windows are 1, 2, 4 ... `REACH` ticks long."""
LEAST_TICK = 5
"""Samples."""
REACH = 64
"""Ticks that can be rewound."""
STRETCH = 10
"""Ticks between saved states."""
ALARM = 4.5
"""Standard deviations. A false alarm costs only the time of a rewind."""
EVIDENCE = 12.0
"""The log of the likelihood ratio that a change needs."""
LEAD = 4.0
"""How far, in log-likelihood, the best storey must lead the next."""
PATIENCE = 8
"""Ticks to wait for that lead."""
START_UP = 4
"""Stretches of shaking during which a change is the method converging, not the frame."""
AFTERMATH = 5.0
"""Seconds after which nothing more is learnt about a change."""
GOOD = 0.05
"""Early in a test, more than this share of the RMS response unexplained calls for a restart."""
LONGEST_WAIT = 120
"""Stretches between restarts, when they do not help."""


class Change(NamedTuple):
    """An inflation that the data called for, and the estimates just before it."""

    onset: int
    """The first sample with the new stiffness."""
    found: int
    """The number of samples taken in when it was decided."""
    storeys: tuple[int, ...]
    """Counted from 0."""
    theta: Floats
    variance: Floats
    unexplained: float
    """The share of the response's power that it left unexplained."""


class Adaptive:
    """A recursion under the adaptation rule."""

    def __init__(self, state: Recursion) -> None:
        self._state, self._model = state, state.model
        self._tick = max(round(TICK / self._model.dt), LEAST_TICK)
        self._stretch, self._reach = STRETCH * self._tick, REACH * self._tick
        self._storeys = len(self._model.deformation)
        self._free = tuple(np.flatnonzero(self._model.spread[: self._storeys]).tolist())
        self._sensed = self._model.sensed / self._model.sensed.sum()
        self._calibration = Calibration(*np.ones((2, len(self._model.guess))))
        self.resolution = Resolution(self._model, self._stretch)
        self.changes: list[Change] = []
        self._checkpoints = [Checkpoint(0, state.copy(), self._calibration)]
        self._tape: Tape | None = None
        self._next_look, self._rest = self._tick, self._tick
        self._next_restart, self._restart_wait = 1, 1

    def process(self, signal: Floats, noise: Floats, level: Floats) -> tuple[Trace, Floats]:
        """Return the online trace, with calibrated variances, and the slack at each sample.

        The slack is infinite while the fit is poor.
        """
        count, parameters = len(level), len(self._model.guess)
        samples = Samples(signal, noise, level, level.copy())
        tape = self._tape = self._tape or Tape(self._reach + 3 * self._stretch, samples, parameters)
        online, slack = Trace.blank(count, parameters), np.zeros(count)
        done = 0
        while done < count:
            stop = min(count, done + self._stretch - tape.end % self._stretch)
            piece = samples.rows(done, stop)
            slack[done:stop] = np.inf if self.resolution.poor else self._calibration.slack
            piece.slack[:] *= self._calibration.slack**2
            tape.append(piece)
            self._follow(tape, tape.end - (stop - done), online, done)
            if tape.end % self._stretch == 0:
                self._save(tape)
            done = stop
        return online, slack

    def _follow(self, tape: Tape, shown: int, online: Trace, row: int) -> None:
        """Run to the end of the tape, and adapt wherever the data call for it."""
        tape.play(self._state, shown, tape.end, tape.trace(shown, tape.end))
        while shown < tape.end:
            origin = min(shown, max(self._checkpoints[0].sample, self._next_look - self._reach - 1))
            trace, widening = tape.trace(origin, tape.end), self._calibration.widening
            first, look = self._checkpoints[0].sample - origin, self._next_look - origin
            pace = self._tick, self._storeys, self._model.redundancy
            look, window = _first_alarm(
                *trace[:2], trace.misfit, widening, max(first, 0), look, *pace
            )
            self._next_look = origin + look
            stop = self._next_look if window else tape.end
            _show(*trace[:3], widening, shown - origin, stop - origin, *online[:3], row)
            row, shown = row + stop - shown, stop
            if window and self._adapt(tape, stop, window):
                tape.play(self._state, stop, tape.end, tape.trace(stop, tape.end))

    def _adapt(self, tape: Tape, now: int, window: int) -> bool:
        """Answer an alarm over a window of so many samples, and say whether the state was replaced."""
        earliest = max(self._checkpoints[0].sample, now - self._reach)
        trials = Trials(tape, self._checkpoints, now, self._calibration.widening)
        storeys, lead = self._free, np.inf
        onset = trials.rough_onset(storeys, earliest, self._tick, window)
        if self._calibration.stretches >= START_UP and not self.resolution.poor:
            storeys, onset, lead = trials.narrow(storeys, onset, earliest)
        if trials.gain(storeys, onset) < EVIDENCE:
            self._next_look = now + self._rest
            self._rest = min(2 * self._rest, PATIENCE * self._tick)
            return False
        self._next_look, self._rest = now + self._tick, self._tick
        if lead < LEAD and now - onset < PATIENCE * self._tick:
            return False

        earlier = latest(self._checkpoints, onset).calibration
        before = tape.trace(onset - 1, onset)
        theta, variance = before.theta[0].copy(), before.variance[0] * earlier.widening
        if earlier.stretches >= START_UP:
            self._calibration = earlier
        self._take_over(tape, trials.inflated(storeys, onset), onset, now)
        if earlier.stretches >= START_UP:
            since = max(onset, now - self._stretch)
            fit = Fit.of(self._sensed, tape.samples(since, now), tape.trace(since, now))
            self.changes.append(Change(onset, now, storeys, theta, variance, fit.unexplained))
        return True

    def _take_over(self, tape: Tape, state: Recursion, start: int, now: int) -> None:
        self._state = state
        self._checkpoints = [Checkpoint(start, state.copy(), self._calibration)]
        tape.play(state, start, now, tape.trace(start, now))

    def _save(self, tape: Tape) -> None:
        now = tape.end
        trace = tape.trace(now - self._stretch, now)
        fit = Fit.of(self._sensed, tape.samples(now - self._stretch, now), trace)
        self._calibration = self._calibration.after(fit, trace)
        self.resolution.add(self._calibration.slack, fit)
        starting = self.resolution.shaken <= 2 * START_UP
        suspect = not fit.unexplained < GOOD**2 if starting else self.resolution.poor
        if not suspect:
            self._restart_wait = 1
        elif fit.level and self.resolution.shaken >= self._next_restart:
            self._restart(tape, now)
            self._next_restart = self.resolution.shaken + self._restart_wait
            self._restart_wait = 1 if starting else min(2 * self._restart_wait, LONGEST_WAIT)
        self._checkpoints.append(Checkpoint(now, self._state.copy(), self._calibration))
        while self._checkpoints[1].sample <= now - self._reach:
            del self._checkpoints[0]

    def _restart(self, tape: Tape, now: int) -> None:
        start = max(now - self._reach, 0)
        held = np.flatnonzero(tape.samples(start, now).level == 0)
        start += int(held[-1]) + 1 if len(held) else 0
        if state := better_start(tape, self._state, start, now):
            fresh = Calibration(*np.ones((2, len(self._model.guess))))
            self._calibration = fresh._replace(slack=self._calibration.slack)
            self._take_over(tape, state, start, now)


@kernel
def _first_alarm(
    theta: Floats,
    variance: Floats,
    misfit: Floats,
    widening: Floats,
    oldest: int,
    look: int,
    tick: int,
    storeys: int,
    redundancy: float,
) -> tuple[int, int]:
    """Look every tick from row `look` on. Return where to look next, and any alarm's window."""
    widest = 1.0
    for storey in range(storeys):
        widest = max(widest, widening[storey])
    while look <= len(misfit):
        last, window, mean = look - 1, tick, 0.0
        for t in range(max(look - tick, oldest), look):
            mean += misfit[t] / tick
        if mean > 1 + 2 * ALARM * (2 * widest / (redundancy * tick)) ** 0.5:
            return look, tick
        while window <= REACH * tick:
            first = max(last - window, oldest)
            for storey in range(storeys):
                moved = theta[last, storey] - theta[first, storey]
                gained = variance[first, storey] - variance[last, storey]
                if gained > 0 and moved**2 > ALARM**2 * widening[storey] * gained:
                    return look, window
            window *= 2
        look += tick
    return look, 0


@kernel
def _show(
    theta: Floats,
    variance: Floats,
    u: Floats,
    widening: Floats,
    start: int,
    stop: int,
    theta_out: Floats,
    variance_out: Floats,
    u_out: Floats,
    row: int,
) -> None:
    """Copy rows of the tape, which a rewind may rewrite, to the online trace, which it may not."""
    for t in range(start, stop):
        u_out[row + t - start] = u[t]
        for p in range(len(widening)):
            theta_out[row + t - start, p] = theta[t, p]
            variance_out[row + t - start, p] = variance[t, p] * widening[p]
