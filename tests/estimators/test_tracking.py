"""The trackers on simulated tests: a quick subset of the accuracy benchmark, and more."""

from dataclasses import astuple
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimators import CONDITIONS, CannotRunError, Sensors, Structure, Tracker
from estimators.methods.registry import DEFAULT_METHODS as METHODS
from tests.benchmarks.scoring import score
from tests.scenarios import (
    Record,
    case,
    guessed,
    joined,
    random_frame,
    record,
    restless,
    slowly_losing,
    without,
)


def verdict(test):
    runs, verdicts, _ = test.followed(METHODS)
    return list(verdicts.popitem()[1].findings), runs


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_papers_cases_meet_the_targets(number):
    scores, delays, false = score(record(case(number, seed=100 + number)), METHODS)
    assert max(delays) <= 0.6
    assert not false
    for method, result in scores.items():
        assert result.error < 0.005, method
        assert all(result.right), method

        assert max(result.settling) <= 1, method
        assert max(result.others) <= 0.03, method
        assert result.force < 0.15 if "-ui" in method else np.isnan(result.force), method
    assert np.median([result.onset for result in scores.values()], axis=0).max() <= 0.1
    assert np.mean([result.coverage for result in scores.values()]) > 0.8


@pytest.mark.parametrize("seed", range(100, 105))
def test_random_frames(seed):
    scores, delays, false = score(record(random_frame(seed, floors=2 + seed % 5)), METHODS)
    assert max(delays) <= 0.75  # a fit needs a whole cycle of the first mode, which can be slow
    assert not false
    assert max(result.error for result in scores.values()) < 0.01


@pytest.mark.parametrize("factors", [0.2, 2, [2, 0.2, 2]])
def test_a_far_first_guess_converges_within_five_seconds_of_shaking(factors):
    test = record(guessed(case(1, 7, duration=9), factors))
    for method in METHODS:
        assert_allclose(test.track(method)[1].stiffness[1200:], test.truth[1200:], rtol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_the_size_of_the_blocks_changes_nothing(method):
    test = record(case(1, 1, duration=12, elements=[]), changes=[(6, 2, 6000, 0.05)])
    test.samples[1700, 1], test.samples[2000:2020, 0] = 99, 0
    expected = test.feed(whole := test.tracker(method))  # with a judge of its own
    cuts = [0, 0, *np.sort(np.random.default_rng(0).integers(0, 2400, 150)), None]
    tracker = test.tracker(method)
    parts = joined([test.feed(tracker, a, b) for a, b in pairwise(cuts)])
    for name, values in vars(expected).items():
        if name == "parameters":  # a shear frame has none
            continue
        assert_allclose(getattr(parts, name), values, rtol=1e-8, atol=1e-6, err_msg=name)
    assert astuple(*tracker.damage) == pytest.approx(astuple(*whole.damage))
    assert tracker.faults == whole.faults != []


@pytest.mark.parametrize(
    ("changes", "storeys"),
    [
        ([(8, 1, 6000, 0.05), (8, 3, 6000, 0.05)], [1, 3]),
        ([(8, storey, 6000, 0.05) for storey in (1, 2, 3)], [1, 2, 3]),
        ([(8, 2, 1700, 0.05)], [2]),
        ([(8, 2, 150_000, 0.01)], [2]),
        ([(8, 2, -6000, 0.05)], []),
    ],
    ids=["two at once", "all together", "three per cent", "most of it", "a rise"],
)
def test_other_kinds_of_change(changes, storeys):
    test = record(case(1, 3, duration=16, elements=[]), changes=changes)
    findings, runs = verdict(test)
    assert sorted(finding.storey for finding in findings) == storeys
    for finding in findings:
        # Of several losses at once, one may show only when its storey next drifts.
        assert finding.time == pytest.approx(8, abs=0.2 if len(storeys) == 1 else 0.3)
        assert finding.detected < 11
        assert finding.after == pytest.approx(55500, rel=0.01)
    for _, estimates in runs.values():
        assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.01)


def test_slow_degradation_is_followed_and_is_one_finding():
    test = slowly_losing(case(1, 3, duration=60), at=8, seconds=45, loss=0.1)
    (finding,), runs = verdict(test)
    assert (finding.storey, finding.loss) == (1, pytest.approx(0.1, abs=0.02))
    assert "between" in str(finding)
    for tracker, estimates in runs.values():
        known = tracker.determined
        assert_allclose(estimates.stiffness[1000:, known], test.truth[1000:, known], rtol=0.04)


def test_level_changes_bursts_and_pauses_are_no_damage():
    assert verdict(record(case(2, 5, duration=240, elements=[]), restless(5)))[0] == []


@pytest.mark.parametrize("method", METHODS)
def test_estimates_hold_while_the_frame_is_at_rest(method):
    test = record(case(1, 2, duration=40, elements=[]), lambda t: ((t > 5) & (t < 15)) * 1.0)
    estimates = test.track(method)[1]
    assert {CONDITIONS[at] for at in estimates.condition[[900, -1]]} == {"not shaken"}
    assert (estimates.stiffness_sd[900] >= estimates.stiffness[900]).all()
    assert_array_equal(estimates.stiffness[-1], estimates.stiffness[-1000])
    assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.01)


@pytest.mark.parametrize("missing", ["a1", "a2", "a3"])
@pytest.mark.parametrize("method", ["aekf", "aqsse", "asnlse-ui-uo"])
def test_a_floor_may_lack_its_accelerometer(method, missing):
    test = record(without(case(1, 4), missing))
    tracker, estimates = test.track(method)
    blind = "-ui" in method and missing == "a3"  # all that is above floor 2 is one unknown force
    expected = np.where([True, True, not blind], test.truth[[4900, -1]], np.nan)
    assert_allclose(estimates.stiffness[[4900, -1]], expected, rtol=0.015)
    assert [damage.storey for damage in tracker.damage] == [1]


def test_alse_integrates_without_displacement_and_says_so():
    test = record(without(case(1, 4), "x2"))
    tracker, estimates = test.track("alse")
    assert "integrates" in tracker.notes[0]
    assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.01)


def test_damping_is_estimated_with_an_honest_deviation():
    test = record(case(1, 6, elements=[]))
    modes = 2 * np.pi * Structure([25.1, 25.1, 24.8], [55500] * 3).frequencies()
    truth = 2 * 0.02 / (modes[0] + modes[-1]) * 55500
    for method in METHODS:
        estimates = test.track(method)[1]
        assert (np.abs(estimates.damping[-1] - truth) < 4 * estimates.damping_sd[-1]).all()
        assert (estimates.damping_sd[-1] < 0.15 * truth).all()


def test_unknown_base_motion_leaves_storey_one_undetermined():
    test = record(case(1, 0, duration=12).changed(excitation={"at": "base"}, channels=[]))
    for method in METHODS:
        tracker, estimates = test.track(method)
        assert tracker.determined.tolist() == ["-ui" not in method, True, True]
        expected = np.where(tracker.determined, test.truth[-1], np.nan)
        assert_allclose(estimates.stiffness[-1], expected, rtol=0.01)


def test_one_storey_and_noise_free_data():
    structure = {"masses": [2.0], "stiffness": [3000.0]}
    setup = case(1, 0).changed(
        structure=structure, elements=[], channels=[], duration=10,
        excitation={"at": 1}, simulation={"noise": 0}, tracking={"first_guess": [4000]},
    )  # fmt: skip
    test = record(setup)
    for method in METHODS[:4]:
        assert test.track(method)[1].stiffness[-1] == pytest.approx(3000, rel=0.003)
    with pytest.raises(CannotRunError, match="two floors"):
        test.tracker("aekf-ui")


@pytest.mark.parametrize(
    ("method", "sensors", "message"),
    [
        ("alse", {"accelerometers": (1, 3)}, "every floor"),
        ("aekf", {"input_measured": False}, "measured force"),
        ("aekf", {"accelerometers": (1, 4)}, "no floor 4"),
        ("kalman", {}, "no method 'kalman'"),
    ],
)
def test_a_method_says_what_it_lacks(method, sensors, message):
    with pytest.raises(ValueError, match=message):
        Tracker(method, Structure([1] * 3, [1e3] * 3), Sensors(rate=100, input_at=3, **sensors))


def test_one_tone_is_enough_only_with_the_measured_force():
    test = record(case(1, 0).changed(excitation={"kind": "sine", "frequency": 2.7}))
    known, unknown = (test.track(method)[1] for method in ("aekf", "aekf-ui"))
    assert_allclose(known.stiffness[-1], test.truth[-1], rtol=0.01)
    assert CONDITIONS[unknown.condition[-1]] == "one tone"
    assert (unknown.stiffness_sd[-1] >= unknown.stiffness[-1]).all()


@pytest.mark.parametrize("at", [3, "base"])
def test_an_input_that_is_white_up_to_half_the_rate(at):
    wide = {"excitation": {"at": at, "band": [1, 99]}, "simulation": {"shaker_bandwidth": 2000}}
    test = record(case(2, 0, duration=26).changed(channels=[], **wide))
    (finding,), runs = verdict(test)
    assert finding.storey == 2
    assert_allclose(runs["aekf"][1].stiffness[-1], test.truth[-1], rtol=0.01)


def test_a_top_mode_with_three_samples_a_cycle_is_not_taken_for_noise():
    test = record(case(1, 0, duration=20, elements=[]).changed(excitation={"band": [5, 15]}))
    setup = test.setup.changed(rate=40, excitation={"band": None}, tracking={"first_guess": None})
    estimates = Record(setup, test.samples[::5], None).track("aekf")[1]
    assert np.mean(estimates.condition[300:-40] == CONDITIONS.index("tracking")) > 0.9
    assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.1)
