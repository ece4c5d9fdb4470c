"""Try the wiring with the shaker off. Finds dead, clipped, offset and noisy channels."""

import typer

from labapp.cli.options import SetupName
from labapp.cli.terminal import print_table
from labapp.control.checks import check_channels, health_table
from labapp.setups.files import load_setup


def command(source: SetupName) -> None:
    """``labapp check``."""
    healths = check_channels(load_setup(source))
    print_table(health_table(healths))
    raise typer.Exit(int(any(one.finding for one in healths)))
