"""Which of the rows above a table name its columns, and which gives their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from labapp.formats.cells import BLANKS, is_stamp, is_value
from labapp.formats.readers.statements import steps_in
from labapp.formats.sheet import FormatError, split_unit
from labapp.formats.timing.names import is_time, mentions_time, time_unit
from labapp.units import OTHER_UNITS, VOLTS, find_unit

Row = Sequence[str]

HEADER_ROWS = 80
_COMMENT = re.compile(r"\s*(?:#|%|//|!|;)\s*")
_LABEL = r"(?:column|header|heading|field|name|channel|variable|unit)s?(?: ?names?)?"
_UNITS_LABEL = re.compile(r"\W*(?:units?|einheit(?:en)?)\W*", re.IGNORECASE)
_REMARKS = re.compile(r"(?:comment|note|remark|event|marker|mark|flag|annotation)s?", re.IGNORECASE)


class Shape(NamedTuple):
    """What the data look like.

    Attributes:
        width: The cells of a row, up to the last that is ever filled.
        cells: The same, with empty ones that follow a separator.
        usual: The columns that mostly hold values.
        separator: Empty for a worksheet, whose cells cannot slip.
        whole: Whether the data have no decimal points.
    """

    width: int
    cells: int
    usual: frozenset[int]
    separator: str
    whole: bool


class Line(NamedTuple):
    """A row above the data. `padded` counts its cells with the empty ones at its end."""

    number: int
    cells: list[str]
    padded: int
    comma_inside: bool = False
    """Whether only some of its commas have a space after them, as those within a heading do."""

    @property
    def words(self) -> list[str]:
        """The cells that hold text."""
        return [cell for cell in self.cells if cell and not is_value(cell)]

    @property
    def values(self) -> list[str]:
        """The cells that hold numbers or stamps."""
        return [cell for cell in self.cells if is_value(cell)]


@dataclass
class Header:
    """The rows that head a table.

    Attributes:
        names: The row of names, and then any others by which a column may be called.
        partial: Whether only some of the columns have a name.
        unfit: A row of names that does not match the columns one to one.
        mostly_units: Whether most of the row of units are units that are known.
        pairs: Statements that stand as a heading with its value below, beside the columns.
    """

    names: list[Line] = field(default_factory=list)
    units: Line | None = None
    mostly_units: bool = False
    partial: bool = False
    unfit: Line | None = None
    pairs: list[tuple[int, Row]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def trimmed(row: Row) -> list[str]:
    """The cells without spaces, or empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a comment."""
    return bool(_COMMENT.match(cell)) and cell.casefold() not in BLANKS


def read_header(rows: Sequence[Row], shape: Shape, word: str) -> Header:
    """Sort out the rows above the data. Headings are never shifted to make them fit."""
    lines = [_line(at, row, shape) for at, row in enumerate(rows, 1) if trimmed(row)]
    lines, header = lines[-HEADER_ROWS:], Header()
    wide = [line for line in lines if len(line.cells) > max(shape.usual) and line.words]
    units, share = _units_row(lines, wide, shape)
    header.units, header.mostly_units = units, share > 0.5
    wide = [line for line in wide if line is not units]
    texts = [line for line in wide if len(line.words) >= len(line.values)]
    others = [line for line in lines if line is not units]
    if not texts and wide and wide[-1] is others[-1] and _numbers_as_names(wide[-1]):
        texts = wide[-1:]
    if not texts and lines and lines[-1].padded >= shape.width and len(lines[-1].words) > 1:
        texts = [line for line in lines[-1:] if line is not units and not line.values]
    if not texts and lines and lines[-1] is not units and _names_some(lines[-1], shape):
        texts, header.partial = lines[-1:], True

    if texts:
        names = max(reversed(texts), key=lambda line: _likeness(line, shape, units))
        if _fits(names, shape, units):
            others = [line for line in texts[::-1] if line is not names and not line.values]
            header.names = [names, *(line for line in others if _fits(line, shape, units))]
            beside = zip(names.cells, units.cells if units else (), strict=False)
            header.pairs = [(names.number, pair) for pair in list(beside)[shape.width :]]
        else:
            header.unfit = names
    else:
        header.unfit = _too_few(lines, units, shape, word)
    if units and not _units_fit(units, header, shape):
        header.warnings.append(
            f"The units in {word} {units.number} do not match the columns, and were not used."
        )
        header.units = None
    elif units and _UNITS_LABEL.fullmatch(units.cells[0]):
        units.cells[0] = ""
    return header


def _line(number: int, row: Row, shape: Shape) -> Line:
    """A row without the comment mark, or the label such as ``Columns:``, with which it starts."""
    cells = trimmed(row)
    marked = is_comment(cells[0])
    first = _COMMENT.sub("", cells[0], count=1) if marked else cells[0]
    label = re.fullmatch(rf"(?:{_LABEL})?{':?' if marked else ':'}", first, re.IGNORECASE)
    if label and len(cells) == shape.width + 1 and shape.separator:
        return Line(number, cells[1:], len(row) - 1)
    first = re.sub(rf"^{_LABEL}\s*[:=]\s*(?=\S)", "", first, flags=re.I) if cells[1:] else first
    spaced = {cell.startswith(" ") for cell in row[1:] if cell.strip()}
    return Line(number, [first, *cells[1:]], len(row), shape.separator == "," and len(spaced) > 1)


def is_unit(cell: str) -> bool:
    """Whether the cell spells a unit of any kind."""
    bare = cell.strip("[]() ")
    other = bare.casefold() in OTHER_UNITS or bare.casefold() in ("%", "counts", "lsb")
    return bool(find_unit(bare) or other or time_unit(bare) not in (None, "h", "d"))


def _units_row(lines: list[Line], wide: list[Line], shape: Shape) -> tuple[Line | None, float]:
    """A row that is mostly units, and their share.

    Or else, with a share of a half, one with a signal's unit that is below the names or labelled.
    """

    def share(line: Line) -> float:
        cells = [cell for cell in line.words if cell.strip("-")]
        if line not in wide and len(line.cells) < 2:
            return 0.0
        if not cells:
            return 0.6 * bool(line.words)
        known = sum(is_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in cells)
        if 2 * known > len(cells):
            return known / len(cells)
        signals = (cell.strip("[]() ") for cell in line.cells[1 : shape.width])
        if line not in wide or not any(find_unit(c) or c.casefold() in VOLTS for c in signals):
            return 0.0
        timed = [each for each in wide if any(map(mentions_time, each.words))]
        earlier = [each for each in timed if each.number < line.number]
        later = [each for each in timed if each.number > line.number]
        below_names = earlier and not later if timed else line is wide[-1] and len(wide) > 1
        labelled = _UNITS_LABEL.fullmatch(line.cells[0])
        return 0.5 * bool(below_names or labelled)

    best = max(reversed(lines), key=share, default=None)
    return (best, share(best)) if best and share(best) else (None, 0.0)


def _numbers_as_names(line: Line) -> bool:
    """As in ``time,2,1``, where the channels are called by their numbers."""
    return mentions_time(line.cells[0]) or all(cell.isdigit() for cell in line.values)


def _names_some(line: Line, shape: Shape) -> bool:
    """Whether words stand above some columns, with the others' cells left empty."""
    in_place = not shape.separator or line.padded >= shape.width
    return in_place and not line.values and len(line.cells) > 1


def _likeness(line: Line, shape: Shape, units: Line | None) -> tuple[bool, ...]:
    """How much a row looks like the names, and not like a title or a row of settings."""
    cells = line.words
    settings = 2 * sum(bool(re.search(r"[:=]", cell)) for cell in cells) > len(cells)
    settings |= any(steps_in(" ".join(line.cells))) or any(map(is_stamp, line.cells))
    if above_units := bool(units and units.number == line.number + 1):
        settings &= all(any(steps_in(cell)) for cell in cells)
    return (
        not settings,
        any(is_time(cell) for cell in cells) and not line.values,
        _fits(line, shape, units),
        not line.values,
        len(set(cells)) > 1,
        above_units,
    )


def _fits(line: Line, shape: Shape, units: Line | None) -> bool:
    """Whether each heading stands above its own column. Spare ones must have a reason."""
    spare = line.cells[shape.width :]
    if not spare or not shape.separator or (line.padded <= shape.cells and not line.comma_inside):
        return True
    below = units.cells[shape.width :] if units else []
    if len(below) == len(spare) and all(map(is_value, below)):
        return True
    # A comma or a space may be part of a heading. A tab is not, but may be doubled to line up.
    safe = shape.separator not in ", " and is_time(line.cells[0]) and all(line.cells)
    return safe or all(_REMARKS.fullmatch(split_unit(cell)[0]) for cell in spare)


def _units_fit(units: Line, header: Header, shape: Shape) -> bool:
    count = len(header.names[0].cells) if header.names else shape.width
    if shape.separator == " ":
        return len(units.cells) in (count, shape.width)
    return len(units.cells) <= max(count, shape.cells)


def _too_few(lines: list[Line], units: Line | None, shape: Shape, word: str) -> Line | None:
    """A row that has too many words for a title, and too few to name every column."""
    for line in lines[::-1][:4]:
        count, usual = len(line.words), len(shape.usual)
        if line is units or line.values or 2 * count + shape.whole <= max(usual, 2):
            continue
        if shape.whole and shape.separator == ",":
            counts = f"names {len(line.cells)} columns, but the rows below have {shape.width}"
            hint = "A comma cannot both separate cells and mark decimals"
            raise FormatError(f"{word} {line.number} {counts}. {hint}")
        return line
    return None
