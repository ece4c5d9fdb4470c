"""The level: held in N or g by feedback, and changed, held and extended by the operator."""

import re

import numpy as np
import pytest

from labapp import LabError, load_setup, open_recording
from labapp.control.controller import Controller
from labapp.control.level import climb_seconds
from labapp.control.meters import readings
from labapp.control.simulator import simulated_rig
from labapp.control.status import level_reached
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


def run(path, setup, actions=None, **options):
    """With long blocks, for speed. Also gives the control channel's true values, and the drive."""
    rig = simulated_rig(setup, paced=False)
    controller, advance, truth = Controller(setup, path, rig=rig, **options), rig.motion.advance, []
    controller._block, actions = 20, dict(actions or {})

    def observed(drive):
        for seconds in [each for each in actions if each * RATE <= controller.position]:
            actions.pop(seconds)(controller)
        truth.append((rows := advance(drive))[:, rig._columns[setup.control_column]])
        return rows

    rig.motion.advance = observed
    controller.start()
    assert controller.wait(120)
    return controller, np.concatenate(truth), drive_of(path)


def mishap(setup, kind, at, size):
    return setup.changed(mishaps=[{"kind": kind, "at": at, "size": size}])


def silent_from(drive):
    return (np.flatnonzero(drive)[-1] + 1) / RATE


def texts(controller, kind):
    return [event.text for event in controller.events if event.kind == kind]


NOISE, SINE = controlled(), controlled(0.1, "g", kind="sine", frequency=6.0)
SHAKEN = controlled(0.15, "g")


@pytest.mark.parametrize("setup", [NOISE, SINE], ids=["noise in N", "sine in g"])
def test_the_level_climbs_in_steps_and_holds_after_a_valve_opens(tmp_path, setup):
    controller, signal, _ = run(tmp_path / "t.h5", setup.changed(duration=56))
    steps = [event for event in controller.events if event.kind == "level"][2:]
    assert [event.text.partition("RMS")[2] for event in steps] == [" (-12 dB).", " (-6 dB).", "."]
    assert steps[-1].sample / RATE == pytest.approx(climb_seconds(setup), abs=1)
    first = signal[steps[1].sample - 300 : steps[1].sample]
    assert decibels(first, setup.target) == pytest.approx(-12, abs=2)
    assert abs(decibels(signal[14 * RATE : 25 * RATE], setup.target)) < 0.5
    assert abs(decibels(signal[41 * RATE : 55 * RATE], setup.target)) < 0.5
    assert texts(controller, "warning") == []
    recording = open_recording(controller.path)
    size, unit, _ = level_reached(recording).split()
    assert (float(size), unit) == (
        pytest.approx(setup.excitation.level, 0.08),
        setup.excitation.unit,
    )
    (meter,) = (each for each in readings(recording, 24 * RATE) if each.name == "level")
    assert re.fullmatch(r"[+-][01]\.\d dB \(±3, \+6\)", meter.remark)


@pytest.mark.parametrize(
    ("setup", "at", "actions"),
    [
        (NOISE, 14, {}),
        (NOISE, 5.5, {}),
        (NOISE, 9, {5: Controller.hold}),
        (NOISE, 14.3, {14: lambda test: test.change_level(-3)}),
        (NOISE, 14.1, {14: lambda test: test.set_valves(0, opened=True)}),
        (SHAKEN, 14, {}),
        (SINE, 14, {}),
        (controlled(10, kind="sine", frequency=1.0), 26.1, {}),
    ],
    ids=["steady", "climb", "hold", "step", "valve", "noise in g", "sine in g", "slow sine"],
)
def test_a_rise_of_15_db_has_the_drive_at_zero_within_half_a_second(tmp_path, setup, at, actions):
    controller, _, drive = run(tmp_path / "t.h5", mishap(setup, "amplifier", at, 5.62), actions)
    assert (controller.ending, "amplifier" in controller.reason) == ("aborted", True)
    assert at < silent_from(drive) < at + 0.5


@pytest.mark.parametrize(
    ("factor", "limits", "ending", "warning"),
    [
        (1.2, {}, "completed", None),
        (1.7, {}, "completed", "3 dB above"),
        (0.6, {}, "completed", "3 dB below"),
        (2.5, {}, "aborted", None),
        (2.5, {"level_abort": 10.0, "level_warn": 4.0}, "completed", "4 dB above"),
        (1.7, {"level_abort": 3.0, "level_warn": 3.0}, "aborted", None),
    ],
)
def test_the_tolerance_warns_and_aborts_where_it_is_set(tmp_path, factor, limits, ending, warning):
    setup = mishap(controlled(duration=34).changed(safety=limits), "amplifier", 15, factor)
    controller, force, _ = run(tmp_path / "t.h5", setup)
    assert controller.ending == ending
    if ending == "completed":
        said = [text for text in texts(controller, "warning") if "what was asked" in text]
        assert said == [f"The level is more than {warning} what was asked."] * bool(warning)
        assert abs(decibels(force[24 * RATE : 33 * RATE], 20)) < 1


@pytest.mark.parametrize(
    ("kind", "at", "size", "band"),
    [
        ("hum", 0, 10, [1, 20]),
        ("hum", 12, 10, [1, 20]),
        ("hum", 0, 10, [1, 80]),
        ("noise", 0, 3, [1, 20]),
    ],
)
def test_hum_and_noise_do_not_count(tmp_path, kind, at, size, band):
    setup = mishap(controlled(duration=25, band=band), kind, at, size)
    setup = setup.changed(safety={"drive_ceiling": 10.0})
    controller, force, _ = run(tmp_path / "t.h5", setup.changed(simulation={"mains": 47.0}))
    assert (controller.ending, texts(controller, "warning")) == ("completed", [])
    assert abs(decibels(force[13 * RATE : 24 * RATE], 20)) < 0.5


@pytest.mark.parametrize(
    ("setup", "at", "size", "actions"),
    [
        (NOISE, 14, 0.0, {}),
        (NOISE, 14, 0.3, {}),
        (NOISE, 2.5, 0.55, {}),
        (NOISE, 3, 0.55, {}),
        (NOISE, 6, 0.55, {}),
        (NOISE, 14.1, 0.55, {14: lambda test: test.change_level(1)}),
        (NOISE, 14, 0.55, {14: lambda test: test.set_valves(0, opened=True)}),
        (SHAKEN, 14, 0.5, {}),
        (SINE, 14, 0.55, {}),
    ],
    ids=[
        "dead",
        "loose",
        "early in the probe",
        "probe",
        "climb",
        "step",
        "valve",
        "noise in g",
        "sine in g",
    ],
)
def test_a_falling_sensor_aborts_and_never_raises_the_drive(tmp_path, setup, at, size, actions):
    setup = setup.changed(duration=24)
    sound = run(tmp_path / "sound.h5", setup, actions)[2]
    controller, _, drive = run(tmp_path / "t.h5", mishap(setup, "sensor", at, size), actions)
    assert (controller.ending, "its sensor" in controller.reason) == ("aborted", True)
    most = 1.06 if setup.controls_input and at > 4 else 1.4
    assert np.abs(drive).max() <= most * np.abs(sound).max()
    assert drive[-300:-100].std() <= most * sound[len(drive) - 300 : len(drive) - 100].std()


def test_an_amplifier_that_is_switched_off_is_not_taken_for_a_sensor(tmp_path):
    controller, _, drive = run(tmp_path / "t.h5", mishap(NOISE, "amplifier", 12, 0.0))
    assert "Check the amplifier and the stinger" in controller.reason
    assert silent_from(drive) < 14


@pytest.mark.parametrize(
    ("setup", "size", "words"),
    [
        (NOISE, 0.0, "does not answer"),
        (NOISE, 0.1, "times too low for the masses"),
        (NOISE, 0.5, "times too low for the masses"),
        (NOISE, 4.0, "times too high for the masses"),
        (controlled(5, kind="sine", frequency=6.0), 0.001, "times too low for the masses"),
        (controlled(200), 1.0, "ceiling of 5 V leaves no room. Lower the level to 2"),
    ],
)
def test_what_the_probe_shows_to_be_wrong_gets_only_the_probe(tmp_path, setup, size, words):
    controller, _, drive = run(tmp_path / "t.h5", mishap(setup, "sensor", 0, size))
    assert words in controller.reason
    assert np.abs(drive).max() < 0.6
    assert level_reached(open_recording(controller.path)).endswith("(only the probe)")


@pytest.mark.parametrize("factor", [0.5, 1.8])
def test_a_rough_stiffness_is_not_taken_for_a_wrong_force(tmp_path, factor):
    setup = controlled(duration=12).changed(simulation={"stiffness": [factor * 55500] * 3})
    assert run(tmp_path / "t.h5", setup)[0].ending == "completed"


@pytest.mark.parametrize(
    ("hertz", "damping"), [(3.2, 0.02), (3.4, 0.003), (3.5, 0.003), (3.6, 0.005), (9.7, 0.003)]
)
def test_a_healthy_sine_near_a_resonance_never_aborts(tmp_path, hertz, damping):
    setup = controlled(0.1, "g", duration=24, kind="sine", frequency=hertz)
    controller, signal, _ = run(
        tmp_path / "t.h5", setup.changed(simulation={"damping_ratio": damping})
    )
    assert controller.ending == "completed"
    assert -4 < decibels(max(np.split(signal, 24), key=np.std), setup.target) < 5


def test_noise_on_a_slow_table_that_the_frame_pushes_back_on_never_aborts(tmp_path):
    table = {"shaker_bandwidth": 4.0, "shaker_gain": 2.0, "table_mass": 200.0}
    setup = controlled(0.04, "g", 24, at="base").changed(channels=[], simulation=table)
    controller, base, _ = run(tmp_path / "t.h5", setup)
    assert controller.ending == "completed"
    assert abs(decibels(base[12 * RATE : 23 * RATE], setup.target)) < 2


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
