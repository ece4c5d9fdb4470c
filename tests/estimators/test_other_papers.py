"""The recursions of Liu, Hsieh and Sen, against plain statements of their papers' equations."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from scipy.linalg import block_diag

from estimators import METHODS, Sensors, Structure
from estimators.methods.improved.hsieh import robust
from estimators.methods.improved.liu.pkf import Parametric
from estimators.methods.improved.sen import dekf, jekf
from estimators.methods.improved.sen.transition import discretise, logarithm, new_logarithm
from estimators.methods.improved.shared.kinematics import MotionSource
from estimators.methods.published.recursion import Sample
from estimators.methods.recursion import Samples
from estimators.methods.registry import DEFAULT_METHODS, prepare
from labapp.results.history import supported
from tests.estimators import plain
from tests.estimators.test_kernels import run, started
from tests.estimators.test_published import printed
from tests.scenarios import case, joined, record

OTHERS = [name for name in METHODS if not (name in DEFAULT_METHODS or METHODS[name].published)]
SHAKEN_AT_2 = Sensors(rate=100, input_at=2)
seeds = st.integers(0, 1000).map(np.random.default_rng)


def test_the_two_stages_are_one_kalman_filter_on_the_nominal_frame():
    model, state, samples = started("askf")
    states, nominal = len(state.z), model.guess
    mean, cov = np.r_[state.z, state.mean], block_diag(state.z_cov, state.cov)
    for t, (signal, noise, level, model_variance) in enumerate(zip(*samples, strict=True)):
        z, phi, g, loading = plain.linearised_step(model, mean[:states], nominal, signal[3])
        a, q = np.eye(len(mean)), np.diag(np.r_[np.zeros(states), state.process_noise])
        a[:states], d = np.hstack([phi, g]), mean[states:] - nominal
        doubt = min(np.sum(np.diag(cov)[states : states + 3] / nominal[:3] ** 2), 0.25)
        q[:states, :states] = noise[3] * loading @ loading.T
        q[6:9, 6:9] = (model_variance + doubt * level) * np.eye(3)
        mean[:states], cov = z + g @ d, a @ cov @ a.T + q
        h = np.hstack(
            plain.slopes_of(lambda z, k: plain.reading(model, z, k), mean[:states], nominal)
        )
        gain = cov @ h.T @ inv(h @ cov @ h.T + np.diag(noise[:3]))
        mean += gain @ (signal[:3] - h @ np.r_[mean[:states], d])
        cov -= gain @ h @ cov
        if t == 59:
            assert_allclose(run(state, samples).theta[t], mean[states:], rtol=1e-3)


def test_pekf_never_corrects_the_response():
    _, state, samples = started("pekf")
    state.cov[:], state.process_noise[:] = 0, 0
    other = samples._replace(signal=samples.signal * [-1, 2, 0, 1])
    twin = state.copy()
    for each, heard in ((state, samples), (twin, other)):
        each.run(heard, run(each, heard))
    assert_allclose(twin.z, state.z)
    assert state.z[:3].any()


def test_the_effective_mean_leaves_out_what_the_excess_counts():
    tally, mean = robust.records(1, "count seen excess scatter")[0], 100.0
    for instant in (50, 260, 70, np.nan, -60, 240, -np.inf):
        mean = robust.average(tally, 100.0, mean, instant)
    assert (mean, tally["excess"]) == (pytest.approx(np.mean([50, 70, 240])), 4)


def measured(method, ratios=None):
    """A model, and random motion that satisfies it for a frame 10 % stiffer, with unit noise."""
    frame = Structure([2, 3, 1.5, 2], [900, 1200, 800, 700], damping_ratios=ratios)
    model = prepare(method, frame, SHAKEN_AT_2).model
    random = np.random.default_rng(0)
    motion, force = (
        random.normal(size=(40, 8)) * np.repeat([0.1, 2], 4),
        random.normal(size=(40, 1)),
    )
    a = motion @ plain.restoring(model, 1.1 * model.guess).T + 30 * force * model.drive
    signal = np.hstack([a + random.normal(size=a.shape), 30 * force * ("ui" not in method), motion])
    return model, Samples(signal, np.tile([1.0, 1, 1, 1, 0], (40, 1)), np.ones(40), np.zeros(40))


@pytest.mark.parametrize("ratios", [None, (0.02, 0.06)])
@pytest.mark.parametrize("method", ["pkf", "pkf-ui"])
def test_on_exact_motion_pkf_is_the_published_one(method, ratios):
    model, samples = measured(method, ratios)
    frame = Structure(model.mass, model.guess[:4], damping_ratios=ratios)
    peer = printed(f"{method}-paper", frame, replace(SHAKEN_AT_2, displacement_measured=True))
    order = np.r_[:4] if ratios else np.r_[4:8, :4, 8]  # its θ is [c, k, α], and ours [k, c, α]
    peer.theta, peer.P = model.guess[order], np.diag(model.guess_sd[order] ** 2)
    peer.R, peer.R_inv = np.diag(model.mass**2), np.diag(model.mass**-2)
    for row in samples.signal:
        peer.step(Sample(row[:4], row[4 : 5 - model.unknown_input], row[5:]))
    state = Parametric(model, MotionSource())
    trace = run(state, samples._replace(signal=state.prepare(samples.signal)))
    assert (np.abs(trace.theta[-1, order] - peer.theta) < 0.01 * np.diag(peer.P) ** 0.5).all()
    assert_allclose(trace.variance[-1, order], np.diag(peer.P), rtol=1e-3)


@given(st.floats(-3, 2), st.floats(0.5, 6))
def test_bounded_moments_are_those_of_a_cut_or_clipped_normal(low, width):
    high, normal = low + width, stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert_allclose(jekf.moments(low, high, False)[:2], stats.truncnorm.stats(low, high), atol=1e-9)
    clipped = normal.clip(low, high)
    assert_allclose(jekf.moments(low, high, True)[:2], (clipped.mean(), clipped.var()), atol=1e-3)


@pytest.mark.parametrize("clip", [True, False])
def test_bounding_one_entry_gives_the_moments_of_bounded_samples(clip):
    mean, cov = np.array([0.3, 2.5]), np.array([[1.0, 1.2], [1.2, 4.0]])
    draws = np.random.default_rng(0).multivariate_normal(mean, cov, 400_000)
    inside = (draws[:, 1] > -1) & (draws[:, 1] < 2)
    draws = draws.clip([-np.inf, -1], [np.inf, 2]) if clip else draws[inside]
    jekf.bound(mean, cov, 1, np.array([-1.0, 2.0]), clip, np.zeros(2))
    assert_allclose(mean, draws.mean(axis=0), atol=0.01)
    assert_allclose(cov, np.cov(draws.T), atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_constrained_gain_is_the_one_that_an_optimiser_finds(seed):
    random = np.random.default_rng(seed)
    root, c, e = random.normal(size=(3, 3)), random.normal(size=(2, 3)), 3 * random.normal(size=2)
    prior, low, high = root @ root.T, np.array([-0.1, 0.2, -9]), np.array([0.1, 0.2, 9])

    def joseph(gain):
        left = np.eye(3) - gain.reshape(3, 2) @ c
        return left @ prior @ left.T + gain.reshape(3, 2) @ gain.reshape(3, 2).T

    rows = np.kron(np.eye(3), e)
    within = [optimize.LinearConstraint(rows[i], low[i], high[i]) for i in range(3)]
    best = optimize.minimize(
        lambda k: joseph(k).trace(), np.zeros(6), constraints=within, tol=1e-13
    )
    s = c @ prior @ c.T + np.eye(2)
    free = prior @ c.T @ inv(s)
    mean, cov = free @ e, joseph(free)
    dekf.constrain(mean, cov, low, high, e @ inv(s) @ e, np.zeros(3))
    assert_allclose(mean, rows @ best.x, atol=1e-5)
    assert_allclose(cov, joseph(best.x), atol=1e-4)


compiled_logarithm = numba.njit(logarithm)


@given(seeds)
def test_the_logarithm_undoes_the_discretisation(random):
    frame = Structure(random.uniform(1, 2, 4), random.uniform(1e3, 3e3, 4))
    model = prepare("dekf", frame, Sensors(rate=8 * frame.frequencies()[-1], input_at=1)).model
    a, room = discretise(model, model.guess), new_logarithm(8)
    compiled_logarithm(a, room)
    assert_allclose(room.result, linalg.logm(a[:, :8]).real, atol=1e-5 * np.abs(room.result).max())


def test_dekf_is_algorithm_2_with_every_entry_a_parameter():
    model, state, samples = started("dekf", count=30)
    state.process_noise[:], dt, gains = 0, model.dt, state.kinematics.modal
    theta, p = state.a.ravel().copy(), linalg.block_diag(*state.a_cov)
    x, cov, u = samples.signal[0, 4:10], state.x_cov.copy(), samples.signal[0, 3]
    for signal, noise, _, model_variance in zip(*samples.rows(1, 30), strict=True):
        regressor, a, u = np.r_[x, u, signal[3]], theta.reshape(6, 8), signal[3]
        push = gains[2] * (model_variance + noise[:3] + model.drive**2 * noise[3])
        q = np.kron(np.outer([dt**2 / 2, dt], [dt**2 / 2, dt]), np.diag(push))
        r = np.kron(
            [1, model.omega[0] * model.omega[-1]], gains[0] * noise[:3] + gains[3] * noise[4:]
        )
        x, cov = a @ regressor, a[:, :6] @ cov @ a[:, :6].T + q
        e, c = signal[4:10] - x, np.kron(np.eye(6), regressor)
        gain = p @ c.T @ inv(c @ p @ c.T + np.diag(np.diag(cov) + r))
        cov, theta, p = cov + c @ p @ c.T, theta + gain @ e, p - gain @ c @ p
        gain = cov @ inv(cov + np.diag(r))
        x, cov = x + gain @ e, cov - gain @ cov
    k = -model.mass[:, None] * linalg.logm(theta.reshape(6, 8)[:, :6]).real[3:, :3] / dt
    storeys = np.diag(inv(model.deformation).T @ k @ inv(model.deformation))
    assert_allclose(run(state, samples).theta[-1, :3], storeys, rtol=1e-5)


def test_cdekf_keeps_its_entries_within_bounds_and_meets_a_noise_free_signal():
    frame = Structure([2, 3], [900, 1200], bounds=(0.95, 1.05))
    model = prepare("cdekf", frame, Sensors(rate=100, input_at=2, displacement_measured=True)).model
    signal = np.random.default_rng(0).normal(size=(50, 7))
    noise = np.tile([1.0, 1, 1, 0, 1], (50, 1))
    samples = Samples(np.tile(signal, 2), noise, np.ones(50), np.ones(50))
    free, bound = (kind(model, MotionSource()) for kind in (dekf.Dual, dekf.ConstrainedDual))
    low, high = bound._limits() + np.array([-1e-12, 1e-12])[:, None, None]
    for state in (free, bound):
        state.wake(1.0)
        within = []
        for sample in (samples.rows(t, t + 1) for t in range(50)):
            state.run(sample, run(state, sample))
            within.append(((low <= state.a) & (state.a <= high)).all())
        assert all(within) == (state is bound)
    assert_allclose(bound.x[[0, 2]], signal[-1, [3, 5]])


@pytest.fixture(scope="module")
def loss():
    return record(case(2, 5, duration=28))


@pytest.mark.parametrize("method", OTHERS)
def test_each_finds_the_loss_however_the_record_is_cut(loss, method):
    tracker, whole = loss.track(method)
    assert_allclose(whole.stiffness[-1], loss.truth[-1], rtol=0.03)
    assert [(each.storey, round(each.time)) for each in tracker.damage] == [(2, 18)]
    (pieces := loss.tracker(method)).cue(loss.cues)
    cut = joined([loss.feed(pieces, start, start + 137) for start in range(0, 5600, 137)])
    assert_allclose(cut.stiffness, whole.stiffness, rtol=1e-6)


@pytest.mark.parametrize("method", ["pkf", "otske", "rtskf", "pekf", "jekf", "dekf"])
def test_a_reversed_sensor_is_corrected(method):
    test = record(case(1, 0, duration=12))
    test.samples[:, 1] *= -1
    tracker, estimates = test.track(method)
    shown = supported(estimates)[-1]
    assert shown.any()
    assert_allclose(estimates.stiffness[-1, shown], test.truth[-1, shown], rtol=0.1)
    assert any("reversed" in str(fault.sentence(str)) for fault in tracker.faults)


@pytest.mark.parametrize("method", ["pkf", "askf", "rtskf"])
def test_damping_that_is_not_estimated_is_not_shown(method):
    test = record(case(1, 0, duration=10).changed(structure={"damping_ratios": [0.01, 0.03]}))
    tracker, estimates = test.track(method)
    assert_allclose(estimates.stiffness[-1], test.truth[-1], rtol=0.04)
    assert np.isnan(estimates.damping).all()
    assert "It takes the damping ratios as given." in tracker.notes


@pytest.mark.parametrize("method", ["jekf", "cdekf"])
def test_under_ambient_excitation_the_band_holds_the_truth(method):
    wind = {"kind": "ambient", "at": [1, 2, 3]}
    test = record(case(1, 0, elements=[]).changed(excitation=wind, channels=[]))
    tracker, estimates = test.track(method)
    assert (np.abs(estimates.stiffness - test.truth) < 2.5 * estimates.stiffness_sd)[-1].all()
    assert (estimates.stiffness_sd[-1] < 0.1 * test.truth[-1]).all()
    assert not tracker.damage
    assert not tracker.faults
