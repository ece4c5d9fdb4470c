"""The NI rig on each of the devices that labs own, under the real driver's rules."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from nidaqmx import constants as c
from numpy.testing import assert_allclose

from drivers import Rig, RigError
from labapp import compare, load_setup
from labapp.control.checks import check_channels
from labapp.setups.files import check_setup, save_setup
from tests.conftest import run_to_end
from tests.drivers import attributes as a
from tests.drivers.common import assert_kept, assert_safe, facts_of, listen, opened, wired
from tests.drivers.profiles import ABLE, NI_9234, USB_6009, USB_6212

UNSET = {"terminal": None}


@pytest.mark.parametrize("name", ABLE)
def test_case_1_is_within_two_per_cent(plug_in, run, name):
    daq = plug_in(name)
    controller = run(wired(8, on=name, duration=14))
    assert_safe(daq)
    comparison = compare(assert_kept(controller, "completed", 14), ["aekf", "alse"])
    assert comparison.methods["aekf"].status == "ok"
    for result in (each for each in comparison.methods.values() if each.status == "ok"):
        assert_allclose(result.stages, [[61500, 55500, 55500], [55500] * 3], rtol=0.02)
    assert [(d.storey, d.time) for d in comparison.damage] == [(1, pytest.approx(8, abs=0.2))]


@pytest.mark.parametrize(
    ("name", "changes", "sentence"),
    [
        ("USB-4431", {}, "Dev1 (USB-4431) has no digital lines."),
        (
            "USB-6009",
            {},
            "Dev1 (USB-6009) cannot drive a shaker: its output has no sample clock and gives only "
            "0 to 5 V.",
        ),
        ("USB-6001", {"channels": {0: {"iepe": True}}}, "cannot power the IEPE sensor 'a1'"),
        ("USB-6001", {"rate": 3000}, "these 8 channels at 2500 Hz at most"),
        ("USB-6001", {"rate": 6000}, "Dev1/ao0 runs at 5000 Hz at most"),
        ("USB-6001", {"channels": {0: {"terminal": "nrse"}}}, "has no nrse terminal mode"),
        ("USB-6212", {"channels": {0: {"input": "Dev1/ai9", "terminal": "differential"}}}, "rse"),
        ("cDAQ-9174", {"channels": {0: {"terminal": "rse"}}}, "as pseudodifferential"),
        ("cDAQ-9185 with a 9260", {"safety": {"drive_ceiling": 5}}, "gives 4.24 V at most"),
    ],
)
def test_a_device_that_cannot_do_the_job_says_what_it_lacks(plug_in, run, name, changes, sentence):
    daq = plug_in(name)
    controller = run(wired(on=name, **changes))
    assert sentence in controller.reason
    assert "NI-DAQmx" not in controller.reason
    assert (controller.ending, daq.played, daq.tasks) == ("failed", [], {})


# Terminal modes


def test_single_ended_wiring_is_never_recorded_as_a_difference(plug_in, run):
    daq = plug_in("USB-6001")
    reason = run(wired(on="USB-6001", channels={0: UNSET})).reason
    assert "'a1' on Dev1/ai0 is differential by default" in reason
    assert "the pin of Dev1/ai4 too, where 'x1' is" in reason
    assert not daq.played


@pytest.mark.parametrize("reported", [{}, {a.TERMINAL_MODE: None}])
def test_a_default_mode_that_may_be_wrong_is_warned_of(plug_in, reported):
    plug_in("USB-6212").reported = reported
    setup = wired(on="USB-6212", channels={0: UNSET, 1: {"terminal": "differential"}})
    first, *others = check_channels(setup)
    assert "read as Dev1/ai0 minus Dev1/ai8" in first.finding
    assert not any(each.finding for each in others)


def test_a_differential_channel_reads_the_difference_of_two_pins(plug_in):
    """The setup leaves x1 out, so nothing knows that it is on a1's second pin."""
    plug_in("USB-6001")
    drive, rms = 0.5 * np.sin(np.arange(400) / 10), {}
    for mode in ("rse", "differential"):
        setup = wired(on="USB-6001", channels={0: {"terminal": mode}})
        limits = {"drift_warn": None, "drift_abort": None}
        with opened(setup.changed(channels=setup.channels[:4], safety=limits)) as (rig, _):
            rig.start(drive[: rig.lead])
            rms[mode] = rig.exchange(drive[rig.lead :][:150]).std(axis=0)
    assert rms["differential"][0] > 2 * rms["rse"][0]
    assert_allclose(rms["differential"][1:], rms["rse"][1:], rtol=0.02)


def test_the_session_keeps_the_modes_that_were_read_back(plug_in, run):
    plug_in("PCIe-6363")
    channels = {0: UNSET, 1: {"terminal": "NRSE"}, 2: {"input": "Dev1/ai12"} | UNSET}
    facts = facts_of(run(wired(on="PCIe-6363", channels=channels, duration=2)))
    modes = [facts[f"terminal mode of {name}"] for name in ("a1", "a2", "a3", "wire-back")]
    assert modes == ["differential", "nrse", "rse", "rse"]


def test_the_new_keys_are_saved_and_checked(tmp_path):
    setup = wired(on="USB-6212", ni={"watchdog": False})
    save_setup(setup, tmp_path / "setup.toml")
    assert load_setup(tmp_path / "setup.toml").model_dump() == setup.model_dump()
    values = setup.model_dump()
    values["channels"][0]["terminal"] = "single"
    assert "'differential', 'rse', 'nrse' or" in str(check_setup(values)[1][0])


# Rates, triggers and properties that may be missing


@pytest.mark.parametrize(
    ("name", "rate", "expected"),
    [
        ("USB-6001", 200, (2500, 2500, "software")),
        ("USB-6212", 200, (3200, 3200, "/Dev1/ai/StartTrigger")),
        ("cDAQ-9174", 50, (51200 / 31, 1651.6, "/cDAQ1/te0/StartTrigger")),
    ],
)
def test_the_rates_and_the_trigger_are_ones_that_the_device_has(plug_in, name, rate, expected):
    plug_in(name)
    with opened(wired(on=name, rate=rate)) as (_, facts):
        rates = float(facts["input rate, Hz"]), float(facts["output rate, Hz"])
    assert (rates, facts["output started by"]) == (pytest.approx(expected[:2], 1e-4), expected[2])


def test_a_9260_is_not_asked_for_less_than_its_lowest_rate(plug_in):
    daq = plug_in(name := "cDAQ-9185 with a 9260")
    setup = wired(on=name, rate=50, safety={"drift_warn": None, "drift_abort": None})
    on_the_9215 = [
        c.model_dump() | {"input": "cDAQ1Mod2/ai0", "iepe": False} for c in setup.channels
    ]
    with opened(setup.changed(channels=on_the_9215[:1])) as (_, facts):
        assert (facts["input rate, Hz"], float(facts["output rate, Hz"])) == ("800.0", 51200 / 31)
    assert_safe(daq)


def test_a_multiplexed_scan_is_brought_to_one_instant(plug_in):
    """The wire-back is taken last, 0.35 ms after the clock's tick. At 30 Hz that is 3.8°."""
    plug_in("USB-6001").output_clock = 1
    times = np.arange(700) / 200
    drive = np.sin(2 * np.pi * 30 * times)
    with opened(wired(on="USB-6001")) as (rig, _):
        rig.start(drive[: rig.lead])
        rig.exchange(drive[rig.lead :][:200])
        assert_allclose(rig.wire_back[50:], drive[50:200], atol=0.01)


@pytest.mark.parametrize(
    "lacking",
    [
        "MAX_RATE",
        "CONVERT_RATE",
        "TERMINAL_MODES",
        "AO_MIN_RATE",
        "AO_CLOCK",
        "COUPLINGS",
        "GENERATED",
    ],
)
def test_a_property_may_be_unsupported(plug_in, lacking):
    plug_in("USB-6001").reported = {getattr(a, lacking): None}
    with opened(wired(on="USB-6001")) as (rig, facts):
        assert (listen(rig, 8).shape, facts["input rate, Hz"]) == ((8, 7), "2500.0")


@pytest.mark.parametrize(("delay", "unit"), [(0.01, "SECONDS"), (32.0, "SAMPLE_CLOCK_PERIODS")])
def test_the_drivers_filter_delay_is_taken_in_its_own_unit(daq, delay, unit):
    daq.reported = {a.FILTER_DELAY: delay, a.FILTER_DELAY_UNITS: c.DigitalWidthUnits[unit].value}
    with opened(wired()) as (_, facts):
        assert facts["delays removed, s"].split()[0] == "0.01"


def test_the_wire_back_has_the_delay_of_the_sensors_on_its_module(daq):
    daq.devices["cDAQ1Mod1"] = replace(NI_9234, product="NI 9232")
    ni = {"wire_back": "cDAQ1Mod1/ai3"}
    moved = {3: {"input": "cDAQ1Mod2/ai3", "iepe": False}}
    with (
        pytest.raises(RigError, match="give channel 'a1' its delay"),
        opened(wired(channels=moved, ni=ni)),
    ):
        pass
    known = {at: {"delay": 0.0125, "highpass": 0.5} for at in range(3)}
    with opened(wired(channels=known | moved, ni=ni)) as (_, facts):
        assert facts["delays removed, s"].split()[-1] == "0.0125"


def test_a_card_may_give_an_empty_chassis_name(plug_in):
    plug_in("PCIe-6363").reported = {a.CHASSIS: ""}
    with opened(wired(on="PCIe-6363")) as (_, facts):
        assert facts["watchdog guards"] == "Dev1/port0/line0, Dev1/port0/line1"


def test_a_6009_can_take_single_ended_inputs_for_another_devices_drive(plug_in):
    daq = plug_in("USB-6009")
    daq.devices |= {"Dev1": USB_6009, "Dev2": USB_6212}
    with opened(wired(on="USB-6009", ni={"output": "Dev2/ao0"})) as (rig, facts):
        assert (facts["output started by"], rig.ranges[4]) == ("software", pytest.approx(0.05))


@pytest.mark.parametrize("name", ["cDAQ-9174", "cDAQ-9185"])
def test_at_a_low_rate_the_buffer_holds_the_queue_and_the_watchdog_is_fed(plug_in, name):
    daq = plug_in(name)
    with opened(wired(on=name, rate=5, excitation={"band": [0.5, 2]})) as (rig, _):
        assert rig.lead / 5 > 4
        assert listen(rig, 1).shape == (1, 7)
    assert (daq.seconds > 2, daq.expiries) == (True, 0)


# Errors


def test_an_unrelated_device_that_does_not_answer_blocks_nothing(daq, labapp):
    daq.silent, daq.devices["Spare"] = {"cDAQ9"}, NI_9234
    with opened(wired()) as (_, facts):
        assert (facts["cDAQ1"], "Spare" in facts) == ("cDAQ-9174", False)
    assert not daq.asked & {"cdaq9", "spare"}
    listing = labapp("devices").stdout
    assert "cDAQ9: The device is unplugged" in listing
    assert "Spare: NI 9234" in listing
    with pytest.raises(RigError, match="unplugged"), opened(wired(ni={"output": "cDAQ9/ao0"})):
        pass


def test_an_error_has_our_advice_the_drivers_version_and_nis_own_words(daq, run):
    daq.taken = True
    reason = run(wired()).reason
    assert reason.startswith("The device is reserved by another program.")
    assert "NI-DAQmx 24.24.24 gave error -50103" in reason
    assert "In NI's words: PAL_RESOURCE_RESERVED." in reason


def test_a_crash_inside_the_driver_during_set_up_leaves_nothing_open(daq, run):
    daq.failures["GetTimingAttribute"] = OSError("access violation")
    assert "failed while setting up the inputs: access violation" in run(wired()).reason
    assert_safe(daq)


# Clipping


@pytest.mark.parametrize(("volts", "clipped"), [(20, True), (5, False)])
def test_a_sensor_on_its_rail_is_flagged_though_it_reads_zero(daq, volts, clipped):
    daq.offsets[5] = volts
    with opened(wired()) as (rig, _):
        block = listen(rig, 40)
        flags = rig.clipped_samples(block)
    assert np.abs(block[:, 5]).max() < 1e-5
    assert flags.tolist() == [[at == 5 and clipped for at in range(7)]] * 40


def test_clipping_is_flagged_at_its_own_samples(daq):
    daq.at(0.2, lambda: daq.offsets.put(5, 20))
    daq.at(0.25, lambda: daq.offsets.put(5, 0))
    with opened(wired()) as (rig, _):
        rig.start(np.zeros(rig.lead))
        flags = np.vstack([rig.clipped_samples(rig.exchange(np.zeros(7))) for _ in range(12)])
    first, *_, last = np.flatnonzero(flags[:, 5])
    assert (first, last) == pytest.approx((41, 51), abs=1)


def test_a_rig_written_against_the_release_still_works(tmp_path):
    class Theirs(Rig):
        hardware, ranges = False, np.full(7, 2.0)

        def open(self):
            return {}

        def exchange(self, drive):
            return np.outer(drive, np.full(7, 1e-4))

        def set_valves(self, element, *, opened):
            return 0

        start = halt = close = lambda *_: None

    assert run_to_end(wired(), tmp_path / "theirs.h5", rig=Theirs()).ending == "completed"
    assert Theirs().clipped_samples(np.full((2, 7), [[1.9], [-2]])).sum(axis=1).tolist() == [0, 7]


# The acquisition thread's turns


def test_an_open_rig_shortens_the_wait_for_the_interpreter(daq):
    before = sys.getswitchinterval()
    with opened(wired()):
        assert sys.getswitchinterval() == pytest.approx(0.001)
    assert sys.getswitchinterval() == pytest.approx(before, rel=1e-3)
