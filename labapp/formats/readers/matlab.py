"""The signals among MATLAB's variables: vectors, matrices, structs and cells, as Simulink's too."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from drivers.rig import Floats
from labapp.formats.readers.mat_files import Array, Items, Node, Unread, variables_of
from labapp.formats.readers.statements import agreed
from labapp.formats.sheet import (
    MOST_COLUMNS,
    SPECTRUM,
    Column,
    FormatError,
    Group,
    Sheet,
    StatedClock,
    Wanted,
    is_within,
    plain_name,
)
from labapp.formats.timing.names import is_frequency, is_time, last_part, words_of

_RATE = re.compile(r"fs|sr|rate|(time)?s(amp(le|ling)?)?(rate|freq(uency)?)")
_STEP = re.compile(r"dt|ts|(time|sample)step|sampletime")


@dataclass(eq=False)
class _Scope:
    """The workspace, a struct or a cell. A signal takes its time from the nearest that has one."""

    outer: "_Scope | None"
    group: Group
    clocks: list[tuple[str, StatedClock]] = field(default_factory=list)
    """Each rate or step, after the signal that its name points to, as ``acc`` in ``fs_acc``."""
    signals: list[Column] = field(default_factory=list)


def read_mat(path: Path, wanted: Wanted = None) -> Sheet:
    """Signals are called as in MATLAB: ``x``, ``s.x``, ``m(:,2)``, ``c{1}``, ``s(2).values``.

    A scalar such as ``fs`` or ``dt`` gives the rate. Text called ``label`` or ``unit`` beside a
    struct's signal, or ``names`` and ``units`` beside a matrix, names them and gives their units.
    """
    variables = variables_of(path)
    packed = {k: v.unpack for k, v in variables.items() if isinstance(v, Unread) and v.unpack}
    for name in [name for name in packed if any(is_within(each, name) for each in wanted or ())]:
        variables[name] = packed.pop(name)()
    sheet = signals_among(variables)
    known = {plain_name(name) for c in sheet.columns for name in (c.name, *c.aliases)}
    if packed and not (wanted and known >= set(map(plain_name, wanted))):
        sheet = signals_among(variables | {name: unpack() for name, unpack in packed.items()})
    return sheet


def signals_among(variables: Mapping[str, Node]) -> Sheet:
    """The columns of some variables, each with the rate that stands nearest to it."""
    return _Workspace(variables).sheet


class _Workspace:
    def __init__(self, variables: Mapping[str, Node]) -> None:
        self.sheet, self._scopes = Sheet([]), list[_Scope]()
        self._scalars, elsewhere = list[str](), _Scope(None, Group())
        self._enter(variables, "", elsewhere)
        self._share(elsewhere)
        for scope in self._scopes:
            for column in scope.signals:
                _give_clock(column, scope)
                column.clues = self._scalars
        self._mark_spectra()
        if all("(:," in column.name for column in self.sheet.columns):
            self.sheet.unnamed = list(self.sheet.columns)

    def _enter(self, members: Mapping[str, Node], prefix: str, outer: _Scope) -> None:
        """Take a struct's fields, or a cell's items, whose names then have their brackets."""
        self._scopes.append(scope := _Scope(outer, Group(outer=outer.group)))
        for key, node in members.items():
            name = prefix + ("." if prefix and key[0] not in "({" else "") + key
            if isinstance(node, dict):
                self._enter(node, name, scope)
            elif isinstance(node, Items):
                left, right = tuple(node.brackets)
                items = {f"{left}{at}{right}": item for at, item in enumerate(node.items, 1)}
                self._enter(items, name, scope)
            elif isinstance(node, Unread):
                self._refuse(name, node.reason)
            elif isinstance(node, Array) and not node.shape:
                scope.clocks += (clocks := _clock(name, key, node))
                self._scalars += [] if clocks else [f"{name} = {float(node.read(())):g}"]
            elif isinstance(node, Array) and 0 not in node.shape:
                self._take(name, key, node, scope, members)
        signals = [column for column in scope.signals if not is_time(last_part(column.name))]
        if prefix and len({column.name.partition("(:,")[0] for column in signals}) == 1:
            for column in signals:
                column.unit = column.unit or _text(members, "unit", "units")
                if len(signals) == 1:
                    column.aliases += tuple(filter(None, [_text(members, "label", "name")]))

    def _refuse(self, name: str, reason: str) -> None:
        self.sheet.refusals[name] = f"the variable {name!r} cannot be read: {reason}"

    def _take(
        self, name: str, key: str, array: Array, scope: _Scope, beside: Mapping[str, Node]
    ) -> None:
        size, width = " × ".join(map(str, array.shape)), min(array.shape)
        if len(array.shape) > 2:
            return self._refuse(
                name, f"it is {size}, and a signal is a vector or a matrix's column"
            )
        if len(array.shape) == 2 and width > MOST_COLUMNS:
            return self._refuse(name, f"it is {size}, and the limit is {MOST_COLUMNS} columns")
        if len(array.shape) == 1:
            column = Column(name, name, width, lambda count: array.read((slice(count),)))
            single = re.sub(r"(?<![)}])\.(?=\w+$)", "(1).", name)  # Simulink's lone signals(1)
            column.aliases = (key, single) if key[0] not in "({" else ()
            columns = [scope.group.add(column)]
        else:
            table = Group(table=True, outer=scope.group)
            names, units = (_texts(beside, label, width) for label in ("names", "units"))
            columns = []
            for at in range(width):
                place, load = f"{name}(:,{at + 1})", partial(_vector, array, at)
                column = Column(names[at] or place, place, max(array.shape), load, units[at])
                column.aliases = (place, *[f"{name}({at + 1},:)"] * (array.shape[0] == width))
                columns.append(table.add(column))
        for column in columns:
            column.source = f"variable {column.source}"
            column.problem = SPECTRUM * array.complex
        scope.signals += columns
        self.sheet.columns += columns
        return None

    def _share(self, elsewhere: _Scope) -> None:
        """A struct with no signals of its own may hold everyone's time or rate."""
        busy = set()
        for scope in self._scopes[::-1]:  # each after those within it
            if scope in busy or not all(is_time(last_part(c.name)) for c in scope.signals):
                busy |= {scope, scope.outer}
        for scope in (each for each in self._scopes[1:] if each not in busy):
            elsewhere.clocks += scope.clocks
            elsewhere.group.columns += scope.signals

    def _mark_spectra(self) -> None:
        """A vector as long as a frequency axis is a spectrum, unless a time is as long too."""
        columns = self.sheet.columns
        axes = {c.length for c in columns if is_frequency(last_part(c.name))}
        times = {c.length for c in columns if is_time(last_part(c.name))}
        for column in columns:
            if is_frequency(last_part(column.name)):
                column.problem = SPECTRUM
            elif column.length in axes - times and not column.problem:
                signed = not times and column.clock and _changes_sign(column)
                column.problem = "" if signed else SPECTRUM


def _changes_sign(column: Column) -> bool:
    try:
        values = column.head(20_000)
    except FormatError:
        return False
    return bool(0.1 < np.mean(values < 0) < 0.9)


def _vector(array: Array, at: int, count: int) -> Floats:
    """A matrix's signals run along its longer side."""
    rows, columns = array.shape
    return array.read((at, slice(count)) if rows < columns else (slice(count), at))


def _clock(name: str, key: str, scalar: Array) -> list[tuple[str, StatedClock]]:
    parts = key.split("_")
    readings = [("", key), ("_".join(parts[1:]), parts[0]), ("_".join(parts[:-1]), parts[-1])]
    readings.append((key[len(key.rstrip("0123456789")) :], key.rstrip("0123456789")))
    for signal, word in readings:
        rate, interval = _RATE.fullmatch(plain_name(word)), _STEP.fullmatch(plain_name(word))
        if (rate or interval) and 0 < (value := float(scalar.read(()))) < np.inf:
            own = bool(signal) or name != key
            step, sure = 1 / value if rate else value, plain_name(word) not in ("rate", "sr", "ts")
            return [(signal, StatedClock(repr(name), step, own, sure=sure))]
    return []


def _give_clock(column: Column, scope: _Scope) -> None:
    words, around = set(words_of(column.name)), scope
    while True:
        named = [
            clock for signal, clock in around.clocks if signal and set(words_of(signal)) <= words
        ]
        general = [clock for signal, clock in around.clocks if not signal]
        if clock := agreed(named or general):
            lengths = {each.length for each in around.signals}
            own = clock.own and around.outer is not None and bool(named or len(lengths) == 1)
            column.clock = clock._replace(own=own)
            if around.outer is None and not clock.problem:
                column.notes.append(
                    f"The file has no rate beside its signals, but {clock.source} gives "
                    f"{1 / clock.step:g} Hz. If that is not theirs, add [time] rate to the setup."
                )
            return
        if around.outer is None:
            return
        around = around.outer


def _text(members: Mapping[str, Node], *keys: str) -> str:
    texts = (node for key, node in members.items() if key.casefold() in keys)
    return next((text for text in texts if isinstance(text, str)), "")


def _texts(members: Mapping[str, Node], key: str, count: int) -> Sequence[str]:
    node = members.get(key)
    items = node.items if isinstance(node, Items) and len(node.items) == count else [""] * count
    return [item if isinstance(item, str) else "" for item in items]
