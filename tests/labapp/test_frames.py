"""Frames that are no shear frames, from the setup to the report."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import labapp as app
from estimators.signals.loops import margin, storey_loops
from labapp.control.simulator import simulated_body
from labapp.control.survey import evaluate, survey_setup
from labapp.errors import LabError
from labapp.offline import batch
from labapp.offline.simulation import simulate
from labapp.reports.modes import survey_sentences, surveyed_setup
from labapp.results.loops import LoopReader
from labapp.results.twist import TwistWatch
from labapp.setups.files import load_setup, revised, save_setup
from tests.frames import yielded
from tests.scenarios import without

VALVE = {"storey": 2, "pressure": 0.7, "opens_at": 10.0}
SHORT = load_setup("case1").changed(duration=18, elements=[VALVE], tracking={"methods": ["aekf"]})


def paired(*positions, **simulation):
    """Floor 3 has an accelerometer at each position."""
    pair = [
        {"name": f"a3{side}", "quantity": "acceleration", "floor": 3, "position": position}
        for side, position in zip("lrx", positions, strict=False)
    ]
    return revised(SHORT, channels=[*without(SHORT, "a3").channels, *pair], simulation=simulation)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"structure": {"hysteretic": [4]}}, "there is no storey 4"),
        ({"structure": {"coupling": [1, 1]}}, 'set beams to "flexible"'),
        ({"structure": {"beams": "flexible", "coupling": [1]}}, "each floor below the top"),
        ({"structure": {"beams": "flexible", "coupling": [1, 1], "beam_ratio": 2}}, "either"),
        ({"excitation": {"also_at": [3]}}, "the same place"),
        ({"excitation": {"also_at": [5]}}, "no floor 5"),
        ({"simulation": {"coupling": [1]}}, "each floor below the top"),
    ],
)
def test_a_mistake_in_the_model_is_named(settings, words):
    with pytest.raises(LabError, match=words):
        revised(SHORT, **settings)


@pytest.mark.parametrize("positions", [(None, None), (0.1, None), (0.1, 0.1), (0.1, 0.2, 0.3)])
def test_accelerometers_that_share_a_floor_need_two_places(positions):
    with pytest.raises(LabError, match=r"its own position|two accelerometers already"):
        paired(*positions)


def test_every_new_setting_is_saved(tmp_path):
    setup = paired(0.2, -0.1).changed(
        structure={"beams": "flexible", "beam_ratio": 3.0, "hysteretic": [1]},
        excitation={"also_at": ["base", 1]},
    )
    save_setup(setup, tmp_path / "frame.toml")
    assert load_setup(tmp_path / "frame.toml").model_dump() == setup.model_dump()


def test_a_pair_gives_the_translation_and_warns_of_the_twist():
    twisted, straight = (simulate(paired(0.2, -0.1, torsion=share)) for share in (0.3, 0.03))
    one, other = (each.setup.split(each.read(0, 3000))[0][:, 2] for each in (twisted, straight))
    assert np.std(one - other) < 0.001 * one.std()
    (warning,) = (line for line in app.compare(twisted).warnings if "twist" in line)
    assert "Floor 3 twists: channels 'a3l' and 'a3r'" in warning
    assert float(re.search(r"(\d+) % of", warning)[1]) == pytest.approx(30, abs=12)

    quiet = np.random.default_rng(0).standard_normal((4000, len(straight.setup.channels)))
    for samples in (straight.read(0, straight.length), quiet):
        watch = TwistWatch(straight.setup)
        watch.add(samples)
        assert watch.warnings == []


def test_the_loop_is_the_storeys_own_and_its_area_the_energy():
    test = yielded(1, seconds=12)
    loops = storey_loops(test.structure, test.sensors, test.acceleration, test.input, None)
    inside = slice(edge := margin(test.structure, test.sensors), -edge)
    shear, drift = test.shear[inside], np.diff(test.displacement, axis=1, prepend=0)[inside]
    assert (np.std(loops.shear - shear, axis=0) < 0.06 * shear.std(axis=0)).all()
    assert (np.std(loops.drift - drift, axis=0)[1:] < 0.15 * drift.std(axis=0)[1:]).all()
    energy = np.trapezoid(shear, drift, axis=0)
    assert_allclose(loops.work.sum(axis=0), energy, atol=0.02 * energy[0])
    assert energy[0] > 3 * energy[1], "the yielding storey takes most"


def test_the_storeys_dissipate_what_the_shaker_puts_in():
    setup = SHORT.changed(structure={"hysteretic": [1]}, simulation={"damping_ratio": 0.001})
    recording, reader = simulate(setup), LoopReader(setup)
    assert reader.energy(recording, recording.length, 1) is None
    channels = recording.channels()
    work = np.trapezoid(channels["force"] - channels["force"].mean(), channels["x3"])
    assert reader.energy(recording, recording.length).sum() == pytest.approx(work, rel=0.07)
    assert reader.energy(recording, 1500).sum() < 0.6 * work


@pytest.mark.parametrize(
    ("at", "missing", "storeys"),
    [
        (3, ["force"], []),
        (1, ["force"], [1, 2]),
        ("base", ["base"], [0, 1, 2]),
        ("base", ["base", "x1"], [1, 2]),
        (3, ["a1", "x1"], [2]),
    ],
)
def test_only_storeys_with_a_known_shear_and_drift_have_a_loop(at, missing, storeys):
    setup = without(SHORT.changed(excitation={"at": at}, channels=[]), *missing)
    assert LoopReader(setup).storeys == storeys


def test_the_survey_fits_flexible_joints_unasked():
    setup = SHORT.changed(simulation={"beam_coupling": 0.08})
    survey = evaluate(simulate(survey_setup(setup)))
    fitted = survey.calibration.calibration.model.structure
    assert_allclose(fitted.frequencies(), survey.frequencies, rtol=0.01)
    assert "joints are flexible" in " ".join(survey_sentences(survey))
    assert simulated_body(surveyed_setup(setup, survey)) == simulated_body(setup)


def test_a_survey_with_two_shakers():
    setup = SHORT.changed(excitation={"also_at": [1]}, channels=[])
    survey = evaluate(simulate(survey_setup(setup)))
    assert survey.warnings == ()
    assert_allclose(survey.stiffness, setup.structure.stiffness, rtol=0.005)
    assert_allclose(survey.frequencies, survey.model_frequencies, rtol=0.005)


def test_a_long_stretch_is_fitted_in_pieces(monkeypatch):
    monkeypatch.setattr(batch, "MOST_VALUES", 9000)
    (stretch,) = app.compare(simulate(SHORT.changed(elements=[], duration=25))).batch
    assert_allclose(stretch.fit.stiffness, SHORT.structure.stiffness, rtol=0.005)
    assert "6 pieces" in stretch.fit.notes[-1]


def test_a_published_form_has_no_say_in_the_methods_median():
    comparison = app.compare(
        simulate(SHORT.changed(elements=[], duration=6)), ["aekf", "aekf-paper"]
    )
    assert comparison.methods["aekf-paper"].status == "ok"
    assert_allclose(comparison.batch[0].online, comparison.methods["aekf"].stiffness, rtol=1e-7)


def test_a_loss_that_no_valve_logs_still_ends_a_stretch():
    recording = simulate(SHORT)
    unlogged = replace(recording, events=())
    before, after = app.compare(unlogged).batch
    assert before.stop < 10 < after.start
    assert before.fit.stiffness[1] - after.fit.stiffness[1] == pytest.approx(10_500, rel=0.02)


def test_a_yielding_frame_on_the_command_line(labapp, tmp_path):
    save_setup(SHORT.changed(structure={"hysteretic": [1]}), setup := tmp_path / "yields.toml")
    session, page = tmp_path / "y.h5", tmp_path / "y.html"
    assert labapp("run", setup, "--fast", "--out", session).returncode == 0
    result = json.loads(labapp("compare", session, "--methods", "aekf,alse", "--json").stdout)
    assert [(round(each["time"]), each["storey"]) for each in result["damage"]] == [(10, 2)]
    assert result["methods"]["alse"]["status"] == "cannot run"
    assert [(round(each["start"]), min(round(each["stop"]), 18)) for each in result["batch"]] == [
        (0, 10),
        (11, 18),
    ]
    assert result["batch"][0]["stiffness"] == pytest.approx([55_500, 66_000, 55_500], rel=0.01)
    assert "Batch fit" in labapp("compare", session).stdout
    assert labapp("report", session, "--out", page).returncode == 0
    for words in ("Batch fit: stiffness", "Storey 1 yields at", "Shear against drift"):
        assert words in page.read_text("utf-8")
