"""The self-test passes a sound device, finds each wrong belief, and moves nothing unarmed."""

import configparser
import json
import os
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from nidaqmx import _lib

from drivers.ni.selftest.beliefs import BELIEFS
from labapp import load_setup
from labapp.control.selftest import self_test
from labapp.setups.files import save_setup
from tests.conftest import ROOT
from tests.drivers import attributes as a
from tests.drivers.common import assert_safe, wired
from tests.drivers.profiles import ABLE, NI_9234, PROFILES

pytestmark = pytest.mark.usefixtures("brief_trials")
BY_HAND = {"valves", "console", "sleep", "unplugged"}
DRIVEN = {"stopping", "delay", "corner", "margin"}
FORCE_INPUT = "cDAQ1Mod1/ai3"


@pytest.fixture
def attempt(tmp_path, monkeypatch):
    """Tries the beliefs that are named, or all, and gives the results by name."""

    def attempt(setup, *names, **options):
        if names:
            chosen = [each for each in BELIEFS if each.name in names]
            monkeypatch.setattr("drivers.ni.selftest.beliefs.BELIEFS", chosen)
        (path := tmp_path / "report.json").unlink(missing_ok=True)
        return {belief.name: result for belief, result in self_test(setup, path, **options)}

    return attempt


def having(results, outcome):
    return {name for name, result in results.items() if result.outcome == outcome}


def wire_back_to(daq, channel):
    daq.pins = [None if pin == channel else pin for pin in daq.pins[:-1]] + [channel]


@pytest.mark.parametrize(
    ("name", "untried", "measured"),
    [
        ("cDAQ-9174", {"watchdog", "expiry", "corner"}, set()),
        ("cDAQ-9185 with a 9260", {"expiry", "corner"}, {"delay"}),
        ("USB-4431 with a USB-6009", {"watchdog", "expiry"}, {"delay"}),
        ("USB-6001", {"watchdog", "expiry", "corner", "settling"}, {"delay"}),
        ("PCIe-6363", {"corner", "settling"}, set()),
    ],
)
def test_armed_on_a_sound_device_nothing_fails(plug_in, attempt, name, untried, measured):
    daq, back = plug_in(name), "Dev1/ai3" if "4431" in name else None
    if back:
        wire_back_to(daq, back)
    results = attempt(wired(on=name), armed=True, wire_back=back)
    assert {name: results[name].detail for name in having(results, "FAILED")} == {}
    assert having(results, "not tried") == untried | {"TEDS"}
    assert (having(results, "measured"), having(results, "by hand")) == (measured, BY_HAND)
    assert results["margin"].figures["queue_margin_s"] == pytest.approx(0.5, abs=0.04)
    assert np.abs(np.concatenate(daq.played)).max() == pytest.approx(0.4, abs=1e-3)
    assert (daq.switched, daq.locked) == ([], set())
    assert_safe(daq)


def test_unarmed_it_moves_nothing_and_writes_one_file(plug_in, labapp, tmp_path, monkeypatch):
    daq = plug_in("cDAQ-9185")
    daq.silent, daq.lines = {"cDAQ9"}, dict.fromkeys(daq.lines, True)
    save_setup(wired(), tmp_path / "setup.toml")
    monkeypatch.chdir(tmp_path)
    result = labapp("selftest", "setup.toml")
    (path,) = set(tmp_path.iterdir()) - {tmp_path / "setup.toml"}
    assert (result.returncode, path.name in result.stdout) == (0, True)
    assert not np.concatenate(daq.played).any()
    assert [set(levels.values()) for _, levels in daq.switched] == [{False}]
    assert_safe(daq)

    report = json.loads(path.read_text("utf-8"))
    beliefs = {each["name"]: each for each in report["beliefs"]}
    devices = {each["name"]: each for each in report["devices"]}
    assert (list(beliefs), report["unfinished"]) == ([each.name for each in BELIEFS], [])
    assert all("--arm" in beliefs[name]["detail"] for name in DRIVEN)
    assert "In NI's words: SAMPLES_NO_LONGER_AVAILABLE" in beliefs["overflow"]["detail"]
    assert report["versions"]["NI-DAQmx"] == "24.24.24"
    assert devices["cDAQ1Mod1"]["properties"]["ai_voltage_rngs"] == "[-5.0, 5.0]"
    assert "-200452" in devices["cDAQ1Mod1"]["properties"]["ao_max_rate"]
    assert "-201401" in devices["cDAQ9"]["problem"]
    assert report["rig"]["watchdog guards"].startswith("cDAQ1Mod3/ao0")


@pytest.mark.parametrize(("samples", "outcome"), [(40, "held"), (24, "FAILED"), (56, "FAILED")])
def test_a_9234s_delay_is_measured(daq, attempt, samples, outcome):
    daq.devices["cDAQ1Mod1"] = replace(NI_9234, ai=replace(NI_9234.ai, delay=samples))
    daq.output_clock = 1
    wire_back_to(daq, FORCE_INPUT)
    result = attempt(wired(), "delay", armed=True, wire_back=FORCE_INPUT)["delay"]
    assert result.outcome == outcome
    assert result.figures["delay_s"] == pytest.approx((samples - 40) / 3200, abs=1e-4)
    mended = wired(channels={at: {"delay": samples / 3200} for at in range(4)})
    assert attempt(mended, "delay", armed=True, wire_back=FORCE_INPUT)["delay"].outcome == "held"


@pytest.mark.parametrize(("hertz", "outcome"), [(0.5, "held"), (0.9, "FAILED")])
def test_a_9234s_corner_is_measured(daq, attempt, hertz, outcome):
    daq.devices["cDAQ1Mod1"] = replace(NI_9234, ai=replace(NI_9234.ai, corner=hertz))
    wire_back_to(daq, FORCE_INPUT)
    result = attempt(wired(), "corner", armed=True, wire_back=FORCE_INPUT)["corner"]
    assert (result.outcome, result.figures["corner_hz"]) == (outcome, pytest.approx(hertz, 0.02))


@pytest.mark.parametrize(("seconds", "outcome"), [(0.05, "held"), (0.3, "FAILED")])
def test_the_stopping_time_is_measured(daq, attempt, seconds, outcome):
    daq.at(0.1, lambda: daq.slow.update(WriteAnalogScalarF64=seconds))
    results = attempt(wired(), "stopping", "margin", armed=True)
    assert results["stopping"].outcome == outcome
    assert results["stopping"].figures["stopping_s"] == pytest.approx(seconds, abs=0.005)
    assert results["margin"].outcome == {"held": "held", "FAILED": "not tried"}[outcome]


def test_an_output_that_ignores_the_zero_is_called_live(daq, attempt):
    daq.WriteAnalogScalarF64 = lambda *_: None
    assert "MAY BE LIVE" in attempt(wired(), "stopping", armed=True)["stopping"].detail


def test_a_drive_that_repeats_is_found(daq, attempt):
    def repeat():
        output = daq.running("ao")
        output.buffer = np.tile(output.buffer, 4)

    daq.at(0.58, repeat)
    result = attempt(wired(), "margin", armed=True)["margin"]
    assert (result.outcome, result.figures["queue_margin_s"] > 1) == ("FAILED", True)


@pytest.mark.parametrize("name", ["stopping", "delay", "margin"])
def test_a_loose_wire_back_gives_no_figure(daq, attempt, name):
    daq.gains[7] = 0
    result = attempt(wired(), name, armed=True)[name]
    assert (result.outcome, result.figures) == ("FAILED", {})
    assert "cable from cDAQ1Mod3/ao0" in result.detail
    assert_safe(daq)


def later(**failures):
    return lambda daq: daq.at(0.1, lambda: daq.failures.update(failures))


def strange_underflow(daq):
    daq.at(1, lambda: daq.failures.update(WriteAnalogF64=-200019))


FLAWS = {
    "modes": (lambda daq: daq.reported.update({a.TERMINAL_MODE: 10106}), "should be pseudo"),
    "start": (lambda daq: daq.reported.update({a.GENERATED: 0}), "never played"),
    "zero": (later(WriteAnalogScalarF64=-50103, StartTask=-50103), "a reset of the device"),
    "clocks": (lambda daq: daq.reported.update({a.RATE: 3000.0}), "runs at 107 %"),
    "load": (lambda daq: daq.at(0.2, lambda: daq.stall(0.35)), "Close other programs"),
    "settling": (lambda daq: daq.offsets.put(1, 0.2), "of 'a2', is 4.00 %"),
    "underflow": (strange_underflow, "ADC_OVERRUN"),
    "overflow": (lambda daq: setattr(daq, "SetBufferAttribute", roomy(daq)), "gave no error"),
    "set-up": (lambda daq: daq.failures.update(CfgSampClkTiming=KeyError(7)), "KeyError: 7"),
}


def roomy(daq):
    return lambda handle, *_: setattr(daq.tasks[handle.value], "room", 10**6)


@pytest.mark.parametrize("name", FLAWS)
def test_a_wrong_belief_fails(daq, attempt, name):
    spoil, words = FLAWS[name]
    spoil(daq)
    result = attempt(wired(channels={0: {"terminal": "pseudodifferential"}}), name)[name]
    assert (result.outcome, words in result.detail) == ("FAILED", True), result.detail
    assert_safe(daq)


@pytest.mark.parametrize(("given", "outcome"), [(100, "held"), (None, "held"), (10, "FAILED")])
def test_a_teds_is_compared_with_the_setup(daq, attempt, given, outcome):
    daq.teds = True
    result = attempt(wired(channels={1: {"sensitivity": given}}), "set-up", "TEDS")["TEDS"]
    assert (result.outcome, "'a2' 0.1 times" in result.detail) == (outcome, given == 10)


def test_after_a_watchdog_fails_the_rest_is_tried_but_nothing_is_driven(plug_in, attempt):
    daq = plug_in("cDAQ-9185")
    daq.failures["CfgWatchdogDOExpirStates"] = -200665
    results = attempt(wired(), "watchdog", "start", *DRIVEN, armed=True)
    assert (having(results, "FAILED"), having(results, "held")) == ({"watchdog"}, {"start"})
    assert not np.concatenate(daq.played).any()


def test_an_abort_level_ends_it(daq, attempt):
    daq.at(0.3, lambda: daq.offsets.put(1, 0.9))
    results = attempt(wired(), *DRIVEN, armed=True)
    assert all("Aborted. Channel 'a2'" in each.detail for each in results.values())
    assert (having(results, "FAILED"), daq.seconds < 0.5) == ({"stopping"}, True)
    assert_safe(daq)


def test_nothing_more_is_tried_once_the_outputs_may_be_live(daq, attempt):
    daq.at(0.3, lambda: setattr(daq, "unplugged", True))
    results = attempt(wired(), "start", "zero")
    assert re.search("unplugged.*MAY BE LIVE", results["start"].detail)
    assert results["zero"].outcome == "not tried"


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send a process this signal")
def test_ctrl_c_ends_it_with_the_rig_safe_and_the_file_written(daq, labapp, tmp_path):
    save_setup(wired(), tmp_path / "setup.toml")
    daq.at(0.5, lambda: os.kill(os.getpid(), signal.SIGINT))
    result = labapp("selftest", tmp_path / "setup.toml", "--out", tmp_path / "out.json")
    assert (result.returncode, daq.seconds < 0.7) == (130, True)
    assert "Stopped by Ctrl-C." in (tmp_path / "out.json").read_text("utf-8")
    assert_safe(daq)


def test_the_file_says_where_a_crash_came(daq, tmp_path):
    daq.failures["StartTask"] = SystemExit()
    with pytest.raises(SystemExit):
        list(self_test(wired(), path := tmp_path / "report.json"))
    assert json.loads(path.read_text("utf-8"))["unfinished"][0] == "start"


def test_without_the_driver_it_says_so_and_still_writes_the_file(labapp, tmp_path, monkeypatch):
    def missing():
        raise _lib.DaqNotFoundError("none")

    monkeypatch.setattr(_lib.lib_importer, "_import_lib", missing)
    for name in ("_windll", "_cdll"):
        monkeypatch.setattr(_lib.lib_importer, name, None)
    save_setup(wired(), tmp_path / "setup.toml")
    result = labapp("selftest", tmp_path / "setup.toml", "--out", tmp_path / "out.json")
    assert (result.returncode, "1 FAILED, 18 not tried" in result.stdout) == (1, True)
    assert "driver is not installed" in (tmp_path / "out.json").read_text("utf-8")


def test_mistakes_get_a_message_and_lose_nothing(daq, labapp, tmp_path):
    save_setup(wired(), setup := tmp_path / "setup.toml")
    assert "runs on the simulator" in labapp("selftest", "case1", "--out", tmp_path / "x").stderr
    assert "never overwritten" in labapp("selftest", setup, "--out", setup).stderr
    assert "Cannot write" in labapp("selftest", setup, "--out", setup / "out.json").stderr
    assert (list(tmp_path.iterdir()), daq.asked) == ([setup], set())
    wrong = labapp("selftest", setup, "--wire-back", "cDAQ1Mod2/ai9", "--out", tmp_path / "x")
    assert (wrong.returncode, "not among the analogue inputs" in wrong.stdout) == (1, True)


def test_the_example_comes_with_a_max_configuration_of_its_devices(labapp, tmp_path):
    assert labapp("example", tmp_path).returncode == 0
    assert "never overwritten" in labapp("example", tmp_path).stderr
    assert load_setup(tmp_path / "cdaq-9174.toml").ni
    (config := configparser.ConfigParser()).read(tmp_path / "cdaq-9174.ini")
    devices = {name.split()[1]: config[name] for name in config.sections()[1:]}
    assert {name: each["ProductType"] for name, each in devices.items()} == {
        name: model.product for name, model in PROFILES["cDAQ-9174"].devices.items()
    }
    assert all(each["DevIsSimulated"] == "1" for each in devices.values())


def test_the_manual_lists_the_same_beliefs_and_devices():
    manual = (ROOT / "docs" / "hardware.md").read_text("utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \| (.*?) \|", manual.partition("## The beliefs")[2], re.M)
    assert rows == [(each.name, each.claim) for each in BELIEFS]
    products = {model.product for each in ABLE.values() for model in each.devices.values()}
    assert [each for each in products if f"| {each}" not in manual] == []
