"""What the lines above a table state: its rate, its start, its unit, or a scale."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from labapp.formats.cells import number, start_of
from labapp.formats.sheet import Start, StatedClock
from labapp.formats.timing.names import SECONDS, time_unit
from labapp.units import VOLTS, find_unit

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "s/s": 1.0, "sa/s": 1.0, "ks/s": 1e3, "ksa/s": 1e3}
_HERTZ |= {"sps": 1.0, "samples/s": 1.0, "samples/sec": 1.0, "samples/second": 1.0}
_RATE = r"(?:sampl(?:e|ing)?|scan|acquisition|mess|abtast)[ _-]?(?:rate|freq(?:uency|uenz)?)|fs"
_STEP = (
    r"sampl(?:e|ing)?[ _-]?(?:interval|period|time|step)|time[ _]?(?:step|interval|increment)"
    r"|delta[ _]?[tx]|dt"
)
_CLOCK = re.compile(
    rf"(?:(?<![a-z])(?:(?P<rate>{_RATE})|{_STEP})|^\W*(?:(?P<bare>rate)|increment|interval|sampling))"
    r"\.?\s*(?:[\[(](?P<before>[^\])]*)[\])])?[\s:=]*"
    r"(?P<value>[.,]?\d[\d.,]*(?:e[-+]?\d+)?)(?![\d:/])\s*[\[(]?(?P<after>[a-zµμ/]*)",
    re.IGNORECASE,
)
_SURE = re.compile(rf"(?<![a-z])(?:{_RATE}|{_STEP}|sampling)", re.IGNORECASE)
_START = re.compile(r"\W*(?:start|trigger|begin|t0\b|date\W?time)", re.IGNORECASE)
_UNIT = re.compile(r"\b(?:units?|einheit)\b(?:\s+(?:of|in|are|is))*[\s:=]*[\[(]?([^\s\])]+)", re.I)
_SCALE = re.compile(
    r"\W*(?:\w+[ _]?)?(?:scal(?:e|ing)|gain|multiplier|sensitivity|calibration|offset|slope)"
    r"(?:[ _]?factor)?\b(?![ _]?date)",
    re.IGNORECASE,
)


@dataclass
class Statements:
    """`clocks` has those stated above single columns, and `clock` that for the whole table."""

    clock: StatedClock | None = None
    clocks: dict[int, StatedClock] = field(default_factory=dict)
    start: Start | None = None
    unit: str = ""
    warnings: list[str] = field(default_factory=list)
    clues: list[str] = field(default_factory=list)
    lines: set[int] = field(default_factory=set)


def statements(rows: Sequence[tuple[int, Sequence[str]]], point: str, word: str) -> Statements:
    """What these numbered rows state. A scale is only reported, as loggers often apply theirs."""
    found, clocks = Statements(), []
    for line, cells in rows:
        text, source = " ".join(cells), f"{word} {line}"
        each = {at: step for at, cell in enumerate(cells) for step in steps_in(cell, point)}
        if len(each) > 1 and len(each) >= len(cells) - 1:
            found.clocks = {at: StatedClock(source, step) for at, step in each.items()}
        elif steps := list(steps_in(text, point)):
            clocks += [StatedClock(source, step, sure=bool(_SURE.search(text))) for step in steps]
        elif _START.match(text) and (start := start_of(text)):
            found.start = found.start or start
        elif unit := unit_stated(text):
            found.unit = unit
        elif match := _SCALE.match(text):
            figures = re.findall(r"\d[\d.,]*", text[match.end() :])
            if any(number(figure, point) not in (0, 1) for figure in figures):
                scale = f"states a scale ({text[:40]}), which was not applied"
                found.warnings.append(f"{source.capitalize()} {scale}.")
        else:
            found.clues += [f"{source}, {text[:90]!r}"] * any(map(str.isdigit, text))
            continue
        found.lines.add(line)
    found.clock = agreed(clocks)
    return found


def agreed(clocks: Sequence[StatedClock]) -> StatedClock | None:
    """The surest of the clocks. One that differs is its rival, or if it is as sure its problem."""
    if not (best := max(clocks, key=lambda each: each.sure, default=None)):
        return None
    for other in sorted(clocks, key=lambda each: not each.sure):
        if abs(other.step / best.step - 1) > 0.002:
            one, two = (f"{each.source} gives {1 / each.step:g} Hz" for each in (best, other))
            if other.sure == best.sure:
                return best._replace(problem=f"{one}, but {two}")
            return best._replace(rival=two)
    return best


def steps_in(text: str, point: str = ".") -> Iterator[float]:
    """The seconds between samples, for each rate or step that the text states."""
    for match in _CLOCK.finditer(text):
        figure = match["value"].rstrip(".,")
        value = number(figure, point) or number(figure, "," if point == "." else ".")
        if not value or not 1e-12 < value < 1e12:
            continue
        units = [(match[key] or "").casefold() for key in ("before", "after")]
        rate = match["rate"] or match["bare"]
        if hertz := next((_HERTZ[unit] for unit in units if unit in _HERTZ), None):
            yield 1 / (value * hertz)
        elif unit := next(filter(None, map(time_unit, units)), None):
            yield value * SECONDS[unit]
        elif rate and not any(units):
            yield 1 / value
        elif not rate and value < 1 and not units[0]:
            yield value


def unit_stated(text: str) -> str:
    """The unit of a signal that a line such as ``Units: g`` gives."""
    units = (match.strip(".,;'\"") for match in _UNIT.findall(text))
    return next((unit for unit in units if find_unit(unit) or unit.casefold() in VOLTS), "")
