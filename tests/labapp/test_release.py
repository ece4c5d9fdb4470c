"""What has been released and must stay, and what Windows does differently."""

import ctypes
import inspect
import sys
import threading
import time
from types import SimpleNamespace

import pytest
import typer

import drivers
import estimators
import labapp
from labapp.cli.app import application
from labapp.control.quitting import on_quit_signals

NAMES = {
    labapp: "LabError compare load_setup open_recording",
    drivers: "Rig RigError",
    estimators: "CONDITIONS METHODS CannotRunError Damage Estimates Fault Finding Judge Method "
    "Recursion Beams Input PaperSettings Sensors Structure Tracker joint_verdict "
    "BatchFit fit_batch Members",
}
ARGUMENTS = {
    labapp.compare: "recording methods progress",
    labapp.load_setup: "source",
    labapp.open_recording: "path setup",
    estimators.Structure: "masses stiffness damping_ratios bounds",
    estimators.Sensors: "rate input_at accelerometers input_measured displacement_measured",
    estimators.Tracker: "method structure sensors",
    estimators.Tracker.process: "self acceleration input displacement",
    estimators.Method: "name title unknown_input every_floor recursion uses_displacement",
    estimators.joint_verdict: "damage determined",
}
OPTIONS = {
    "run": "out fast seed arm level unit baseline operator specimen project note",
    "compare": "setup methods json tracks baseline",
    "report": "out setup methods baseline",
    "assess": "at method mass damping setup json out",
    "study": "storeys members severities noise sensors seeds methods out workers scheduler",
    "reproduce": "out runs seeds",
    "import": "setup out",
    "export": "out estimates setup methods",
    "campaign": "out from anew fast arm",
    "stages": "setup methods out",
    "methods": "json",
    "devices": "",
    "selftest": "out arm wire-back",
    **dict.fromkeys(("check", "example", "series", "monitor", "survey", "signals"), ""),
    **dict.fromkeys(("note", "sessions", "setup", "manual", "shortcut"), ""),
}


@pytest.mark.parametrize("package", NAMES)
def test_the_public_names_stay(package):
    assert sorted(package.__all__) == sorted(NAMES[package].split())
    assert all(hasattr(package, name) for name in package.__all__)


@pytest.mark.parametrize("function", ARGUMENTS)
def test_the_public_arguments_stay_in_order(function):
    released = ARGUMENTS[function].split()
    assert list(inspect.signature(function).parameters)[: len(released)] == released


@pytest.mark.parametrize("name", OPTIONS)
def test_the_commands_and_their_options_stay(name):
    command = typer.main.get_command(application(name)).commands[name]
    offered = {option for each in command.params for option in each.opts}
    assert offered >= {f"--{option}" for option in OPTIONS[name].split()}


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for Windows")
def test_closing_a_windows_console_waits_for_the_orderly_stop(monkeypatch):
    handlers, causes = [], []
    kernel32 = SimpleNamespace(
        SetConsoleCtrlHandler=lambda handler, _: handlers.append(handler),
        GetStdHandle=lambda _: 0,
        GetConsoleMode=lambda *_: False,
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    with on_quit_signals(causes.append):
        assert not handlers[0](0), "Ctrl-C is Python's to handle"
        (closing := threading.Thread(target=handlers[0], args=[2])).start()
        for _ in range(3000):
            time.sleep(0.001 * (not causes))
        assert (causes, closing.is_alive()) == (["SIGTERM"], True)
    closing.join(2)
    assert not closing.is_alive()
