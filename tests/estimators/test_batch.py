"""The batch fit: its values, its bands, and when it gives none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import Beams, Sensors, Structure, fit_batch
from tests.frames import REAL, STIFFNESS, measured_modes, real_record, yielded
from tests.scenarios import case, guessed, record, without

BASE = {"excitation": {"at": "base"}}
FLEXIBLE = {"structure": {"beams": "flexible"}, "simulation": {"coupling": [6000, 5000]}}


def sound(seed=0, missing=(), seconds=20.0, **settings):
    setup = case(1, seed, duration=seconds, elements=[]).changed(channels=[], **settings)
    return record(without(setup, *missing))


def fitted(test, start=0, stop=None):
    setup = test.setup
    return fit_batch(
        setup.first_guess(), setup.sensors(), *setup.split(test.samples[start:stop])[:2]
    )


@pytest.mark.parametrize(
    ("settings", "missing"),
    [
        ({}, ()),
        ({}, ("force",)),
        ({}, ("a1", "a2")),
        (BASE, ()),
        (FLEXIBLE, ()),
        ({"excitation": {"also_at": ["base"]}}, ("force",)),
    ],
)
def test_it_finds_the_stiffness_from_the_middle_of_the_shaking(settings, missing):
    test = sound(missing=missing, **settings)
    fit = fitted(test, 700, 3300)
    assert_allclose(fit.stiffness, test.truth[0], rtol=0.004)
    assert (fit.stiffness_sd < 0.003 * fit.stiffness).all()


def test_its_bands_are_neither_too_narrow_nor_too_wide():
    tests = [sound(seed, seconds=10.0) for seed in range(12)]
    errors = [(fit.stiffness - t.truth[0]) / fit.stiffness_sd for t in tests if (fit := fitted(t))]
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_a_misfit_widens_the_bands():
    right, wrong = fitted(sound()), fitted(sound(simulation={"friction": 0.1, "torsion": 0.1}))
    assert (wrong.stiffness_sd > 20 * right.stiffness_sd).all()
    assert wrong.misfit > 0.01 > 0.003 > right.misfit


def test_it_converges_from_far_away_and_skips_bad_samples():
    test = sound()
    test.setup = guessed(test.setup, [3, 0.4, 2])
    test.samples[1500:1520, 0], test.samples[2500, 1] = np.nan, 500
    assert_allclose(fitted(test).stiffness, test.truth[0], rtol=0.002)


@pytest.mark.parametrize("settings", [{}, FLEXIBLE])
def test_a_broadband_base_need_not_be_measured(settings):
    test = sound(missing=["base"], seconds=40.0, **BASE, **settings)
    fit = fitted(test)
    assert (np.abs(fit.stiffness - test.truth[0]) < 3 * fit.stiffness_sd).all()
    assert fit.stiffness_sd[0] < (0.05 if settings else 0.03) * fit.stiffness[0]
    assert "assumes that the base's spectrum is smooth" in fit.notes[0]


def test_a_base_that_moves_in_a_sine_does_not_give_storey_1():
    test = sound(missing=["base"], excitation={"at": "base", "kind": "sine", "frequency": 5})
    fit = fitted(test)
    assert np.isnan(fit.stiffness[0])
    assert_allclose(fit.stiffness[1:], test.truth[0, 1:], rtol=0.005)
    assert "not broadband" in fit.notes[0]


def test_one_tone_and_no_input_give_no_number():
    test = sound(missing=["force"], excitation={"kind": "sine", "frequency": 5})
    assert np.isnan(fitted(test, 2200, 3700).stiffness).all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda samples: samples[:0], "not shaken"),
        (lambda samples: samples[1000:1200], "unbroken cycles|not shaken"),
        (lambda samples: np.random.default_rng(0).standard_normal(samples.shape), "not shaken"),
        (lambda samples: samples * np.nan, "faulty"),
        (
            lambda samples: samples[:, [1, 2, 0, 3, 4, 5, 6]] * [1, -3, 1, 1, 1, 1, 1],
            "poorly|converge",
        ),
    ],
)
def test_no_fit_has_a_reason(spoil, words):
    test = sound(seconds=10.0)
    test.samples = spoil(test.samples)
    fit = fitted(test)
    assert np.isnan(fit.stiffness).all()
    assert any(word in fit.notes[0] for word in words.split("|"))


def test_a_yielding_storey_gives_its_initial_stiffness_and_its_law():
    test = yielded(2, ratio=0.2, exponent=1.5, beta=0.7, seconds=15)
    fit = fit_batch(test.structure, test.sensors, test.acceleration[600:], test.input[600:])
    assert (np.abs(fit.stiffness - STIFFNESS) < 4 * fit.stiffness_sd).all()
    assert (fit.stiffness_sd < 0.005 * STIFFNESS).all()
    law = [fit.parameters[name][0] for name in ("yield_drift", "post_yield_ratio", "exponent")]
    assert_allclose(law, [test.yield_drift, 0.2, 1.5], rtol=0.1)


@pytest.mark.parametrize("name", REAL)
def test_the_real_frame_gets_its_frequencies(shared, name):
    masses, base, floors = real_record(shared / "frame", name)
    sensors = Sensors(rate=120, input_at="base")
    for beams in (Beams(), None):
        fit = fit_batch(Structure(masses, [500] * 3, beams=beams), sensors, floors, base)
        assert_allclose(fit.frequencies, measured_modes(base, floors), rtol=0.03)
