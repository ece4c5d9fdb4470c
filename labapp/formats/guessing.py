"""First guesses at what a file's columns measure, for the user to correct."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from drivers.rig import Quantity
from labapp.formats.importing import read_sheet
from labapp.formats.matching import ROW_BY_ROW, signal_columns
from labapp.formats.scaling import unit_in_name
from labapp.formats.sheet import Column, FormatError, Sheet, plain_name
from labapp.formats.timing.names import words_of
from labapp.setups.setup import Setup
from labapp.table import Table
from labapp.units import OTHER_UNITS, VOLTS, find_unit

_QUANTITIES: dict[Quantity, str] = {
    "force": r"force|kraft|load|shaker|^f\b",
    "displacement": r"disp|weg|lvdt|laser|drift|^[xdu]\b",
    "acceleration": r"acc|besch|floor|base|table|ground|^a\b",
}
_BASE = r"base|ground|table"
_OTHER = r"\b(?:gyr|euler|quat|magn|temp|veloc)"
FIRST_ROWS = 50


class Opened(NamedTuple):
    """Files that have been read, for someone to say what their columns measure."""

    paths: tuple[Path, ...]
    sheet: Sheet
    guesses: dict[str, Any]
    first_rows: Table


def open_for_mapping(*paths: Path) -> Opened:
    """Do all the reading that a first look at the files takes."""
    sheet = read_sheet(*paths)
    shown = [column for column in sheet.columns if column.name != ROW_BY_ROW]
    count = min(max(column.length for column in shown), FIRST_ROWS)
    columns = (
        (f"{column.name}\n{column.unit}".strip(), ".10g", _first_values(column, count))
        for column in shown
    )
    return Opened(paths, sheet, guessed_mapping(sheet), Table.of_columns("First rows", *columns))


def _first_values(column: Column, count: int) -> list[float]:
    try:
        values = column.head(count).tolist()
    except FormatError:
        values = []
    return [*values, *[float("nan")] * (count - len(values))]


def guess_channels(sheet: Sheet) -> list[dict[str, Any]]:
    """One entry for each column that could be a signal. With no guess, its quantity is None."""
    columns = signal_columns(sheet)
    guesses = [_guess(column) for column in columns]
    names = [plain_name(column.name) for column in sheet.columns]
    for guess, column in zip(guesses, columns, strict=True):
        if names.count(plain_name(column.name)) > 1 and column.aliases:
            guess["name"] = column.aliases[0]
    if not any(guess["quantity"] for guess in guesses):
        guesses = [guess | {"quantity": "acceleration", "floor": None} for guess in guesses]
    for quantity in ("acceleration", "displacement"):
        same = [guess for guess in guesses if guess["quantity"] == quantity]
        above = [guess for guess in same if guess["floor"] != 0]
        floors = [guess["floor"] for guess in above]
        if (
            None in floors
            or len(set(floors)) < len(floors)
            or max(floors, default=0) > 2 * len(same)
        ):
            for floor, guess in enumerate(above, 1):
                guess["floor"] = floor
    return guesses


def _guess(column: Column) -> dict[str, Any]:
    name, suffix = column.name.casefold(), unit_in_name(column.name)
    in_name = find_unit(suffix)
    name = re.sub(r"[_/\s]+[^_\s]*$", "", name) if in_name else name
    words = " ".join(words_of(name))
    named = next((kind for kind, pattern in _QUANTITIES.items() if re.search(pattern, words)), None)
    if in_name and named and in_name.quantity != named and len(suffix) == 1:
        in_name = None  # the N of acc_N is north
    unit = find_unit(column.unit) or in_name or find_unit(column.hint)
    numbers = re.findall(r"(?:floor|storey|story) (\d\d?)\b", words)
    numbers = numbers or re.findall(r"\b\d\d?\b", words)
    floor = 0 if re.search(_BASE, words) else int(numbers[-1]) if numbers else None
    foreign = re.search(_OTHER, words) or column.unit.casefold() in OTHER_UNITS - VOLTS.keys()
    quantity = None if column.problem else unit.quantity if unit else None if foreign else named
    return {
        "name": column.name,
        "quantity": quantity,
        "floor": None if quantity == "force" else floor,
        "unit": unit.name if unit and find_unit(column.unit) else None,  # a guess stays marked
    }


def guessed_mapping(sheet: Sheet) -> dict[str, Any]:
    """A setup's values for a file, as far as its headings show. A frame cannot be guessed."""
    guesses = guess_channels(sheet)
    floors = max((each["floor"] or 0 for each in guesses if each["quantity"]), default=0)
    pushed = any(guess["quantity"] == "force" for guess in guesses)
    on_base = any(each["floor"] == 0 and each["quantity"] for each in guesses) and not pushed
    return {"channels": guesses, "excitation": {"at": "base" if on_base else floors or None}}


def mapping_from(sheet: Sheet, setup: Setup) -> dict[str, Any]:
    """A setup's values, with its channels if the file has them all, and otherwise with guesses."""
    values, guessed = setup.model_dump(), guessed_mapping(sheet)
    try:
        named = {sheet.find(each.name): each.model_dump() for each in setup.channels}
    except FormatError:
        named = {None: {}}
    if None in named:
        frame = ("structure", "rough_stiffness")
        return guessed | {key: values[key] for key in frame if key in values}
    ignored = {"quantity": None, "floor": None, "unit": None}
    rows = [
        named.pop(column, guess | ignored)
        for column, guess in zip(signal_columns(sheet), guessed["channels"], strict=True)
    ]
    return values | {"channels": [*rows, *named.values()]}
