"""``labapp run`` and ``labapp check``."""

import sys
from pathlib import Path

from labapp.cli.terminal import compile_with_progress, print_table, progress_bar, warn
from labapp.control.controller import Controller
from labapp.control.signals import on_quit_signals
from labapp.errors import LabError
from labapp.events import Ending
from labapp.files import fresh_session_path, refuse_existing
from labapp.setups.files import load_setup, revised
from labapp.setups.setup import Setup

INTERRUPTED = 130


def run_test(source: str, out: Path | None, *, fast: bool, seed: int | None, armed: bool) -> int:
    """Run one test. The status is 0 only if it ran to its end."""
    setup = load_setup(source)
    if seed is not None:
        setup = revised(setup, excitation={"seed": seed})
    path = out or fresh_session_path(Path(), setup.name)
    refuse_existing(path)
    if setup.ni and fast:
        raise LabError("--fast is for the simulated rig, and this setup drives hardware.")
    controller = Controller(setup, path, fast=fast, armed=armed or _ask_to_arm(setup))
    compile_with_progress(setup.methods)
    print(f"Recording to {path} ({'HARDWARE' if setup.ni else 'simulated'})", file=sys.stderr)
    with on_quit_signals(controller.abandon):
        _follow(controller)

    if (analysis := controller.analysis) and controller.position:
        for time, sentence in analysis.warnings():
            warn(f"At {time:.1f} s: {sentence}")
        for name, state in analysis.states.items():
            if state.status != "ok":
                warn(f"{name}: {state.status}: {state.reason}.")
        print(f"{path}: {controller.position / setup.sample_rate:.1f} s recorded.")
        print(*analysis.sentences(), sep="\n")
    if controller.ending == Ending.COMPLETED:
        return 0
    if controller.ending in (Ending.FAILED, Ending.ABORTED):
        raise LabError(controller.reason)
    print(controller.reason, file=sys.stderr)
    return INTERRUPTED


def _follow(controller: Controller) -> None:
    rate, shown = controller.setup.sample_rate, 0
    controller.start()
    try:
        with progress_bar(controller.setup.name, controller.length) as advance:
            ended = False
            while not ended:
                ended = controller.wait(0.1)
                advance(controller.analysis.done if controller.analysis else 0)
                events = controller.events[shown:]
                shown += len(events)
                for event in (event for event in events if event.kind != "end"):
                    prefix = "Warning: " * (event.kind == "warning")
                    print(f"{prefix}At {event.sample / rate:.2f} s: {event.text}", file=sys.stderr)
    finally:
        controller.abandon("an error in the terminal")
        controller.wait()


def _ask_to_arm(setup: Setup) -> bool:
    if not setup.ni:
        return False
    if not (sys.stdin and sys.stdin.isatty()):
        raise LabError("This setup drives real hardware. Add --arm once it is safe to shake.")
    print(f"The shaker on {setup.ni.output} will move. Type 'arm' to go on:", file=sys.stderr)
    return sys.stdin.readline().strip().lower() == "arm"


def check_wiring(source: str) -> int:
    """Print each channel's health. The status is 0 only if all are well."""
    from labapp.control.checks import check_channels, health_table

    healths = check_channels(load_setup(source))
    print_table(health_table(healths))
    return int(any(one.finding for one in healths))
