"""One method on a setup's samples, and where it stands."""

import time
from dataclasses import dataclass, replace

import estimators
from drivers.rig import Floats
from estimators import CONDITIONS, CannotRunError, Damage, Estimates, Fault
from estimators.methods.cues import Cues
from estimators.methods.registry import prepare
from estimators.model.changes import Resolution
from labapp.setups.setup import Setup


@dataclass(frozen=True, kw_only=True)
class MethodState:
    """Where one method stands. Immutable, so any thread may read it.

    Attributes:
        status: "ok", or else "cannot run" or "failed", with a `reason`.
        condition: One of `estimators.CONDITIONS`, at the latest sample.
        samples: How many it has taken in.
        seconds: The processor time that they took.
    """

    status: str = "ok"
    reason: str = ""
    condition: str = "not shaken"
    samples: int = 0
    seconds: float = 0.0
    determined: tuple[bool, ...] = ()
    notes: tuple[str, ...] = ()
    damage: tuple[Damage, ...] = ()
    faults: tuple[Fault, ...] = ()
    resolution: Resolution | None = None


def readiness(setup: Setup, method: str) -> MethodState:
    """Whether the setup's sensors allow a method, and which storeys it can determine."""
    try:
        plan = prepare(
            method, setup.first_guess(), setup.sensors(), setup.tracking.settings(method)
        )
    except CannotRunError as error:
        return MethodState(status="cannot run", reason=str(error))
    return MethodState(determined=tuple(plan.determined.tolist()), notes=plan.notes)


Progress = tuple[Estimates, MethodState]
"""A block's estimates, and where the method stands after it."""


class Follower:
    """Call it on successive rows of all the channels, with the judge's cues for them."""

    def __init__(self, setup: Setup, method: str) -> None:
        self._setup, settings = setup, setup.tracking.settings(method)
        self._tracker = estimators.Tracker(method, setup.first_guess(), setup.sensors(), settings)
        self._state = MethodState(determined=tuple(self._tracker.determined.tolist()))

    def __call__(self, block: Floats, cues: Cues) -> Progress:
        tracker, began = self._tracker, time.thread_time()
        tracker.cue(cues)
        estimates = tracker.process(*self._setup.split(block))
        self._state = replace(
            self._state,
            condition=CONDITIONS[estimates.condition[-1]],
            samples=self._state.samples + len(block),
            notes=tracker.notes,
            damage=tuple(tracker.damage),
            faults=tuple(tracker.faults),
            resolution=tracker.resolution,
            seconds=self._state.seconds + time.thread_time() - began,
        )
        return estimates, self._state
