"""The verdict on flawed frames. Each check that nothing is reported has its twin, where it must."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import Judge
from estimators.methods.cues import Cue
from labapp import load_setup
from tests.scenarios import (
    Record,
    bursts,
    case,
    flawed,
    injected,
    record,
    restless,
    slowly_losing,
    without,
)

FEW = ["aekf", "aekf-ui"]


def rig(seed, storey=2, loss=0.1, **settings):
    """The paper's frame with every flaw. One storey loses a share of its stiffness at 20 s."""
    element = {"storey": storey, "stiffness": 55500 * loss / (1 - loss), "opens_at": 20.0}
    settings = {"duration": 28, "elements": [element] * bool(loss)} | settings
    return flawed(case(1, seed, **settings), seed)


def storeys(findings):
    return [finding.storey for finding in findings]


@pytest.mark.parametrize(("storey", "gain"), [(1, None), (2, bursts(201)), (3, None)])
def test_a_loss_is_found_in_its_storey_soon_and_at_its_size(storey, gain):
    (finding,) = record(rig(200 + storey, storey), gain).judge().verdict().findings
    assert finding.storey == storey
    assert finding.time == pytest.approx(20, abs=1.5 if gain else 0.6)
    assert finding.detected < 23
    assert finding.loss == pytest.approx(0.1, abs=0.025)
    assert finding.before == pytest.approx(55500 / 0.9, rel=0.25)


def test_a_sound_frame_has_no_loss_and_says_how_small_a_one_it_rules_out():
    verdict = record(rig(204, loss=0, duration=150), restless(204)).judge().verdict()
    assert verdict.findings == ()
    assert verdict.sentences == (
        f"No loss above {np.ceil(100 * verdict.smallest_loss.max()):.0f} % in any storey.",
    )
    assert verdict.smallest_loss.max() < 0.08


def test_half_as_much_again_as_the_smallest_loss_is_found():
    smallest = record(rig(205, loss=0)).judge().verdict().smallest_loss
    for storey, share in enumerate(smallest, 1):
        assert storeys(record(rig(205, storey, 1.5 * share)).judge().verdict().findings) == [storey]


def test_nothing_is_said_before_there_is_a_baseline():
    judge = record(rig(206, loss=0)).judge()
    early = judge.verdict(until=600)
    assert "no baseline yet" in early.sentences[0]
    assert np.isnan(early.smallest_loss).all()
    assert np.isfinite(judge.verdict(until=2400).smallest_loss).all()


def test_the_size_of_the_blocks_changes_nothing():
    test = record(rig(207))
    test.samples[1500:1510, 1] = np.nan
    judge, cues = Judge(test.setup.first_guess(), test.setup.sensors()), []
    for start, stop in pairwise([0, 0, *np.sort(np.random.default_rng(0).choice(5600, 200)), None]):
        cues += judge.process(*test.setup.split(test.samples[start:stop])[:2])
    assert judge.verdict().findings == test.judge().verdict().findings != ()
    assert [cue.storey for cue in cues if isinstance(cue, Cue)] == [1]


def test_the_tracks_keep_still_at_misfit_and_follow_a_loss_at_once():
    track = record(rig(208)).compare(["aekf"]).history.track("aekf", 0, 5600)
    steps = np.abs(np.diff(track.stiffness[::20], axis=0)) / track.stiffness[::20][1:]
    assert steps[80:200].max() < 0.02
    assert track.stiffness[4300, 1] < 0.94 * track.stiffness[3990, 1]


def test_the_force_need_not_be_measured():
    assert storeys(record(without(rig(209), "force")).judge().verdict().findings) == [2]
    assert record(without(rig(209, loss=0), "force")).judge().verdict().findings == ()


def test_a_missing_sensor_leaves_what_resolution_there_is():
    comparison = record(without(rig(210, storey=3), "a1")).compare(FEW)
    assert storeys(comparison.damage) == [3]
    assert comparison.smallest_loss[2] > comparison.damage[0].loss
    assert (comparison.smallest_loss[:2] < 0.15).all()
    ideal = record(without(case(1, 210, duration=28), "a2")).compare(FEW)
    assert storeys(ideal.damage) == [1]
    assert ideal.smallest_loss[1:].max() < 0.07


def test_storey_one_is_not_judged_without_the_base():
    setup = without(rig(211, loss=0, channels=[]).changed(excitation={"at": "base"}), "force")
    verdict = record(setup).judge().verdict()
    assert np.isnan(verdict.smallest_loss).tolist() == [True, False, False]
    assert verdict.sentences[1].startswith("No verdict on storey 1: these sensors")


def test_a_large_loss_in_every_storey():
    changes = [(20, storey, 38500, 0.05) for storey in (1, 2, 3)]
    findings = record(rig(212, loss=0), changes=changes).compare(FEW).damage
    assert sorted(storeys(findings)) == [1, 2, 3]
    assert_allclose([finding.loss for finding in findings], 38.5 / 94, atol=0.06)


def test_a_slow_loss_is_one_finding():
    test = slowly_losing(rig(213, loss=0, duration=100), at=35, seconds=55, loss=0.2)
    (finding,) = test.judge().verdict().findings
    assert (finding.storey, finding.loss) == (1, pytest.approx(0.2, abs=0.05))
    assert "between" in str(finding)


@pytest.mark.parametrize(("seconds", "stands"), [(2, False), (10, False), (25, True)])
def test_a_loss_that_does_not_last_is_withdrawn_or_has_recovered(seconds, stands):
    changes = [(15, 2, 9000, 0.05), (15 + seconds, 2, -9000, 0.05)]
    judge = record(rig(214, loss=0, duration=26 + seconds), changes=changes).judge()
    assert storeys(judge.verdict(until=17 * 200).findings) == [2]
    assert judge.verdict().findings == ()
    assert ("has recovered fully" in judge.verdict().sentences[0]) == stands
    assert any("withdrawn" in remark for remark in judge.verdict().remarks) != stands


def test_a_record_joined_to_itself_is_no_damage():
    test = record(rig(215, loss=0, duration=16))
    test.samples = np.vstack([test.samples[:2900], test.samples[777:]])
    assert test.compare(FEW).damage == ()


def test_unfamiliar_motion_is_no_damage_and_rules_out_less():
    stepped = record(rig(216, loss=0), lambda t: np.where(t < 20, 0.15, 2.0)).judge().verdict()
    steady = record(rig(216, loss=0)).judge().verdict()
    assert stepped.findings == steady.findings == ()
    assert not stepped.smallest_loss.max() < steady.smallest_loss.max() < 0.08


def test_an_earlier_record_shows_a_loss_that_came_before_the_test():
    sound = rig(217, loss=0, duration=20)
    baseline = record(sound).judge().learnt()
    later = sound.changed(excitation={"seed": 5}, duration=10)
    assert record(later).judge(baseline).verdict().findings == ()
    softer = record(later.changed(simulation={"stiffness": [55500, 55500, 50000]}))
    assert softer.judge().verdict().findings == ()
    (finding,) = softer.judge(baseline).verdict().findings
    assert (finding.storey, finding.loss) == (3, pytest.approx(0.1, abs=0.025))
    assert str(finding).endswith("since the baseline was recorded")


def test_an_injected_loss_equals_a_simulated_one():
    """The recipe that puts a loss into a real record, tried where the truth is known."""
    test = record(
        case(1, 218, elements=[], channels=[]).changed(excitation={"at": "base"}, channels=[])
    )
    base, floor = test.samples[:, test.setup.input_column], test.samples[:, 0]
    base[:] = injected(base, floor, 200, 20, 0.1, lowest=0.5)
    (finding,) = test.compare(["aekf"]).damage
    assert (finding.storey, finding.after) == (1, pytest.approx(0.9 * 55500, rel=0.005))


def test_three_samples_a_cycle_of_the_top_mode():
    fast = record(rig(219))
    slow = Record(fast.setup.changed(rate=40, excitation={"band": None}), fast.samples[::5], None)
    assert storeys(slow.judge().verdict().findings) == [2]


def test_the_realistic_preset():
    comparison = record(load_setup("realistic")).compare()
    assert [(each.storey, round(each.time)) for each in comparison.damage] == [(2, 27), (1, 35)]
    assert "agree" not in " ".join(comparison.verdict)


@pytest.mark.parametrize("flaw", [{"friction": 0.03}, {"softening": 0.02}])
def test_one_small_flaw_raises_no_false_alarm(flaw):
    sound = case(1, 33, duration=45, elements=[]).changed(simulation=flaw)
    assert record(sound, restless(33)).compare(FEW).damage == ()
    damaged = record(sound, restless(33), changes=[(32, 2, 6000, 0.05)])
    assert storeys(damaged.compare(FEW).damage) == [2]
