"""Rigs: a drive signal and valve commands go out, and blocks of samples come in. SI units."""

from drivers.rig import Rig, RigError

__all__ = ["Rig", "RigError"]
