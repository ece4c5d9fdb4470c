"""List the methods, and what each needs."""

from estimators import METHODS
from labapp.cli.options import Json
from labapp.cli.terminal import print_json, print_table
from labapp.table import Cell, Table

TITLES = {False: "Our improved forms", True: "The recursions as published"}


def command(as_json: Json = False) -> None:
    """``labapp methods``."""
    if as_json:
        keys = ("name", "title", "unknown_input", "needs", "published")
        print_json([{key: getattr(method, key) for key in keys} for method in METHODS.values()])
    else:
        for published, title in TITLES.items():
            methods = (each for each in METHODS.values() if each.published == published)
            rows: list[list[Cell]] = [[each.name, each.title, each.needs] for each in methods]
            print_table(Table(title, ["Name", "Method", "Needs"], [""] * 3, rows))
