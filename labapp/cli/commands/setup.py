"""Say what would be refused or clipped in a test of this setup. Nothing moves."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from labapp.cli.options import (
    SetupName,
)
from labapp.cli.terminal import print_table, warn
from labapp.control.demands import demand_table, demands
from labapp.control.preflight import cleared
from labapp.errors import LabError
from labapp.files import refuse_existing
from labapp.setups.files import load_setup, save_setup


def command(
    source: SetupName,
    out: Annotated[Path | None, Option(metavar="FILE.toml", help="A copy to edit.")] = None,
) -> None:
    """``labapp setup``."""
    setup = load_setup(source)
    if out:
        refuse_existing(out)
        save_setup(setup, out)
    with suppress(LabError):  # which is among the refusals
        if needs := demands(setup):
            print_table(demand_table(needs))
    for caution in (cautions := cleared(setup)):
        warn(caution)
    print("The setup can run" + (", but see the warnings." if cautions else "."))
