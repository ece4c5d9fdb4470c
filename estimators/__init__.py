"""Track each storey's stiffness from vibration records: arrays in, arrays out, SI units."""

from estimators.damage.findings import Finding, joint_verdict
from estimators.damage.judge import Judge
from estimators.fitting.batch import BatchFit, fit_batch
from estimators.methods.estimates import Estimates
from estimators.methods.method import CannotRunError, Method
from estimators.methods.recursion import Recursion
from estimators.methods.registry import METHODS
from estimators.methods.settings import PaperSettings
from estimators.model.beams import Beams
from estimators.model.changes import Damage
from estimators.model.members import Members
from estimators.model.structure import Input, Sensors, Structure
from estimators.signals.faults import CONDITIONS, Fault
from estimators.tracker import Tracker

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
    "Members",
    "Method",
    "PaperSettings",
    "Recursion",
    "Sensors",
    "Structure",
    "Tracker",
    "fit_batch",
    "joint_verdict",
]
