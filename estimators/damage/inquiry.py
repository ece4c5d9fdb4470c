"""Follows a frame through a record: notices each change, explains it, and measures what is left.

The monitor notices a change within a second, and gives a first finding. Every few seconds the
latest samples are also set against the model, which notices what the monitor cannot. Either opens
an event. Its explanation is fitted several times as samples come in, and the last one stands. Each
of those fits also measures every storey against the baseline, which is what an all-clear rests on.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Floats
from estimators.damage.baseline import Baseline
from estimators.damage.causes import Cause
from estimators.damage.comparing import Comparer
from estimators.damage.events import Event
from estimators.damage.explanation import PARTLY_UNSEEN, Explanation
from estimators.damage.measuring import measure, reconciled
from estimators.damage.monitor import Alarm, Monitor
from estimators.damage.states import State, all_clear
from estimators.fitting.calibration import Calibration
from estimators.fitting.calibrator import Calibrator
from estimators.methods.cues import Cue, Recalibration, Sweep
from estimators.model.changes import SAME_EVENT, Change, settled
from estimators.model.structure import Sensors, Structure

SLOWEST_CYCLE = 0.6
"""Seconds. The times below grow in proportion if a cycle of the first mode takes longer."""
REVIEWS = 0.9, 2.0, 4.0, 7.0
"""The seconds of shaking after which an event is explained."""
CHECK_EVERY, CHECK_WHEN_CALM_EVERY, CHECKED = 2.0, 5.0, 7.0
"""Seconds of shaking between two comparisons with the model, the same while the monitor bears out
the last one, and the seconds in each."""
GLANCE, GLANCE_ABOVE_SIGMA = 0.45, 1.8
"""An exact model is set against the last moment, as soon as the monitor has a hint."""
EXTEND_AFTER = 5.0
"""Seconds after which a record's own baseline is made longer, if they were just like it.
One that is itself shorter waits only for as long again, and grows until it is twice this."""
VENTING = 0.15
"""Seconds after an onset that are left out."""
LATE_BASELINE = 0.3
"""A baseline has taken in much of the shaking if it has this share of its time or its energy."""


@dataclass(frozen=True)
class Learnt:
    """A sound frame, as the monitor and the calibration know it. Either may be missing."""

    baseline: Baseline | None = None
    calibration: Calibration | None = None


class Inquiry:
    """Takes a record `monitor.step` samples at a time. `state` is what is known after each."""

    def __init__(self, structure: Structure, sensors: Sensors, learnt: Learnt) -> None:
        self.monitor = Monitor(structure, sensors, learnt.baseline)
        self.calibrator = Calibrator(structure, sensors, learnt.calibration)
        self.state = State(ruled_out=np.full(structure.floors, np.nan))
        self._recent, self._rate = self.calibrator.recent, sensors.rate
        self._compare = Comparer(structure, sensors, self._recent)
        self._second = self._rate * max(1 / float(structure.frequencies()[0]) / SLOWEST_CYCLE, 1)
        self._named = self._extended = any(vars(learnt).values())
        self._baseline = self._belief = self._compare.belief(learnt.calibration)
        """The sound frame, and the frame as it was last known."""
        self._taken_in = 0, 0, 0.0
        """When the baseline ended, and the shaken samples and the energy until then."""
        self._known_until = self._clear_until = self._unsuspected_until = self._checked = 0
        self._event: Event | None = None
        self._closed: list[Change] = []
        self._causes: list[Cause] = []
        self._cues: list[Cue | Recalibration | Sweep] = []
        self._sweeping = self._swept_baseline = False

    def process(self, signals: Floats, displacement: Floats) -> list[Cue | Recalibration | Sweep]:
        """Returns what the methods should be told."""
        recent, monitor = self._recent, self.monitor
        self._cues = [*self.calibrator.add(signals, displacement)]
        if self._sweeping != recent.may_be_swept:
            self._sweeping = recent.may_be_swept
            self._cues.append(Sweep(recent.end, self._sweeping))
        monitor.process(signals)
        if monitor.alarm:
            self._on_alarm(monitor.alarm)
        if not self._event:
            self._look_out()
        if self._event:
            self._follow(self._event)
        self._record()
        return self._cues

    def _seconds(self, seconds: float) -> int:
        return round(seconds * self._second)

    def _watched(self) -> Floats:
        """What the monitor rules out, since it last learnt the frame afresh. Nothing in a sweep."""
        fresh = self._recent.end - self._seconds(1)
        return self.monitor.ruled_out(fresh) * (1 if self._recent.glided < 0 else np.nan)

    # While nothing has changed

    def _look_out(self) -> None:
        monitor, recent = self.monitor, self._recent
        if not monitor.suspicious:
            self._cues += self.calibrator.fit()
            self._take_baseline()
        calm = not monitor.suspicious and np.all(self._watched() < 1.5 * self.state.ruled_out)
        every = CHECK_WHEN_CALM_EVERY if calm else CHECK_EVERY
        if not monitor.ready_at and recent.shaken < self._seconds(CHECKED):  # so there is no hint
            self._unsuspected_until = recent.end - monitor.step
            self._glance()
        elif monitor.score > GLANCE_ABOVE_SIGMA:
            self._glance()
        else:
            self._unsuspected_until = recent.end
        if not self._event and recent.shaken - self._checked >= self._seconds(every):
            self._check()

    def _take_baseline(self) -> None:
        recent, calibration = self._recent, self.calibrator.calibration
        if calibration and not self._baseline and (belief := self._compare.belief(calibration)):
            self._baseline = self._belief = belief
            self._known_until = self._clear_until = calibration.data.start + len(
                calibration.data.good
            )
            self._taken_in = self._known_until, recent.shaken, recent.energy
            self._checked, self._swept_baseline = (
                recent.shaken,
                recent.glided > calibration.data.start,
            )
            self.monitor.vouch_from_now()

    def _check(self) -> None:
        """Set the latest samples against the frame as it was last known."""
        recent, self._checked = self._recent, self._recent.shaken
        start = max(recent.start_of(self._seconds(CHECKED)), self._known_until)
        found, unexplained = (
            self._compare.explain(
                self._belief, start, self._closed, routine=not self.monitor.suspicious
            ),
            self._unexplained(),
        )
        if found and self._was_rumble(found):
            self._drop_baseline()
            return
        if found and found.changes and not (found.poor and unexplained):
            earliest = max(recent.start_of(self._seconds(2 * CHECKED)), self._known_until)
            at = self._compare.onset(self._belief, found, earliest)
            if at and at < start and not self._has_changed_since(at):
                at = None  # so the samples from there on are mostly of the frame as it was
            self._open(at or start, at or self._clear_until).reviews = 0 if at else len(REVIEWS) - 2
            return
        if found and not found.poor and unexplained:
            withdrawn = replace(self._closed[unexplained[0]], withdrawn=recent.end / self._rate)
            self._closed[unexplained[0]] = withdrawn
        self._clear_until = max(start, 1)
        self._measure(found)
        due = min(self._seconds(EXTEND_AFTER), self._taken_in[1])
        if found and not self._extended and recent.end - self._known_until > due:
            self._extended = recent.shaken > self._seconds(2 * EXTEND_AFTER)
            if found.calm and not (self._closed or self._swept_baseline or self.monitor.suspicious):
                longer = self.calibrator.whole(recent.end - self._seconds(1))
                self._baseline = self._belief = self._compare.belief(longer) or self._belief

    def _was_rumble(self, found: Explanation) -> bool:
        """Whether the record's own baseline was too faint to count, or an earlier test's ringing.

        Shaking stiffens no frame.
        """
        stiffer = all(each.kind == "stiffness" and each.ratio > 1 for each in found.changes)
        novel = found.unseen > PARTLY_UNSEEN and not (self._swept_baseline or self.monitor.alarm)
        unlike = stiffer and (found.changes or novel)
        return bool(found.strong and unlike) and not (self._named or self._closed)

    def _drop_baseline(self) -> None:
        self._baseline = self._belief = None
        self.state = self.state.without_all_clear("baseline")
        self._cues += self.calibrator.start_again()

    def _has_changed_since(self, start: int) -> bool:
        found = self._compare.explain(self._belief, start, self._closed)
        return bool(found and found.changes)

    def _unexplained(self) -> list[int]:
        """The places among the closed changes of any unexplained one that stands."""
        closed = enumerate(self._closed)
        return [at for at, each in closed if each.kind == "unexplained" and each.withdrawn is None]

    def _glance(self) -> None:
        belief, end = self._belief, self._recent.end
        if belief and belief.exact and self._recent.glided < 0:
            hinted = self._unsuspected_until + self.monitor.step - self._seconds(GLANCE)
            start = max(hinted, end - self._seconds(CHECK_EVERY), self._known_until)
            found = self._compare.explain(belief, start, self._closed)
            earliest = max(end - self._seconds(2 * CHECK_EVERY), self._known_until)
            if found and self._was_rumble(found):
                self._drop_baseline()
            elif found and not found.poor and (at := self._compare.onset(belief, found, earliest)):
                self._open(at, at).take(found)

    # While an event is open

    def _on_alarm(self, alarm: Alarm) -> None:
        event = self._event
        same = event and abs(alarm.onset - (event.alarm or event).onset) < SAME_EVENT * self._rate
        if not (event and same):
            if not (self._baseline or event):
                self._cues += self.calibrator.fit_before(alarm.sound_until)
                self._take_baseline()
            event = self._open(alarm.onset, alarm.sound_until)
        elif 0 < alarm.sound_until == alarm.onset < event.onset:  # a glance tells it less finely
            event.onset = event.sound_until = alarm.onset
        event.alarm = replace(alarm, changed=alarm.changed & self._is_credible(alarm))

    def _is_credible(self, alarm: Alarm) -> bool:
        """A sweep imitates a change, and the ring-down from one tone a gradual change."""
        recent = self._recent
        swept = recent.glided > alarm.onset - self._seconds(CHECKED)
        return not swept and (alarm.sound_until == alarm.onset or recent.driven_until > alarm.onset)

    def _open(self, onset: int, sound_until: int) -> Event:
        if self._event:
            self._close(self._event)
        self._event = Event(self._rate, onset, sound_until, self._belief)
        self.state = self.state.without_all_clear(
            "changing" if self._baseline else self.state.lacking
        )
        return self._event

    def _follow(self, event: Event) -> None:
        start = event.onset + round(VENTING * self._rate)
        waited = self._recent.shaken_since(start) / self._second
        if waited >= REVIEWS[event.reviews]:
            if event.confirmed and self._changes_again(event, start):
                return
            event.reviews = int(np.searchsorted(REVIEWS, waited, side="right"))
            self._review(event, start)
        self._cues += event.show(self._recent.end)
        lapsed = event.explanation and event.reviews > 1 and not (event.changes or event.confirmed)
        if event.reviews == len(REVIEWS) or lapsed:
            self._close(event)
            if event.changes and not event.confirmed:
                self.monitor.restart(event.onset)
            elif self.monitor.alarm:
                self.monitor.resume()

    def _review(self, event: Event, start: int) -> None:
        found = self._compare.explain(
            event.before, start, self._closed, event.suspects, event.explanation
        )
        if found and found.poor and event.reviews < len(REVIEWS) - 1:
            found = None  # so few samples may not have converged
        if found and not found.changes and event.is_borne_out(found):
            self._measure(found)
            return
        event.take(found)
        if found and found.changes:
            if event.reviews > 1 and not event.confirmed:
                event.confirmed = True
                self.monitor.restart(event.onset)
            if found.changes[0].kind != "unexplained":
                self._belief, self._known_until = found.after, self._recent.end
                self._cues += self.calibrator.changed(found.after.model(), found.changes)
        self._measure(found)

    def _changes_again(self, event: Event, start: int) -> bool:
        """Whether the samples since the last review begin a new event, which is then opened."""
        found = self._compare.explain(self._belief, max(self._known_until, start), self._closed)
        at = found and self._compare.onset(self._belief, found, start)
        if at and at - event.onset > SAME_EVENT * self._rate:
            self._open(at, at)
        return self._event is not event

    def _close(self, event: Event) -> None:
        self._closed += event.changes
        if event.before and self._belief is not event.before and not event.explained:
            self._cues += self.calibrator.changed(event.before.model(), ())  # it was withdrawn
        if not event.changes:
            withdrawn, cues = event.withdraw(self._recent.end)
            self._closed, self._belief = self._closed + withdrawn, event.before
            self._cues += cues
        elif event.explanation and event.explained:
            self._causes += event.explanation.causes
        elif event.explanation and event.before:  # the monitor's loss, which the fit only allows
            storeys = [storey - 1 for each in event.changes for storey, _, _ in each.storeys]
            with suppress(np.linalg.LinAlgError):
                causes, self._belief = event.explanation.freeing(event.before, storeys)
                self._causes += causes
        else:
            self._cues += self.calibrator.changed(None, event.changes, since=event.onset)
        if event.changes:
            self._known_until = self._clear_until = event.onset
        self._event, self._checked = None, self._recent.shaken

    # The all-clear

    def _measure(self, found: Explanation | None) -> None:
        recent, state, event = self._recent, self.state, self._event
        driven = recent.end - recent.driven_until < self._seconds(CHECK_EVERY)
        if not (self._baseline and (driven or found)):
            return
        if self._swept_baseline or self._unexplained():
            self.state = state.without_all_clear("sweep" if self._swept_baseline else "explanation")
        elif not (found and found.vouches):
            self.state = state.without_all_clear("fit") if driven else state
        else:
            measured = measure(self._baseline, found.fit, known := [*self._causes, *found.causes])
            if driven and not event and any(each.losses() for each in self._closed):
                usual = measure(self._baseline, found.fit, known, worst=False)
                self._closed = reconciled(self._closed, usual, recent.end / self._rate)
            watched = self._watched() * (np.nan if self._closed or event else 1)
            ruled_out = all_clear(measured, self.monitor.smallest_loss, watched)
            self.state = state.after_ringing(measured, ruled_out)
            if driven or state.lacking == "changing":
                self._vouch(ruled_out)

    def _vouch(self, ruled_out: Floats) -> None:
        recent, (ended, shaken, energy) = self._recent, self._taken_in
        late = max(shaken / max(recent.shaken, 1), energy / (recent.energy or 1)) > LATE_BASELINE
        self.state = replace(
            self.state,
            ruled_out=ruled_out,
            lacking="fit",
            measured=recent.driven_until,
            since=ended * late,
        )

    def _record(self) -> None:
        recent = self._recent
        changes = (*self._closed, *(self._event.changes if self._event else ()))
        alone = self.calibrator.given_up and not (self._baseline or self._event)
        if alone and recent.driven_until == recent.end and self.monitor.ready_at:
            if not (self._taken_in[0] or self._named):
                self._taken_in = self.monitor.ready_at, recent.shaken, recent.energy
            self._vouch(self._watched() * (np.nan if settled(changes)[0] else 1))
        if changes != self.state.changes or recent.dead() != self.state.faulty:
            self.state = replace(self.state, changes=changes, faulty=recent.dead())
