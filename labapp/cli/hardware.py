"""``labapp selftest`` and ``labapp example``."""

import sys
import textwrap
from collections import Counter
from datetime import datetime
from importlib import resources
from pathlib import Path

from drivers.ni.selftest.trial import Outcome
from labapp.cli.testing import INTERRUPTED
from labapp.control.selftest import self_test
from labapp.control.signals import on_quit_signals
from labapp.files import drafted, refuse_existing
from labapp.setups.files import load_setup

EXAMPLE_FILES = ("cdaq-9174.toml", "cdaq-9174.ini")
WIDTH, INDENT = 100, " " * 21


def run_self_test(source: str, out: Path | None, *, armed: bool, wire_back: str | None) -> int:
    """Print each belief's result. The status is 0 only if none failed, and it ran to its end."""
    setup, causes, counts = load_setup(source), list[str](), Counter[Outcome]()
    path = out or Path(f"selftest_{datetime.now():%Y-%m-%d_%H%M%S}.json")
    refuse_existing(path)

    def stopped() -> str:
        return f"Stopped by {causes[0]}." if causes else ""

    with on_quit_signals(causes.append):
        results = self_test(setup, path, armed=armed, wire_back=wire_back, stopped=stopped)
        for belief, result in results:
            counts[result.outcome] += 1
            print(f"{result.outcome:<10} {belief.name:<9} {belief.claim}")
            lines = textwrap.wrap(result.detail, WIDTH - len(INDENT), break_on_hyphens=False)
            print(*(INDENT + line for line in lines), sep="\n", flush=True)
    tally = ", ".join(f"{counts[each]} {each}" for each in Outcome if counts[each])
    print(f"\n{tally}.\nAll of this is in {path}, which you can send to us.")
    if causes:
        print(stopped(), file=sys.stderr)
        return INTERRUPTED
    return int(bool(counts[Outcome.FAILED]))


def write_example(folder: Path) -> None:
    """Copy the hardware example, and its configuration for NI MAX."""
    for name in EXAMPLE_FILES:
        refuse_existing(folder / name)
    for name in EXAMPLE_FILES:
        with drafted(folder / name, replace=False) as draft:
            draft.write_bytes((resources.files("resources") / name).read_bytes())
        print(folder / name)
