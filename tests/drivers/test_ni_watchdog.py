"""The watchdog starts first, never expires in a healthy test, and does when the test hangs."""

import threading
from types import SimpleNamespace

import pytest

from drivers import RigError
from drivers.ni import watchdog
from tests.drivers.common import assert_kept, assert_safe, listen, opened, wired
from tests.drivers.profiles import NI_9401

CHASSIS, CARD = "cDAQ-9185", "PCIe-6363"


@pytest.mark.parametrize(
    ("name", "switch", "guards"),
    [
        (CHASSIS, True, "cDAQ1Mod3/ao0, cDAQ1Mod4/port0/line0, cDAQ1Mod4/port0/line1"),
        (CHASSIS, False, "nothing: it is switched off"),
        (CARD, True, "Dev1/port0/line0, Dev1/port0/line1"),
        ("cDAQ-9174", True, "nothing: there is none"),
    ],
)
def test_what_it_guards_is_recorded(plug_in, name, switch, guards):
    daq = plug_in(name)
    with opened(wired(on=name, ni={"watchdog": switch})) as (_, facts):
        assert facts["watchdog guards"] == guards
        assert bool(daq.running("watchdog")) == ("nothing" not in guards)
    assert_safe(daq)
    assert "watchdog" not in [thread.name for thread in threading.enumerate()]


def test_it_is_fed_through_a_slow_set_up_the_settling_and_a_slow_stop(plug_in):
    daq = plug_in(CHASSIS)
    daq.slow["ConfigureTEDS"] = 2
    with opened(wired(on=CHASSIS)) as (rig, _):
        daq.hold(2)
        daq.slow["StartTask"] = 1.5
        listen(rig, 8)
        daq.slow["ClearTask"] = 1.5
    assert (daq.seconds > 7, daq.expiries, daq.slow) == (True, 0, {})
    assert_safe(daq)


def test_nothing_starts_after_an_expiry(plug_in):
    daq = plug_in(CARD)
    with opened(wired(on=CARD)) as (rig, _):
        daq.stall(2)
        with pytest.raises(RigError, match="watchdog expired"):
            listen(rig, 8)
    assert not daq.played
    assert_safe(daq)


@pytest.mark.parametrize(("name", "pause"), [(CHASSIS, "hold"), (CARD, "stall")])
def test_a_hang_in_the_test_makes_the_outputs_safe(plug_in, run, name, pause):
    def hang():
        assert all(daq.lines.values())
        getattr(daq, pause)(1.5)
        during.extend([set(daq.lines.values()), daq.volts == 0])

    daq, during = plug_in(name), []
    daq.at(2, hang)
    controller = run(wired(on=name))
    assert during == [{False}, name == CHASSIS]
    assert "watchdog expired" in controller.reason
    assert "LIVE" not in controller.reason
    assert_kept(controller, "failed", 2)
    assert_safe(daq)


def test_a_locked_chassis_says_how_to_reset_it(plug_in, run):
    plug_in(CHASSIS).locked.add("cDAQ1")
    assert "reset the device in NI MAX" in run(wired(on=CHASSIS)).reason


def test_it_is_left_to_expire_if_the_valves_take_no_write(plug_in, monkeypatch):
    daq = plug_in(CHASSIS)
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(sleep=daq.stall))
    with opened(wired(on=CHASSIS)) as (rig, _):
        listen(rig, 8)
        rig.set_valves(0, opened=True)
        daq.failures["WriteDigitalLines"] = -200292
        with pytest.raises(RigError, match="the valves safe"):
            rig.halt()
    assert daq.expiries == 1
    assert_safe(daq)


@pytest.mark.parametrize("call", ["CfgWatchdogDOExpirStates", "CfgWatchdogAOExpirStates"])
def test_a_refused_state_is_not_swallowed(plug_in, run, call):
    daq = plug_in(CHASSIS)
    daq.failures[call] = -200665
    reason = run(wired(on=CHASSIS)).reason
    assert "set watchdog = false" in reason
    assert "-200665" in reason
    assert_safe(daq)


def test_an_output_that_it_cannot_guard_is_not_listed(plug_in):
    plug_in(CHASSIS).failures["CfgWatchdogAOExpirStates"] = -200452
    with opened(wired(on=CHASSIS)) as (_, facts):
        assert facts["watchdog guards"] == "cDAQ1Mod4/port0/line0, cDAQ1Mod4/port0/line1"


def test_modules_that_want_a_state_for_every_channel_get_one_that_changes_nothing(plug_in):
    daq = plug_in(name := "cDAQ-9185 with a 9260")
    daq.devices["cDAQ1Mod4"] = NI_9401
    with opened(wired(on=name)) as (_, facts):
        lines = ["cDAQ1Mod4/port0/line0", "cDAQ1Mod4/port0/line1"]
        assert facts["watchdog guards"] == ", ".join(["cDAQ1Mod3/ao0", *lines])
        assert list(daq.running("watchdog").channels) == lines
    assert_safe(daq)
