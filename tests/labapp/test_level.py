"""The level: held in N or g by feedback, and changed, held and extended by the operator."""

import numpy as np
import pytest

from labapp import LabError, load_setup, open_recording
from labapp.control.controller import Controller
from labapp.control.level import climb_seconds
from labapp.control.simulator import simulated_rig
from tests.conftest import run_to_end
from tests.drivers.c_library import install
from tests.drivers.common import wired
from tests.drivers.stand_in import StandIn
from tests.labapp.test_controller import BRIEF, drive_of, scripted

RATE = 200


def controlled(level=20, unit="N", duration=40, seed=1, **more):
    return load_setup("case1").changed(
        duration=duration,
        elements=[{"storey": 1, "pressure": 0.7, "opens_at": 25}],
        excitation={"level": level, "unit": unit, "seed": seed, **more},
        tracking={"methods": []},
    )


def decibels(values, against):
    return 20 * np.log10(np.std(values) / against)


def tampered(path, setup, gain):
    """Run a test whose control channel is multiplied by `gain(seconds)`."""
    rig = simulated_rig(setup, paced=False)
    controller, exchange = Controller(setup, path, rig=rig, fast=True), rig.exchange
    controller._block = 50  # for speed

    def hooked(drive):
        block = exchange(drive)
        block[:, setup.control_column] *= gain(controller.position / RATE)
        return block

    rig.exchange = hooked
    controller.start()
    assert controller.wait(60)
    return controller


def texts(controller, kind):
    return [event.text for event in controller.events if event.kind == kind]


@pytest.mark.parametrize(
    "setup",
    [controlled(), controlled(0.1, "g", kind="sine", frequency=6.0)],
    ids=["noise in N", "sine in g"],
)
def test_the_level_climbs_in_steps_and_holds_after_a_valve_opens(tmp_path, setup):
    controller = tampered(tmp_path / "t.h5", setup.changed(duration=50), lambda _: 1)
    signal = open_recording(controller.path).read(0, 50 * RATE)[:, setup.control_column]
    steps = [event for event in controller.events if event.kind == "level"][2:]
    assert [event.text.partition("RMS")[2] for event in steps] == [" (-12 dB).", " (-6 dB).", "."]
    assert steps[-1].sample / RATE == pytest.approx(climb_seconds(setup), abs=1.5)
    assert decibels(signal[steps[1].sample - 300 : steps[1].sample], setup.target) == (
        pytest.approx(-12, abs=2)
    )
    assert abs(decibels(signal[14 * RATE : 25 * RATE], setup.target)) < 0.5
    assert abs(decibels(signal[35 * RATE : 49 * RATE], setup.target)) < 0.5


def test_feedback_makes_up_for_an_amplifier_that_drifts_upwards(tmp_path):
    setup = controlled(duration=60)
    controller = tampered(tmp_path / "t.h5", setup, lambda t: 1 + 0.5 * np.clip(t / 10 - 1.5, 0, 1))
    force = open_recording(controller.path).channels()["force"]
    assert abs(decibels(force[35 * RATE : 59 * RATE], 20)) < 0.5


@pytest.mark.parametrize(
    "gain",
    [
        lambda t: t < 20,
        lambda t: 1 if t < 20 else 0.3,
        lambda t: 1 if t < 20 else np.nan,
        lambda t: 10 ** (-max(t - 20, 0) / 20),
    ],
    ids=["dead", "loose", "lost", "fading by 1 dB a second"],
)
def test_a_falling_feedback_aborts_and_never_raises_the_drive(tmp_path, gain):
    setup = controlled(duration=31)
    sound = drive_of(tampered(tmp_path / "sound.h5", setup, lambda _: 1).path)
    controller = tampered(tmp_path / "t.h5", setup, gain)
    assert (controller.ending, "'force'" in controller.reason) == ("aborted", True)
    assert controller.position < 30 * RATE
    drive = drive_of(controller.path)
    assert np.all(np.abs(drive) <= 1.06 * np.abs(sound[: len(drive)]) + 1e-9)


def test_a_control_channel_that_never_answers_gets_only_the_probe(tmp_path):
    controller = tampered(tmp_path / "t.h5", controlled(), lambda _: 0)
    assert "does not answer" in controller.reason
    assert np.abs(drive_of(controller.path)).max() < 0.6


def test_a_level_that_the_ceiling_has_no_room_for_aborts_at_the_probe(tmp_path):
    controller = tampered(tmp_path / "t.h5", controlled(200), lambda _: 1)
    assert "ceiling of 5 V leaves no room" in controller.reason
    assert np.abs(drive_of(controller.path)).max() < 0.6


def test_feedback_holds_through_the_ni_drivers_queue(tmp_path, monkeypatch):
    setup = wired(opens_at=60, duration=24, excitation={"level": 8, "unit": "N"})
    install(StandIn(setup), monkeypatch.setattr)
    controller = run_to_end(setup, tmp_path / "t.h5", armed=True)
    force = open_recording(controller.path).read(12 * RATE, 23 * RATE)[:, setup.control_column]
    assert (controller.reason, texts(controller, "warning")) == ("Completed.", [])
    assert abs(decibels(force, 8)) < 0.5


def test_the_operator_changes_the_level_by_a_ramp_but_not_past_the_ceiling(tmp_path):
    plain = drive_of(scripted(tmp_path / "plain.h5", {}).path)
    actions = {240: lambda test: test.change_level(3), 800: lambda test: test.change_level(6)}
    controller = scripted(tmp_path / "t.h5", actions)
    ratio = drive_of(controller.path)[1:-1] / plain[1:-1]
    (step,) = (event for event in open_recording(controller.path).events if event.kind == "level")
    assert (step.sample, step.text) == (248, "Level 1.41 V RMS (+3 dB).")
    assert ratio[: step.sample] == pytest.approx(1)
    assert ratio[step.sample + RATE :] == pytest.approx(10 ** (3 / 20))
    assert np.diff(ratio).max() < 0.005
    assert "ceiling of 5 V" in texts(controller, "warning")[0]
    with pytest.raises(LabError, match="at most 6 dB"):
        controller.change_level(20)


def test_a_hold_puts_off_the_valves_and_the_end_and_an_extension_only_the_end(tmp_path):
    setup = BRIEF.changed(elements=[{"storey": 1, "pressure": 0.4, "opens_at": 3}])
    actions = {
        200: Controller.hold,
        800: lambda test: test.hold(held=False),
        900: lambda test: test.extend(2),
    }
    recording = open_recording(scripted(tmp_path / "t.h5", actions, setup).path)
    log = {event.kind: event.sample for event in recording.events}
    assert log == {"hold": 208, "resume": 808, "extend": 912, "open": 1200, "end": 2200}
    assert recording.ended == "completed"


def test_a_hold_that_is_forgotten_ends_with_a_ramp(tmp_path):
    setup = BRIEF.changed(safety={"overtime": 3})
    controller = scripted(tmp_path / "t.h5", {200: Controller.hold}, setup)
    assert (controller.ending, round(controller.position / RATE, 1)) == ("stopped", 9)
    assert np.abs(drive_of(controller.path)[-10:]).max() < 0.05
