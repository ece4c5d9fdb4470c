"""From raw samples to those that a recursion takes: screened, corrected, and prepared."""

from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.methods.plan import Plan
from estimators.methods.recursion import Recursion
from estimators.model.calibrated import Calibrated, Notch
from estimators.model.structure import Input, Sensor
from estimators.signals.conditioning import Conditioned, Conditioner
from estimators.signals.correction import Correction
from estimators.signals.faults import Fault

UNRESOLVED_WIDTH, NOTCHED_BELOW_TURN = 0.4, 3.0
"""A mode too fast for a recursion is notched out, unless it is at half the rate or above."""
FAINT = 0.2
"""Below this share of the calibration's amplitude friction rules, and a frame counts as at rest."""
WARM_UP_CYCLES = 8
"""Of the first mode. New filters are given so many past cycles first."""


class Intake:
    """Call it on successive blocks of [every floor's acceleration, inputs, displacements]."""

    def __init__(self, plan: Plan, recursion: Recursion) -> None:
        model, floors = plan.model, range(1, plan.structure.floors + 1)
        self._model, self._prepare = model, recursion.prepare
        self._condition = Conditioner(model, recursion.settling)
        self._correct: Correction | None = None
        self._faint = 0.0
        self._noise, self.scale = 0.0, 1.0
        """The correction multiplies the floors' mean square by `scale`."""
        every: list[Sensor] = [("acceleration", floor) for floor in floors]
        every += [each.sensor for each in plan.sensors.inputs or [Input("base")]]
        every += [("displacement", floor) for floor in floors if model.displacement_measured]
        read = [*model.sensed, *model.inputs["read"], *[True] * len(floors)]
        self._sensors = [sensor if has else None for sensor, has in zip(every, read, strict=False)]
        self._kept = round(WARM_UP_CYCLES * 2 * np.pi / model.omega[0] / model.dt)
        self._recent = np.zeros((0, len(every)))

    def __call__(self, block: Floats) -> tuple[Conditioned, Floats]:
        """Also gives the floors' accelerations."""
        data, n = self._condition(block), len(self._model.mass)
        self._recent = np.concatenate([self._recent, data.signal[-self._kept :]])[-self._kept :]
        if correct := self._correct:
            scale = self.scale
            scales = np.where([each is None for each in self._sensors], scale, correct.gains**-2)
            noise = np.ascontiguousarray(data.noise[:, correct.sources] * scales)
            floors = noise[:, :n][:, self._model.sensed].mean(axis=1, keepdims=True)
            noise[:, :n] += np.maximum(self._noise - floors, 0)
            level = scale * data.level * (data.level > self._faint)
            data = data._replace(signal=correct(data.signal), noise=noise, level=level)
        return data._replace(signal=self._prepare(data.signal)), data.signal[:, :n]

    def can_correct(self, model: Calibrated) -> bool:
        """Whether it reads every channel that one of its own is swapped with."""
        own = (reading for sensor, reading in model.readings.items() if sensor in self._sensors)
        return all(each.source in self._sensors for each in own if each.source)

    def correct(self, model: Calibrated, recursion: Recursion) -> None:
        """From now on read the sensors as this model has them, for this recursion."""
        omega, dt = recursion.model.omega, self._model.dt
        turn = float(np.sqrt(omega[0] * omega[-1])) * dt
        unresolved = omega[
            (omega * dt > recursion.fastest_turn) & (omega * dt < NOTCHED_BELOW_TURN)
        ]
        notches = *model.notches, *(Notch(each, 0.0, UNRESOLVED_WIDTH) for each in unresolved)
        self._correct = Correction(replace(model, notches=notches), self._sensors, 1 / dt, turn)
        self.scale = float(np.mean(self._correct.gains[: len(omega)][self._model.sensed] ** -2))
        self._prepare, self._noise = recursion.prepare, model.noise
        self._faint = FAINT**2 * model.level
        self._prepare(self._correct(self._recent))

    def faults(self) -> list[Fault]:
        """What the screening has found."""
        return self._condition.screen.faults(self._sensors, self._model.dt)
