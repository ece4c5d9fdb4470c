"""Track each storey's stiffness from vibration records: arrays in, arrays out, SI units."""

from typing import TYPE_CHECKING

from estimators.damage import Damage, Finding, joint_verdict
from estimators.faults import CONDITIONS, Fault
from estimators.methods import CannotRunError, Method
from estimators.registry import METHODS
from estimators.structure import Sensors, Structure

if TYPE_CHECKING:
    from estimators.kernels.base import Recursion
    from estimators.tracker import Estimates, Tracker

__all__ = [
    "CONDITIONS",
    "METHODS",
    "CannotRunError",
    "Damage",
    "Estimates",
    "Fault",
    "Finding",
    "Method",
    "Recursion",
    "Sensors",
    "Structure",
    "Tracker",
    "joint_verdict",
]


def __getattr__(name: str) -> object:
    """Numba takes half a second to load, so it waits until something is to be tracked."""
    if name in ("Estimates", "Recursion", "Tracker"):
        from estimators import tracker

        return getattr(tracker, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
