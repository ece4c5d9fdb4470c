"""The latest samples of a stream, screened as they come, so that any part can be fitted."""

import numpy as np

from estimators.arrays import Floats
from estimators.fitting.solution import NoFitError
from estimators.fitting.stretch import Screened
from estimators.methods.building import build_model
from estimators.model.structure import Sensors, Structure
from estimators.signals.faults import Fault
from estimators.signals.sweeps import Sweeps

DRIVEN_ABOVE, MOVING_ABOVE = 0.04, 0.15
"""The share of its strongest RMS that an input must have, or with none measured, the response."""
SWELLING = 3.0, 6.0
"""The same two's power in the last quarter of some samples, over that in the first half."""
BLIND_AFTER = 3.0
"""Seconds."""


class Recent:
    """Keeps at least `keep` samples of the channels of `Sensors.signals`, and any displacements.

    Attributes:
        end: The number of samples so far.
        shaken: In how many of them the frame was shaken.
        driven_until: The last sample at which the frame was driven, and not just ringing down.
        glided: The last sample at which the motion was a tone that glides, as in a sweep.
        energy: The sum of their mean square accelerations.
    """

    def __init__(self, structure: Structure, sensors: Sensors, keep: int) -> None:
        from estimators.signals.conditioning import Conditioner  # Numba is slow to load

        unknown = not all(each.measured for each in sensors.inputs)
        model = build_model(structure, sensors, unknown_input=unknown)
        model.inputs["read"][: len(sensors.inputs)] = [each.measured for each in sensors.inputs]
        self._condition, self._places = Conditioner(model, 0.0), sensors.places(structure)
        self._width, self._dt = structure.floors + len(model.inputs), model.dt
        named = dict(zip(self._places, sensors.signals(structure), strict=True))
        self._sensors = [named.get(column) for column in range(self._width)]
        self._keep, self._parts, self._kept = keep, list[tuple[Floats, ...]](), 0
        self.end, self.shaken, self.energy, self.driven_until = 0, 0, 0.0, 0
        self._inputs, self._strongest = int(sensors.sensed(structure).sum()), 0.0
        self._bad_for, self.glided = 0.0, -1
        self._watched = self._places[self._inputs :][:1] or self._places
        self._sweeps = Sweeps(sensors.rate, float(structure.frequencies()[0]), len(self._watched))

    def add(self, signals: Floats, displacement: Floats | None = None) -> None:
        """Take the next rows."""
        block = np.zeros((len(signals), self._width))
        block[:, self._places] = signals
        signal, noise, level, bad_for, retract = self._condition(block)
        moved = signals[:, :0] if displacement is None else displacement
        rows = block[:, self._places], moved, noise[:, self._places], level, bad_for, retract
        self._parts.append(rows)
        self.end, self._kept = self.end + len(block), self._kept + len(block)
        self.shaken += int(np.count_nonzero(level))
        self.energy += float(level.sum())
        if len(block):
            self._bad_for = float(bad_for[-1])
        self._sweeps(signal[:, self._watched])
        if self._sweeps.sweeping:
            self.glided = self.end
        if level.any():
            inputs = signal[:, self._places[self._inputs :]]
            power = np.mean(inputs**2, axis=0) if inputs.size else level.mean() * np.ones(1)
            self._strongest = np.maximum(self._strongest, power)
            least = DRIVEN_ABOVE if inputs.size else MOVING_ABOVE
            if np.any(power > least**2 * self._strongest):
                self.driven_until = self.end
        while self._kept - len(self._parts[0][0]) >= self._keep:
            self._kept -= len(self._parts.pop(0)[0])

    @property
    def may_be_swept(self) -> bool:
        """Whether the motion is a sweep's, or a tone's that may turn out to be one."""
        return self._sweeps.possible

    def between(self, start: int, stop: int) -> Screened:
        """What is kept of these samples. Raises `NoFitError` unless some are good, and shaken."""
        first, parts = self.end, []
        for part in reversed(self._parts):
            if first <= start:
                break
            first -= len(part[0])
            parts.append(part)
        if not parts:
            raise NoFitError("the frame was not shaken enough")
        samples, moved, noise, level, bad_for, retract = map(
            np.concatenate, zip(*parts[::-1], strict=True)
        )
        good, rows = bad_for == 0, slice(max(start - first, 0), max(stop - first, 0))
        for row in np.flatnonzero(retract):
            good[max(row - int(retract[row]), 0) : row] = False
        good, level = good[rows], level[rows]
        if not (good & (level > 0)).any():
            raise NoFitError(
                "the frame was not shaken enough" if good.all() else "a sensor is faulty"
            )
        return Screened(
            samples[rows],
            moved[rows],
            np.median(noise[rows][level > 0], 0),
            good,
            level,
            max(start, first),
        )

    def is_swelling(self, samples: Floats) -> bool:
        """Whether the input, or with none measured the response, still grows fast at the end."""
        inputs, count = samples[:, self._inputs :], len(samples)
        signals = np.nan_to_num(inputs if inputs.size else samples)
        early, late = (each.var(axis=0) for each in (signals[: count // 2], signals[-count // 4 :]))
        return bool(np.all(late > SWELLING[not inputs.size] * early))

    def shaken_since(self, sample: int) -> int:
        """In about how many of the samples since this one the frame was shaken."""
        first, count = self.end, 0
        for *_, level, _, _ in reversed(self._parts):
            if first <= sample:
                break
            first -= len(level)
            count += int(np.count_nonzero(level[max(sample - first, 0) :]))
        return count

    def start_of(self, shaken: int) -> int:
        """Where the latest so many samples of shaking begin."""
        first = self.end
        for *_, level, _, _ in reversed(self._parts):
            first, shaken = first - len(level), shaken - int(np.count_nonzero(level))
            if shaken <= 0:
                break
        return first

    def dead(self) -> Fault | None:
        """The latest fault, if the samples have been bad for too long to say what the frame is."""
        found = self.faults() if self._bad_for > BLIND_AFTER else []
        lasting = [each for each in found if each.kind in ("dead", "stuck")] or found
        return max(lasting, key=lambda fault: fault.time, default=None)

    def faults(self) -> list[Fault]:
        """What has been wrong with the samples."""
        return self._condition.screen.faults(self._sensors, self._dt)


def screened(structure: Structure, sensors: Sensors, signals: Floats) -> Screened:
    """A whole record. Raises `NoFitError` as `Recent.between` does."""
    recent = Recent(structure, sensors, len(signals) + 1)
    recent.add(signals)
    return recent.between(0, len(signals))
