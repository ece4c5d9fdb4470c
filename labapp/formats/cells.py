"""Numbers and time stamps, as people and loggers write them."""

import re
import unicodedata
from collections.abc import Iterable

BLANKS = frozenset(
    ("", "-", "--", "?", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "inf", "-inf")
)
_GROUPING = str.maketrans({"\N{MINUS SIGN}": "-", "d": "e", "D": "e"} | dict.fromkeys("'\u2019"))
_SPACED = re.compile(r"[-+]?\d{1,3}(?:\s\d{3})+(?:[.,]\d*)?")
_NUMBER = {
    point: re.compile(
        rf"[-+]?(?:[0-9]+\{point}?[0-9]*|\{point}[0-9]+"
        rf"|[1-9][0-9]{{0,2}}(?:\{group}[0-9]{{3}})+(?:\{point}[0-9]*)?)(?:[eE][-+]?[0-9]+)?"
    )
    for point, group in (".,", ",.")
}
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4})[ T_,]+)?"
    r"(?:(?P<hours>\d+):)?(?P<minutes>\d{1,2}):(?P<seconds>\d{1,2}(?:[.,]\d+)?)"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<rest>\d\d)?)?"
)
DAY = 86_400.0


def number(cell: str, point: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it is blank, and None if it is text."""
    cell = cell.strip()
    if cell.casefold() in BLANKS:
        return float("nan")
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).translate(_GROUPING)
    if _SPACED.fullmatch(cell):
        cell = "".join(cell.split())
    if not _NUMBER[point].fullmatch(cell):
        return None
    return float(cell.replace("," if point == "." else ".", "").replace(",", "."))


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, with either mark, or a time stamp."""
    filled = cell.strip().casefold() not in BLANKS
    return filled and (
        number(cell, ".") is not None or number(cell, ",") is not None or is_stamp(cell)
    )


def is_stamp(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without its date."""
    return bool(_STAMP.fullmatch(cell.strip()))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the cells can only be read with. ``1,234`` alone means a comma."""
    votes, commas = 0, False
    for cell in cells:
        votes += (number(cell, ",") is None) - (number(cell, ".") is None)
        commas |= "," in cell and number(cell, ",") is not None
    return "," if votes < 0 or (votes == 0 and commas) else "."


class Stamps:
    """Turns a column of time stamps into seconds.

    A date is never parsed, so 01/02 may be either month: a new date is just the next day.
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._last = self._carry = 0.0

    def __call__(self, cell: str) -> float | None:
        """The next cell's seconds: NaN if it is blank, and None if it is no time stamp."""
        if not (match := _STAMP.fullmatch(cell.strip())):
            return float("nan") if cell.strip().casefold() in BLANKS else None
        hours, minutes, seconds = match["hours"], match["minutes"], match["seconds"]
        if hours is None and match["date"]:  # a spreadsheet has cut the seconds off
            hours, minutes, seconds = minutes, seconds, "0"
        hour = int(hours or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        time = 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))
        if match["zone"]:
            time -= int(f"{match['sign']}60") * (60 * int(match["zone"]) + int(match["rest"] or 0))
        turn = 3600.0 if hours is None else DAY
        wrapped = time < self._last - turn / 2 and not match["date"]
        if wrapped or match["date"] != (self._date or match["date"]):
            self._carry += turn
        self._date, self._last = match["date"], time
        return time + self._carry
