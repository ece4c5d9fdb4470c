"""Numbers and time stamps, as people and loggers write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from drivers.rig import Floats
from labapp.formats.sheet import Start

_ERRORS = "#n/a #nv #ref! #div/0! #value! #num! #name? #null! #bezug! #wert! #zahl!"
BLANKS = frozenset(("", *f"- -- ? nan -nan na n/a null none inf -inf {_ERRORS}".split()))
"""What stands for a missing value, with a spreadsheet's errors."""
_GROUPING = str.maketrans({"\N{MINUS SIGN}": "-", "d": "e", "D": "e"} | dict.fromkeys("'\u2019"))
_SPACED = re.compile(r"[-+]?\d{1,3}(?:\s\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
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
    r"(?:[:_](?P<fraction>(?:\d{3}){1,3}))?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<rest>\d\d)?)?"
)
DAY = 86_400.0


def number(cell: str, point: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it is blank, and None if it is text."""
    cell = cell.strip()
    if cell.casefold() in BLANKS:
        return float("nan")
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).translate(_GROUPING)
    if cell[:2] in ("+ ", "- "):
        cell = cell[0] + cell[1:].lstrip()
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


def numbers(cells: Sequence[str], point: str) -> Floats | None:
    """Many cells at once, if each is a plain number."""
    text = "\n".join(cells)
    if ("." if point == "," else ",") in text or "_" in text:
        return None
    try:
        return np.array(text.replace(",", ".").split("\n"), dtype=float).reshape(len(cells))
    except ValueError:
        return None


def decimal_mark(columns: Iterable[Sequence[str]]) -> tuple[str | None, str]:
    """The mark that the cells show, if any; and a cell such as ``1,234``, if only those show it.

    Whole numbers below 1000 among cells such as ``1,250`` show that the mark groups thousands.
    """
    votes, doubtful = 0, {}
    for cells in columns:
        whole = [cell for cell in cells if cell.lstrip("+-").isdigit()]
        for mark, side in ((".", 1), (",", -1)):
            marked = [cell for cell in cells if mark in cell]
            grouped = [cell for cell in marked if _GROUPED[mark].fullmatch(cell)]
            small = whole and all(len(cell.lstrip("+-")) < 4 for cell in whole)
            unrounded = len(grouped) > 9 and any(cell.endswith("0") for cell in grouped)
            if small and len(grouped) == len(marked) and (unrounded or mark == ","):
                votes -= side * len(grouped)
            elif grouped:
                doubtful[mark] = grouped[0]
        marked = [cell for cell in cells if "." in cell or "," in cell]
        votes += sum((number(cell, ",") is None) - (number(cell, ".") is None) for cell in marked)
    if votes:
        return "." if votes > 0 else ",", ""
    return (",", doubtful[","]) if "," in doubtful else ("." if doubtful else None, "")


def start_of(text: str) -> Start | None:
    """The time of day, and the date, of the first stamp in a text."""
    match = _STAMP.search(text)
    seconds = Stamps()(match[0]) if match and (match["hours"] or match["date"]) else None
    if not match or seconds is None:
        return None
    date = sorted(int(figure) % 100 for figure in re.findall(r"\d+", match["date"] or ""))
    return Start(seconds, True, tuple(date) if len(date) == 3 else ())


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
        time += float(f"0.{match['fraction'] or 0}")
        if match["zone"]:
            time -= int(f"{match['sign']}60") * (60 * int(match["zone"]) + int(match["rest"] or 0))
        turn = 3600.0 if hours is None else DAY
        wrapped = time < self._last - turn / 2 and not match["date"]
        if wrapped or match["date"] != (self._date or match["date"]):
            self._carry += turn
        self._date, self._last = match["date"], time
        return time + self._carry
