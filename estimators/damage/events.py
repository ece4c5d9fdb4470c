"""One event: a time at which the frame may have changed, and what is said of it so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.arrays import Floats
from estimators.damage import thresholds
from estimators.damage.explanation import Explanation
from estimators.damage.measuring import measure
from estimators.damage.monitor import Alarm
from estimators.fitting.belief import Belief
from estimators.methods.cues import Cue
from estimators.model.changes import LEAST_LOSS, SAME_EVENT, Change

MONITOR_SD = 0.15
"""The share of itself by which the monitor's size of a change may be off."""


@dataclass
class Event:
    """Times are in samples.

    Attributes:
        onset: By when the frame had changed.
        sound_until: When it last seemed as before. Zero if that was before the record.
        before: What was known of the frame then. None if no model fits it.
        alarm: The monitor's, if it has raised one that can be trusted.
        reviews: How often it has been explained.
        confirmed: Whether a fit of enough samples has found a change.
        changes: Those that are shown now.
    """

    rate: float
    onset: int
    sound_until: int
    before: Belief | None
    alarm: Alarm | None = None
    explanation: Explanation | None = None
    reviews: int = 0
    confirmed: bool = False
    changes: tuple[Change, ...] = ()
    _first_shown: dict[object, Change] = field(default_factory=dict)
    _fitted_sd: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def explained(self) -> bool:
        """Whether its changes are a fit's, and not just the monitor's."""
        return bool(self.explanation and self.explanation.changes)

    @property
    def suspects(self) -> tuple[int, ...]:
        """The storeys in which the monitor sees a loss, counted from 0."""
        alarm = self.alarm
        return tuple(np.flatnonzero(alarm.changed & (alarm.ratios < 1)).tolist()) if alarm else ()

    def take(self, found: Explanation | None) -> None:
        """Go by this explanation from now on, if there is one."""
        if found and self.before:
            self.explanation = found
            self._fitted_sd = measure(self.before, found.fit, [], worst=False).sd

    def is_borne_out(self, later: Explanation) -> bool:
        """Whether a fit that names no cause still measures half of each loss that was explained.

        Weaker motion widens the bands, which is no reason to withdraw a loss. That holds for one
        that the monitor saw too, and for any in an exact model.
        """
        losses = [loss for change in self.changes for loss in change.losses()]
        if not (self.before and self.explained and losses) or later.poor:
            return False
        ratios = np.exp(measure(self.before, later.fit, [], worst=False).log_ratio)
        witnessed = self.before.exact or any(each.storey - 1 in self.suspects for each in losses)
        return witnessed and all(1 - ratios[each.storey - 1] > each.loss / 2 for each in losses)

    def show(self, now: int) -> list[Cue]:
        """Bring `changes` up to date. Returns a cue for each storey that is new among them."""
        found = self._fitted() or self._watched()
        cues, shown = list[Cue](), []
        for change in (self._timed(each, now) for each in found):
            key = change.storeys[0][0] if change.losses() else change.subject
            if key not in self._first_shown:
                cues += _cues([change], self.onset, now)
            first = self._first_shown.setdefault(key, change)
            shown.append(replace(change, detected=first.detected))
        self.changes = tuple(shown)
        return cues

    def withdraw(self, now: int) -> tuple[list[Change], list[Cue]]:
        """What was ever shown, as withdrawn, and the cues that set those storeys free again."""
        shown = self._first_shown.values()
        return [replace(each, withdrawn=now / self.rate) for each in shown], _cues(
            shown, now - 1, now
        )

    def _fitted(self) -> list[Change]:
        """The explanation's changes. The monitor often sizes a small loss better, and has a say."""
        found, alarm = list(self.explanation.changes if self.explanation else ()), self.alarm
        if not (alarm and len(found) == 1 and found[0].storeys and not found[0].member):
            return found
        ((storey, before, ratio),) = found[0].storeys
        if storey - 1 not in self.suspects:
            return found
        watched, fitted_sd = float(alarm.ratios[storey - 1]), self._fitted_sd[storey - 1]
        sd = alarm.smallest_loss[storey - 1] / thresholds.ALARM_ABOVE_SIGMA
        weight = fitted_sd**2 / (fitted_sd**2 + sd**2 + (MONITOR_SD * np.log(watched)) ** 2)
        ratio *= (watched / ratio) ** float(np.nan_to_num(weight))
        return [replace(found[0], ratio=ratio, storeys=((storey, before, ratio),))]

    def _watched(self) -> list[Change]:
        """The monitor's changes. With a model, only the losses that it leaves room for."""
        alarm, before = self.alarm, self.before
        if not alarm or self.confirmed:
            return []
        shown, stiffness = alarm.changed, before.stiffness() if before else alarm.stiffness
        if before:
            shown = shown & (alarm.ratios < 1 - LEAST_LOSS)
        if before and self.explanation:
            shown = shown & ~(
                measure(before, self.explanation.fit, []).ruled_out() < 1 - alarm.ratios
            )
        return [
            Change.of_storey(s + 1, float(stiffness[s]), float(alarm.ratios[s]))
            for s in np.flatnonzero(shown).tolist()
        ]

    def _timed(self, change: Change, now: int) -> Change:
        gap = (self.onset - self.sound_until) / self.rate
        sudden = bool(self.sound_until) and gap <= SAME_EVENT
        threshold = 0.0
        if self.alarm and change.storeys:
            threshold = float(np.nan_to_num(self.alarm.smallest_loss[change.storeys[0][0] - 1]))
        return replace(
            change,
            time=(self.onset if sudden else self.sound_until) / self.rate,
            duration=0.0 if sudden or not self.sound_until else gap,
            detected=now / self.rate,
            threshold=threshold,
        )


def _cues(changes: Iterable[Change], onset: int, now: int) -> list[Cue]:
    parts = (part for change in changes for part in change.storeys)
    return [Cue(storey - 1, onset, now, abs(ratio - 1)) for storey, _, ratio in parts]
