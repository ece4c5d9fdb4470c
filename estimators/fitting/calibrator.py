"""Calibrates the model while a record comes in, and keeps it up with a frame that has changed.

The first fit comes after a few seconds of shaking. It is made again each time that the shaking's
energy has doubled, until it has lasted half a minute or the frame has changed. The masses and the
sensors are then fixed for good, so that they cannot take up any damage. Friction stiffens faint
motion, so a fit is provisional while the shaking still swells.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.calibration import MOST_LINES, Calibration, calibrate, is_flawless
from estimators.fitting.recent import Recent
from estimators.fitting.solution import NoFitError
from estimators.fitting.stretch import Screened, Stretch
from estimators.fitting.wording import sensor_findings
from estimators.methods.cues import Recalibration
from estimators.model.calibrated import Calibrated, calibrates
from estimators.model.changes import Change
from estimators.model.structure import Sensors, Structure
from estimators.signals.faults import Fault

FIRST_FIT = 5.0, 12
"""The seconds of shaking, and the cycles of the first mode, that the first fit waits for."""
EARLY = 0.5
"""A flawless frame needs only this share of that."""
MORE_ENERGY = 1.1
"""Once the shaking has lasted twice as long, a fit needs only so many times the energy."""
ENOUGH = 8
"""No more fits are made once one has had so many times as much steady shaking."""
KEPT = 14
"""So many times as much is kept."""
STRONGER = 25.0
"""Motion of so many times the power is fitted afresh. The earlier may have been mere rumble."""
SWEPT_SD_FACTOR = 2.5
"""Friction differs from mode to mode of a sweep, so a fit errs by so much more than it says."""
PAST_A_MODE = 1.4
"""A sweep is not fitted before it has passed this multiple of the first frequency."""
UNJUDGED_SECONDS = 1.0
"""A later fit leaves out so much at the end, in case the frame has only just changed."""
NOVEL_SHARE = 0.15
"""A frame is fitted again if this share of the lines is at new frequencies."""


class Calibrator:
    """Takes equal steps of samples.

    Attributes:
        calibration: That of the sound frame, once there is one.
        model: That of the frame as it is now.
        mistakes: Those in the wiring or the setup that the calibration had to correct.
        given_up: Whether there is no calibration, although there has been the time for one.
    """

    def __init__(self, structure: Structure, sensors: Sensors, known: Calibration | None) -> None:
        self._structure, self._sensors, rate = structure, sensors, sensors.rate
        cycle = rate / float(structure.frequencies()[0])
        self._due = self._first = max(FIRST_FIT[0] * rate, FIRST_FIT[1] * cycle)
        self.recent = Recent(structure, sensors, round(self._first * KEPT))
        self.calibration, self.model = known, known.model if known else None
        self.given_up = not calibrates(structure, sensors)
        self._fixed, self._untold = self.given_up or bool(known), bool(known)
        self._start, self._energy, self._changed = 0, 0.0, False
        self.mistakes = _mistakes(known)
        self._early, self._provisional = not self._fixed, False

    def add(self, signals: Floats, displacement: Floats | None) -> list[Recalibration]:
        """Take a step. A named baseline's model is passed on with the first."""
        self.recent.add(signals, displacement)
        untold, self._untold = self._untold, False
        return [self._cue()._replace(found=0, current=False)] if untold else []

    def fit(self) -> list[Recalibration]:
        """Make any fit that is due."""
        recent = self.recent
        if self._early and recent.shaken >= EARLY * self._first:
            return self._fit_early()
        long_since = recent.shaken >= 2 * (self._due - self._first)
        enough = recent.energy >= (MORE_ENERGY if long_since else 2) * self._energy
        undecided = recent.may_be_swept and recent.glided < 0 and recent.shaken < 2 * self._first
        if recent.shaken < self._due or not (enough or self._provisional) or undecided:
            return []
        unjudged = round(UNJUDGED_SECONDS * self._sensors.rate) * bool(self._energy)
        self._due, self._energy = recent.shaken + self._first, recent.energy
        cues = self.fit_before(recent.end - unjudged)
        self.given_up = not (self.calibration and self.calibration.driven)
        if cues:
            return cues
        waiting = self._provisional or not (self._fixed or self.calibration)
        self._provisional = False
        return [Recalibration(recent.end, None, mistakes=self.mistakes)] * waiting

    def _fit_early(self) -> list[Recalibration]:
        recent, self._early = self.recent, False
        with suppress(NoFitError):
            data = recent.between(0, recent.end).shaking()
            if not recent.may_be_swept and is_flawless(self._structure, self._sensors, data):
                self._due, self._energy = recent.shaken + self._first, recent.energy
                return self.fit_before(recent.end)
        return []

    def fit_before(self, stop: int) -> list[Recalibration]:
        """Calibrate on the samples up to this one, if they have something new."""
        with suppress(NoFitError):
            if self._fixed:
                return []
            data, earlier = self.recent.between(self._start, stop).shaking(), self.calibration
            if self.recent.glided > data.start and not self._passes_a_mode(data):
                return []
            self._fixed = bool(earlier) and data.strong > ENOUGH * self._first
            if earlier and data.typical > STRONGER * earlier.data.typical:
                earlier = None
            if not earlier or self._is_outdated(earlier, data):
                self.calibration = calibrate(self._structure, self._sensors, data, earlier)
                if self.recent.glided > data.start:
                    self.calibration = self.calibration.less_sure(SWEPT_SD_FACTOR)
                self.mistakes = _mistakes(self.calibration)
                self.model, nonlinear = self.calibration.model, not self.calibration.flawless
                self._provisional = nonlinear and self.recent.is_swelling(
                    data.samples[-round(self._first) :]
                )
                return [self._cue()]
        return []

    def start_again(self) -> list[Recalibration]:
        """Say that the samples so far were too faint. The next fit waits for more of these."""
        self.calibration = self.model = None
        self._fixed, self._provisional, self.given_up = False, True, False
        self._due = self.recent.shaken + self._first / 2
        return [Recalibration(self.recent.end, None, provisional=True)]

    def changed(
        self, model: Calibrated | None, changes: Sequence[Change], since: int = 0
    ) -> list[Recalibration]:
        """Say that the frame has changed, and give its model now if there is one."""
        self._changed, self._provisional = True, False
        if not (model and self.calibration):  # so any calibration must be of the frame as it is now
            self._start, self._due = since, self.recent.shaken + self._first / 2
            return []
        self._fixed, plain = True, all(each.kind in ("stiffness", "damping") for each in changes)
        if any(each.kind == "unexplained" for each in changes):
            return []
        if plain and self.model is self.calibration.model and not self._cue().model:
            return []  # an ideal frame's methods follow that by themselves
        self.model = model
        return [Recalibration(self.recent.end, model, baseline=False, mistakes=self.mistakes)]

    def whole(self, stop: int) -> Calibration | None:
        """A calibration on all that is kept of a frame that has not changed, or else the first."""
        with suppress(NoFitError):
            if not self._changed and calibrates(self._structure, self._sensors):
                data = self.recent.between(0, stop).shaking()
                if self.calibration or data.strong > self._first * 0.8:
                    return calibrate(self._structure, self._sensors, data, self.calibration)
        return self.calibration

    def _passes_a_mode(self, data: Screened) -> bool:
        first = 2 * np.pi * self._structure.frequencies()[0]
        omega = Stretch.of(self._structure, self._sensors, data).omega
        return bool(np.quantile(omega, 0.9) > PAST_A_MODE * max(first, omega.min()))

    def _is_outdated(self, earlier: Calibration, data: Screened) -> bool:
        """Whether a fit had too little motion, or much of this is at other frequencies."""
        if self._provisional or not earlier.driven or self.recent.is_swelling(earlier.data.samples):
            return True
        stretch = Stretch.of(earlier.model.structure, self._sensors, data).thinned(MOST_LINES)
        return bool(stretch.far_from(earlier.fit.stretch.omega).mean() > NOVEL_SHARE)

    def _cue(self) -> Recalibration:
        found = self.calibration
        needed = found and (not found.flawless or _is_coupled(found.model))
        return Recalibration(
            self.recent.end,
            self.model if needed else None,
            bool(found and found.flawless),
            baseline=not self._changed,
            provisional=self._provisional,
            mistakes=self.mistakes,
        )


def _is_coupled(model: Calibrated) -> bool:
    return bool(model.structure.members and not model.structure.members.rigid)


def _mistakes(calibration: Calibration | None) -> tuple[Fault, ...]:
    found = sensor_findings(calibration) if calibration and not calibration.flawless else []
    return tuple(each for each in found if each.kind == "mistake")
