"""The NI rig on the real `nidaqmx` package, with a stand-in for the driver and the cDAQ."""

import json
import os
import signal

import h5py
import numpy as np
import pytest
from nidaqmx import _lib
from numpy.testing import assert_allclose

from labapp import LabError, compare, open_recording
from labapp.control import excitation
from labapp.control.checks import check_channels
from labapp.control.controller import Controller
from labapp.setups.files import save_setup
from tests.drivers.common import EXAMPLE, assert_kept, assert_safe, wired

MOMENTS = [0.01, 0.8, 2.3]


def test_case_1_at_a_rate_that_does_not_divide_the_devices(daq, run, compiled):
    rate = 150
    controller = run(wired(25, duration=40, rate=rate, tracking={"methods": None}))
    assert_safe(daq)
    comparison = compare(recording := assert_kept(controller, "completed", 40))
    assert (recording.source, recording.length, comparison.warnings) == ("hardware", 40 * rate, ())
    for result in comparison.methods.values():
        assert_allclose(result.stages, [[61500, 55500, 55500], [55500] * 3], rtol=0.005)
    (finding,), (when, levels) = comparison.damage, daq.switched[0]
    assert list(levels.values()) == [True, True]
    assert recording.events[0].sample / rate == pytest.approx(when, abs=0.5 / rate + 1e-9)
    assert when == pytest.approx(25, abs=2 / rate)
    assert (finding.storey, finding.time) == (1, pytest.approx(when, abs=0.2))


def test_the_session_keeps_the_drive_that_was_played(daq, run):
    daq.output_clock = 1
    with h5py.File(run(wired()).path) as file:
        drive, facts = file["drive"][:], json.loads(file.attrs["rig"])
    assert_allclose(np.concatenate(daq.played)[::16][: len(drive)], drive, atol=0.03)
    assert (facts["cDAQ1Mod1"], facts["input rate, Hz"]) == ("NI 9234", "3200.0")


@pytest.mark.parametrize("clock", [1 + 9e-4, 1 - 9e-4])
def test_the_queue_keeps_its_length_when_the_two_clocks_differ(daq, run, clock):
    queue, daq.output_clock = [], clock
    for moment in (1, 25):
        daq.at(moment, lambda: queue.append(len(daq.running("ao").buffer) / 3200))
    assert run(wired(duration=26)).ending == "completed"
    assert queue[0] < 0.6
    assert abs(queue[1] - queue[0]) < 0.012  # unsteered, it would be 0.022 s


def test_teds_gives_the_sensitivity(daq, run, tmp_path):
    setup = wired(channels=dict.fromkeys(range(4), {"sensitivity": None}))  # noqa: RUF024
    assert "No TEDS" in run(setup).reason
    daq.teds = True
    with h5py.File(run(setup).path) as file:
        facts, signals, drive = json.loads(file.attrs["rig"]), file["signals"][:], file["drive"][:]
    assert facts["TEDS serial of a1"] == "4711"
    assert facts["TEDS sensitivity of force, mV per g or N"] == "11.2"
    assert signals[:, 3].std() == pytest.approx(0.25 * 75 * drive.std(), rel=0.03)


@pytest.mark.parametrize(
    ("element", "at_rest"), [({"open_level": "low"}, True), ({"safe": "open"}, True), ({}, False)]
)
def test_polarity_and_safe_state(daq, run, element, at_rest):
    during = []
    for moment in (0.2, 1):
        daq.at(moment, lambda: during.append(set(daq.lines.values())))
    run(wired(element=element))
    assert during == ([{True}, {False}] if "open_level" in element else [{False}, {True}])
    assert_safe(daq, at_rest)


def test_hardware_needs_arming(daq, tmp_path, labapp):
    with pytest.raises(LabError, match="armed"):
        Controller(wired(), tmp_path / "test.h5")
    assert "--arm" in labapp("run", EXAMPLE, "--out", tmp_path / "test.h5").stderr
    assert "--fast is for" in labapp("run", EXAMPLE, "--arm", "--fast").stderr
    assert (daq.played, list(tmp_path.iterdir())) == ([], [])


def test_a_missing_driver_never_falls_back_to_the_simulator(monkeypatch, tmp_path, labapp):
    def missing():
        raise _lib.DaqNotFoundError("none")

    monkeypatch.setattr(_lib.lib_importer, "_import_lib", missing)
    for command in (
        ["run", EXAMPLE, "--arm", "--out", tmp_path / "t.h5"],
        ["devices"],
        ["check", EXAMPLE],
    ):
        result = labapp(*command)
        assert result.returncode == 1
        assert "driver is not installed" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (wired(channels={0: {"input": "cDAQ1Mod1/ai7"}}), "not among the analogue inputs"),
        (wired(element={"lines": ["Dev1/port0/line0"]}), "not among the digital lines"),
        (wired(channels={0: {"input": "cDAQ1Mod2/ai3"}}, ni={"wire_back": None}), "cannot power"),
        (wired(ni={"iepe_current": 0.004}), "offers an IEPE current of 0.002"),
    ],
)
def test_wrong_wiring_is_refused_before_anything_moves(daq, run, setup, message):
    controller = run(setup)
    assert message in controller.reason
    assert (controller.ending, daq.played, daq.tasks) == ("failed", [], {})
    assert not controller.path.exists()


def test_a_reserved_device_is_left_alone(daq, run):
    daq.taken = True
    assert "reserved by another program" in run(wired()).reason
    assert (daq.volts, daq.tasks) == (0.7, {})


FAULTS = {
    "underflow": (lambda daq: daq.stall(0.8), "underflow"),
    "overflow": (lambda daq: daq.stall(12), "overflowed"),
    "timeout": (lambda daq: daq.failures.update(ReadAnalogF64=-200284), "stopped answering"),
    "crash": (
        lambda daq: daq.failures.update(WriteAnalogF64=OSError("access violation")),
        "driver (24.24.24) failed while driving the shaker: access violation. Restart the PC",
    ),
}


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_leaves_the_rig_safe_and_the_recording_whole(daq, run, name, moment):
    happen, message = FAULTS[name]
    daq.at(moment, lambda: happen(daq))
    controller = run(wired())
    assert message in controller.reason
    assert_safe(daq)
    assert assert_kept(controller, "failed", moment).duration < moment + 0.2


@pytest.mark.parametrize("moment", MOMENTS)
def test_an_unplugged_device_is_reported_as_possibly_live(daq, run, moment):
    daq.at(moment, lambda: setattr(daq, "unplugged", True))
    controller = run(wired())
    assert "unplugged" in controller.reason
    assert "MAY BE LIVE" in controller.reason
    assert not daq.tasks
    assert_kept(controller, "failed", moment)


def test_a_short_stall_does_no_harm(daq, run):
    daq.at(1, lambda: daq.stall(0.4))
    assert run(wired()).ending == "completed"


def test_a_loose_wire_back_stops_the_test(daq, run):
    daq.at(1.1, lambda: daq.gains.put(7, 0))
    assert "Check the cable from cDAQ1Mod3/ao0" in run(wired()).reason
    assert_safe(daq)


def test_an_output_that_refuses_zero_is_reset(daq, run):
    daq.at(
        1,
        lambda: daq.failures.update(
            ReadAnalogF64=-200284, WriteAnalogScalarF64=-50103, StartTask=-50103
        ),
    )
    assert "LIVE" not in run(wired()).reason
    assert_safe(daq)


def last_moved(daq):
    return np.flatnonzero(np.concatenate(daq.played))[-1] / 3200


@pytest.mark.parametrize("moment", MOMENTS)
def test_an_emergency_stop_drops_the_queue(daq, tmp_path, moment):
    controller = Controller(wired(), tmp_path / "test.h5", armed=True)
    daq.at(moment, controller.emergency_stop)
    controller.start()
    controller.wait()
    assert last_moved(daq) < moment + 0.2
    assert_safe(daq)
    assert_kept(controller, "emergency stop", moment + 0.5)


@pytest.mark.parametrize("moment", MOMENTS)
@pytest.mark.parametrize(
    ("column", "volts", "name"), [(1, 0.9, "Channel 'a2'"), (6, 2.5, "Storey 3's drift")]
)
def test_an_abort_zeroes_the_drive_within_a_fifth_of_a_second(
    daq, run, moment, column, volts, name
):
    daq.at(moment, lambda: daq.offsets.put(column, volts))
    controller = run(wired())
    assert name in controller.reason
    assert last_moved(daq) < moment + 0.2
    assert_safe(daq)
    assert_kept(controller, "aborted", moment)


def test_neither_nan_nor_too_much_reaches_the_output(daq, run, monkeypatch):
    def wild(setup):
        return lambda times: np.where(times < 2, 50 * np.sign(np.sin(300 * times)), np.nan)

    monkeypatch.setitem(excitation._SOURCES, "noise", wild)
    controller = run(wired())
    assert np.abs(np.concatenate(daq.played)).max() == 2
    assert (controller.ending, controller.reason[-13:]) == ("aborted", "not a number.")
    assert_safe(daq)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send a process these signals")
@pytest.mark.parametrize(
    ("number", "name"), [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")]
)
def test_a_signal_is_an_emergency_stop(daq, tmp_path, labapp, number, name):
    save_setup(wired(duration=30), tmp_path / "setup.toml")
    daq.paced = True
    daq.at(0.8, lambda: os.kill(os.getpid(), number))
    result = labapp("run", tmp_path / "setup.toml", "--arm", "--out", tmp_path / "test.h5")
    assert result.returncode == 130
    assert_safe(daq)
    assert open_recording(tmp_path / "test.h5").warnings == (f"Emergency stop by {name}.",)


def test_devices_are_listed(daq, labapp):
    listing = labapp("devices").stdout
    assert "cDAQ1Mod1: NI 9234\n  analogue inputs: cDAQ1Mod1/ai0, cDAQ1Mod1/ai1" in listing
    assert "digital lines: cDAQ1Mod4/port0/line0" in listing


def test_the_check_finds_bad_channels_with_the_shaker_off(daq):
    daq.noise[0], daq.offsets[1], daq.offsets[4], daq.noise[5] = 0, 6, 2, 0.2
    findings = {each.name: each.finding.partition(":")[0] for each in check_channels(wired())}
    expected = {"a1": "dead", "a2": "clipped", "x1": "offset", "x2": "noisy"}
    assert findings == dict.fromkeys(("a3", "force", "x3"), "") | expected
    assert not np.concatenate(daq.played).any()
    assert_safe(daq)


def test_the_check_passes_the_example(daq, labapp):
    result = labapp("check", EXAMPLE)
    assert (result.returncode, result.stdout.count(" ok")) == (0, 7)
