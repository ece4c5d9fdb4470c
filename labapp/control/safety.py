"""The limits on what goes out and what comes in. They are the same for every rig."""

from typing import NamedTuple

import numpy as np

from drivers.rig import Floats
from labapp.events import Event
from labapp.setups.setup import Setup

CLIPPING = 0.98
"""A reading past this share of its range counts as clipped."""
REPEAT = 60.0
"""Seconds before the same warning is given again."""


class AbortError(Exception):
    """A limit was passed, and the test must stop at once. The message says which."""


class _Watched(NamedTuple):
    """A channel or a drift. The levels are in `unit`, which is `scale` in SI."""

    name: str
    unit: str
    scale: float
    warn: float | None
    abort: float | None
    channels: list[int]
    """Those that it is measured by."""


class Guard:
    """Checks each block in the thread that owns the rig. `ranges` are the channels', in SI."""

    def __init__(self, setup: Setup, ranges: Floats) -> None:
        self._rate, self._ceiling = setup.sample_rate, setup.safety.drive_ceiling
        self._ranges, self._warned = ranges, dict[str, int]()
        self._watched = [
            _Watched(f"Channel {c.name!r}", c.unit_name, c.scale, c.warn, c.abort, [at])
            for at, c in enumerate(setup.channels)
        ]
        levels = setup.safety.drift_warn, setup.safety.drift_abort
        warn, abort = (level and 1000 * level for level in levels)
        floors = list(setup.columns("displacement").values()) if any(levels) else []
        for storey in range(1, len(floors) + 1):
            ends = floors[max(storey - 2, 0) : storey]
            self._watched.append(
                _Watched(f"Storey {storey}'s drift", "mm", 1e-3, warn, abort, ends)
            )

    def limit(self, drive: Floats, start: int) -> tuple[Floats, list[Event]]:
        """The drive within its ceiling, and any warning. `start` is its first sample."""
        if not np.isfinite(drive).all():
            raise AbortError("The drive signal was not a number.")
        text = f"The drive was clipped at its ceiling of {self._ceiling:g} V."
        warnings = self._once("drive", start, np.abs(drive) > self._ceiling, text)
        return drive.clip(-self._ceiling, self._ceiling), warnings

    def check(self, block: Floats, start: int) -> list[Event]:
        """The warnings in a block of all the channels. Raises `AbortError` at an abort level.

        Where an abort level is set, a reading that is clipped or missing aborts too, for the true
        value could be anything.
        """
        clipped, warnings = np.abs(block) >= CLIPPING * self._ranges, []
        for at in np.flatnonzero(clipped.any(axis=0)):
            text = f"{self._watched[at].name} reached the end of its range, and is clipped."
            warnings += self._once(text, start, clipped[:, at], text)
        for name, unit, scale, warn, abort, channels in self._watched:
            if not (warn or abort):
                continue
            sizes = np.abs(np.diff(block[:, channels], prepend=0)[:, -1]) / scale
            reached = f"{name} reached {sizes.max():.3g} {unit}"
            if abort and sizes.max() >= abort:
                raise AbortError(f"{reached}; its abort level is {abort:g} {unit}.")
            if abort and (np.isnan(sizes).any() or clipped[:, channels].any()):
                raise AbortError(f"{name} has an abort level, but its reading is clipped or lost.")
            if warn:
                text = f"{reached}; its warning level is {warn:g} {unit}."
                warnings += self._once(name, start, sizes >= warn, text)
        return warnings

    def _once(self, key: str, start: int, over: np.ndarray, text: str) -> list[Event]:
        if not over.any() or start - self._warned.get(key, -np.inf) < REPEAT * self._rate:
            return []
        self._warned[key] = start
        return [Event(start + int(over.argmax()), "warning", text)]
