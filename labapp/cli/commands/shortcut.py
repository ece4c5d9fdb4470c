"""Put a shortcut to the window on the desktop."""

from pathlib import Path
from typing import Annotated

from typer import Option

from labapp.shortcut import add_shortcut


def command(
    folder: Annotated[Path | None, Option(metavar="PATH", help="By default the desktop.")] = None,
) -> None:
    """``labapp shortcut``."""
    print(add_shortcut(folder))
