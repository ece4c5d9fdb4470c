"""A simulated frame behind the rig interface, read through imperfect sensors."""

import copy
import time
from collections.abc import Sequence

import numpy as np

from drivers.bodies import Body, Frame
from drivers.generators import Generator
from drivers.mishaps import Mishap, Mishaps
from drivers.physics import Motion
from drivers.rig import MODELLED, Floats, Quantity, Rig
from drivers.sensors import Imperfections, SimulatedSensors

STRAIN = 1e5
"""What a strain gauge reads for each metre of its floor's displacement."""
STEADY = {"pressure": 0.4, "temperature": 20.0, "other": 1.0}


def column(body: Body, quantity: Quantity, floor: int) -> int:
    """Where `Motion.advance` puts what a sensor reads."""
    floors, place = len(body.watched()), floor if quantity == "force" else floor or "base"
    if quantity != "force" and floor:
        return floor if quantity == "acceleration" else floors + floor
    others = [each.at for each in body.other_shakers]
    return 1 + 3 * floors + others.index(place) if place in others else 0


class SimulatedRig(Rig):
    """Answers the drive and the valves as they come. The same seed gives the same samples.

    Args:
        sensors: Each channel's quantity and floor.
        typical_drive: A stretch of drive at a typical level. A dry run with it sizes the sensors
            and the frame's flaws.
            Under ambient excitation only its length counts: the drive is then noise of 1 V RMS.
        paced: Whether to wait for the wall clock, as hardware would.
    """

    hardware, simulated = False, True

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
        mishaps: Sequence[Mishap] = (),
    ) -> None:
        self._mishaps = Mishaps(mishaps, rate, imperfections.mains, seed)
        self.motion = Motion(body, rate)
        self._rate, self._paced = rate, paced
        self._wind = np.random.default_rng([seed, 2]) if isinstance(body.shaker_at, tuple) else None
        floors = len(body.watched())
        self._steady = np.array([STEADY.get(quantity, 0.0) for quantity, _ in sensors])
        self._factors = np.where([q == "strain" for q, _ in sensors], STRAIN, self._steady == 0)
        self._columns = [
            column(body, q, floor) if q in MODELLED else column(body, "displacement", floor or 1)
            for q, floor in sensors
        ]
        self._generators = [
            Generator(each, rate, [seed, 5, index]) for index, each in enumerate(body.other_shakers)
        ]
        unused = copy.deepcopy(self._generators)
        dry_run = copy.deepcopy(self.motion).advance(self._pushes(typical_drive))
        self._generators = unused
        if isinstance(body, Frame) and body.nonlinear:
            from drivers.nonlinear import NonlinearStoreys  # Numba is slow to load

            drift = np.diff(dry_run[:, 1 + floors : 1 + 2 * floors], prepend=0)
            self.motion = Motion(body, rate, NonlinearStoreys(body, drift.std(axis=0)))
        swing = np.outer((-1.0) ** np.arange(len(dry_run)), self._steady / 10)
        typical = self._factors * dry_run[:, self._columns] + swing, dry_run[:, 0]
        self._sensors = SimulatedSensors(sensors, imperfections, rate, *typical, seed)
        self.ranges = self._sensors.ranges
        self.motion.advance(self._pushes(np.zeros(0)))  # compile before the clock starts
        self._samples, self._started, self._halted = 0, 0.0, False

    def open(self) -> dict[str, str]:
        return {}

    def start(self, drive: Floats) -> None:
        self._started = time.monotonic()

    def exchange(self, drive: Floats) -> Floats:
        start = self._samples
        drive = np.zeros(len(drive)) if self._halted else self._mishaps.amplified(drive, start)
        truth = self.motion.advance(self._pushes(drive))
        self._samples += len(drive)
        if self._paced:
            time.sleep(max(self._started + self._samples / self._rate - time.monotonic(), 0))
        values = self._factors * truth[:, self._columns] + self._steady
        return self._mishaps.read(self._sensors.read(values, truth[:, 0]), start)

    def set_valves(self, element: int, *, opened: bool) -> int:
        self.motion.set_valves(element, opened=opened)
        return self._samples

    def halt(self) -> None:
        self._halted = True

    def close(self) -> None:
        self.halt()

    def _pushes(self, drive: Floats) -> Floats:
        if self._wind:
            return self._wind.standard_normal((len(drive), self.motion.shakers))
        return np.column_stack([drive, *(generator(drive) for generator in self._generators)])
