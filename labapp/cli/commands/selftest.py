"""Try our beliefs about NI's driver on a real or simulated device, and write a file to send."""

import sys
import textwrap
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from drivers.ni.selftest.trial import Outcome
from labapp.cli.terminal import INTERRUPTED
from labapp.control.quitting import on_quit_signals
from labapp.control.selftest import self_test
from labapp.files import refuse_existing
from labapp.setups.files import load_setup

WIDTH, INDENT = 100, " " * 21


def command(
    source: Annotated[str, Argument(metavar="SETUP", help="A TOML file with an NI device.")],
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
    """``labapp selftest``."""
    setup, causes, counts = load_setup(source), list[str](), Counter[Outcome]()
    path = out or Path(f"selftest_{datetime.now():%Y-%m-%d_%H%M%S}.json")
    refuse_existing(path)

    def stopped() -> str:
        return f"Stopped by {causes[0]}." if causes else ""

    with on_quit_signals(causes.append):
        results = self_test(setup, path, armed=arm, wire_back=wire_back, stopped=stopped)
        for belief, result in results:
            counts[result.outcome] += 1
            print(f"{result.outcome:<10} {belief.name:<9} {belief.claim}")
            lines = textwrap.wrap(result.detail, WIDTH - len(INDENT), break_on_hyphens=False)
            print(*(INDENT + line for line in lines), sep="\n", flush=True)
    tally = ", ".join(f"{counts[each]} {each}" for each in Outcome if counts[each])
    print(f"\n{tally}.\nAll of this is in {path}, which you can send to us.")
    if causes:
        print(stopped(), file=sys.stderr)
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(int(bool(counts[Outcome.FAILED])))
