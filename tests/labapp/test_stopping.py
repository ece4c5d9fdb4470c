"""What the controller tells a rig, and in which order, for every way that a test can end."""

import numpy as np
import pytest

from drivers import Rig, RigError
from labapp import LabError, load_setup, open_recording
from labapp.control import controller as module
from labapp.control.controller import Controller

ELEMENTS = [
    {"storey": 1, "pressure": 0.4, "opens_at": 1.01},
    {"storey": 2, "pressure": 0.4, "safe": "open"},
]
SETUP = load_setup("case1").changed(
    duration=2, elements=ELEMENTS, excitation={"ramp": 0.2}, tracking={"methods": []}
)
SETUP = SETUP.changed(channels=[SETUP.channels[0].model_dump() | {"abort": 2.0, "warn": 1.0}])


class Listening(Rig):
    """Keeps every call. `script` is done when so many samples have been read."""

    hardware, lead, latency, warnings = False, 20, 4, ("Mind the cable.",)

    def __init__(self, script):
        self.script, self.calls, self.drive, self.read, self.value = script, [], [], 0, 0.0

    def act(self, moment):
        self.script.pop(moment, lambda *_: None)(self.controller)

    def open(self):
        self.ranges = np.full(1, 10.0)
        self.act("open")
        return {}

    def start(self, drive):
        self.calls.append("start")
        self.drive += list(drive)

    def exchange(self, drive):
        self.drive += list(drive)
        self.read += len(drive)
        self.phase = self.controller.phase
        for moment in [e for e in self.script if isinstance(e, int) and e <= self.read]:
            self.act(moment)
        return np.full((len(drive), 1), self.value)

    def set_valves(self, element, *, opened):
        self.calls.append((element, opened, self.read + self.latency))
        return self.read + self.latency

    def halt(self):
        self.calls.append(("halt", self.read))

    def close(self):
        self.calls.append("close")


@pytest.fixture
def run(tmp_path):
    def run(script=(), setup=SETUP, **options):
        rig = Listening(dict(script))
        rig.controller = test = Controller(setup, tmp_path / "t.h5", rig=rig, **options)
        test.start()
        assert test.wait(60)
        assert (rig.calls[-1], test.phase) == ("close", "ended")
        return test, rig

    return run


def log(test):
    return [(e.kind, e.sample, e.element) for e in test.events if e.kind != "warning"]


def warnings(test):
    return [(each.sample, each.text) for each in test.events if each.kind == "warning"]


def reading(value):
    return lambda test: setattr(test._rig, "value", value)


def test_a_whole_test_closes_its_valves_first_and_opens_them_on_the_sample(run):
    test, rig = run()
    assert rig.calls == [(1, False, 4), "start", (0, True, 202), "close"]
    assert (test.ending, test.position, rig.phase) == ("completed", 400, "running")
    assert (log(test), warnings(test)) == (
        [("open", 202, 1), ("end", 400, 0)],
        [(0, *rig.warnings)],
    )
    recording = open_recording(test.path)
    assert (recording.ended, recording.events, test.ranges) == ("completed", tuple(test.events), 10)
    assert recording.drive(0, 400) == pytest.approx(rig.drive[:400])
    assert np.std(rig.drive[50:350]) > 0.5
    assert not np.any(rig.drive[399:])


def test_a_stop_fades_out_and_opens_no_valve(run):
    test, rig = run({176: Controller.stop})
    assert rig.calls == [(1, False, 4), "start", "close"]
    assert (test.ending, test.reason, rig.phase) == ("stopped", "Stopped early.", "stopping")
    assert (test.position, test.stop_asked, rig.drive[236]) == (237, True, 0)


@pytest.mark.parametrize(
    ("action", "ending", "reason"),
    [
        (Controller.emergency_stop, "emergency stop", "Emergency stop by the operator."),
        (reading(-2.0), "aborted", "Aborted. Channel 'a1' reached 2 m/s^2; its abort level"),
    ],
)
def test_a_halt_comes_before_another_block_and_only_zeros_follow(run, action, ending, reason):
    test, rig = run({238: action})
    assert rig.calls[2:] == [(0, True, 202), ("halt", 238), "close"]
    assert (test.ending, test.reason.startswith(reason), rig.phase) == (ending, True, "stopping")
    assert (test.position, test.stop_asked) == (338, ending != "aborted")
    assert log(test)[1:] == [("close", 242, 1), ("open", 242, 2), ("end", 338, 0)]
    played = open_recording(test.path).drive(0, 338)
    assert (played[238:242].all(), played[242:].any(), np.any(rig.drive[258:])) == (1, 0, 0)


def test_there_is_room_for_the_ring_down_after_an_abort_in_the_last_block(run):
    test, _ = run({400: reading(3.0)}, SETUP.changed(safety={"overtime": 0}))
    assert (test.ending, open_recording(test.path).length) == ("aborted", 500)
    assert test.recording.drive(400, 500).tolist() == [0] * 100


def test_the_first_cause_of_an_emergency_stop_stands(run):
    test, _ = run({8: lambda test: (test.emergency_stop("one"), test.emergency_stop("two"))})
    assert test.reason == "Emergency stop by one."


@pytest.mark.parametrize(
    ("action", "reason"), [(Controller.stop, "Stopped."), (Controller.emergency_stop, "Stopped by")]
)
def test_with_the_shaker_off_any_stop_is_a_plain_one(run, action, reason):
    test, rig = run({8: action}, shaking=False)
    assert (test.ending, test.reason.startswith(reason), np.any(rig.drive)) == ("stopped", 1, 0)


def test_a_stop_before_the_start_moves_nothing(run, monkeypatch):
    test, rig = run({"open": Controller.stop})
    assert (rig.calls, test.ending, test.path.exists()) == (["close"], "stopped", False)
    analysis = module.Analysis
    monkeypatch.setattr(module, "Analysis", lambda *given: (late[0].stop(), analysis(*given))[1])
    late = []
    test, rig = run({"open": late.append})
    assert (rig.calls, test.reason) == (["close"], "Stopped before it started.")


@pytest.mark.parametrize("error", [RigError("The cable is out."), ZeroDivisionError("cable")])
def test_an_error_closes_the_rig_and_the_session(run, error, caplog):
    caplog.set_level("INFO")

    def fail(_):
        raise error

    test, _ = run({80: fail})
    assert (test.ending, "cable" in test.reason, "cable" in caplog.text) == ("failed", True, True)
    assert (open_recording(test.path).ended, test.position) == ("failed", 72)


def test_a_full_disk_ends_the_test(run, monkeypatch):
    test, _ = run({80: lambda _: monkeypatch.setattr(module.Recorder, "failure", "no space")})
    assert (test.ending, test.position, "Cannot write" in test.reason) == ("failed", 80, True)


def test_the_end_of_the_program_is_an_emergency_stop(run, monkeypatch):
    def end(_):
        monkeypatch.setattr(module.threading.main_thread(), "is_alive", lambda: False)

    assert run({80: end})[0].reason == "Emergency stop by the end of the program."


def test_a_valve_is_switched_by_hand_only_when_that_changes_it(run):
    def switch(opened):
        return lambda test: test.set_valves(1, opened=opened)

    test, rig = run({8: switch(False), 16: switch(True), 24: switch(True), 32: switch(False)})
    assert rig.calls[2:4] == [(1, True, 20), (1, False, 36)]
    with pytest.raises(LabError, match="no stiffness element 3"):
        test.set_valves(2, opened=True)


def test_a_hold_puts_the_valve_off_and_the_level_hears_of_both(run, monkeypatch):
    heard = []
    for name in ("expect_change", "halt"):
        monkeypatch.setattr(module.Level, name, lambda level, name=name: heard.append(name))
    script = {80: Controller.hold, 96: lambda test: heard.append(test._level.held)}
    script |= {120: lambda test: test.hold(held=False), 300: Controller.emergency_stop}
    assert (0, True, 242) in run(script)[1].calls
    assert heard == [True, "expect_change", "halt"]


def test_the_ceiling_has_the_last_word_and_warnings_are_logged_at_their_sample(run):
    loud = SETUP.changed(excitation={"level": 3.0}, safety={"drive_ceiling": 3.0})
    test, rig = run({80: reading(1.5)}, loud)
    assert np.abs(rig.drive).max() == 3
    assert [at for at, _ in warnings(test)] == [0, np.argmax(np.abs(rig.drive) == 3), 72]


def test_the_level_changes_by_at_most_6_db_and_hears_no_clipped_sample(run, monkeypatch):
    heard = []
    monkeypatch.setattr(module.Level, "hear", lambda _, block, drive: heard.append(block[0, 0]))
    free = SETUP.changed(channels=[SETUP.channels[0].model_dump() | {"abort": None}])
    test, rig = run({8: lambda test: test.change_level(-6), 80: reading(10)}, free)
    assert ("level", 28, 0) in log(test)
    assert np.std(rig.drive[80:350]) < 0.7
    assert (heard[0], np.isnan(heard[-1])) == (0, True)
    test.change_level(6)
    for decibels in (6.1, -6.1, np.nan):
        with pytest.raises(LabError, match="at most 6 dB"):
            test.change_level(decibels)
    test.shaking = False
    with pytest.raises(LabError, match="shaker is off"):
        test.change_level(1)
