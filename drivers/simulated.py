"""A simulated frame behind the rig interface, read through imperfect sensors."""

import copy
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.bodies import Body
from drivers.physics import Motion
from drivers.rig import Floats, Quantity, Rig


@dataclass(frozen=True, kw_only=True)
class Imperfections:
    """Each sensor's faults, in multiples of the RMS that it reads in a typical stretch of test."""

    noise: float
    offset: float
    """The standard deviation of the offsets over the sensors."""
    full_scale: float
    bits: int


def column(floors: int, quantity: Quantity, floor: int) -> int:
    """Where `Motion.advance` puts what a sensor reads."""
    if quantity == "force":
        return 0
    return floor if quantity == "acceleration" else floors + floor


class SimulatedRig(Rig):
    """Answers the drive and the valves as they come. The same seed gives the same samples.

    Args:
        sensors: Each channel's quantity and floor.
        typical_drive: A stretch of drive at the test's level. A dry run with it sizes the sensors.
            Under ambient excitation only its length counts: the drive is then noise of 1 V RMS.
        paced: Whether to wait for the wall clock, as hardware would.
    """

    hardware = False

    def __init__(
        self,
        body: Body,
        rate: float,
        sensors: Sequence[tuple[Quantity, int]],
        imperfections: Imperfections,
        *,
        typical_drive: Floats,
        seed: int,
        paced: bool,
    ) -> None:
        self.motion = Motion(body, rate)
        self._rate, self._paced = rate, paced
        self._wind = np.random.default_rng([seed, 2]) if isinstance(body.shaker_at, tuple) else None
        self._columns = [column(len(body.watched()), *sensor) for sensor in sensors]
        dry_run = copy.deepcopy(self.motion).advance(self._pushes(typical_drive))
        rms = dry_run[:, self._columns].std(axis=0)
        self._random = np.random.default_rng([seed, 1])
        self._noise = imperfections.noise * rms
        self._offset = imperfections.offset * rms * self._random.standard_normal(len(rms))
        self.ranges = imperfections.full_scale * rms
        self._count = self.ranges / 2 ** (imperfections.bits - 1)
        self._samples, self._started, self._halted = 0, 0.0, False

    def open(self) -> dict[str, str]:
        return {}

    def start(self, drive: Floats) -> None:
        self._started = time.monotonic()

    def exchange(self, drive: Floats) -> Floats:
        truth = self.motion.advance(self._pushes(np.zeros(len(drive)) if self._halted else drive))
        noise = self._noise * self._random.standard_normal((len(drive), len(self._columns)))
        reading = np.clip(truth[:, self._columns] + self._offset + noise, -self.ranges, self.ranges)
        self._samples += len(drive)
        if self._paced:
            time.sleep(max(self._started + self._samples / self._rate - time.monotonic(), 0))
        return np.asarray(np.round(reading / self._count) * self._count)

    def set_valves(self, element: int, *, opened: bool) -> int:
        self.motion.set_valves(element, opened=opened)
        return self._samples

    def halt(self) -> None:
        self._halted = True

    def close(self) -> None:
        self.halt()

    def _pushes(self, drive: Floats) -> Floats:
        return (
            self._wind.standard_normal((len(drive), self.motion.shakers)) if self._wind else drive
        )
