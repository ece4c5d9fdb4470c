"""What every reader makes of a file: named columns, before anyone knows what they measure."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from drivers.rig import Floats

MOST_BYTES = 2_000_000_000
MOST_COLUMNS = 1024

_BRACKETED = re.compile(r"(.*?\S)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))\s*", re.DOTALL)

SPECTRUM = "it is a spectrum, not a time history"


class FormatError(Exception):
    """What is wrong with a file, as a phrase that can follow the file's name."""


@dataclass
class Column:
    """One column or channel of a file.

    Attributes:
        values: NaN where a cell is empty or is not a number.
        unit: As the file spells it.
        aliases: Other names by which a setup may call it.
        step: The seconds between samples, if the file says.
        stamps: Whether the values were dates or times of day, and are now seconds.
        problem: Why it cannot serve as a signal. That matters only if a setup asks for it.
    """

    name: str
    values: Floats
    unit: str = ""
    aliases: tuple[str, ...] = ()
    step: float | None = None
    stamps: bool = False
    problem: str = ""


@dataclass
class Sheet:
    """A file's columns. `place` names a row for the user, and `named` is False with no header."""

    columns: list[Column]
    warnings: list[str] = field(default_factory=list)
    place: Callable[[int], str] = lambda row: f"sample {row + 1}"
    named: bool = True

    def find(self, name: str) -> Column | None:
        """The column of this name: exactly, or else whatever the case and the spacing."""
        for spell in (str, plain_name):
            for names in (lambda c: (c.name,), lambda c: c.aliases):
                found = [c for c in self.columns if spell(name) in map(spell, names(c))]
                if len(found) > 1:
                    others = [c.aliases[0] for c in found if c.aliases]
                    hint = f"; call one {' or '.join(map(repr, others[:3]))}"
                    unique = len(set(others)) == len(found)
                    raise FormatError(f"{len(found)} columns are called {name!r}{hint * unique}")
                if found:
                    return found[0]
        return None


def plain_name(name: str) -> str:
    """A name without what people vary: case, spaces, and the form of accents."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """A heading such as ``a1 [g]`` or ``a1 (g)`` as its name and its unit."""
    match = _BRACKETED.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading.strip(), "")
