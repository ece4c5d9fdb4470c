"""The filters that a lab would otherwise write, for three storeys with a force on the top."""

from itertools import pairwise

import numba
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.linalg import expm


class Peer(ExtendedKalmanFilter):
    """The usual 12-state filter [x, ẋ, k, c], as a FilterPy user would write it."""

    def __init__(self, setup):
        super().__init__(dim_x=12, dim_z=3)
        self.mass, self.dt = np.array(setup.structure.masses), 1 / setup.sample_rate
        self.b, self.push = np.eye(3) - np.eye(3, k=-1), np.eye(3)[2] / self.mass
        self.x = np.r_[np.zeros(6), setup.first_guess().stiffness, np.full(3, 20.0)]
        self.P = np.diag(np.r_[np.full(6, 1e-8), np.full(3, 1e8), np.full(3, 1e3)])
        self.Q, self.R = np.diag(np.r_[np.full(6, 1e-12), np.zeros(6)]), 1e-2 * np.eye(3)

    def acceleration(self, z, force):
        shear = z[6:9] * (self.b @ z[:3]) + z[9:] * (self.b @ z[3:6])
        return self.push * force - self.b.T @ shear / self.mass

    def slopes(self, z):
        b = self.b
        blocks = z[6:9, None] * b, z[9:, None] * b, np.diag(b @ z[:3]), np.diag(b @ z[3:6])
        return -(b.T @ np.hstack(blocks)) / self.mass[:, None]

    def predict_x(self, u=0):
        def rate(z):
            return np.concatenate([z[3:6], self.acceleration(z, u), np.zeros(6)])

        z, dt, system = self.x, self.dt, np.zeros((12, 12))
        system[:3, 3:6], system[3:6] = np.eye(3), self.slopes(z)
        self.F = expm(system * dt)
        one = rate(z)
        two = rate(z + dt / 2 * one)
        three = rate(z + dt / 2 * two)
        self.x = z + dt / 6 * (one + 2 * two + 2 * three + rate(z + dt * three))

    def run(self, samples):
        for before, row in pairwise(samples):
            self.predict((before[3] + row[3]) / 2)
            self.update(row[:3], self.slopes, self.acceleration, hx_args=(row[3],))
        return self.x[6:9]


class CompiledPeer(Peer):
    """The same filter under `numba.njit`, with AEKF's eight-term series in place of `expm`."""

    def run(self, samples):
        constants = self.Q, self.R, self.b, self.mass, self.push, self.dt
        return _filter(np.ascontiguousarray(samples), self.x, self.P, *constants)[6:9]


@numba.njit
def _rate(z, force, b, mass, push):
    shear = z[6:9] * (b @ z[:3]) + z[9:] * (b @ z[3:6])
    return np.concatenate((z[3:6], push * force - b.T @ shear / mass, np.zeros(6)))


@numba.njit
def _slopes(z, b, mass):
    k, c = z[6:9].reshape(3, 1), z[9:].reshape(3, 1)
    blocks = k * b, c * b, np.diag(b @ z[:3]), np.diag(b @ z[3:6])
    return -(b.T @ np.hstack(blocks)) / mass.reshape(3, 1)


@numba.njit
def _filter(samples, z, cov, q, r, b, mass, push, dt):
    identity = np.eye(12)
    for t in range(1, len(samples)):
        system, f, u = np.zeros((12, 12)), identity, (samples[t - 1, 3] + samples[t, 3]) / 2
        system[:3, 3:6], system[3:6] = np.eye(3), _slopes(z, b, mass)
        for term in range(7, 0, -1):
            f = identity + dt / term * (system @ f)
        one = _rate(z, u, b, mass, push)
        two = _rate(z + dt / 2 * one, u, b, mass, push)
        three = _rate(z + dt / 2 * two, u, b, mass, push)
        z = z + dt / 6 * (one + 2 * two + 2 * three + _rate(z + dt * three, u, b, mass, push))
        cov, h = f @ cov @ f.T + q, _slopes(z, b, mass)
        gain = cov @ h.T @ np.linalg.inv(h @ cov @ h.T + r)
        z = z + gain @ (samples[t, :3] - _rate(z, samples[t, 3], b, mass, push)[3:6])
        kept = identity - gain @ h
        cov = kept @ cov @ kept.T + gain @ r @ gain.T
    return z
