"""The model is fitted to the baseline, says what it found, and is what the methods track on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import labapp
from estimators.fitting.wording import sensor_findings
from estimators.methods.registry import DEFAULT_METHODS
from labapp.results.history import supported_stiffness
from tests.changes import member_lost, shaken, sound_frame
from tests.scenarios import case, record


def said(test):
    found = sensor_findings(test.judge().calibration)
    return " ".join(each.sentence(test.setup.sensor_name) for each in found)


@pytest.fixture(scope="module")
def sound():
    return record(case(1, 11, duration=14.0, elements=[]))


def test_an_ideal_frame_stays_as_its_setup_has_it(sound):
    calibration = sound.judge().calibration
    assert calibration.flawless
    assert not sensor_findings(calibration)
    assert_allclose(calibration.model.structure.stiffness, sound.truth[-1], rtol=0.002)


def test_a_sensor_that_is_high_and_late_is_named_and_corrected(sound):
    samples = sound.samples.copy()
    samples[:, 1] = 1.06 * np.roll(samples[:, 1], 4)
    test = type(sound)(sound.setup, samples, sound.truth)
    assert "'a2' reads 6 % high and 20 ms late" in said(test)
    assert "'a1'" not in said(test)
    alone, cued = test.track("aekf"), test.followed(["aekf"])[0]["aekf"]
    for tracker, estimates in (alone, cued):
        assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.02)
        assert [each.kind for each in tracker.faults] == ["mistake"]


@pytest.mark.parametrize(("seed", "members"), [(1, True), (2, False), (3, True)])
def test_a_moment_frame_or_a_wall_is_tracked_through_a_loss(seed, members):
    test = member_lost(seed, flaws=False, members=members)[0]
    for method, (_, estimates) in test.followed(DEFAULT_METHODS[:4])[0].items():
        errors = np.abs(supported_stiffness(estimates)[-1] / test.truth[-1] - 1)
        assert errors.max() < 0.1, method
        assert np.median(errors) < 0.03, method


def test_the_tracks_of_a_flawed_frame_agree_and_keep_still():
    runs = shaken(sound_frame(2), "noise").followed(DEFAULT_METHODS)[0]
    shown = np.array([supported_stiffness(estimates) for _, estimates in runs.values()])
    assert np.isfinite(shown[:4, -1]).all()
    assert np.nanmax(np.nanmax(shown[:, -1], axis=0) / np.nanmin(shown[:, -1], axis=0)) < 1.05
    assert np.nanmax(np.abs(shown[:4] / np.nanmedian(shown[:4], axis=1, keepdims=True) - 1)) < 0.05


@pytest.mark.parametrize(("seed", "shaking"), [(7001, "sweep"), (7008, "earthquake")])
def test_no_track_that_is_shown_follows_the_friction(seed, shaking):
    (_, estimates), *_ = shaken(sound_frame(seed), shaking).followed(["aekf"])[0].values()
    shown = supported_stiffness(estimates)
    assert np.isfinite(shown).mean() > 0.3
    shown = shown[:, np.isfinite(shown).any(axis=0)]
    assert np.nanmax(np.abs(shown / np.nanmedian(shown, axis=0) - 1)) < 0.15


def test_the_calibration_takes_up_no_damage():
    test = record(case(1, 12))
    model = test.judge().calibration.model
    assert_allclose(model.structure.stiffness, test.truth[0], rtol=0.005)
    assert test.truth[-1, 0] < 0.91 * test.truth[0, 0]


@pytest.mark.parametrize(
    ("name", "setup", "words"),
    [
        ("one_storey_el_centro", "one_storey", "ms late"),
        ("two_storeys_sines", "two_storeys", "reversed"),
        ("hotel_5", "hotel", ""),
    ],
)
def test_real_records_have_only_their_faulty_sensors_named(shared, name, setup, words):
    recording = labapp.open_recording(shared / f"real/{name}.csv", shared / f"real/{setup}.toml")
    comparison = labapp.compare(recording, ["aekf"])
    warnings = " ".join(comparison.warnings)
    assert not comparison.changes
    assert words in warnings
    assert ("corrected" in warnings) == bool(words)
    assert "offset" not in warnings
