"""The published forms behind a `Tracker`: their defaults, their adaptation and their failures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import (
    CONDITIONS,
    METHODS,
    CannotRunError,
    PaperSettings,
    Sensors,
    Structure,
    Tracker,
)
from estimators.methods.registry import DEFAULT_METHODS, prepare
from labapp import load_setup
from tests.estimators.test_published import FRAME, SENSORS
from tests.scenarios import joined, record

PUBLISHED = [name for name, method in METHODS.items() if method.published]


@pytest.fixture(scope="module")
def loss():
    """Storey 2 loses 16 % at 12 s."""
    element = {"storey": 2, "pressure": 0.7, "opens_at": 12}
    return record(load_setup("case2").changed(duration=20, elements=[element]))


def tracked(test, method, stop=None, **settings):
    setup = test.setup
    tracker = Tracker(method, setup.first_guess(), setup.sensors(), PaperSettings(**settings))
    return tracker, test.feed(tracker, 0, stop)


def test_every_method_of_ours_has_a_published_form():
    assert [f"{name}-paper" for name in METHODS if METHODS[name].form == "improved"] == PUBLISHED
    assert METHODS["aekf-ui-paper"].label == "AEKF-UI (paper)"


def test_on_the_paper_s_frame_the_defaults_are_its_tables():
    used = [prepare(f"{name}-paper", FRAME, SENSORS).used for name in DEFAULT_METHODS]
    for key, unit, values in (
        ("stiffness", 1e3, [100, 40, 100, 10, 100, 40, 80, 40]),
        ("damping", 1e3, [0.1] * 8),
        ("p0_stiffness", 1e6, [1e4, 1e2, 1e4, 1e3, 1e4, 1e4, 1e3, 1e3]),
        ("p0_damping", 1e6, [1e4, 1, 1e4, 1, 1e4, 1, 1e3, 10]),
    ):
        assert_allclose([each[key] for each in used], unit * np.outer(values, np.ones(3)))
    assert_allclose([used[1][key][0] for key in ("q_velocity", "r_acceleration")], [1e-9, 1])


@pytest.mark.parametrize("method", ["alse-paper", "aekf-ui-paper", "asnlse-paper", "dekf-paper"])
def test_a_frame_in_other_units_gets_the_same_track(loss, method):
    frame, (a, force, x) = loss.setup.first_guess(), loss.setup.split(loss.samples[:600])
    heavy = Structure(1000 * frame.masses, 250 * frame.stiffness)  # and so twice as slow
    sensors = Sensors(rate=100, input_at=3, displacement_measured=True)
    scaled = Tracker(method, heavy, sensors).process(a, 1000 * force, 4 * x)
    assert_allclose(scaled.stiffness, 250 * tracked(loss, method, 600)[1].stiffness, rtol=1e-4)


@pytest.mark.parametrize("method", ["alse-paper", "aekf-ui-paper"])
def test_it_follows_a_loss_only_if_it_adapts(loss, method):
    tracker, adapted = tracked(loss, method)
    assert_allclose(adapted.stiffness[-1], loss.truth[-1], rtol=0.05)
    assert [(each.storey, 12 <= each.time < 13.5) for each in tracker.damage] == [(2, True)]
    tracker, constant = tracked(loss, method, adaptive=False)
    assert constant.stiffness[-1, 1] > 1.05 * loss.truth[-1, 1]
    assert not tracker.damage


@pytest.mark.parametrize("method", PUBLISHED)
def test_the_track_does_not_depend_on_how_the_record_is_cut(loss, method):
    whole, pieces = tracked(loss, method, 240)[1], loss.tracker(method)
    cut = joined([loss.feed(pieces, a, b) for a, b in ((0, 1), (1, 1), (1, 138), (138, 240))])
    assert np.isfinite(whole.stiffness).all()
    assert_allclose(cut.stiffness, whole.stiffness, rtol=1e-9)
    assert np.isfinite(whole.input[-1]) == METHODS[method].unknown_input


def test_a_poor_fit_has_no_band_and_says_so(loss):
    test = type(loss)(loss.setup, loss.samples * [1, -1, 1, 1, 1, 1, 1], loss.truth)
    tracker, wrong = tracked(test, "alse-paper", 1000, adaptive=False)
    assert CONDITIONS[wrong.condition[-1]] == "poor fit"
    assert np.isnan(wrong.stiffness_sd[-1]).all()
    assert np.isfinite(wrong.stiffness).all()
    assert any("not converged" in note for note in tracker.notes)
    assert np.isfinite(tracked(loss, "alse-paper", 1000)[1].stiffness_sd[-1]).all()


def test_one_that_diverges_says_when(loss):
    with pytest.raises(FloatingPointError, match=r"diverged at \d\.\d s"):
        tracked(loss, "aqsse-paper", stiffness=1e9)


def test_it_holds_over_a_gap(loss):
    test = type(loss)(loss.setup, loss.samples[:1400].copy(), loss.truth)
    test.samples[1000:1020, 0] = np.nan
    estimates = tracked(test, "alse-paper", adaptive=False)[1]
    assert (estimates.stiffness[1001:1020] == estimates.stiffness[1000]).all()
    assert CONDITIONS[estimates.condition[1010]] == "faulty data"
    assert_allclose(
        estimates.stiffness[-1],
        tracked(loss, "alse-paper", 1400, adaptive=False)[1].stiffness[-1],
        0.03,
    )


@pytest.mark.parametrize(
    ("method", "sensors", "settings", "cause"),
    [
        ("alse-paper", {}, {}, "measured displacement"),
        ("aekf-ui-paper", {"accelerometers": (1, 2)}, {}, "accelerometer on floor 3"),
        ("rtskf-paper", {"accelerometers": (1, 2)}, {}, "condition 65"),
        ("aekf-paper", {}, {"r_force": 1}, "has no r_force"),
        ("aekf-paper", {}, {"stiffness": [1, 2]}, "each of the 3 storeys"),
        ("aekf-paper", {}, {"r_acceleration": 0}, "must be positive"),
    ],
)
def test_what_it_cannot_take_is_named(method, sensors, settings, cause):
    with pytest.raises(CannotRunError, match=cause):
        Tracker(method, FRAME, Sensors(rate=200, input_at=3, **sensors), PaperSettings(**settings))
