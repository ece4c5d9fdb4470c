"""Track each storey's stiffness from vibration records: arrays in, arrays out, SI units."""

from estimators.batch.fit import BatchFit, fit_batch
from estimators.damage import Damage, Finding, joint_verdict
from estimators.estimates import Estimates
from estimators.faults import CONDITIONS, Fault
from estimators.frames.beams import Beams
from estimators.methods import CannotRunError, Method
from estimators.recursion import Recursion
from estimators.registry import METHODS
from estimators.settings import PaperSettings
from estimators.structure import Input, Sensors, Structure
from estimators.tracker import Tracker
from estimators.verdict.judge import Judge

__all__ = [
    "CONDITIONS",
    "METHODS",
    "BatchFit",
    "Beams",
    "CannotRunError",
    "Damage",
    "Estimates",
    "Fault",
    "Finding",
    "Input",
    "Judge",
    "Method",
    "PaperSettings",
    "Recursion",
    "Sensors",
    "Structure",
    "Tracker",
    "fit_batch",
    "joint_verdict",
]
