"""The probability of damage, the FRF index, and trusses."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from estimators.damage.probability import Uncertain, damage_extent, probability_of_damage, propagate
from labapp import LabError, load_setup, open_recording
from labapp.control.simulator import simulated_body
from labapp.offline.assessment import Span, assess
from labapp.offline.simulation import simulate
from labapp.setups.files import parse_setup, revised, save_setup, setup_text

TRUSS = load_setup("truss")


def scaled(stiffness, factor):
    return propagate(lambda by: (by[0] * np.array(stiffness), np.zeros(len(stiffness))), [factor])


@pytest.mark.parametrize(("scatter", "expected"), [(0.03, 0.9696), (0.07, 0.4049)])
def test_the_probability_follows_from_two_normal_densities(scatter, expected):
    sound, damaged = (scaled(k, Uncertain(scatter)) for k in ([100, 100, 100], [90, 100, np.nan]))
    assert_allclose(
        probability_of_damage(sound, damaged, 0.95), [expected, 0.05, np.nan], atol=3e-4
    )
    assert_allclose(damage_extent(sound, damaged), [0.1, 0, np.nan])


def test_lognormal_factors_and_the_method_s_own_doubt_add_up_as_samples_do():
    def identify(by):
        return np.array([100 + 30 * by[0] - 50 * by[1]]), np.array([2.0])

    densities = propagate(identify, [Uncertain(0.2, "lognormal"), Uncertain(0.4, "lognormal")])
    random = np.random.default_rng(0)
    one, other = (
        stats.lognorm(s, scale=np.exp(-s * s / 2)).rvs(400_000, random)
        for s in np.sqrt(np.log1p([0.04, 0.16]))
    )
    samples = 100 + 30 * one - 50 * other + random.normal(0, 2, 400_000)
    for share in (0.05, 0.5, 0.95):
        assert densities.quantile(share)[0] == pytest.approx(np.quantile(samples, share), abs=0.3)


@pytest.mark.parametrize("method", ["aekf", "alse-ui", "pkf"])
def test_across_a_valve_event_with_any_method(labapp, session, method):
    result = json.loads(labapp("assess", session, "--method", method, "--json").stdout)
    assert_allclose(result["extent"], [6 / 61.5, 0, 0], atol=0.015)
    assert result["probability"][0] > 0.99
    assert np.argmax(result["frf_index"]) == 0
    assert max(result["probability"][1:]) < 0.15


def test_between_two_recordings_with_uncertain_damping():
    setup = load_setup("case1").changed(
        duration=12, elements=[], structure={"damping_ratios": [0.02, 0.03]}
    )
    setup = setup.changed(excitation={"at": "base"}, channels=[])
    later = setup.changed(excitation={"seed": 2}, simulation={"stiffness": [55500, 40000, 55500]})
    found = assess(Span.whole(simulate(setup)), Span.whole(simulate(later)), "pkf")
    assert "second damping ratio 20 % (lognormal)" in found.notes[1]
    assert (found.probability > 0.5).tolist() == [False, True, False]
    assert max(found.frf_index[[0, 2]]) < 0.05 < 0.1 < found.frf_index[1]


def test_the_report_has_the_probability_and_its_plot(labapp, session, tmp_path):
    assert (
        labapp("report", session, "--methods", "aekf", "--out", tmp_path / "r.html").returncode == 0
    )
    section = (tmp_path / "r.html").read_text("utf-8").split("<h2>Probability of damage")[1]
    assert "AEKF on short.h5 from 0.0 to 7.8 s" in section
    assert "<img" in section.split("<h2>")[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--at", "99"], "before and after the event"),
        (["--at", "nan"], "before and after the event"),
        (["--mass", "7"], "mass: it should be less than or equal to 0.3"),
        (["--method", "kf"], "no method 'kf'"),
        (["--method", "aekf,alse"], "one method"),
        (["--setup", "truss"], "one is a truss"),
    ],
)
def test_a_mistake_in_an_assessment_gets_one_message(labapp, session, options, cause):
    result = labapp("assess", session, *options)
    assert result.returncode == 1
    assert cause in result.stderr


def test_the_truss_preset_is_the_paper_s_and_survives_being_saved():
    assert (len(TRUSS.truss.nodes), len(TRUSS.truss.members), TRUSS.floors) == (40, 152, 9)
    assert parse_setup(setup_text(TRUSS), "saved").model_dump() == TRUSS.model_dump()


def test_the_simulator_and_the_fe_model_agree_on_the_truss():
    setup = TRUSS.changed(truss={"weakened": [{"member": [18, 5], "loss": 0.4}]})
    body, model = simulated_body(setup), setup.truss.structure(weakened=True)
    at = body.watched()
    flexibility = np.linalg.inv(body.matrix(np.array(body.stiffness)))[np.ix_(at, at)]
    assert_allclose(flexibility @ model.stiffness_matrix(), np.eye(9), atol=1e-9)
    assert_allclose(body.mass()[at], model.masses)
    assert np.argmin(model.stiffness / TRUSS.structure.stiffness) == 3  # node 5


def test_a_truss_is_recorded_with_the_shaker_still_and_shows_its_nodal_damage(labapp, tmp_path):
    import h5py

    weak = TRUSS.changed(truss={"weakened": [{"member": [5, 18], "loss": 0.8}]})
    save_setup(weak.changed(excitation={"seed": 2}), tmp_path / "weak.toml")
    paths = tmp_path / "sound.h5", tmp_path / "weak.h5"
    for setup, path in zip(("truss", tmp_path / "weak.toml"), paths, strict=True):
        assert "assess a truss" in labapp("run", setup, "--fast", "--out", path).stdout
    with h5py.File(paths[0]) as file:
        assert not file["drive"][:].any()
    assert open_recording(paths[1]).setup.truss == weak.truss
    result = json.loads(labapp("assess", *paths, "--json").stdout)
    assert result["parts"][np.argmax(result["extent"])] in ("Node 4", "Node 5")
    assert "for shear frames" in labapp("compare", paths[0], "--methods", "aekf,cdekf").stdout
    assert labapp("report", paths[0], "--out", tmp_path / "truss.html").returncode == 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"truss": {"supports": [{"nodes": [1]}]}}, "can move without stretching"),
        ({"truss": {"sensors": [1, 2]}}, "a support holds node 1"),
        ({"truss": {"sensors": [2, 41]}}, "no node 41"),
        ({"truss": {"groups": [{"area": 1, "members": [[1, 50]]}]}}, "no node 50"),
        ({"truss": {"groups": [{"area": 1, "members": [[1, 2], [2, 1]]}]}}, "listed twice"),
        ({"truss": {"groups": [{"area": 1, "members": [[1, 2]]}]}}, "no member reaches node 3"),
        ({"truss": {"groups": [{"aera": 1, "members": [[1, 2]]}]}}, "did you mean 'area'"),
        ({"truss": {"weakened": [{"member": [1, 9], "loss": 0.1}]}}, "no member 1-9"),
        ({"excitation": {"kind": "noise", "at": 12}}, 'needs the kind "ambient"'),
        ({"excitation": {"kind": "noise"}}, "can be at several places"),
        ({"structure": {"masses": [1], "stiffness": [1]}}, "this is a truss"),
    ],
)
def test_a_mistake_in_a_truss_is_named(changes, cause):
    with pytest.raises(LabError, match=cause):
        revised(TRUSS, **changes)
