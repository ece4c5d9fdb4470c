"""The stand-in under its former name."""

from tests.drivers.stand_in import StandIn as Cdaq

VALVES = ["cDAQ1Mod4/port0/line0", "cDAQ1Mod4/port0/line1"]
__all__ = ["VALVES", "Cdaq"]
