"""Write a hardware setup to start from, and a configuration that simulates it in NI MAX."""

from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument

from labapp.files import drafted, refuse_existing

EXAMPLE_FILES = ("cdaq-9174.toml", "cdaq-9174.ini")


def command(folder: Annotated[Path, Argument(metavar="FOLDER")] = Path()) -> None:
    """``labapp example``."""
    for name in EXAMPLE_FILES:
        refuse_existing(folder / name)
    for name in EXAMPLE_FILES:
        with drafted(folder / name, replace=False) as draft:
            draft.write_bytes((resources.files("resources") / name).read_bytes())
        print(folder / name)
