"""The adaptation rule that every method shares.

The paper inflates the covariance of the parameters that changed, and leaves it to other papers to
say which did. This rule is our own:

1. Watch. While nothing changes, an estimate moves over a window by no more than the variance that
   it lost there. A larger move, or a large residual, raises an alarm.
2. Rewind. The last seconds are run again with candidate storeys inflated at candidate onsets.
3. Decide. The likeliest candidate replaces the running state, if it is far likelier than no change.

A model error is much the same from sample to sample, so on a real frame many samples are worth only
one. The alarm and the decision both ask for more there, and a small loss would take long to show.
So the rule also takes cues from the judge, which knows the frame better than the model does.

Everything happens at fixed sample counts, so the result does not depend on the size of the blocks.
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from estimators.arrays import Floats
from estimators.methods.adaptation.holding import Holding
from estimators.methods.adaptation.misfit import Misfit
from estimators.methods.adaptation.noise_model import LEAST_MODEL_ERROR, Fit, NoiseModel
from estimators.methods.adaptation.restart import GOOD, Restarts
from estimators.methods.adaptation.storeys import StoreyStiffness
from estimators.methods.adaptation.tape import Tape
from estimators.methods.adaptation.trials import HOPELESS, Checkpoint, Trials, latest
from estimators.methods.adaptation.watch import REACH, STRETCH, first_alarm, show
from estimators.methods.cues import Cue
from estimators.methods.recursion import Recursion, Trace
from estimators.model.changes import SAME_EVENT
from estimators.signals.conditioning import Conditioned

LOOK_EVERY = 0.05
"""Seconds between looks. The windows are 1, 2, 4 ... `REACH` ticks long."""
LEAST_TICK = 5
"""Samples."""
EVIDENCE = 12.0
"""The log of the likelihood ratio that a change needs."""
CORRELATED = 0.014
"""With this share of the RMS response unexplained, two samples are worth one."""
MOST_CORRELATED = 12.0
"""No more samples than this are worth one."""
FORGETS = 0.15
SHORTEST_MEMORY = 20
"""The stiffness that fits a misfitting frame best moves with the shaking, so the old data fade:
over this many stretches if a share `FORGETS` of the RMS is unexplained, and more slowly below."""
FORGETS_UP_TO_SD = 0.004
"""On a calibrated model that stops at this share, so a storey holds while nothing shows it."""
PATIENCE = 8
"""Ticks to wait while several storeys are suspected, in case one turns out to be enough."""
AGEING = 3
"""A suspected change is looked at again when it has grown older by its age over this."""
LEAST_AGE = 1.5
"""Ticks that a change must have lasted before it is decided, if each sample counts."""
MOVE_OVER_MODEL_ERROR = 3.0
"""On a frame that misfits, a change must move a stiffness by so many times the model error. As the
shaking swells and fades, friction alone moves it by less."""
LEAST_MOVE = 0.2
"""On a calibrated model that misfits, any smaller change is left to the judge's cue."""
HELD_ABOVE = 2.0
"""Nothing is decided while `Holding` assumes so many times the model error that was learnt."""
WARIER = 2.0
"""A false alarm raises the alarm's level, in variance, by as much as the evidence fell short, and
at most by this factor. Otherwise a frame that misfits would be rewound again and again. The rise
is limited to the correlation, so there is none on a frame that fits."""
CALMING = 0.9
"""What is left of that rise after each stretch."""
START_UP = 4
"""Stretches of shaking during which a change is the method converging, not the frame."""
NEVER = 2**62


class Inflation(NamedTuple):
    """One that the data called for, and the estimates just before it."""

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
    cued: tuple[int, ...] = ()
    """Those of the storeys that the judge has found changed."""


class Errors(NamedTuple):
    """Shares of the RMS response, at each sample."""

    model: Floats
    """The model error. Infinite while the fit is poor."""
    unexplained: Floats
    """What is surely not noise."""
    noise: Floats


class Adaptive:
    """A recursion under the adaptation rule. Unless it `adapts`, only the noise is learnt."""

    def __init__(self, state: Recursion, *, adapts: bool) -> None:
        self.state, self._model, self._adapts = state, state.model, adapts
        self.stiffness = StoreyStiffness(state.model)
        self._tick = max(round(LOOK_EVERY / self._model.dt), LEAST_TICK)
        self._stretch, self._reach = STRETCH * self._tick, REACH * self._tick
        self.memory = 2 * self._reach + 2 * self._stretch
        """Samples after which nothing is taken back."""
        self._storeys = len(self._model.deformation)
        self._free = tuple(np.flatnonzero(self._model.guess_sd[: self._storeys]).tolist())
        self._sensed = self._model.sensed / self._model.sensed.sum()
        self._noise_model = NoiseModel(*np.ones((2, len(self._model.guess))))
        self.misfit = Misfit(self._stretch)
        self._model_error = self._noise_model.model_error
        """Fixed for a stretch, since a rewind may come after its samples are on the tape."""
        self._correlation = 1.0
        """How many samples are worth one."""
        self._wariness, self._calibrated = 1.0, False
        self.holding = Holding(self._model.dt)
        self.cues = deque[Cue]()
        """Those for samples that are yet to come, in order."""
        self.inflations: list[Inflation] = []
        self._checkpoints = [Checkpoint(0, 0, state.copy(), self._noise_model)]
        self._since = 0
        """The latest onset. No rewind goes past it."""
        self._tape: Tape | None = None
        self._next_look, self._rest = self._tick if adapts else NEVER, self._tick
        self._restarts = Restarts()

    def process(self, data: Conditioned) -> tuple[Trace, Errors]:
        """Return the online trace, with the storeys' stiffness in θ."""
        count, parameters = len(data.level), len(self._model.guess)
        self._tape = tape = self._tape or Tape(self.memory + 2 * self._stretch, data, parameters)
        online, errors = Trace.blank(count, parameters), Errors(*np.zeros((3, count)))
        stretches = range(-tape.end % self._stretch, count, self._stretch)
        cued = (min(max(cue.found - tape.end, 0), count) for cue in self.cues)
        cuts = sorted({0, count, *stretches, *cued, *np.flatnonzero(data.retract).tolist()})
        for start, stop in pairwise(cuts):
            while self.cues and self.cues[0].found <= tape.end:
                self._obey(tape, self.cues.popleft())
            if data.retract[start]:
                self._retract(tape, min(int(data.retract[start]), self._reach, tape.end))
            errors.noise[start:stop] = self.misfit.noise**0.5
            errors.model[start:stop] = np.inf if self.misfit.poor else self._model_error
            errors.unexplained[start:stop] = self.misfit.latest() ** 0.5
            least_error = self.holding.least_error(self.misfit.level)
            tape.append(data, start, stop, max(self._model_error, least_error))
            if least_error > HELD_ABOVE * self._model_error:
                self._next_look = max(self._next_look, tape.end + self._tick)
            self._follow(tape, tape.end - (stop - start), online, start)
            if tape.end % self._stretch == 0:
                self._save(tape)
        self.stiffness.convert(online.theta, online.variance)
        return online, errors

    def go_on_with(self, state: Recursion, share: float | None, misfit: float) -> None:
        """From now on run a recursion on another model, whose guess is right to this share.

        That model is expected to leave the share `misfit` of the RMS response unexplained.
        """
        now, tape = self._tape.end if self._tape else 0, self._tape
        level = float(tape.samples(now - 1, now).level[0]) if tape else 0.0
        if share:
            state = state.afresh(state.model.guess[: self._storeys], share, level)
        elif level:
            state.wake(level)
        self.state, self._model, self._since = state, state.model, now
        self.stiffness, self._calibrated = StoreyStiffness(state.model), share is not None
        ones = np.ones(len(state.model.guess))
        self._model_error = error = max(misfit, LEAST_MODEL_ERROR)
        self._noise_model = self._noise_model._replace(
            scatter=ones, variance_factor=ones, model_errors=(error,), model_error=error
        )
        self._checkpoints = [Checkpoint(now, now, state.copy(), self._noise_model)]
        self.misfit.expect(misfit)
        self._set_correlation()
        if tape:
            tape.start_afresh(state)

    def _follow(self, tape: Tape, shown: int, online: Trace, row: int) -> None:
        """Run to the end of the tape, and adapt wherever the data call for it."""
        tape.play(self.state, shown, tape.end, tape.trace(shown, tape.end))
        theta, variance, u, misfit, _ = tape.output
        while shown < tape.end:
            factor, first = self._noise_model.variance_factor, tape.first
            look, window = first_alarm(
                theta,
                variance,
                misfit,
                factor,
                self.state.process_noise,
                max(self._since - first, 0),
                shown - shown % self._stretch - first,
                self._next_look - first,
                tape.end - first,
                self._tick,
                self._storeys,
                self._model.redundancy,
                self._correlation * self._wariness,
            )
            self._next_look = first + look
            stop = self._next_look if window else tape.end
            show(theta, variance, u, factor, shown - first, stop - first, *online[:3], row)
            row, shown = row + stop - shown, stop
            if window and self._adapt(tape, stop, window):
                tape.play(self.state, stop, tape.end, tape.trace(stop, tape.end))

    def _retract(self, tape: Tape, count: int) -> None:
        """Undo all that was learnt from the last samples, which have turned out to be bad."""
        start, level = tape.end - count, tape.samples(tape.end - count, tape.end).level
        sound = [point for point in self._checkpoints if point.made <= start]
        if not (level.any() and sound):
            return
        tape.hold_from(start)
        while self.inflations and self.inflations[-1].found > start:
            self.inflations.pop()
        self._checkpoints, (sample, _, state, self._noise_model) = sound, sound[-1]
        self.state, self._since = state.copy(), max(sample, min(self._since, start))
        tape.play(self.state, sample, tape.end, tape.trace(sample, tape.end))

    def _adapt(self, tape: Tape, now: int, window: int) -> bool:
        """Answer an alarm over a window of samples, and say whether the state was replaced."""
        earliest = max(self._since, now - self._reach)
        trials = self._trials(tape, now)
        storeys = self._free
        onset = trials.rough_onset(storeys, earliest, self._tick, window)
        if now - onset < self._tick:  # too few samples to be worth narrowing down
            self._next_look = now + self._tick
            return False
        narrowing = self._calibrated or (
            self._noise_model.stretches >= START_UP and not self.misfit.poor
        )
        needed, patience = EVIDENCE * self._correlation, PATIENCE * self._tick
        if narrowing:
            storeys, onset = trials.narrow(storeys, onset, earliest, needed)
        several = narrowing and len(storeys) > 1
        if several and trials.gain(storeys, onset) >= HOPELESS * needed:
            onset = trials.refine(storeys, onset, earliest)
        older = self._tick * ((now - onset) // (AGEING * self._tick))
        if (gain := trials.gain(storeys, onset)) < needed:
            warier = self._wariness * needed / max(gain, needed / WARIER)
            self._wariness = min(warier, self._correlation)
            misfits = self._model_error > CORRELATED  # then evidence comes in slowly
            self._next_look = now + min(max(self._rest, older * misfits), patience)
            self._rest = min(2 * self._rest, patience)
            return False
        self._next_look, self._rest = now + self._tick, self._tick
        if several and now - onset < patience:
            self._next_look += older
            return False
        if now - onset < LEAST_AGE * self._tick * (self._correlation if narrowing else 1):
            self._next_look += older
            return False
        misfits = self._correlation > 2 or self.holding.misfit > CORRELATED
        usual = latest(self._checkpoints, onset).noise_model.model_error * misfits
        if self._calibrated and usual:
            usual = max(usual, self._model_error, LEAST_MOVE / MOVE_OVER_MODEL_ERROR)
        if narrowing and trials.largest_move(storeys, onset) < MOVE_OVER_MODEL_ERROR * usual:
            self._next_look, self._wariness = now + patience, self._correlation
            return False
        self._change(tape, trials.inflated(storeys, onset), storeys, onset, now)
        return True

    def _trials(self, tape: Tape, now: int) -> Trials:
        factor = self._noise_model.variance_factor
        return Trials(tape, self._checkpoints, now, factor, self._correlation)

    def _obey(self, tape: Tape, cue: Cue) -> None:
        """Set a storey free where the judge says, unless the rule has done so by itself."""
        now, storeys = tape.end, (cue.storey,)
        if cue.storey not in self._free or not self._adapts:
            return
        last = self.inflations[-1] if self.inflations else None
        near = last and abs(last.onset - cue.onset) * self._model.dt < SAME_EVENT
        if not (last and near and cue.storey in last.storeys):
            onset = max(cue.onset, self._since, now - self._reach)
            if onset >= now:
                return
            trials = self._trials(tape, now)
            self._change(tape, trials.inflated(storeys, onset, cue.share), storeys, onset, now)
        if self.inflations and cue.storey in self.inflations[-1].storeys:
            self.inflations[-1] = self.inflations[-1]._replace(
                cued=self.inflations[-1].cued + storeys
            )

    def _change(
        self, tape: Tape, state: Recursion, storeys: tuple[int, ...], onset: int, now: int
    ) -> None:
        earlier = latest(self._checkpoints, onset).noise_model
        before = tape.trace(onset - 1, onset)
        theta, variance = self.stiffness.of(
            before.theta[0], before.variance[0] * earlier.variance_factor
        )
        if earlier.stretches >= START_UP:
            self._noise_model = earlier
        self._take_over(tape, state, onset, now)
        if earlier.stretches >= START_UP:
            since = max(onset, now - self._stretch)
            fit = Fit.of(self._sensed, tape, since, now)
            self.inflations.append(Inflation(onset, now, storeys, theta, variance, fit.unexplained))

    def _take_over(self, tape: Tape, state: Recursion, start: int, now: int) -> None:
        self.state, self._since, self._wariness = state, start, 1.0
        self._checkpoints = [point for point in self._checkpoints if point.sample <= start]
        self._checkpoints.append(Checkpoint(start, now, state.copy(), self._noise_model))
        tape.play(state, start, now, tape.trace(start, now))

    def _save(self, tape: Tape) -> None:
        now, start = tape.end, max(tape.end - self._stretch, tape.afresh_from)
        fit = Fit.of(self._sensed, tape, start, now)
        self._noise_model = self._noise_model.after(fit, tape, start, self.state.process_noise)
        self._wariness **= CALMING
        self._model_error = self._noise_model.model_error
        self.misfit.add(fit, now)
        shaken = len(self.misfit.ends)
        usual = self._set_correlation()
        starting = shaken <= 2 * START_UP
        if self._adapts and fit.level and not starting and usual > GOOD**2:
            variance = tape.output.variance[now - 1 - tape.first]
            sure = variance < (FORGETS_UP_TO_SD * tape.output.theta[now - 1 - tape.first]) ** 2
            fading = (sure | (not self._calibrated)) * min(usual / FORGETS**2, 1) / SHORTEST_MEMORY
            self.state.inflate(variance * fading)
        restarts = self._adapts and not self._calibrated
        if restarts and self._restarts.due(fit, self.misfit, starting=starting):
            self._restart(tape, now)
        self._checkpoints.append(Checkpoint(now, now, self.state.copy(), self._noise_model))
        while self._checkpoints[0].sample < now - self.memory:
            del self._checkpoints[0]

    def _set_correlation(self) -> float:
        """Returns the share of the power that is usually left unexplained."""
        usual = min(self.misfit.lately(), self._model_error**2)
        self._correlation = min(1 + (usual / CORRELATED**2) ** 2, MOST_CORRELATED)
        return usual

    def _restart(self, tape: Tape, now: int) -> None:
        """Try other guesses."""
        start = max(now - self._reach, tape.afresh_from)
        held = np.flatnonzero(tape.samples(start, now).level == 0)
        start += int(held[-1]) + 1 if len(held) else 0
        if now - start >= self._stretch // 2 and (
            state := self._restarts.attempt(tape, self.state, start, now)
        ):
            fresh = NoiseModel(*np.ones((2, len(self._model.guess))))
            self._noise_model = fresh._replace(model_error=self._noise_model.model_error)
            self._take_over(tape, state, start, now)
