"""The limits, the programme and the units, each at its edge and with values worked out by hand."""

import numpy as np
import pytest

from labapp import load_setup
from labapp.control.excitation import Drive
from labapp.control.programme import Programme
from labapp.control.safety import AbortError, Guard, watched
from labapp.units import SI, UNITS, VOLTS, find_unit, same_unit, split_factor, stiffness_unit

CASE = load_setup("case1").changed(duration=6, tracking={"methods": []})
A1, X1, X2, X3 = 0, 4, 5, 6


def guard(aborting=None, safety=None, **levels):
    channels = [CASE.channels[0].model_dump() | levels, *CASE.channels[1:]]
    mode = {} if aborting is None else {"aborting": aborting}
    return Guard(CASE.changed(channels=channels, safety=safety or {}), **mode)


def check(guard, values, start=0, clipped=()):
    """A block of ten samples, with these values by column in its row 3."""
    block, flags = np.zeros((10, 7)), np.zeros((10, 7), dtype=bool)
    block[3, list(values)], flags[3, list(clipped)] = list(values.values()), True
    return guard.check(block, start, flags)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_channel_warns_and_aborts_at_its_levels_either_way(sign):
    limits = {"unit": "cm/s^2", "warn": 100, "abort": 200}
    assert check(guard(**limits), {A1: sign * 0.999}) == []
    (warning,) = check(guard(**limits), {A1: sign * 1.0}, 50)
    assert (warning.sample, warning.kind) == (53, "warning")
    assert warning.text == "Channel 'a1' reached 100 cm/s^2; its warning level is 100 cm/s^2."
    assert len(check(guard(**limits), {A1: sign * 1.999})) == 1
    with pytest.raises(AbortError, match=r"reached 200 cm/s.2; its abort level is 200"):
        check(guard(**limits), {A1: sign * 2.0})


def test_with_the_shaker_off_an_abort_level_only_warns():
    assert check(guard(False, abort=2), {A1: 1.99}) == []
    assert check(guard(False, abort=2), {A1: np.nan}) == []
    (warning,) = check(guard(False, abort=2), {A1: -2})
    assert (warning.sample, "abort level is 2" in warning.text) == (3, True)


def test_a_drift_is_between_two_floors():
    limits = {"drift_warn": 0.002, "drift_abort": 0.004}
    assert check(guard(safety=limits), {X1: 0.0019, X2: 0.0038, X3: 0.0057}) == []
    (warning,) = check(guard(safety=limits), {X1: 0.001, X2: 0.001, X3: -0.0011})
    assert warning.text == "Storey 3's drift reached 2.1 mm; its warning level is 2 mm."
    with pytest.raises(AbortError, match=r"Storey 2's drift reached 4.1 mm"):
        check(guard(safety=limits), {X1: 0.0019, X2: -0.0022, X3: -0.0022})
    with pytest.raises(AbortError, match="Storey 1's drift reached 5 mm"):
        check(guard(safety=limits), {X1: -0.005, X2: -0.005, X3: -0.005})


def test_a_reading_that_is_clipped_or_lost_aborts_only_where_there_is_an_abort_level():
    (warning,) = check(watching := guard(warn=9), {}, 7, clipped=[A1])
    assert (warning.sample, watching.overloaded.tolist()) == (10, [True] + [False] * 6)
    assert check(guard(abort=9), {1: np.nan}) == []
    for values, clipped in (({A1: np.nan}, ()), ({}, [A1])):
        with pytest.raises(AbortError, match="clipped or lost"):
            check(guard(abort=9), values, clipped=clipped)
    with pytest.raises(AbortError, match="Storey 2's drift has an abort level"):
        check(guard(safety={"drift_abort": 1.0}), {}, clipped=[X2])
    assert [each.channels for each in watched(CASE)[-3:]] == [[X1], [X1, X2], [X2, X3]]


def test_a_warning_is_repeated_after_a_minute():
    watching = guard(warn=1)
    counts = [len(check(watching, {A1: 1}, start)) for start in (100, 12_099, 12_100, 12_110)]
    assert counts == [1, 0, 1, 0]


def test_the_drive_is_clipped_either_way_and_must_be_a_number():
    drive, warnings = guard().limit(np.array([5.0, -5.0]), 0)
    assert (drive.tolist(), warnings) == ([5, -5], [])
    drive, (warning,) = guard().limit(np.array([1, -5.1, 7]), 20)
    assert (drive.tolist(), warning.sample) == ([1, -5, 5], 21)
    with pytest.raises(AbortError, match="not a number"):
        guard().limit(np.array([0, np.inf]), 0)


def programme(room=2000):
    times = [{"storey": 1, "pressure": 0.4, "opens_at": t} for t in (3, 2, 3)]
    drive = Drive(setup := CASE.changed(elements=times))
    return Programme(setup, drive, room), drive


def test_valves_are_due_once_at_their_sample_and_never_after_the_end():
    course, _ = programme()
    assert (course.until_due(100), course.due(399), course.due(400)) == (300, [], [1])
    assert (course.due(400), course.due(1200), course.until_due(1200)) == ([], [], 2000)
    assert (course.due(1199), course.until_due(700)) == ([0, 2], 2000)


def test_a_stop_cancels_the_valves_even_during_its_ramp():
    course, drive = programme()
    drive.take(390)
    course.hold(True, 390)
    course.stop("Enough.")
    assert (drive.end, course.due(500), course.stopped, course.held) == (591, [], "Enough.", False)
    course.stop("Again.")
    assert course.stopped == "Enough."


def test_a_stop_during_the_closing_ramp_leaves_the_test_complete():
    course, drive = programme()
    drive.take(1100)
    course.stop("Enough.")
    assert (drive.end, course.stopped, course.hold(True, 1100)) == (1200, "", [])
    assert "already ending" in course.extend(1, 1100).text


def test_a_hold_puts_off_the_valves_and_the_end_until_the_room_is_used_up():
    course, drive = programme(1500)
    course.advance(50)
    assert [each.kind for each in (*course.hold(True, 0), *course.hold(True, 0))] == ["hold"]
    course.advance(100)
    assert (drive.end, course.due(450)) == (1300, [])
    assert [each.kind for each in course.hold(False, 100)] == ["resume"]
    assert (course.due(499), course.due(500)) == ([], [1])
    course.hold(True, 500)
    drive.take(1099)
    course.advance(200)
    assert (drive.end, course.stopped) == (1500, "")
    drive.take(200)
    course.advance(1)
    assert (drive.end, "overtime" in course.stopped) == (1500, True)


def test_a_hold_of_one_sample_that_uses_up_the_room_stops_the_test():
    course, drive = programme(1201)
    drive.take(999)
    course.hold(True, 999)
    course.advance(1)
    drive.take(1)
    course.stop("Enough.")
    assert course.stopped


def test_an_extension_stays_within_the_room():
    course, drive = programme(1500)
    assert course.extend(1, 0).text == "Extended by 1 s, to 7 s."
    assert course.extend(0.495, 0).text == "Extended by 0.495 s, to 7.495 s."
    assert course.extend(9, 0).text == "Extended by 0.005 s, to 7.5 s."
    assert ("used up" in course.extend(1, 0).text, drive.end) == (True, 1500)


IN_SI = {
    "acceleration": {"m/s^2": 1, "g": 9.80665, "mg": 0.00980665, "cm/s^2": 1e-2, "mm/s^2": 1e-3}
    | {"in/s^2": 0.0254, "ft/s^2": 12 * 0.0254},
    "force": {"N": 1, "kN": 1e3, "lbf": 0.45359237 * 9.80665, "kgf": 9.80665},
    "displacement": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254},
}


def test_every_unit_has_its_defined_size():
    for unit in UNITS:
        assert unit.size == pytest.approx(IN_SI[unit.quantity][unit.name], rel=1e-12)
    assert SI == {"acceleration": "m/s^2", "force": "N", "displacement": "m"}
    assert VOLTS == {"v": 1, "volt": 1, "volts": 1, "mv": 1e-3}
    assert len(UNITS) == sum(map(len, IN_SI.values()))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("M/S²", "m/s^2"),
        ("m s^−2", "m/s^2"),
        ("cm/sec/sec", "cm/s^2"),
        ("Gal", "cm/s^2"),
        ("µm", "um"),
        ("lbs", "lbf"),
    ],
)
def test_a_unit_is_known_in_its_usual_spellings(text, name):
    assert find_unit(text).name == name
    assert (same_unit(text, name), same_unit(text, "kN")) == (True, False)


def test_factors_on_a_unit_and_the_unit_of_stiffness():
    texts = "0.01 g", "x10^-3 m", "g"
    assert list(map(split_factor, texts)) == [(0.01, "g"), (0.001, "m"), (1, "g")]
    least = 1999, 2000, 1.999e6, 2e6
    units = [stiffness_unit([each, 9e9]) for each in least]
    assert units == [("N/m", 1), ("kN/m", 1e3), ("kN/m", 1e3), ("MN/m", 1e6)]
