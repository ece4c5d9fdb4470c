# ruff: noqa: N803, N806
"""Each of Huang's recursions, a sample at a time, against the problem that its equations solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize

from estimators import Sensors
from estimators.methods.published.huang import adaptive
from estimators.methods.published.recursion import Sample
from tests.estimators.test_published import MASSES, SENSORS, TRUTH, printed, samples, system

DT, PUSH = 1 / 200, np.array([0, 0, 1.0])
START = {"damping": 1.3 * TRUTH[:3], "stiffness": 0.9 * TRUTH[3:], "p0_stiffness": 1e7}
START |= {"p0_damping": 1e2}
STATE = {"p0_displacement": 1e-7, "p0_velocity": 1e-4, "q_displacement": 1e-9, "q_velocity": 1e-6}
NOISE, FORCE_NOISE = np.array([0.02, 0.03, 0.05]), np.array([4.0, 9.0, 16.0])
EITHER = pytest.mark.parametrize("unknown", [False, True], ids=["measured", "unknown"])


class Inflating:
    """Stands in for Λ: it doubles the last parameter's deviation at every third sample."""

    def __init__(self):
        self.count, self.inflated = 0, False

    def __call__(self, innovation, H, Z, P):
        self.count, self.innovation = self.count + 1, innovation
        self.inflated = self.count % 3 == 0
        return np.diag([*np.ones(len(P) - 1), 1 + self.inflated])


def begun(name, unknown, sensors=SENSORS, **settings):
    suffix = ("-ui-uo" if name == "asnlse" else "-ui") * unknown
    recursion = printed(f"{name}{suffix}-paper", sensors=sensors, **START, **settings)
    recursion.factors = Inflating()
    return recursion, enumerate(samples(12, measured=not unknown)[0], 1)


def inflated(P, count):
    Lambda = np.diag([*np.ones(len(P) - 1), 1 + (count % 3 == 0)])
    return Lambda @ P @ Lambda


def jointly(P, H, D, R, residual):
    """The change with the covariance P, and the free input, that explain a residual best."""
    both, size = np.hstack([H, D]), np.sqrt(P.diagonal())
    prior = linalg.block_diag(np.linalg.inv(P / np.outer(size, size)), np.zeros((D.shape[1],) * 2))
    scale = np.r_[size, np.ones(D.shape[1])]
    cov = np.linalg.inv(prior + (both * scale).T @ np.linalg.solve(R, both * scale))
    cov *= np.outer(scale, scale)
    found = cov @ both.T @ np.linalg.solve(R, residual)
    return found[: len(P)], found[len(P) :], cov[: len(P), : len(P)]


def restoring(X, theta):
    return -MASSES * (system(theta) @ X)[3:]


def slopes(function, at):
    return np.column_stack([function(at + 1e-20j * e).imag / 1e-20 for e in np.eye(len(at))])


def moved(X, theta, forces):
    """One Runge–Kutta step, with the force on the parabola through three samples."""
    force = np.polynomial.Polynomial(np.linalg.solve(np.vander([-1, 0, 1], 3, True), forces))

    def rate(X, share):
        return system(theta) @ X + np.r_[0, 0, 0, force(share) * PUSH / MASSES]

    rates = [rate(X, 0)]
    for share in (0.5, 0.5, 1):
        rates.append(rate(X + share * DT * rates[-1], share))
    return X + DT * np.array([1, 2, 2, 1]) @ rates / 6


def taylor(F):
    return sum(np.linalg.matrix_power(F * DT, n) / np.prod(range(1, n + 1)) for n in range(5))


def agree(recursion, result, count, theta, P, f_star, before, after):
    assert_allclose(result.theta, theta, rtol=1e-6)
    assert_allclose(result.variance, P.diagonal()[-6:], rtol=1e-5)
    assert_allclose(result.f_star, f_star, rtol=1e-4, atol=1e-6)
    assert_allclose(recursion.factors.innovation, before, rtol=1e-4, atol=1e-6)
    assert_allclose(result.innovation, after, rtol=1e-4, atol=1e-6)
    assert recursion.inflated == (count % 3 == 0)


@EITHER
def test_lse(unknown):
    recursion, given = begun("alse", unknown, r_force=FORCE_NOISE)
    theta, P, unit = recursion.theta, recursion.P, np.sqrt(FORCE_NOISE)
    for count, s in given:
        phi = slopes(lambda theta, X=s.X: restoring(X, theta), theta)
        residual = s.f.sum() * PUSH - MASSES * s.acceleration - phi @ theta
        free = -PUSH[:, None][:, : int(unknown)]
        change, f_star, P = jointly(inflated(P, count), phi, free, np.diag(FORCE_NOISE), residual)
        theta, left = theta + change, residual - free @ f_star
        agree(recursion, recursion.step(s), count, theta, P, f_star, residual / unit, left / unit)
    assert not recursion.has_noise_variance


@EITHER
def test_ekf(unknown):
    walks = {"q_damping": 0.1, "q_stiffness": 1e4}
    recursion, given = begun("aekf", unknown, r_acceleration=NOISE, **STATE, **walks)
    Z, forces, held = np.r_[np.zeros(6), recursion.values.theta], np.zeros(3), 0.0
    P, Q = (np.diag(np.repeat(e, 3)) for e in ([1e-7, 1e-4, 1e2, 1e7], [1e-9, 1e-6, 0.1, 1e4]))
    for count, s in given:
        forces = np.r_[forces[1:], s.f.sum()]
        ahead = np.r_[moved(Z[:6], Z[6:], forces + held), Z[6:]]
        F = slopes(lambda Z: np.r_[system(Z[6:]) @ Z[:6], np.zeros(6)], (Z + ahead) / 2)
        H = slopes(lambda Z: (system(Z[6:]) @ Z[:6])[3:], ahead)
        residual = s.acceleration + (restoring(ahead[:6], Z[6:]) - s.f.sum() * PUSH) / MASSES
        P = inflated(taylor(F) @ P @ taylor(F).T, count) + Q
        D = (PUSH / MASSES)[:, None][:, : int(unknown)]
        change, f_star, P = jointly(P, H, D, np.diag(NOISE), residual)
        Z, before, held = ahead + change, residual - held * PUSH / MASSES, f_star.sum()
        agree(recursion, recursion.step(s), count, Z[6:], P, f_star, before, residual - D @ f_star)


@EITHER
@pytest.mark.parametrize("update", [False, True], ids=["printed", "with the state's update"])
def test_qsse(unknown, update):
    recursion, given = begun("aqsse", unknown, r_acceleration=NOISE, state_update=update, **STATE)
    theta, P, forces, held = recursion.theta, recursion.P, np.zeros(3), 0.0
    X, X_theta, held_theta = np.zeros(6), np.zeros((6, 6)), np.zeros(6)
    P_bar, Q_bar = (np.diag(np.repeat(each, 3)) for each in ([1e-7, 1e-4], [1e-9, 1e-6]))
    D, R = (PUSH / MASSES)[:, None][:, : int(unknown)], np.diag(NOISE)
    for count, s in given:
        forces = np.r_[forces[1:], s.f.sum()]

        def ahead(d, X=X, X_theta=X_theta, at=theta, f=forces + held, f_theta=held_theta):
            return moved(X + X_theta @ d, at + d, f + f_theta @ d)

        H = slopes(lambda d, at=theta: (system(at + d) @ ahead(d))[3:], np.zeros(6))
        X, X_theta = ahead(np.zeros(6)), slopes(ahead, np.zeros(6))
        measured = s.acceleration - s.f.sum() * PUSH / MASSES
        residual, P = measured - (system(theta) @ X)[3:], inflated(P, count)
        held_theta = -jointly(P, H, D, R, H)[1].sum(axis=0)
        change, f_star, P = jointly(P, H, D, R, residual)
        theta, before, held = theta + change, residual - held * PUSH / MASSES, f_star.sum()
        agree(recursion, recursion.step(s), count, theta, P, f_star, before, residual - D @ f_star)
        if update:
            A = system(theta)
            P_bar = taylor(A) @ P_bar @ taylor(A).T + Q_bar
            X_theta = X_theta - jointly(P_bar, A[3:], D, R, H)[0]
            change, _, P_bar = jointly(P_bar, A[3:], D, R, measured - A[3:] @ X)
            X = X + change


@pytest.mark.parametrize(
    ("unknown", "sensed", "at"),
    [(False, (1, 2, 3), 3), (False, (1, 2, 3), "base"), (True, (2, 3), 3)],
)
def test_snlse(unknown, sensed, at):
    sensors = Sensors(rate=200, input_at=at, accelerometers=sensed)
    recursion, given = begun("asnlse", unknown, sensors, r_force=FORCE_NOISE, **STATE)
    theta, P, X, acceleration = recursion.theta, recursion.P, np.zeros(6), np.zeros(3)
    P_bar, Q_bar = (np.diag(np.repeat(each, 3)) for each in ([1e-7, 1e-4], [1e-9, 1e-6]))
    has, unit, R = np.isin([1, 2, 3], sensed), np.sqrt(FORCE_NOISE), np.diag(FORCE_NOISE)
    free = np.column_stack([-PUSH, MASSES * [1, 0, 0]])[:, : 2 * unknown]

    def newmark(X, before, after):
        mean = (before + after) / 2
        return np.r_[X[:3] + DT * X[3:] + DT**2 / 2 * mean, X[3:] + DT * mean]

    for count, s in given:
        base, force = (s.f.sum(), 0) if at == "base" else (0, s.f.sum())
        y, relative = force * PUSH - MASSES * s.acceleration * has, s.acceleration * has - base
        guess = newmark(X, acceleration, np.where(has, relative, acceleration))
        phi = slopes(lambda theta, X=guess: restoring(X, theta), theta)
        residual = y - phi @ theta
        change, f_bar, P = jointly(inflated(P, count), phi, free, R, residual)
        theta, relative = theta + change, np.where(has, relative, f_bar[1:].sum())
        result, left = (
            recursion.step(Sample(s.acceleration * has, s.f, s.X)),
            residual - free @ f_bar,
        )
        agree(recursion, result, count, theta, P, f_bar[:1], residual / unit, left / unit)
        X, acceleration = newmark(X, acceleration, relative), relative
        Phi = slopes(lambda X: newmark(X, 0, 0), X)
        Psi = slopes(lambda X, theta=theta: restoring(X, theta), X)
        P_bar = Phi @ P_bar @ Phi.T + Q_bar
        change, _, P_bar = jointly(P_bar, Psi, free[:, :0], R, y - Psi @ X)
        X = X + change


def factors_as_the_manual_has_them(innovations, H, Z, P, R, threshold, largest, cycles):
    """Λ's diagonal at each sample, for a frame whose first mode takes 56.6 samples."""
    found, past, allowed = np.ones((len(innovations), len(P))), [], 0
    for end in range(10, len(innovations) + 1, 10):
        e, h = innovations[end - 10 : end], H[end - 10 : end]
        V = e.T @ e / 10
        past += [V] * bool(V.any())
        if len(past) < 60 or end < allowed:
            continue
        powers = np.array([np.trace(each) for each in past[-200:]])
        weights = np.minimum(1, 2 * np.median(powers) / powers)
        C = np.mean(weights[:, None, None] * past[-200:], axis=0)
        variance = np.trace(np.linalg.solve(R, C)) / len(C)
        white = np.linalg.inv(linalg.sqrtm(C))

        def excess(j, factor, V=V, C=C, h=h, white=white, variance=variance):
            Lambda = np.diag(np.where(np.arange(len(P)) == j, factor, 1.0))
            foreseen = C + variance * np.mean(h @ Lambda @ P @ Lambda @ h.mT, axis=0)
            return white @ (V - foreseen) @ white

        seen = np.trace(white @ V @ white)
        if seen <= threshold * (seen - np.trace(excess(0, 1))):
            continue
        matches = []
        for j in (j for j in range(len(P) - 6, len(P)) if h[:, :, j].any()):
            factor = optimize.brentq(lambda factor, j=j: np.trace(excess(j, factor)), 1, 1e9)
            left = np.linalg.norm(excess(j, factor)) / np.linalg.norm(excess(j, 1))
            matches.append((np.sqrt((factor**2 - 1) * P[j, j]) / abs(Z[j]), left, j, factor))
        best = min(each[1] for each in matches)
        *_, j, factor = min(each for each in matches if each[1] <= best + 0.1)
        found[end - 1, j], allowed = min(factor, largest), end + cycles * 56.6
    return found


@pytest.mark.parametrize(
    ("name", "pacing", "unknown"),
    [
        ("alse", (2, np.inf, 0), False),
        ("aekf", (4, 30, 0.5), False),
        ("asnlse", (3, 3, 2), False),
        ("aqsse-ui", (3, 3, 2), True),
    ],
)
@pytest.mark.parametrize("alike", [False, True], ids=["distinct", "alike"])
def test_the_adaptive_factors(name, pacing, unknown, alike):
    """Bursts in the directions of the parameters, among noise, after a silence."""
    random, own = np.random.default_rng(3), printed(f"{name}-paper")
    R = np.diag([0.5, 1.0, 2.0])
    factors = adaptive.AdaptiveFactors(own.frame, own.frame.D_star, R, own.factors._pacing)
    count, root = 2600, random.normal(size=(8, 12)) * random.uniform(0.02, 0.12, (8, 1))
    directions = random.normal(size=(3, 8)) * [1, 1, 0, 0.02, 0.5, 1, 2, 1]
    H = random.normal(size=(count, 1, 8)) * (directions + 0.2 * random.normal(size=(count, 3, 8)))
    if alike:  # so that several parameters match, and the least change decides
        H[:, :, 5:] = H[:, :, 4:5] * [0.4, 0.8, 1.6] + 0.25 * H[:, :, 5:]
    H[:, :, 2], Z, P = 0, random.uniform(-3, 3, 8), root @ root.T
    wrong = np.eye(8)[random.integers(3, 8, count // 10)] * random.exponential(3, (count // 10, 1))
    wrong *= (random.uniform(size=(count // 10, 1)) < 0.3) | (np.arange(count // 10) == 61)[:, None]
    innovations = random.normal(size=(count, 3)) + (H @ wrong.repeat(10, axis=0)[..., None])[..., 0]
    innovations[:20], innovations[610:620] = 0, 3 * innovations[610:620]

    found = [(factors(e, h, Z, P), factors.inflated) for e, h in zip(innovations, H, strict=True)]
    kept = slice(3 - unknown)  # an unknown force on floor 3 uses up that floor's measurement
    expected = factors_as_the_manual_has_them(
        innovations[:, kept], H[:, kept], Z, P, R[kept, kept], *pacing
    )
    assert_allclose([each.diagonal() for each, _ in found], expected, rtol=1e-4)
    assert [flag for _, flag in found] == (expected > 1).any(axis=1).tolist()
    assert (expected > 1).sum() > 8


@pytest.mark.parametrize(
    ("variance", "wait", "inflated"), [(0.3, 0, [3]), (0.27, 0, [4]), (0.3, 0.5, [])]
)
def test_of_two_that_match_the_one_that_need_change_least_is_inflated(variance, wait, inflated):
    """√((λ² − 1) P) is 0.917 for the first, and 0.949 or 0.9 for the second."""
    factors, random = printed("alse-paper").factors, np.random.default_rng(5)
    H, Z, P = 1e-3 * np.eye(3, 6, 3), np.ones(6), np.diag([1, 1, 1, 4, variance, 1])
    factors._matches = lambda *_: {}
    for _ in range(60 * adaptive.WINDOW):
        factors(random.normal(size=3), H, Z, P)
    factors._matches = lambda *_: {3: (0.1, 1.1), 4: (0.1, 2.0)}
    factors._wait = adaptive.WINDOW + wait
    *_, last = (factors(30 * random.normal(size=3), H, Z, P) for _ in range(adaptive.WINDOW))
    assert np.flatnonzero(last.diagonal() > 1).tolist() == inflated


def test_a_dead_sensor_does_not_stop_the_adaptation():
    own, random = printed("alse-paper"), np.random.default_rng(4)
    factors, H = own.factors, np.eye(3, 6, 3) * [[0], [1], [1]]
    assert not factors.inflated
    for size in np.repeat([1, 9], [700, 10]):
        innovation = 1e-3 * random.normal(size=3) * [0, 1, size]
        Lambda = factors(innovation, H, np.ones(6), 1e-3 * np.eye(6))
    assert (Lambda.diagonal() > 1).tolist() == [False] * 5 + [True]
