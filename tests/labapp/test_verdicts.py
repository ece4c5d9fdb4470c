"""The verdict as users meet it: baselines that they name, warnings, and reasons."""

import json

import numpy as np
import pytest

from labapp import LabError, compare, load_setup
from labapp.offline.assessment import Span, assess
from labapp.offline.simulation import simulate
from labapp.results import doubts
from labapp.setups.files import save_setup
from tests.conftest import run_to_end
from tests.scenarios import Record, case, record, without

SOUND = load_setup("realistic").changed(duration=16, elements=[], tracking={"methods": ["aekf"]})
SOFTER = SOUND.changed(excitation={"seed": 9}, simulation={"stiffness": [55500, 49950, 55500]})


@pytest.fixture(scope="module")
def files(tmp_path_factory, compiled):
    folder = tmp_path_factory.mktemp("baseline")
    setups = {"sound": SOUND, "softer": SOFTER, "other": SOUND.changed(rate=250, duration=10)}
    return {name: run_to_end(setup, folder / f"{name}.h5").path for name, setup in setups.items()}


@pytest.mark.parametrize("baseline", ["sound", "other"], ids=["same rate", "another rate"])
def test_a_named_baseline_shows_a_loss_between_two_tests(labapp, files, baseline):
    alone = json.loads(labapp("compare", files["softer"], "--json").stdout)
    assert alone["damage"] == []
    assert 0.02 < min(alone["smallest_loss"]) <= max(alone["smallest_loss"]) < 0.1
    result = labapp("compare", files["softer"], "--baseline", files[baseline], "--json")
    (loss,) = json.loads(result.stdout)["damage"]
    assert (loss["storey"], loss["after"] / loss["before"]) == (2, pytest.approx(0.9, abs=0.03))


def test_a_setup_names_its_baseline_beside_itself(labapp, files):
    path = files["sound"].with_name("named.toml")
    save_setup(SOUND.changed(tracking={"baseline": "sound.h5"}), path)
    assert "Storey 2 lost" in labapp("compare", files["softer"], "--setup", path).stdout
    assert "No loss above" in labapp("compare", files["other"], "--setup", path).stdout


def test_a_baseline_that_is_gone_is_a_mistake_on_the_command_line_and_else_a_warning(labapp, files):
    result = labapp("compare", files["sound"], "--baseline", "gone.h5")
    assert (result.returncode, "gone.h5" in result.stderr) == (1, True)
    comparison = compare(simulate(SOUND).tracked_with(baseline="gone.h5"))
    assert "own start is the baseline instead" in comparison.warnings[0]
    assert comparison.verdict[0].startswith("No loss above")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"duration": 3}, "less than about 5 s"),
        ({"excitation": {"at": 2}, "channels": []}, "another place"),
        ({"channels": without(SOUND, "force").channels}, "lacks the force on floor 3"),
    ],
)
def test_what_cannot_be_a_baseline_says_why(tmp_path, compiled, changes, cause):
    from labapp.results.baseline import named_baseline

    path = run_to_end(SOUND.changed(**changes), tmp_path / "b.h5").path
    with pytest.raises(LabError, match=cause):
        named_baseline(SOUND.changed(tracking={"baseline": str(path)}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"rate": 1000}, "about 25 times as stiff"),
        ({"structure": {"stiffness": [55.5] * 3}}, "about 1000 times as stiff"),
    ],
)
def test_a_wrong_rate_or_unit_is_named(changes, words):
    test = record(case(1, 0, duration=45, elements=[]))
    told = test.setup.changed(tracking={"first_guess": None}, **changes)
    warnings = " ".join(Record(told, test.samples, None).compare(["aekf"]).warnings)
    assert words in warnings if words else not warnings


def test_withheld_stiffness_comes_with_its_reason_and_the_measured_frequencies():
    test = record(case(1, 0, duration=22, elements=[]))
    assert not any("No stiffness" in each for each in test.compare(["aekf"]).remarks)
    test.samples[:, :3] = test.samples[:, [1, 2, 0]] * [1, -3, 1]
    comparison = test.compare(["aekf"])
    assert not np.isfinite(comparison.smallest_loss).any()
    assert "because the model fits the data poorly" in comparison.remarks[-2]
    measured = comparison.remarks[-1].split("are ")[1].split(" Hz")[0].replace(" and", ",")
    assert np.array(measured.split(", "), float) == pytest.approx([3.34, 9.35, 13.49], rel=0.03)


def test_methods_that_differ_far_beyond_their_bands_get_a_warning():
    analysis = record(case(1, 0, duration=8, elements=[])).analysis(["aekf", "alse"])
    told = [analysis.setup, analysis.history, ["aekf", "alse"], 1500]
    assert list(doubts.disagreement(*told)) == []
    analysis.history._rows["alse"][:, 0, 1] *= 1.3
    assert "for storey 2, ALSE gives 30 % more than AEKF" in next(doubts.disagreement(*told))


def test_a_stronger_level_is_no_damage_and_a_fallen_track_gets_a_remark():
    setup = SOUND.changed(duration=50, simulation={"friction": 0.06, "softening": 0.06})
    assert record(setup, lambda t: np.where(t < 12, 0.2, 2.5)).compare().damage == ()
    analysis = record(SOUND.changed(duration=24)).analysis(["aekf"])
    assert not any("have fallen" in each for each in analysis.remarks())
    rows = analysis.history._rows["aekf"]
    rows[:3000, 0, 1] *= 1.2
    assert any("storey 2 have fallen" in each for each in analysis.remarks())


def test_assess_compares_like_with_like():
    """At half the level a frame with friction is stiffer, and that is no change."""
    fading = record(SOUND.changed(excitation={"seed": 3}), lambda t: np.where(t < 9, 1, 0.1))
    first = Span.whole(fading.recording())
    assert assess(first, Span.whole(simulate(SOUND))).probability.max() < 0.2
    found = assess(first, Span.whole(simulate(SOFTER)))
    assert (found.probability > 0.9).tolist() == [False, True, False]
    assert found.probability[[0, 2]].max() < 0.3
    assert found.extent[1] == pytest.approx(0.1, abs=0.02)


def test_assess_gives_a_reason_for_each_dash():
    setup = without(SOUND.changed(excitation={"at": "base"}, channels=[]), "base")
    span = Span.whole(simulate(setup.changed(tracking={"methods": ["aekf-ui"]})))
    found = assess(span, span)
    assert np.isnan(found.probability).tolist() == [True, False, False]
    notes = " ".join(found.notes)
    assert "Storey 1: no figures, because these sensors" in notes
    assert "no FRF index: it needs one measured input" in notes
