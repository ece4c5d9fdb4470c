"""Frames that are no shear frames, from physics that neither the estimators nor the rig share."""

from dataclasses import dataclass

import numba
import numpy as np
import scipy

from drivers.bodies import Frame
from estimators import Sensors, Structure, Tracker

MASSES, STIFFNESS, RATE = np.array([25.1, 25.1, 24.8]), np.array([61.5, 55.5, 55.5]) * 1e3, 200
CUTS = 10
REAL = "northridge", "sine_1.0", "sine_1.5", "sine_2.0"


@dataclass(frozen=True, kw_only=True)
class Portal(Frame):
    """Columns and beams with every joint's rotation solved for. `stiffness` is 12EI/h³."""

    ratio: float

    def shears(self, stiffness):
        """Slope-deflection, with h = 1. A cylinder is a brace."""
        n, rigidity = len(stiffness), np.array(self.stiffness) / 12
        turning, swaying = np.zeros((2, n, n))  # the joints' moments by rotation, and by drift
        for joint in range(n):
            around = rigidity[joint : joint + 2]
            turning[joint, joint] = 4 * around.sum() + 6 * self.ratio * around.mean()
            swaying[joint, joint : joint + 2] = -6 * around
            if joint:
                turning[joint, joint - 1] = turning[joint - 1, joint] = 2 * rigidity[joint]
        return np.diag(stiffness) - swaying.T @ np.linalg.solve(turning, swaying)


@numba.njit
def _rates(state, k, force, ground, law):
    x, v, z = state[0], state[1], state[2]
    drift, rate = x.copy(), v.copy()
    drift[1:] -= x[:-1]
    rate[1:] -= v[:-1]
    limit, ratio, exponent, beta = law[0], law[1], law[2], law[3]
    shear = k * (ratio * drift + (1 - ratio) * z) + 40 * rate
    net = -shear
    net[:-1] += shear[1:]
    net[-1] += force
    power = np.abs(z / limit) ** exponent
    flow = power * (beta * np.abs(rate) * np.sign(z) + (1 - beta) * rate)
    return np.stack((v, net / MASSES - ground, rate - flow, shear))


@numba.njit
def _shake(stiffness, force, ground, law):
    state, dt = np.zeros((4, 3)), 1 / RATE / CUTS
    out = np.zeros((len(stiffness), 3, 3))
    for t in range(len(stiffness)):
        for cut in range(CUTS):
            i, k = 2 * (t * CUTS + cut), stiffness[t]
            one = _rates(state, k, force[i], ground[i], law)
            if cut == 0:
                out[t, 0], out[t, 1], out[t, 2] = one[1] + ground[i], state[0], one[3]
            two = _rates(state + dt / 2 * one, k, force[i + 1], ground[i + 1], law)
            three = _rates(state + dt / 2 * two, k, force[i + 1], ground[i + 1], law)
            four = _rates(state + dt * three, k, force[i + 2], ground[i + 2], law)
            state = state + dt / 6 * (one + 2 * two + 2 * three + four)
    return out


@dataclass
class Yielded:
    """The paper's frame with textbook Bouc–Wen storeys, measured with 2 % noise."""

    structure: Structure
    sensors: Sensors
    acceleration: np.ndarray
    input: np.ndarray
    displacement: np.ndarray
    shear: np.ndarray
    truth: np.ndarray
    yield_drift: float

    def track(self, method):
        tracker = Tracker(method, self.structure, self.sensors)
        return tracker, tracker.process(self.acceleration, self.input)


def yielded(
    seed, *, storeys=(1,), drift=1.0, ratio=0.1, exponent=2.0, beta=0.5, loss=None, **shaking
):
    """`drift` is the yield drift over the elastic RMS drift. `loss` is (time, storey, share).

    `shaking` may give `at="base"`, the `seconds`, and a `gain` by time.
    """
    random, count = np.random.default_rng([seed, 16]), round(shaking.get("seconds", 30) * RATE)
    band = scipy.signal.butter(4, [1, 20], "band", fs=RATE, output="sos")
    times, at = np.arange(count + 1) / RATE, shaking.get("at", 3)
    steady = scipy.signal.sosfilt(band, random.standard_normal(count + 1)) * np.minimum(times, 1)
    pushes = np.array([[0], [1.0]] if at == "base" else [[50.0], [0]])
    truth, law = np.tile(STIFFNESS, (count, 1)), np.outer([np.inf, 0, 1, 0], np.ones(3))

    def shake(signal):
        return _shake(
            truth,
            *pushes * scipy.signal.resample_poly(signal, 2 * CUTS, 1, window=("kaiser", 10)),
            law,
        )

    limit = drift * shake(steady)[:, 1, 0].std()
    law[:, np.array(storeys) - 1] = [[limit], [ratio], [exponent], [beta]]
    if loss:
        truth[round(loss[0] * RATE) :, loss[1] - 1] *= 1 - loss[2]
    signal = steady * shaking.get("gain", np.ones_like)(times)
    acceleration, displacement, shear = shake(signal).transpose(1, 0, 2)
    clean = np.column_stack([acceleration, pushes.max() * signal[:-1]])
    read = clean + 0.02 * clean.std(axis=0) * random.standard_normal(clean.shape)
    guess = Structure(MASSES, STIFFNESS * random.choice([0.7, 1.3], 3), hysteretic=storeys)
    sensors = Sensors(rate=RATE, input_at=at)
    return Yielded(guess, sensors, read[:, :3], read[:, 3], displacement, shear, truth, limit)


def random_yielding(seed, loss=False):
    """Any law, either input, and steady shaking or an elastic start and then strong shaking."""
    random = np.random.default_rng([seed, 17])
    gains = np.ones_like, lambda t: np.interp(t, [8, 8.5], [0.15, 1.5]), lambda t: 0.1 + t / 15
    return yielded(
        seed,
        storeys=[(1,), (1,), (2,), (1, 2)][seed % 4],
        drift=10 ** random.uniform(-0.4, 0.4),
        ratio=random.uniform(0.0, 0.4),
        exponent=random.choice([1.0, 1.5, 2.0, 3.0, 5.0]),
        beta=random.choice([0.5, 0.5, 0.7, 0.9, 0.35]),
        loss=(18.0, int(random.integers(1, 4)), 0.1) if loss else None,
        at=[3, 3, "base"][int(random.integers(3))],
        gain=gains[seed % 3],
    )


def frequencies(body):
    """A simulated frame's, in Hz."""
    squares = scipy.linalg.eigvalsh(body.matrix(np.array(body.stiffness)), np.diag(body.mass()))
    return np.sqrt(squares) / (2 * np.pi)


def real_record(folder, name):
    """The measured frame's masses, and its base's and floors' accelerations at 120 Hz."""
    columns = np.loadtxt(folder / f"flexible3_{name}.csv", delimiter=",", skiprows=1)
    return [0.160, 0.160, 0.142], columns[:, 1], columns[:, 2:]


def measured_modes(base, floors, rate=120):
    """With no model: the peaks of the floors' response to the base, in three bands."""
    hertz, cross = scipy.signal.csd(base[:, None], floors, rate, nperseg=2048, nfft=16384, axis=0)
    gain = (
        np.linalg.norm(cross, axis=1) / scipy.signal.welch(base, rate, nperseg=2048, nfft=16384)[1]
    )
    bands = [(hertz > low) & (hertz < high) for low, high in ((3, 5), (9, 13), (14, 19))]
    return np.array([hertz[band][gain[band].argmax()] for band in bands])
