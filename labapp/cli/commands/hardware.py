"""The commands that try the hardware."""

import typer

from labapp.cli.commands.options import SetupName

commands = typer.Typer()


@commands.command()
def devices() -> None:
    """List the NI devices and their channels."""
    from labapp.control.rigs import connected_devices

    print(connected_devices().listing)


@commands.command()
def check(setup: SetupName) -> None:
    """Try the wiring with the shaker off. Finds dead, clipped, offset and noisy channels."""
    from labapp.cli.testing import check_wiring

    raise typer.Exit(check_wiring(setup))
