"""What every reader makes of a file: columns, each with what the file states about it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from drivers.rig import Floats

MOST_BYTES = 2_000_000_000
"""Of a file, and of any one array in it once that is unpacked."""
MOST_COLUMNS = 1024
SPECTRUM = "it is a spectrum, not a time history"

Wanted = Collection[str] | None
"""The names that will be asked for, so that a reader may skip the rest. None means all."""

_BRACKETED = re.compile(r"(.*?\S)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))\s*", re.DOTALL)


class FormatError(Exception):
    """What is wrong with a file, as a phrase that can follow the file's name."""


class Start(NamedTuple):
    """When a channel's first sample was taken.

    Attributes:
        seconds: Since midnight if `of_day`, and otherwise since some zero of the logger's.
        date: The numbers of the date in rising order, whichever way it was written.
    """

    seconds: float = 0.0
    of_day: bool = False
    date: tuple[int, ...] = ()


class StatedClock(NamedTuple):
    """An even clock that a file gives as a number, and not as a column of times.

    Attributes:
        source: What gives it, such as ``wf_increment``.
        step: Seconds between samples.
        own: Whether it is stated for this very channel, and not for the file at large.
        pauses: For each pause, the row after it and the number of samples that it lasts.
        problem: Why it cannot be used.
        sure: Whether its name can mean nothing else. A bare ``rate`` may be a shaft's.
        rival: What gives another rate, less surely.
    """

    source: str
    step: float
    own: bool = False
    pauses: tuple[tuple[int, int], ...] = ()
    problem: str = ""
    sure: bool = True
    rival: str = ""


@dataclass(eq=False)
class Group:
    """Columns that belong together, and among which a channel's time is looked for.

    Attributes:
        place: Names a row for the user.
        table: Whether they stand side by side, so that their order means something.
        outer: Where to look next, as from a struct to the workspace around it.
        interrupted: Where the file hints at a pause, which only a time column could measure.
    """

    columns: list["Column"] = field(default_factory=list)
    place: Callable[[int], str] = lambda row: f"sample {row + 1}"
    table: bool = False
    outer: "Group | None" = None
    interrupted: str = ""

    def add(self, column: "Column") -> "Column":
        """Make the column one of the group."""
        column.group = self
        self.columns.append(column)
        return column


@dataclass(eq=False)
class Column:
    """One column or channel of a file. Its values are read when they are asked for.

    Attributes:
        source: Where in the file it is.
        load: Gives so many of the first values, as a new array. What is not a number is NaN.
        unit: As the file spells it.
        scale: What one of the values is in that unit.
        hint: A unit that the file gives for no column in particular.
        aliases: Other names by which a setup may call it. The first is its own alone.
        clues: What else the file says in figures, any of which might be its rate.
        stamps: Whether the values were dates or times of day, and are now seconds.
        problem: Why it cannot serve as a signal.
        notes: Warnings. Like `problem`, they matter only if a setup asks for the column.
    """

    name: str
    source: str
    length: int
    load: Callable[[int], Floats]
    unit: str = ""
    scale: float = 1.0
    hint: str = ""
    aliases: tuple[str, ...] = ()
    clock: StatedClock | None = None
    clues: Sequence[str] = ()
    start: Start | None = None
    stamps: bool = False
    problem: str = ""
    notes: list[str] = field(default_factory=list)
    group: Group = field(default_factory=Group, repr=False)

    @property
    def values(self) -> Floats:
        """All the values, as a new array."""
        if reason := too_large(8 * self.length):
            raise FormatError(f"{self.name!r} cannot be read: {reason}")
        return self.head(self.length)

    @property
    def step(self) -> float | None:
        """The seconds between samples, if the file says."""
        return self.clock.step if self.clock else None

    def head(self, count: int) -> Floats:
        """At most so many of the first values."""
        return self.load(min(count, self.length))


@dataclass
class Sheet:
    """A file's columns.

    Attributes:
        unnamed: The columns that may be taken in a setup's order, for want of headings.
        refusals: Names that the file has but that cannot be read, each with the reason.
        doubts: Names that lead to one of several columns, each with a warning.
        files: The files, if it is made of several.
    """

    columns: list[Column]
    warnings: list[str] = field(default_factory=list)
    unnamed: list[Column] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    files: Sequence[Path] = ()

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
        for refused, reason in self.refusals.items():
            if is_within(name, refused):
                raise FormatError(reason)
        return None


def combined(parts: Mapping[str, Sheet], noun: str, *, first_wins: bool) -> Sheet:
    """Worksheets, or files, as one sheet. Any column may be called ``part/name``.

    A name that several parts have is ambiguous, or with `first_wins` means the first part's.
    """
    whole, holders = Sheet([]), dict[str, list[str]]()
    for title, part in parts.items():
        for name in {plain_name(n) for c in part.columns for n in (c.name, *c.aliases)}:
            holders.setdefault(name, []).append(title)
    for title, part in parts.items():
        for column in part.columns:
            names = (column.name, *column.aliases)
            bare = [n for n in names if not first_wins or holders[plain_name(n)][0] == title]
            for name in bare if first_wins else ():
                if others := holders[plain_name(name)][1:]:
                    whole.doubts[plain_name(name)] = (
                        f"{name!r} was read from the {noun} {title!r}. "
                        f"For the one in {others[0]!r}, call it {f'{others[0]}/{name}'!r}."
                    )
            if len(holders[plain_name(column.name)]) > 1:
                column.name = f"{title}/{column.name}"
            column.aliases = (*(f"{title}/{name}" for name in names), *bare)
            column.source = f"{noun} {title!r}, {column.source}"
            column.notes += [f"{noun.capitalize()} {title!r}: {text}" for text in part.warnings]
        whole.columns += part.columns
        for name, reason in part.refusals.items():
            for spelling in (name, f"{title}/{name}"):
                whole.refusals.setdefault(spelling, f"in the {noun} {title!r}, {reason}")
    return whole


def plain_name(name: str) -> str:
    """A name without what people vary: case, spaces, and the form of accents."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_within(name: str, whole: str) -> bool:
    """Whether the name is that of `whole` or of a part of it, as ``s.x`` and ``s(:,2)`` are."""
    name, whole = plain_name(name), plain_name(whole)
    return name.startswith(whole) and name[len(whole) :][:1] in ("", ".", "(", "{", "/")


def split_unit(heading: str) -> tuple[str, str]:
    """A heading such as ``a1 [g]`` or ``a1 (g)`` as its name and its unit."""
    match = _BRACKETED.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading.strip(), "")


def too_large(size: float) -> str:
    """Why something that unpacks to so many bytes is not read, or nothing if it is."""
    limit = f"the limit is {MOST_BYTES / 1e9:g} GB"
    return f"it unpacks to {size / 1e9:.1f} GB, and {limit}" if size > MOST_BYTES else ""


def held(values: Floats) -> Callable[[int], Floats]:
    """The `load` of a column whose values are in memory."""
    return lambda count: values[:count].astype(float)
