"""The commands that try the hardware."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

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


@commands.command()
def selftest(
    setup: Annotated[str, Argument(metavar="SETUP", help="A TOML file with an NI device.")],
    out: Annotated[
        Path | None, Option(metavar="FILE.json", help="By default named by date.")
    ] = None,
    arm: Annotated[
        bool, Option("--arm", help="Drive the output, by up to 0.4 V. Switch the amplifier off.")
    ] = False,
    wire_back: Annotated[
        str | None, Option(metavar="INPUT", help="The input that the output is wired to for now.")
    ] = None,
) -> None:
    """Try our beliefs about NI's driver on a real or simulated device, and write a file to send."""
    from labapp.cli.hardware import run_self_test

    raise typer.Exit(run_self_test(setup, out, armed=arm, wire_back=wire_back))


@commands.command()
def example(folder: Annotated[Path, Argument(metavar="FOLDER")] = Path()) -> None:
    """Write a hardware setup to start from, and a configuration that simulates it in NI MAX."""
    from labapp.cli.hardware import write_example

    write_example(folder)
