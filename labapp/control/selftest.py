"""The hardware self-test, and the one file that a lab can send us about it."""

import json
import platform
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from drivers import RigError
from drivers.ni.devices import capabilities, list_devices
from drivers.ni.errors import driver_version
from drivers.ni.selftest.beliefs import BELIEFS, Belief, try_beliefs
from drivers.ni.selftest.trial import Result, StoppedError, Trial
from drivers.ni.wiring import same_channel
from drivers.rig import Flags, Floats
from labapp.control.awake import kept_awake
from labapp.control.rigs import wire_back_on, wiring_of
from labapp.control.safety import AbortError, Guard
from labapp.errors import LabError
from labapp.files import drafted
from labapp.setups.files import setup_text
from labapp.setups.setup import Setup
from labapp.version import __version__


def self_test(
    setup: Setup,
    path: Path,
    *,
    armed: bool = False,
    wire_back: str | None = None,
    stopped: Callable[[], str] = str,
) -> Iterator[tuple[Belief, Result]]:
    """Try each belief. The file is written after each, for a crash in the driver can kill us.

    Args:
        armed: Lets the output be driven, within the setup's ceiling and abort levels.
        wire_back: An input to use in place of the setup's. A sensor that is on it is left out.
        stopped: Gives the reason to stop, once there is one.
    """
    trial = _trial(setup, armed, wire_back, stopped)
    report: dict[str, Any] = {
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
        "armed": armed,
        "wire-back": trial.wiring.wire_back and trial.wiring.wire_back.channel,
        "versions": _versions(),
        "unfinished": [belief.name for belief in BELIEFS],
        "beliefs": [],
        "setup": setup_text(setup),
    }
    _write(report, path, replace=False)
    report["versions"]["NI-DAQmx"] = driver_version()
    report["devices"] = _devices()
    _write(report, path, replace=True)
    with kept_awake():
        for belief, result in try_beliefs(trial):
            report["unfinished"].remove(belief.name)
            report["beliefs"].append({"name": belief.name, "claim": belief.claim} | asdict(result))
            report["rig"] = trial.facts
            _write(report, path, replace=True)
            yield belief, result


def _trial(setup: Setup, armed: bool, wire_back: str | None, stopped: Callable[[], str]) -> Trial:
    if not setup.ni:
        raise LabError(
            "The self-test is for NI hardware, and this setup runs on the simulator. "
            "`labapp example` writes a hardware setup to start from."
        )
    wiring, guard = wiring_of(setup), Guard(setup)
    kept = [not same_channel(each.channel, wire_back or "") for each in wiring.inputs]
    if not any(kept):
        raise LabError(f"{wire_back} has the setup's only sensor. Wire back to another input.")
    if wire_back:
        inputs = tuple(each for each, keep in zip(wiring.inputs, kept, strict=True) if keep)
        wiring = replace(wiring, inputs=inputs, wire_back=wire_back_on(wire_back, setup))

    def watch(block: Floats, clipped: Flags) -> None:
        samples, flags = np.zeros(shape := (len(block), len(kept))), np.zeros(shape, bool)
        samples[:, kept], flags[:, kept] = block, clipped
        try:
            guard.check(samples, 0, flags)
        except AbortError as abort:
            raise StoppedError(f"Aborted. {abort}") from None

    return Trial(wiring, armed, stopped, watch)


def _versions() -> dict[str, str]:
    return {
        "labapp": __version__,
        "system": platform.platform(),
        "Python": platform.python_version(),
        **{package: metadata.version(package) for package in ("nidaqmx", "numpy")},
    }


def _devices() -> list[dict[str, Any]]:
    try:
        devices = list_devices()
    except RigError:
        return []  # the first belief meets the same error, and tells
    return [
        asdict(each) | {"properties": {} if each.problem else capabilities(each.name)}
        for each in devices
    ]


def _write(report: dict[str, Any], path: Path, *, replace: bool) -> None:
    with drafted(path, replace=replace) as draft:
        draft.write_text(json.dumps(report, indent=2, ensure_ascii=False) + "\n", "utf-8")
