"""The compiled recursions against plain statements of their equations, and against identities."""

import numba
import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from estimators.methods.algebra.product import multiply
from estimators.methods.improved.huang.lse import BROADER
from estimators.methods.recursion import Samples, Trace
from estimators.methods.registry import prepare
from estimators.signals.conditioning import Conditioner
from tests.estimators import plain
from tests.scenarios import case, guessed, record, without

RIGS = {
    "force": lambda setup: setup,
    "base": lambda setup: setup.changed(excitation={"at": "base"}, channels=[]),
    "ratios": lambda setup: setup.changed(structure={"damping_ratios": [0.02, 0.02]}),
    "no x": lambda setup: without(setup, "x1"),
    "no a2": lambda setup: without(setup, "a2"),
}


def started(method, rig="force", count=60):
    """A recursion that has just woken, and some samples for it."""
    setup = guessed(RIGS[rig](case(1, 0, duration=6)), [1.05, 0.95, 1.02])
    plan, test = prepare(method, setup.first_guess(), setup.sensors()), record(setup)
    model, state = plan.model, plan.start()
    acceleration, given, displacement = setup.split(test.samples)
    block = np.zeros((len(given), 4))
    block[:, np.flatnonzero(model.sensed)], block[:, 3] = (
        acceleration,
        given * (not model.unknown_input),
    )
    block = np.hstack([block, displacement]) if model.displacement_measured else block
    data = Conditioner(model, 0)(block)
    samples = Samples(state.prepare(data.signal), data.noise, data.level, 1e-4 * data.level)
    samples = samples.rows(800, 800 + count)
    state.wake(samples.level[0])
    return model, state, samples


def run(state, samples):
    trace = Trace.blank(len(samples.level), len(state.model.guess))
    state.copy().run(samples, trace)
    return trace


def assert_same(trace, expected):
    theta, variance, force = map(np.array, zip(*expected, strict=True))
    assert (np.abs(trace.theta - theta) <= 2e-3 * np.sqrt(variance)).all()
    assert_allclose(trace.variance, variance, rtol=2e-3)
    assert_allclose(trace.input, force, atol=1e-3 * force.std())
    assert (variance[-1, 1:3] < variance[0, 1:3] / 5).all(), "the stretch taught it nothing"


@pytest.mark.parametrize("rig", ["force", "base", "no a2"])
@pytest.mark.parametrize("method", ["aekf", "aekf-ui"])
def test_the_ekf_equals_filterpy(method, rig):
    model, state, samples = started(method, rig)
    n, states, size = 3, state.leading, len(state.mean)
    peer = ExtendedKalmanFilter(size, int(model.sensed.sum()))
    peer.x, peer.P = state.mean.copy(), state.cov.copy()

    def read(v):
        return plain.reading(model, v[:states], v[states:])

    def expected():
        for signal, noise, level, model_variance in zip(*samples, strict=True):
            z, theta = np.split(peer.x, [states])
            z, phi, by_theta, loading = plain.linearised_step(model, z, theta, signal[n])
            peer.F, peer.Q = np.eye(size), np.zeros((size, size))
            peer.F[:states] = np.hstack([phi, by_theta])
            moved = peer.F @ peer.P @ peer.F.T
            w = plain.model_noise(model, moved, moved[states:, states:], model_variance, level)
            peer.Q[:states, :states] = noise[n] * loading @ loading.T
            peer.Q[2 * n : 3 * n, 2 * n : 3 * n] = np.diag(w)
            peer.predict()
            peer.x = np.r_[z, theta]
            variances = np.diag(noise[:n][model.sensed])
            peer.update(
                signal[:n][model.sensed], lambda v: plain.derivative(read, v), read, variances
            )
            yield peer.x[states:], np.diag(peer.P)[states:], peer.x[3 * n]

    assert_same(run(state, samples), expected())


@pytest.mark.parametrize("rig", ["force", "base", "no a2"])
@pytest.mark.parametrize("method", ["aqsse", "aqsse-ui"])
def test_qsse_is_its_equations(method, rig):
    model, state, samples = started(method, rig)
    assert_same(run(state, samples), plain.qsse(model, state.state(), samples))


@pytest.mark.parametrize(
    ("method", "rig"),
    [("asnlse", "force"), ("asnlse", "base"), ("asnlse-ui-uo", "force"), ("asnlse-ui-uo", "no a2")],
)
def test_snlse_is_its_equations(method, rig):
    model, state, samples = started(method, rig)
    assert_same(run(state, samples), plain.snlse(model, state.state(), samples))


@pytest.mark.parametrize("rig", ["force", "base", "no x"])
@pytest.mark.parametrize("method", ["alse", "alse-ui"])
def test_lse_is_its_equations(method, rig):
    model, state, samples = started(method, rig)
    gains = state.kinematics.modal, state.kinematics.total
    assert_same(
        run(state, samples), plain.lse(model, state.mean, state.cov, samples, *gains, BROADER)
    )


@pytest.mark.parametrize("method", ["alse", "alse-ui"])
def test_least_squares_equals_the_batch_solution(method):
    model, state, samples = started(method, count=300)
    samples.noise[:], samples.model_variance[:] = 0, 0.01 / state.kinematics.modal[2]
    samples.noise[:, 3] = 1e6 * model.unknown_input
    floors = slice(2 if model.unknown_input else 3)  # an unknown force uses up its floor's equation
    phi, y = zip(*(plain.regression(model, row) for row in samples.signal), strict=True)
    rows = np.vstack([*(each[floors] / 0.1 for each in phi), np.diag(1 / model.guess_sd)])
    values = np.concatenate([*(each[floors] / 0.1 for each in y), model.guess / model.guess_sd])
    batch = model.guess_sd * np.linalg.lstsq(rows * model.guess_sd, values, rcond=None)[0]
    assert_allclose(run(state, samples).theta[-1], batch, rtol=1e-4)


@pytest.mark.parametrize(
    ("known", "unknown"),
    [("alse", "alse-ui"), ("aekf", "aekf-ui"), ("asnlse", "asnlse-ui-uo"), ("aqsse", "aqsse-ui")],
)
def test_with_no_unknown_input_the_two_forms_are_equal(known, unknown):
    _, state, samples = started(known)
    samples.noise[:, 3] = 0  # the input's prior is its reading, and nothing about it is unknown
    one, other = (
        run(state, samples),
        run(started(unknown)[1].afresh(state.mean[-7:-4], 1, samples.level[0]), samples),
    )
    assert_allclose(other.theta, one.theta, rtol=1e-9)
    assert_allclose(other.input, one.input, rtol=1e-9)


@pytest.mark.parametrize("method", ["aqsse", "asnlse"])
def test_inflating_a_two_step_state_leaves_the_motion_as_sure_as_it_was(method):
    _, state, samples = started(method)
    state.run(samples, Trace.blank(60, 7))

    def joint():
        return state.z_cov + state.xi @ state.cov @ state.xi.T, state.xi @ state.cov

    before, variance = joint(), state.cov[1, 1]
    state.inflate(np.eye(7)[1] * 1e6)
    assert state.cov[1, 1] == pytest.approx(variance + 1e6)
    for old, new in zip(before, joint(), strict=True):
        assert_allclose(new, old, rtol=1e-6, atol=1e-9 * np.abs(old).max())


@numba.njit
def product(left, right, out):
    multiply(left, right, out)


@given(*[st.integers(1, 27)] * 3, st.booleans())
def test_the_vector_product_is_right_and_stays_in_bounds(rows, inner, columns, transposed):
    random = np.random.default_rng([rows, inner, columns])
    left = random.normal(size=(inner, rows)).T if transposed else random.normal(size=(rows, inner))
    right, guarded = random.normal(size=(inner, columns)), np.full((rows + 16, columns), 7.0)
    product(left, right, guarded[8:-8])
    assert_allclose(guarded[8:-8], left @ right, atol=1e-12)
    assert (guarded[:8] == 7).all()
    assert (guarded[-8:] == 7).all()
