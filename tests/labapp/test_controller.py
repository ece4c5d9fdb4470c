"""The controller and its limits, on the simulated rig."""

import errno
import threading
import time

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from estimators.methods.tracker import CuedTracker
from labapp import LabError, load_setup, open_recording
from labapp.control.controller import Controller
from labapp.control.series import series
from labapp.control.simulator import simulated_rig
from labapp.events import reference
from labapp.sessions import store
from tests.conftest import run_to_end

BRIEF = load_setup("case1").changed(duration=6, tracking={"methods": []})


def scripted(path, actions, setup=BRIEF, pause=0.0):
    """Run a test, and do each action to its controller when the rig reaches that sample."""
    rig = simulated_rig(setup, paced=False)
    controller, exchange = Controller(setup, path, rig=rig), rig.exchange

    def hooked(drive):
        time.sleep(pause)
        for sample in [sample for sample in actions if sample <= controller.position]:
            actions.pop(sample)(controller)
        return exchange(drive)

    rig.exchange = hooked
    controller.start()
    assert controller.wait(60)
    assert rig._halted
    return controller


def drive_of(path):
    with h5py.File(path) as file:
        return file["drive"][:]


def test_valves_switch_on_the_sample_clock_and_by_hand(tmp_path):
    elements = [{"storey": 1, "pressure": 0.4, "opens_at": 1.015}, {"storey": 2, "pressure": 0.7}]
    actions = {
        400: lambda test: test.set_valves(1, opened=True),
        600: lambda test: test.set_valves(1, opened=False),
        800: lambda test: test.note("Süß " * 200),
    }
    recording = open_recording(
        scripted(tmp_path / "t.h5", actions, BRIEF.changed(elements=elements)).path
    )
    log = [(event.kind, event.element) for event in recording.events]
    assert log == [("open", 1), ("open", 2), ("close", 2), ("note", 0), ("end", 0)]
    assert recording.events[3].text == "Süß " * 200
    starts, rows = reference(recording.setup, recording.events)
    assert starts == [0, 203, 411]
    assert_array_equal(rows, [[61500, 66000, 55500], [55500, 66000, 55500], [55500] * 3])


def test_stop_fades_the_drive_out(tmp_path):
    controller = scripted(tmp_path / "t.h5", {400: Controller.stop})
    drive = drive_of(controller.path)
    assert (controller.ending, len(drive), drive[-1]) == ("stopped", 609, 0)
    assert np.abs(drive[-20:]).max() < 0.1 < drive[400:450].std()


def test_an_emergency_stop_cuts_the_drive_and_records_the_ring_down(tmp_path):
    controller = scripted(tmp_path / "t.h5", {400: Controller.emergency_stop})
    drive = drive_of(controller.path)
    assert (controller.ending, len(drive)) == ("emergency stop", 508)
    assert drive[400:408].all()
    assert not drive[408:].any()


def limited(**levels):
    return BRIEF.changed(channels=[BRIEF.channels[0].model_dump() | levels, *BRIEF.channels[1:]])


def test_a_warning_level_warns_once_and_the_test_goes_on(tmp_path):
    controller = run_to_end(limited(unit="g", warn=0.2), tmp_path / "t.h5")
    recording = open_recording(controller.path)
    (warning,) = (event for event in recording.events if event.kind == "warning")
    assert "its warning level is 0.2 g" in warning.text
    assert warning.sample == np.argmax(np.abs(recording.channels()["a1"]) >= 0.2 * 9.80665)
    assert controller.ending == "completed"


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (limited(abort=2), "Channel 'a1' reached"),
        (BRIEF.changed(safety={"drift_abort": 0.001}), "drift reached"),
        (limited(abort=1000).changed(simulation={"full_scale": 1}), "clipped or lost"),
    ],
)
def test_an_abort_level_ends_the_test(tmp_path, setup, words):
    controller = run_to_end(setup, tmp_path / "t.h5")
    assert (controller.ending, words in controller.reason) == ("aborted", True)
    assert not drive_of(controller.path)[-100:].any()
    assert controller.reason in open_recording(controller.path).warnings


def test_the_drive_never_passes_its_ceiling(tmp_path):
    controller = run_to_end(BRIEF.changed(safety={"drive_ceiling": 0.5}), tmp_path / "t.h5")
    assert np.abs(drive_of(controller.path)).max() == 0.5
    assert "ceiling of 0.5 V" in open_recording(controller.path).warnings[0]


def test_an_exception_ends_the_test_safely(tmp_path):
    controller = scripted(tmp_path / "t.h5", {400: lambda _: 1 / 0})
    recording = open_recording(controller.path)
    assert (recording.ended, recording.length) == ("failed", 400)
    assert "ZeroDivisionError" in recording.warnings[0]


def test_a_method_that_fails_or_hangs_harms_nothing_else(tmp_path, monkeypatch, compiled):
    process, release = CuedTracker.process, threading.Event()

    def faulty(self, *blocks):
        if threading.current_thread().name == "alse":
            raise FloatingPointError("it diverged")
        if threading.current_thread().name == "aqsse":
            release.wait()
        return process(self, *blocks)

    monkeypatch.setattr(CuedTracker, "process", faulty)
    setup = BRIEF.changed(tracking={"methods": ["alse", "aekf", "aqsse"]})
    controller = Controller(setup, tmp_path / "t.h5", fast=True)
    controller.start()
    while not (
        controller.phase == "finishing" and controller.analysis.states["aekf"].samples == 1200
    ):
        assert not controller.wait(0.02)
    controller.abandon("the test")
    assert controller.wait(30)
    states = controller.analysis.states
    release.set()
    assert (states["alse"].status, states["alse"].reason) == ("failed", "it diverged (at 0.0 s)")
    assert (states["aqsse"].status, states["aqsse"].samples) == ("ok", 0)
    with h5py.File(controller.path) as file:
        assert file["ended"][()] == b"completed"
        assert len(file["signals"]) == len(file["estimates/aekf/stiffness"]) == 1200


def test_free_space_is_checked_before_the_start(tmp_path, monkeypatch):
    usage = store.shutil.disk_usage(tmp_path)._replace(free=1_000_000)
    monkeypatch.setattr(store.shutil, "disk_usage", lambda _: usage)
    controller = run_to_end(BRIEF, tmp_path / "t.h5")
    assert (controller.position, "has 1 MB free" in controller.reason) == (0, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("moment", [8, 300, 900])
def test_a_write_error_stops_the_test_and_keeps_what_was_written(tmp_path, monkeypatch, moment):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def break_the_disk(_):
        time.sleep(0.5)
        monkeypatch.setattr(store.Store, "_write", full)

    controller = scripted(
        tmp_path / "t.h5", {moment: break_the_disk}, BRIEF.changed(duration=600), 0.002
    )
    assert (controller.ending, "No space left" in controller.reason) == ("failed", True)
    recording = open_recording(controller.path)
    assert recording.ended == "failed"
    assert moment <= recording.length <= controller.position < 120_000
    assert np.isfinite(recording.read(0, recording.length)).all()


def test_another_program_may_hold_the_file_open(tmp_path):
    held = []
    controller = scripted(tmp_path / "t.h5", {100: lambda test: held.append(h5py.File(test.path))})
    assert (controller.ending, open_recording(controller.path).length) == ("completed", 1200)
    held[0].close()


def test_a_file_that_cannot_be_trimmed_is_still_whole(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(errno.EACCES, "In use")

    monkeypatch.setattr("labapp.files.WAITS", ())
    monkeypatch.setattr(type(tmp_path), "replace", locked)
    recording = open_recording(run_to_end(BRIEF, tmp_path / "t.h5").path)
    assert (recording.ended, recording.length, len(recording.events)) == ("completed", 1200, 1)
    assert [path.name for path in tmp_path.iterdir()] == ["t.h5"]


def test_a_file_that_appears_at_the_last_moment_is_not_overwritten(tmp_path):
    controller = Controller(BRIEF, tmp_path / "t.h5", fast=True)
    controller.path.write_text("precious")
    controller.start()
    controller.wait()
    assert (controller.path.read_text(), controller.ending) == ("precious", "failed")


def test_a_series_rises_in_level():
    setups = series(BRIEF, [2, 0.5], [7], 2)
    assert [each.excitation.level for each in setups] == [0.5, 0.5, 2, 2]
    assert setups[1].name == "Case 1, 0.5 V, seed 7, run 2"
    with pytest.raises(LabError, match="from 1 to 1000"):
        series(BRIEF, [1], [1], 5000)
