"""The judge says what has changed, once, and clears only what it has measured."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import labapp
from estimators import Judge
from estimators.damage import explanation
from estimators.damage.measuring import Measured, reconciled
from estimators.fitting.belief import Belief
from estimators.model.changes import Change, settled
from labapp.offline.assessment import Span, assess
from labapp.setups.files import load_setup
from tests.changes import (
    CAUSES,
    ONSET,
    baseline_record,
    heavily_damaged,
    member_lost,
    otherwise_changed,
    shaken,
    sound_frame,
)
from tests.scenarios import case, record


@pytest.fixture(scope="module")
def collapsing():
    """The `realistic` rig, in which storey 2 loses 80 %."""
    setup = load_setup("realistic")
    whole = np.array(setup.structure.stiffness)
    element = {"storey": 2, "stiffness": 0.8 * whole[1], "opens_at": ONSET}
    bare = {"stiffness": (whole * [1, 0.2, 1]).tolist()}
    return record(setup.changed(duration=30.0, structure=bare, elements=[element]))


def test_a_loss_of_80_per_cent_is_reported_and_never_cleared(collapsing):
    judge = collapsing.judge()
    (finding,) = judge.verdict().findings
    assert (finding.storey, finding.loss) == (2, pytest.approx(0.8, abs=0.05))
    assert judge.verdict(until=collapsing.at(ONSET)).smallest_loss[1] < 0.1
    for time in np.arange(ONSET + 1.5, 30, 0.5):
        verdict = judge.verdict(until=collapsing.at(time))
        assert 2 in [each.storey for each in verdict.findings]
        assert not verdict.smallest_loss[1] < 0.7


def test_a_sensor_that_is_reversed_in_mid_test_is_named():
    test = record(load_setup("realistic").changed(duration=30.0, elements=[]))
    test.samples[test.at(ONSET) :, 1] *= -1
    (change,) = test.judge().verdict().changes
    assert (change.kind, change.place, change.ratio) == ("sensor", ("acceleration", 2), -1)


def test_a_failed_fit_blames_no_sign_if_the_frame_fits_as_it_is(monkeypatch):
    def failed(search, earlier):
        stiffless = search.unchanged.x.copy()
        stiffless[search.unchanged.unknowns.at["braces"]] = -10
        return [], replace(search.unchanged, x=stiffless)

    monkeypatch.setattr(explanation._Search, "run", failed)
    monkeypatch.setattr(Belief, "with_reversed", lambda belief, channel: belief)  # a faint one
    verdict = record(case(1, 0, duration=14, elements=[])).judge().verdict()
    assert "sensor" not in [change.kind for change in verdict.changes]


def test_the_verdict_is_the_same_in_a_script_in_blocks_and_with_any_methods(collapsing):
    whole, setup = collapsing.judge().verdict(), collapsing.setup
    judge = Judge(setup.first_guess(), setup.sensors())
    for block in np.array_split(collapsing.samples, 173):
        judge.process(*setup.split(block))
    assert judge.verdict().changes == whole.changes
    for methods in (["alse"], ["aekf", "aqsse-ui"]):
        comparison = collapsing.compare(methods)
        assert comparison.changes == whole.changes
        assert_allclose(comparison.smallest_loss, whole.smallest_loss)
    (change,) = json.loads(json.dumps(comparison.as_dict()))["changes"]
    assert (change["kind"], change["storey"]) == ("stiffness", 2)
    assert change["time"] == pytest.approx(ONSET, abs=0.5)
    assert change["ratio"] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("seed", "shaking", "named"),
    [
        (0, "noise", False),
        (6, "sweep", True),
        (3, "earthquake", False),
        (5263, "earthquake", True),
        (5289, "bursts", False),
        (7045, "bursts", True),
    ],
)
def test_no_heavily_damaged_storey_is_cleared(seed, shaking, named):
    test = shaken(setup := heavily_damaged(seed), shaking)
    verdict = test.judge(baseline_record(setup).judge().learnt() if named else None).verdict()
    lost, reported = 1 - test.truth[-1] / test.truth[0], {e.storey for e in verdict.findings}
    assert {s + 1 for s in np.flatnonzero(lost > 2 * verdict.smallest_loss)} <= reported
    if shaking == "noise":
        assert reported == {each.storey for each in setup.elements}


def test_a_loss_that_makes_a_storey_drift_five_times_as_far_is_reported_at_once():
    test = shaken(heavily_damaged(7120), "noise")
    (finding,) = test.judge().verdict(until=test.at(ONSET + 1.5)).findings
    assert (finding.storey, finding.loss) == (3, pytest.approx(0.78, abs=0.1))


def test_the_later_modes_of_a_sweep_are_no_stiffer_frame():
    assert not shaken(sound_frame(9011), "sweep").judge().verdict().changes


@pytest.mark.parametrize("cause", CAUSES)
def test_another_change_is_named_and_is_no_loss(cause):
    test, kind, place = otherwise_changed(2, cause)
    judge = test.judge()
    assert not judge.verdict(until=test.at(ONSET)).changes
    assert [(each.kind, each.place) for each in judge.verdict().changes] == [(kind, place)]
    assert not judge.verdict().findings


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_the_member_that_weakened_is_named(seed):
    test, member, place = member_lost(seed, flaws=False)
    (change,) = test.judge().verdict().changes
    assert (change.member, change.place) == (member, place)
    assert change.ratio == pytest.approx(0.75, abs=0.05)


def test_a_change_that_nothing_explains_gives_no_all_clear():
    test = record(case(1, 5, duration=34.0, elements=[]))
    test.samples[test.at(ONSET) :, 1] = test.samples[: -test.at(ONSET), 1].copy()
    judge = test.judge()
    assert np.isfinite(judge.verdict(until=test.at(ONSET)).smallest_loss).all()
    assert np.isnan(judge.verdict().smallest_loss).all()
    assert not any("No loss" in each for each in judge.verdict().sentences)


def test_assess_says_that_a_recording_has_a_change_within_it(collapsing):
    sound = Span.whole(baseline_record(collapsing.setup).recording())
    found = assess(sound, Span.whole(collapsing.recording()))
    assert any("has a change within it" in note for note in found.notes)
    assert found.probability[1] > 0.99
    assert not any("within it" in note for note in assess(sound, sound).notes)


def step(time, ratio):
    return Change.of_storey(1, 100.0, ratio, time=time, detected=time + 1)


def test_one_rule_withdraws_joins_and_recovers():
    standing, (withdrawn,) = settled([step(10, 0.9), step(14, 1 / 0.9)])
    assert (standing, withdrawn.withdrawn) == ([], 15)
    (gradual,), _ = settled([step(10, 0.97), step(20, 0.97)])
    assert (gradual.ratio, gradual.duration) == pytest.approx((0.97**2, 10), abs=1e-9)
    (recovered,), _ = settled([step(10, 0.5), step(60, 1.6)])
    assert (recovered.lowest, recovered.ratio) == pytest.approx((0.5, 0.8))
    assert len(settled([step(10, 0.8), step(20, 0.8)])[0]) == 2


@pytest.mark.parametrize("name", ["concrete-2-noise", "concrete-4-noise"])
def test_a_cracked_concrete_frame_is_sized_in_every_storey(shared, name):
    folder = shared / "opensees"
    truths = json.loads((folder / "truth.json").read_text())
    truth, sound = truths[name], truths["concrete-0-noise"]["after"]
    setup = load_setup(folder / "concrete.toml")
    setup = setup.changed(tracking={"baseline": str(folder / "concrete-0-noise.csv")})
    losses = np.zeros(setup.floors)
    for each in labapp.compare(
        labapp.open_recording(folder / f"{name}.csv", setup), ["aekf"]
    ).damage:
        losses[each.storey - 1] = each.loss
    assert_allclose(losses, 1 - np.divide(truth["after"], sound), atol=0.05)


@pytest.mark.parametrize(
    ("now", "sd", "ratio", "withdrawn"),
    [
        (0.89, 0.02, 0.88, None),
        (0.7, 0.02, 0.7, None),
        (1.0, 0.02, 0.88, 40),
        (1.0, 0.05, 0.88, None),
    ],
    ids=["as reported", "more", "not there", "too vague to say"],
)
def test_a_loss_is_set_against_what_is_measured_later(now, sd, ratio, withdrawn):
    measured = Measured(np.log([1, now]), *np.full((2, 2), sd))
    (change,) = reconciled([Change.of_storey(2, 1000.0, 0.88)], measured, 40.0)
    assert (change.ratio, change.withdrawn) == (pytest.approx(ratio), withdrawn)
