"""The published forms in setups, sessions and tables, and ``labapp reproduce``."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from labapp import LabError, load_setup
from labapp.papers import hsieh, liu, sen, sen_truss
from labapp.setups.files import revised
from labapp.studies.trials import nodal_damage, trial_setup
from tests.conftest import run_to_end


def test_a_session_keeps_its_settings_and_a_failure_harms_nothing(labapp, tmp_path, compiled):
    tables = [
        {"method": "aekf-paper", "stiffness": 50e3},
        {"adaptive": False, "state_update": False, "stiffness": 1e9},  # from which AQSSE diverges
    ]
    tracking = {"methods": ["aekf", "aekf-paper", "aqsse-paper"], "published": tables}
    element = {"storey": 1, "pressure": 0.4, "opens_at": 8}
    setup = load_setup("case1").changed(duration=14, elements=[element], tracking=tracking)
    path = run_to_end(setup, tmp_path / "test.h5").path
    with h5py.File(path) as file:
        used = json.loads(file["estimates/aekf-paper"].attrs["settings"])
        assert_allclose(file["estimates/aekf-paper/stiffness"][0], 50e3, rtol=0.01)
    assert (used["adaptive"], used["stiffness"]) == (False, [50e3] * 3)
    assert_allclose(used["p0_stiffness"], 1e8)

    result = json.loads(labapp("compare", path, "--json").stdout)
    assert result["methods"]["aekf-paper"]["settings"] == used
    assert result["methods"]["aqsse-paper"]["status"] == "failed"
    assert "diverged" in result["methods"]["aqsse-paper"]["reason"]
    assert [(each["storey"], round(each["time"])) for each in result["damage"]] == [(1, 8)]
    text = labapp("compare", path).stdout
    assert "Known input, as published" in text
    assert "(improved forms)" in text


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"method": "aekf"}, "no published form"),
        ({"method": "alse-paper", "q_stiffness": 1}, "alse-paper has only adaptive, stiffness"),
        ({"p0_stifness": 1}, "did you mean 'p0_stiffness'"),
        ({"r_force": 0}, "greater than 0"),
        ({"stiffness": "40 kN/m"}, "valid number"),
    ],
)
def test_a_mistaken_setting_is_named(table, cause):
    with pytest.raises(LabError, match=cause):
        revised(load_setup("case1"), tracking={"published": [table]})


def test_reproduce_writes_its_page_with_conclusions_from_the_run(labapp, tmp_path, monkeypatch):
    whole = hsieh.record
    monkeypatch.setattr(hsieh, "record", lambda *given: replace(whole(*given), length=1000))
    text = labapp("reproduce", "hsieh", "--seeds", 1, "--out", tmp_path).stdout
    assert "RTSKF as published diverges on 1 of 1 records" in text
    assert "measured displacement on 0 of 1" in text
    worst = text.split("RTSKF: the change")[1].split("Worst of 1 to 3, %")[1].split()
    assert float(worst[4]) < 5, "as published, with displacement measured"
    assert "<img" in (tmp_path / "hsieh.html").read_text("utf-8")
    assert (tmp_path / "hsieh-1.png").exists()


@pytest.mark.parametrize(("tied", "published"), [(False, True), (True, True), (True, False)])
def test_liu_s_errors_are_met(tied, published):
    assert np.abs(liu.Example(((3, 0.1),), tied, published=published).errors()).max() < 0.15


@pytest.mark.parametrize("scatter", [0.01, 0.07])
def test_liu_s_probability_is_that_of_two_normal_densities(scatter):
    """The stiffness is in proportion to the mass, so the paper's Eqs. 29 and 30 can be solved."""
    kept = np.where(np.arange(10) == 2, 0.9, 1)
    expected = norm.cdf(1 + norm.ppf(0.05) * scatter, kept, kept * scatter)
    found = liu.assessed(liu.Example(), liu.Example(((3, 0.1),), seed=2), scatter)
    assert_allclose(found.probability, expected, atol=0.015)


@pytest.mark.parametrize("method", ["jekf-clipped", "jekf-curtailed", "cdekf", "cdekf-paper"])
def test_sen_s_bounded_filters_converge_on_the_three_masses(method):
    (error, _, least, most, least_c, most_c), _ = sen.three_mass_run(
        method, sen.three_mass_record(1)
    )
    assert error < 2
    if "jekf" in method:  # cDEKF bounds the entries of A instead, which tests/estimators checks
        assert 200 <= least < most <= 600
        assert 0 <= least_c < most_c <= 30


def test_both_definitions_of_nodal_damage():
    setup = trial_setup(load_setup("truss"), sen_truss.FIGURE_8)
    full = sen_truss.full_nodal_damage(setup.truss)
    assert [setup.numbers[at] for at in np.flatnonzero(full.any(axis=1))] == [4, 7]
    assert np.flatnonzero(full[5]).tolist() == [1], "member 7-27 lies across the bridge"
    assert 0 < nodal_damage(setup).max() < full.max() / 3
