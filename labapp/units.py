"""The units that channels may be in. Everything past the point of entry is SI."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from drivers.rig import GRAVITY, POUND, Quantity


class Unit(NamedTuple):
    """A unit, and its size in SI."""

    name: str
    quantity: Quantity
    size: float


UNITS = (
    Unit("m/s^2", "acceleration", 1.0),
    Unit("g", "acceleration", GRAVITY),
    Unit("mg", "acceleration", GRAVITY / 1000),
    Unit("cm/s^2", "acceleration", 0.01),
    Unit("mm/s^2", "acceleration", 0.001),
    Unit("in/s^2", "acceleration", 0.0254),
    Unit("ft/s^2", "acceleration", 0.3048),
    Unit("N", "force", 1.0),
    Unit("kN", "force", 1000.0),
    Unit("lbf", "force", POUND),
    Unit("kgf", "force", GRAVITY),
    Unit("m", "displacement", 1.0),
    Unit("cm", "displacement", 0.01),
    Unit("mm", "displacement", 0.001),
    Unit("um", "displacement", 1e-6),
    Unit("in", "displacement", 0.0254),
)
SI: dict[Quantity, str] = {unit.quantity: unit.name for unit in UNITS if unit.size == 1}
USUAL = SI | {"strain": "µm/m", "pressure": "MPa", "temperature": "°C", "other": ""}
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "mv": 0.001}
_TIMES = "s sec ms us μs µs hz"
_MOTIONS = "m/s mm/s cm/s cm/sec in/s deg rad deg/s °/s dps rad/s rad/s2 rad/s^2 rpm"
_OTHERS = "pa kpa mpa hpa bar psi °c degc ut µt μt gauss µm/m μm/m um/m με µε microstrain nm n·m"
OTHER_UNITS = frozenset((*VOLTS, *f"{_TIMES} {_MOTIONS} {_OTHERS}".split()))
"""Units that a file may state, and that no channel of the methods can be in."""

_ALIASES = {"gal": "cm/s2", "ms-2": "m/s2", "gs": "g", "g's": "g", "newton": "n", "newtons": "n"}
_ALIASES |= {"lb": "lbf", "lbs": "lbf", "pounds": "lbf", "inch": "in", "inches": "in"}
_ALIASES |= {"gals": "cm/s2", "cms-2": "cm/s2", "mms-2": "mm/s2", "g-force": "g", "milli-g": "mg"}
_ALIASES |= {"uε": "um/m", "microstrain": "um/m", "degc": "°c"}
_FACTOR = re.compile(r"[x×*]?\s*(?:10\^(-?\d)|(\d+(?:\.\d+)?(?:e[-+]?\d+)?))\s*[*x×·]?\s*(\D.*)")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("\N{MINUS SIGN}", "-")
    for mark in " ^*·()":
        text = text.replace(mark, "")
    text = text.replace("sec", "s").replace("/s/s", "/s2").replace("\N{GREEK SMALL LETTER MU}", "u")
    return _ALIASES.get(text, text)


_BY_SPELLING = {_plain(unit.name): unit for unit in UNITS}


def find_unit(text: str) -> Unit | None:
    """The unit that this spells, in any of the usual ways (``m/s²``, ``M/S2``, ``m s^-2``)."""
    return _BY_SPELLING.get(_plain(text))


def same_unit(one: str, other: str) -> bool:
    """Whether two texts spell one unit, known or not."""
    return _plain(one) == _plain(other)


def split_factor(text: str) -> tuple[float, str]:
    """A unit such as ``0.01 g`` or ``x10 us``, as its factor and the rest."""
    if not (match := _FACTOR.fullmatch(text)):
        return 1.0, text
    return 10.0 ** int(match[1]) if match[1] else float(match[2]), match[3]


def stiffness_unit(stiffness: Sequence[float]) -> tuple[str, float]:
    """The unit in which to show a frame's stiffness, and its size in N/m."""
    least = min(stiffness)
    return ("MN/m", 1e6) if least >= 2e6 else ("kN/m", 1e3) if least >= 2e3 else ("N/m", 1.0)
