"""The printed recursions, against results that are reached in another way."""

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from numpy.testing import assert_allclose
from scipy import linalg, optimize, signal, stats

from estimators import PaperSettings, Sensors, Structure
from estimators.methods.published.equation import Equation
from estimators.methods.published.pipeline import values_of
from estimators.methods.published.recursion import Sample
from estimators.methods.published.sen import dekf, jekf
from estimators.methods.registry import prepare

MASSES, TRUTH = np.array([25.1, 25.1, 24.8]), np.array([30, 40, 20, 61.5e3, 50e3, 55.5e3])
FRAME = Structure(MASSES, [55.5e3] * 3)
SENSORS = Sensors(rate=200, input_at=3, displacement_measured=True)
DRIFTS = np.eye(3) - np.eye(3, k=-1)


def printed(method, frame=FRAME, sensors=SENSORS, **settings):
    plan = prepare(method, frame, sensors, PaperSettings(**settings))
    equation = Equation(frame, sensors, unknown_input=plan.method.unknown_input)
    return plan.recursion(equation, values_of(plan.used, frame.floors))


def system(theta):
    """A of Ẋ = A X + b f, written out apart from `Equation`."""
    c, k = (DRIFTS.T @ np.diag(each) @ DRIFTS / MASSES[:, None] for each in np.split(theta, 2))
    return np.block([[np.zeros((3, 3)), np.eye(3)], [-k, -c]])


def samples(count=300, *, measured=True, noise=0.02, theta=TRUTH):
    time, random = np.arange(1, count + 1) / 200, np.random.default_rng(0)
    force = 15 * np.sin(2 * np.pi * np.outer(time, [2.1, 4.3, 8.2, 12.4])).sum(axis=1)
    a, b = system(theta), np.eye(6)[:, 5:] / MASSES[2]
    x = signal.lsim((a, b, np.eye(6), 0 * b), np.r_[0, force], np.r_[0, time])[1][1:]
    acceleration = (x @ a.T + force[:, None] * b.T)[:, 3:] + noise * random.normal(size=(count, 3))
    return list(map(Sample, acceleration, force[:, None][:, : int(measured)], x)), force


def run(recursion, given):
    return [recursion.step(sample) for sample in given]


@pytest.mark.parametrize("method", ["alse-paper", "alse-ui-paper"])
def test_least_squares_equals_the_batch_solution(method):
    given, force = samples(measured="ui" not in method)
    recursion = printed(method, adaptive=False, r_force=1.0)
    start, weight = recursion.theta, np.diag(recursion.P.diagonal() ** -0.5)
    floors = slice(2 if "ui" in method else 3)  # an unknown force uses up its floor's equation
    phi = [np.column_stack([-MASSES * (system(e) @ s.X)[3:] for e in np.eye(6)]) for s in given]
    y = [[0, 0, f] - MASSES * s.acceleration for s, f in zip(given, force, strict=True)]
    rows = np.vstack([*(each[floors] for each in phi), weight])
    batch = np.linalg.lstsq(rows, np.r_[*(each[floors] for each in y), weight @ start])[0]
    last = run(recursion, given)[-1]
    assert_allclose(last.theta, batch, rtol=1e-5)
    assert_allclose(last.variance, np.linalg.inv(rows.T @ rows).diagonal(), rtol=1e-4)
    assert_allclose(last.f_star, [force[-1]] * ("ui" in method), atol=2)


@pytest.mark.parametrize("method", ["aekf-paper", "aekf-ui-paper"])
def test_the_ekf_s_update_equals_filterpy(method):
    """An unknown input is the limit of a measurement noise that is huge on its floor."""
    unknown, recursion = "ui" in method, printed(method, adaptive=False, p0_displacement=1e-6)
    peer = ExtendedKalmanFilter(12, 3)
    peer.P, peer.Q, noise = recursion.P, recursion.Q, np.diag([1, 1, 1e10 if unknown else 1])
    for sample in samples(100, measured=not unknown)[0]:
        forces = recursion.f
        predicted, peer.F = recursion.predict(sample.f)
        recursion.f = forces
        peer.predict()
        peer.x = predicted

        def h(z, sample=sample):
            return (system(z[6:]) @ z[:6])[3:] + np.r_[0, 0, sample.f.sum() / MASSES[2]]

        def jacobian(z, h=h):
            return np.column_stack([h(z + 1e-20j * e).imag / 1e-20 for e in np.eye(12)])

        peer.update(sample.acceleration, jacobian, h, noise)
        result = recursion.step(sample)
        assert_allclose(result.theta, peer.x[6:], rtol=1e-4, atol=0.01)
        assert_allclose(result.variance, peer.P.diagonal()[6:], rtol=1e-4)


def test_the_ekf_s_transition_matrix_is_the_derivative_of_its_step():
    recursion = printed("aekf-paper")
    start = np.r_[1e-3, 2e-3, 1e-3, 0.02, -0.03, 0.05, TRUTH]

    def step(z):
        return np.r_[linalg.expm(system(z[6:]) / 200) @ z[:6], z[6:]]

    recursion.Z = start
    moved, transition = recursion.predict(np.zeros(1))
    assert_allclose(moved, step(start), rtol=1e-3)
    for at, change in enumerate(np.diag(1e-4 * start)):
        exact = (step(start + change) - step(start))[3:6]
        assert np.abs(transition[3:6, at] * change[at] - exact).max() < 0.05 * np.abs(exact).max()


@pytest.mark.parametrize("method", ["aqsse-paper", "aqsse-ui-paper"])
def test_qsse_carries_the_derivative_of_its_state(method):
    given = samples(60, measured="ui" not in method)[0]

    def simulated(theta):
        fixed = {"p0_stiffness": 0, "p0_damping": 0, "state_update": False}
        run(recursion := printed(method, damping=theta[:3], stiffness=theta[3:], **fixed), given)
        return recursion

    slopes = [(simulated(TRUTH + e).X - simulated(TRUTH - e).X) / 2 for e in np.eye(6)]
    assert_allclose(simulated(TRUTH).X_theta, np.column_stack(slopes), rtol=1e-4, atol=1e-14)


def test_snlse_recovers_an_acceleration_that_is_not_measured():
    given = samples(noise=0)[0]
    known = {"damping": TRUTH[:3], "stiffness": TRUTH[3:], "p0_stiffness": 0, "p0_damping": 0}
    sensors = Sensors(rate=200, input_at=3, accelerometers=(2, 3))
    recursion, errors = printed("asnlse-ui-uo-paper", sensors=sensors, **known, r_force=1e12), []
    for sample in given[:40]:
        recursion.step(Sample(sample.acceleration * [0, 1, 1], sample.f[:0], sample.X))
        errors.append(recursion.acceleration[0] - sample.acceleration[0])
    assert np.std(errors) < 0.3 * np.std([sample.acceleration[0] for sample in given[:40]])


@pytest.mark.parametrize(
    ("one", "other", "accelerometers"),
    [("askf", "otske", None), ("edkf", "rtskf", None), ("edkf", "rtskf", (1, 3))],
)
def test_the_two_stage_form_equals_the_whole_filter(one, other, accelerometers):
    sensors = Sensors(
        rate=200, input_at=3, accelerometers=accelerometers, displacement_measured=True
    )
    given = samples(150)[0]
    whole, staged = (run(printed(f"{name}-paper", sensors=sensors), given) for name in (one, other))
    assert_allclose(staged[-1].theta[3:], whole[-1].theta[3:], rtol=2e-3)
    assert np.abs(whole[-1].theta[3:] - 55.5e3).max() > 2e3, "the stretch taught it nothing"


@pytest.mark.parametrize("accelerometers", [None, (1, 3)], ids=["full rank", "rank 2"])
def test_rtskf_finds_the_damage_whatever_the_rank(accelerometers):
    sensors = Sensors(
        rate=200, input_at=3, accelerometers=accelerometers, displacement_measured=True
    )
    recursion = printed("rtskf-paper", sensors=sensors)
    last = run(recursion, samples(600, noise=0, theta=np.r_[TRUTH[:3], 40e3, 55.5e3, 55.5e3])[0])[
        -1
    ]
    assert len(recursion.unseen) == (1 if accelerometers else 0)
    assert_allclose(last.theta[3:], [40e3, 55.5e3, 55.5e3], rtol=0.08)


def test_a_tail_has_the_moments_of_a_truncated_normal():
    for edge in (0.1, 2, 8):
        assert_allclose(jekf.tail_moments(edge), stats.truncnorm.stats(edge, np.inf), rtol=1e-6)


def test_the_constrained_gain_is_the_one_that_an_optimiser_finds():
    random = np.random.default_rng(1)
    root, c, e = random.normal(size=(3, 3)), random.normal(size=(2, 3)), 3 * random.normal(size=2)
    prior, bounds = root @ root.T, (np.array([-0.1, 0.2, -9]), np.array([0.1, 0.3, 9]))

    def joseph(gain):
        left = np.eye(3) - gain.reshape(3, 2) @ c
        return left @ prior @ left.T + gain.reshape(3, 2) @ gain.reshape(3, 2).T

    within = optimize.LinearConstraint(np.kron(np.eye(3), e), *bounds)
    best = optimize.minimize(
        lambda k: joseph(k).trace(), np.zeros(6), constraints=within, tol=1e-13
    )
    mean, cov, _ = dekf.correct(np.zeros(3), prior, c, np.eye(2), e, bounds)
    assert_allclose(mean, within.A @ best.x, atol=1e-5)
    assert_allclose(cov, joseph(best.x), atol=1e-4)


@pytest.mark.parametrize(
    ("free", "bounded"), [("jekf", "jekf-clipped"), ("jekf", "jekf-curtailed"), ("dekf", "cdekf")]
)
def test_a_bounded_filter_never_leaves_bounds_that_its_free_twin_leaves(free, bounded):
    frame = Structure(MASSES, [55.5e3] * 3, bounds=(0.95, 1.05))
    twins = [printed(f"{name}-paper", frame) for name in (free, bounded)]
    dual = free == "dekf"
    low, high = twins[1].bounds if dual else (twins[1].low, twins[1].high)
    for recursion in twins:
        within = []
        for sample in samples()[0]:
            recursion.step(sample)
            state = recursion.theta if dual else recursion.Z
            within.append(((low - 1e-9 <= state) & (state <= high + 1e-9)).all())
        assert all(within) == (recursion is twins[1])
