"""First guesses at what a file's columns measure, for the user to correct."""

import re
from typing import Any

from drivers.rig import Quantity
from labapp.formats.importing import signal_columns
from labapp.formats.sheet import Column, Sheet, plain_name
from labapp.setups.setup import Setup
from labapp.units import SI, Unit, find_unit

_QUANTITIES: dict[Quantity, str] = {
    "force": r"force|kraft|load|shaker|^f\b",
    "displacement": r"disp|weg|lvdt|laser|drift|^[xdu]\b",
    "acceleration": r"acc|besch|floor|base|table|ground|^a\b",
}
_BASE = r"base|ground|table"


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
    for guess in guesses:
        guess["unit"] = guess["unit"] or SI.get(guess["quantity"])
    return guesses


def _guess(column: Column) -> dict[str, Any]:
    name = column.name.casefold()
    stem, _, suffix = name.rpartition("_")
    in_name = _suffix_unit(suffix) if stem else None
    unit, name = find_unit(column.unit) or in_name, stem if in_name else name
    words = " ".join(re.findall(r"[^\W\d_]+|\d+", name))
    named = next((kind for kind, pattern in _QUANTITIES.items() if re.search(pattern, words)), None)
    numbers = re.findall(r"\d+", words)
    floor = 0 if re.search(_BASE, words) else int(numbers[-1]) if numbers else None
    quantity = None if column.problem else unit.quantity if unit else named
    return {
        "name": column.name,
        "quantity": quantity,
        "floor": None if quantity == "force" else floor,
        "unit": unit.name if unit else None,
    }


def _suffix_unit(suffix: str) -> Unit | None:
    return find_unit({"ms2": "m/s2", "mps2": "m/s2", "in": ""}.get(suffix, suffix))


def first_mapping(sheet: Sheet, setup: Setup, name: str) -> dict[str, Any]:
    """A setup's values for a file: this setup's, if it names the file's columns, or else guesses.

    Masses cannot be guessed. They are the setup's if it has as many floors, and otherwise missing.
    """
    guesses = guess_channels(sheet)
    named = {plain_name(each.name): each.model_dump() for each in setup.channels}
    if named.keys() <= {plain_name(guess["name"]) for guess in guesses}:
        ignored = {"quantity": None, "floor": None, "unit": None}
        channels = [named.get(plain_name(each["name"]), each | ignored) for each in guesses]
        return setup.model_dump() | {"name": name, "channels": channels}
    floors = max((each["floor"] or 0 for each in guesses if each["quantity"]), default=0)
    pushed = any(guess["quantity"] == "force" for guess in guesses)
    on_base = any(each["floor"] == 0 and each["quantity"] for each in guesses) and not pushed
    return {
        "name": name,
        "channels": guesses,
        "structure": setup.structure.model_dump() if floors == setup.floors else {},
        "excitation": {"at": "base" if on_base else floors or None},
    }
