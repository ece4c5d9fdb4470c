"""Flexible beams, yielding storeys and several inputs, against physics that is not theirs."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import METHODS, Beams, CannotRunError, Input, Sensors, Structure, Tracker
from estimators.methods.improved.shared.dynamics import new_step, predict
from estimators.methods.registry import DEFAULT_METHODS, prepare
from labapp.control.simulator import simulated_body
from labapp.offline.simulation import simulate
from tests.frames import MASSES, STIFFNESS, Portal, frequencies, yielded
from tests.scenarios import case, record, without

KNOWN, UNKNOWN = DEFAULT_METHODS[:4], DEFAULT_METHODS[4:]
FLEXIBLE = {"structure": {"beams": "flexible"}, "simulation": {"coupling": [6000, 5000]}}
RIGS = {
    "two shakers": ({"also_at": [2]}, (), DEFAULT_METHODS),
    "force and base": ({"also_at": ["base"]}, (), DEFAULT_METHODS),
    "base and force": ({"at": "base", "also_at": [3]}, (), KNOWN),
    "second shaker unmeasured": ({"also_at": [2]}, ("force2",), UNKNOWN),
    "base unmeasured": ({"also_at": ["base"]}, ("base",), UNKNOWN),
    "neither measured": ({"also_at": ["base"]}, ("base", "force"), UNKNOWN),
}


def short(**settings):
    """Storey 2 loses a sixth at 9 s."""
    element = {"storey": 2, "pressure": 0.7, "opens_at": 9.0}
    return case(2, 3, duration=14.0, elements=[element]).changed(channels=[], **settings)


def assert_followed(test, method, rtol=0.01):
    tracker, found = test.track(method)
    known = tracker.determined
    assert known[1:].all()
    assert_allclose(found.stiffness[-1, known], test.truth[-1, known], rtol=rtol)
    assert [(round(each.time), each.storey) for each in tracker.damage] == [(9, 2)]
    return tracker, found


@pytest.mark.parametrize("rig", RIGS)
def test_several_inputs(rig):
    excitation, missing, methods = RIGS[rig]
    test = record(without(short(excitation=excitation), *missing))
    for method in methods:
        tracker, _ = assert_followed(test, method)
        assert tracker.determined[0] == ("base" not in missing)


def test_a_second_shaker_that_the_model_lacks_spoils_the_fit():
    test = record(short(excitation={"also_at": [2]}))
    tracker = Tracker("aekf", test.setup.first_guess(), Sensors(rate=200, input_at=3))
    acceleration, forces, _ = test.setup.split(test.samples)
    alone = tracker.process(acceleration, forces[:, 0])
    assert (alone.stiffness_sd[-1] > 10 * test.track("aekf")[1].stiffness_sd[-1]).all()


def test_the_unmeasured_shaker_is_the_one_recovered():
    both = record(short(excitation={"also_at": [2]}))
    setup = without(both.setup, "force2")
    at = both.setup.column("force", 2)
    tracker = Tracker("aekf-ui", setup.first_guess(), setup.sensors())
    found = tracker.process(*setup.split(np.delete(both.samples, at, axis=1)))
    slopes = np.diff([found.input[600:1700], both.samples[600:1700, at]])  # a slow force is unseen
    assert np.corrcoef(slopes)[0, 1] > 0.95


def test_flexible_beams_and_their_coupling_are_estimated():
    test = record(short(**FLEXIBLE))
    for method in DEFAULT_METHODS:
        _, found = assert_followed(test, method, rtol=0.02)
        assert_allclose(found.parameters["coupling"][-1], [6000, 5000], rtol=0.08)


def test_without_the_base_a_coupled_storey_2_says_what_it_assumes():
    test = record(short(excitation={"at": "base"}, **FLEXIBLE))
    for method in UNKNOWN:
        tracker, found = assert_followed(test, method, rtol=0.06)
        assert abs(found.stiffness[-1, 1] - test.truth[-1, 1]) < 2 * found.stiffness_sd[-1, 1]
        assert any("first guess" in note for note in tracker.notes)
        assert np.isnan(found.parameters["coupling"][-1, 0])


@pytest.mark.parametrize("ratio", [2.0, 6.0])
def test_a_frame_of_columns_and_beams_gets_its_frequencies(ratio):
    setup = short(elements=[], structure={"beams": "flexible"})
    body = Portal(**vars(simulated_body(setup)), ratio=ratio)
    uniform = body.shears(np.array(body.stiffness)).sum(axis=1)
    given = Structure(body.masses, uniform, beams=Beams.of_members(uniform, ratio))
    assert_allclose(given.frequencies(), frequencies(body), rtol=0.03)

    guess = Structure(body.masses, uniform, beams=Beams())
    samples = simulate(setup, body).read(0, 3000)
    found = Tracker("aekf", guess, setup.sensors()).process(*setup.split(samples))
    fitted = guess.with_stiffness(found.stiffness[-1], found.parameters["coupling"][-1])
    assert_allclose(fitted.frequencies(), frequencies(body), rtol=0.02)


@cache
def yielding(storey=None):
    """Elastic for 5 s, and then far beyond yield."""
    loss = storey and (12.0, storey, 0.1)
    return yielded(5, loss=loss, seconds=18, gain=lambda t: np.interp(t, [5, 5.5], [0.15, 1.5]))


@pytest.mark.parametrize("storey", [None, 1, 2])
@pytest.mark.parametrize("method", ["aekf", "aekf-ui", "asnlse", "aqsse-ui"])
def test_yielding_is_no_loss_and_hides_none(method, storey):
    test = yielding(storey)
    tracker, found = test.track(method)
    assert_allclose(found.stiffness[-1], test.truth[-1], rtol=0.03)
    assert [(round(d.time), d.storey) for d in tracker.damage] == [(12, storey)] * bool(storey)
    law = {name: values[-1, 0] for name, values in found.parameters.items()}
    assert law["yield_drift"] == pytest.approx(test.yield_drift, rel=0.1)
    assert law["post_yield_ratio"] == pytest.approx(0.1, abs=0.05)
    assert law["exponent"] == pytest.approx(2, abs=0.5)
    assert np.isnan(found.parameters["yield_drift"][900, 0]), "it had not yielded by then"
    assert any("Storey 1 yields at" in note for note in tracker.notes)


@pytest.mark.parametrize("method", ["aekf", "asnlse-ui-uo"])
def test_a_record_may_start_while_the_storey_yields(method):
    test = yielding()
    tracker = Tracker(method, test.structure, test.sensors)
    found = tracker.process(test.acceleration[1400:], test.input[1400:])
    assert_allclose(found.stiffness[-1], STIFFNESS, rtol=0.03)
    assert found.parameters["yield_drift"][-1, 0] == pytest.approx(test.yield_drift, rel=0.1)
    assert tracker.damage == []


def test_the_linear_model_takes_that_yielding_for_a_softer_storey():
    test = yielding()
    found = Tracker("aekf", Structure(MASSES, STIFFNESS), test.sensors).process(
        test.acceleration, test.input
    )
    assert found.stiffness[2000:, 0].min() < 0.9 * STIFFNESS[0]


def test_a_storey_that_may_yield_need_not():
    tracker, found = yielded(6, drift=1e3, seconds=10).track("aekf")
    assert_allclose(found.stiffness[-1], STIFFNESS, rtol=0.01)
    assert "Storey 1 has not been seen to yield." in tracker.notes


def test_everything_at_once_on_the_simulated_rig_whatever_the_blocks():
    structure = {"beams": "flexible", "hysteretic": [1]}
    test = record(short(**FLEXIBLE | {"structure": structure}, excitation={"also_at": ["base"]}))
    _, whole = assert_followed(test, "aekf", rtol=0.02)
    tracker = test.tracker("aekf")
    parts = [test.feed(tracker, at, at + 137) for at in range(0, len(test.samples), 137)]
    assert_allclose(np.vstack([part.stiffness for part in parts]), whole.stiffness, rtol=1e-6)


@pytest.mark.parametrize("hysteretic", [(), (1, 3)])
def test_a_steps_jacobian_is_its_derivative(hysteretic, monkeypatch):
    def multiply(left, right, out, columns=None):  # the step then runs as plain Python
        out[: len(left)] = left[:, : len(right)] @ right[:, :columns]

    monkeypatch.setattr("estimators.methods.improved.shared.dynamics.multiply_leading", multiply)
    for module in ("dynamics", "runge_kutta"):
        monkeypatch.setattr(f"estimators.methods.improved.shared.{module}.multiply", multiply)
    frame = Structure(MASSES, STIFFNESS, beams=Beams((5e3, 4e3)), hysteretic=hysteretic)
    sensors = Sensors(rate=200, input_at="base", other_inputs=(Input(2),))
    model = prepare("aekf-ui" if not hysteretic else "aekf", frame, sensors).model
    at, theta = model.state, model.guess.copy()
    theta[model.parts.bouc_wen :] = np.tile([0.3, 0.2, 2.5, 0.2, 4e-3], len(hysteretic))
    sizes = np.repeat([1e-3, 2e-2, 2e-4, 0.1, 30], np.diff([0, *at[:4], at.size]))
    random, work = np.random.default_rng(0), new_step(model, at.size)
    point = np.r_[sizes * random.standard_normal(at.size), theta, 30 * random.standard_normal(2)]

    def step(values):
        z, theta, inputs = np.split(values.copy(), [at.size, len(values) - 2])
        predict(model, theta, z, inputs, work, work.stages)
        return z

    nudges = np.diag(1e-5 * point)
    numeric = np.transpose([step(point + each) - step(point - each) for each in nudges]) / 2
    step(point)
    free = np.r_[np.ones(at.size), model.guess_sd + (np.arange(len(theta)) < 9), 1, 1] > 0
    exact = work.jacobian[:, :-1] @ nudges
    assert_allclose(
        (exact / sizes[:, None])[:, free], (numeric / sizes[:, None])[:, free], atol=1e-10
    )


@pytest.mark.parametrize(
    ("frame", "others"), [({"beams": Beams()}, ()), ({"hysteretic": [1]}, ()), ({}, (Input(2),))]
)
def test_a_method_runs_or_says_why_not(frame, others):
    structure = Structure(MASSES, STIFFNESS, **frame)
    sensors = Sensors(rate=200, input_at=3, other_inputs=others, displacement_measured=True)
    for name in METHODS:
        if name in DEFAULT_METHODS and not ("hysteretic" in frame and name.startswith("alse")):
            assert prepare(name, structure, sensors).determined.all()
        else:
            with pytest.raises(CannotRunError, match="use AEKF"):
                prepare(name, structure, sensors)


@pytest.mark.parametrize(
    ("method", "sensors", "words"),
    [
        ("aekf", {"other_inputs": (Input(2, False),)}, "the force on floor 2 is not"),
        ("aekf-ui", {"other_inputs": (Input(2, False),), "accelerometers": (2, 3)}, "3 acceler"),
        ("aekf", {"other_inputs": (Input(3),)}, "the same place"),
        ("aekf", {"other_inputs": (Input(4),)}, "no floor 4"),
    ],
)
def test_inputs_that_cannot_be(method, sensors, words):
    with pytest.raises(ValueError, match=words):
        Tracker(method, Structure(MASSES, STIFFNESS), Sensors(rate=200, input_at=3, **sensors))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ({"hysteretic": [0]}, "no storey 0"),
        ({"beams": Beams((1.0,))}, "each floor below the top"),
        ({"beams": Beams((-4e4, -4e4))}, "would fall"),
    ],
)
def test_frames_that_cannot_be(frame, words):
    with pytest.raises(ValueError, match=words):
        Structure(MASSES, STIFFNESS, **frame)
