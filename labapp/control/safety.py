"""The limits on what goes out and what comes in. They are the same for every rig."""

from typing import NamedTuple

import numpy as np

from drivers.rig import CLIPPING as CLIPPING
from drivers.rig import Flags, Floats
from labapp.events import Event
from labapp.setups.setup import Setup

REPEAT = 60.0
"""Seconds before the same warning is given again."""


class AbortError(Exception):
    """A limit was passed, and the test must stop at once. The message says which."""


class Watched(NamedTuple):
    """A channel or a drift. The levels are in `unit`, which is `scale` in SI."""

    name: str
    title: str
    """What a sentence calls it."""
    unit: str
    scale: float
    warn: float | None
    abort: float | None
    channels: list[int]
    """Those that it is measured by."""

    def values(self, block: Floats) -> Floats:
        """Its readings in a block of all the channels, in its unit."""
        return np.asarray(np.diff(block[:, self.channels], prepend=0)[:, -1] / self.scale)


def watched(setup: Setup) -> list[Watched]:
    """Every channel, and then each storey's drift if the displacements give it."""
    found = [
        Watched(c.name, f"Channel {c.name!r}", c.unit_name, c.scale, c.warn, c.abort, [at])
        for at, c in enumerate(setup.channels)
    ]
    levels = setup.safety.drift_warn, setup.safety.drift_abort
    warn, abort = (level and 1000 * level for level in levels)
    floors = list(setup.columns("displacement").values())
    for storey in range(1, len(floors) + 1) if len(floors) == setup.floors else ():
        names, ends = (f"drift {storey}", f"Storey {storey}'s drift"), floors[:storey][-2:]
        found.append(Watched(*names, "mm", 1e-3, warn, abort, ends))
    return found


class Guard:
    """Checks each block in the thread that owns the rig.

    Args:
        aborting: With the shaker off there is nothing to stop, and an abort level only warns.

    Attributes:
        overloaded: The channels that have clipped so far.
    """

    def __init__(self, setup: Setup, *, aborting: bool = True) -> None:
        self._rate, self._ceiling = setup.sample_rate, setup.safety.drive_ceiling
        self._watched, self._warned, self._aborting = watched(setup), dict[str, int](), aborting
        self.overloaded = np.zeros(len(setup.channels), dtype=bool)

    def limit(self, drive: Floats, start: int) -> tuple[Floats, list[Event]]:
        """The drive within its ceiling, and any warning. `start` is its first sample."""
        if not np.isfinite(drive).all():
            raise AbortError("The drive signal was not a number.")
        text = f"The drive was clipped at its ceiling of {self._ceiling:g} V."
        warnings = self._once("drive", start, np.abs(drive) > self._ceiling, text)
        return drive.clip(-self._ceiling, self._ceiling), warnings

    def check(self, block: Floats, start: int, clipped: Flags) -> list[Event]:
        """The warnings in a block of all the channels. Raises `AbortError` at an abort level.

        Where an abort level is set, a reading that is clipped or missing aborts too, for the true
        value could be anything. Only the rig can say what is `clipped`: its filters may hide a
        sensor that sits on its rail.
        """
        warnings = []
        for at in np.flatnonzero(clipped.any(axis=0)):
            self.overloaded[at] = True
            text = f"{self._watched[at].title} reached the end of its range, and is clipped."
            warnings += self._once(text, start, clipped[:, at], text)
        for each in (each for each in self._watched if each.warn or each.abort):
            sizes = np.abs(each.values(block))
            reached = f"{each.title} reached {sizes.max():.3g} {each.unit}"
            if each.abort and sizes.max() >= each.abort:
                text = f"{reached}; its abort level is {each.abort:g} {each.unit}."
                if self._aborting:
                    raise AbortError(text)
                warnings += self._once(each.title, start, sizes >= each.abort, text)
            blind = np.isnan(sizes).any() or clipped[:, each.channels].any()
            if each.abort and blind and self._aborting:
                raise AbortError(
                    f"{each.title} has an abort level, but its reading is clipped or lost."
                )
            if each.warn:
                text = f"{reached}; its warning level is {each.warn:g} {each.unit}."
                warnings += self._once(each.title, start, sizes >= each.warn, text)
        return warnings

    def _once(self, key: str, start: int, over: Flags, text: str) -> list[Event]:
        if not over.any() or start - self._warned.get(key, -np.inf) < REPEAT * self._rate:
            return []
        self._warned[key] = start
        return [Event(start + int(over.argmax()), "warning", text)]
