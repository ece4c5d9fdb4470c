"""``labapp methods``."""

from estimators import METHODS
from labapp.cli.terminal import print_json, print_table
from labapp.table import Cell, Table


def print_methods(*, as_json: bool) -> None:
    """List the methods."""
    if as_json:
        keys = ("name", "title", "unknown_input", "needs")
        print_json([{key: getattr(method, key) for key in keys} for method in METHODS.values()])
    else:
        rows: list[list[Cell]] = [[each.name, each.title, each.needs] for each in METHODS.values()]
        print_table(Table("", ["Name", "Method", "Needs"], [""] * 3, rows))
