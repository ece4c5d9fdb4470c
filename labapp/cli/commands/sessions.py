"""List a folder's sessions, with their verdicts."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from labapp.cli.terminal import print_table
from labapp.errors import LabError
from labapp.sessions.catalogue import catalogue, catalogue_table


def command(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="By default this one.")] = Path(),
) -> None:
    """``labapp sessions``."""
    if not folder.is_dir():
        raise LabError(f"There is no folder {folder}.")
    print_table(catalogue_table(list(catalogue(folder))))
