"""``labapp methods``."""

from estimators import METHODS
from labapp.cli.terminal import print_json, print_table


def print_methods(*, as_json: bool) -> None:
    """List the methods."""
    if as_json:
        keys = ("name", "title", "unknown_input", "needs")
        print_json([{key: getattr(method, key) for key in keys} for method in METHODS.values()])
    else:
        rows = [(method.name, method.title, method.needs) for method in METHODS.values()]
        print_table("", ["Name", "Method", "Needs"], rows)
