"""Prints the methods' speed, beside FilterPy's EKF on the same problem in the same run.

python -m tests.benchmarks.speed [PART ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.linalg import expm

from estimators import METHODS as EVERY
from estimators.registry import DEFAULT_METHODS as METHODS
from labapp import compare
from labapp.recording import Recording
from labapp.setups.files import save_setup
from tests.scenarios import case, random_frame, record


def timed(job, *arguments):
    began = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - began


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


def peer():
    test = record(case(1, 0))
    count = len(test.samples)
    spent = {name: [] for name in ("peer", *EVERY)}
    for _ in range(21):  # in turns, so that a busy moment slows both
        spent["peer"].append(timed(Peer(test.setup).run, test.samples[:1000]) / 1000)
        for method in EVERY:
            spent[method].append(timed(test.feed, test.tracker(method)) / count)
    theirs = np.median(spent["peer"])
    error = np.abs(Peer(test.setup).run(test.samples[:4000]) / test.truth[0] - 1).max()
    print(f"\nFilterPy's EKF: {1e6 * theirs:.0f} µs a sample, within {100 * error:.1f} %.\n")
    print("| method | µs a sample | times faster |\n| --- | --- | --- |")
    for method in EVERY:
        ours, ratio = np.median(spent[method]), np.median(np.divide(spent["peer"], spent[method]))
        print(f"| {method.upper()} | {1e6 * ours:.1f} | {ratio:.0f} |")


def growth():
    print("\n| storeys | all eight, times real time at 200 Hz | on one core |\n| --- | --- | --- |")
    for floors in (3, 6, 10, 20):
        test = record(random_frame(1, floors=floors, rate=200.0).changed(duration=120))
        recording = Recording(
            path=Path(), setup=test.setup, length=24_000, read=lambda a, b, t=test: t.samples[a:b]
        )
        together = min(timed(compare, recording) for _ in range(2))
        alone = sum(timed(test.track, method) for method in METHODS)
        print(f"| {floors} | {120 / together:.0f} | {120 / alone:.0f} |")


def command(*arguments, **environment):
    """The seconds and the peak megabytes of one labapp command. Linux only."""
    began = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "labapp", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def start():
    with tempfile.TemporaryDirectory() as folder:
        session, cache = Path(folder, "case1.h5"), str(Path(folder, "cache"))
        command("run", "case1", "--fast", "--out", session)
        first, _ = command("compare", session, NUMBA_CACHE_DIR=cache)
        later = min(command("compare", session, NUMBA_CACHE_DIR=cache)[0] for _ in range(3))
    helping = min(command("--help")[0] for _ in range(5))
    print(f"\ncompare on 40 s: {first:.0f} s with compilation, then {later:.1f} s.")
    print(f"--help: {helping:.2f} s.")


def study():
    test, runs = record(case(1, 0)), 1000
    theirs = np.median([timed(Peer(test.setup).run, test.samples) for _ in range(3)])
    with tempfile.TemporaryDirectory() as folder:
        options = "--methods aekf --storeys 1 --severities 9.76 --workers 2 --seeds"
        seconds, _ = command("study", "case1", *options.split(), runs, "--out", folder)
    print(f"\n{runs} runs of case 1 with AEKF on two workers: {seconds:.0f} s.")
    print(f"FilterPy's filtering alone, on two: {runs * theirs / 2 / seconds:.1f} times as long.")


def length():
    print("\n| session | compare, s | peak memory, MB |\n| --- | --- | --- |")
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            setup, session = Path(folder, "long.toml"), Path(folder, "long.h5")
            long = case(1, 0, duration=3600.0 * hours).changed(tracking={"methods": []})
            save_setup(long, setup)
            command("run", setup, "--fast", "--out", session)
            seconds, megabytes = command("compare", session, "--methods", ",".join(METHODS))
        print(f"| {hours} h | {seconds:.0f} | {megabytes:.0f} |")


if __name__ == "__main__":
    # A child's peak memory starts at its parent's, so the lengths come before anything is compiled.
    for name in sys.argv[1:] or ("length", "peer", "growth", "start", "study"):
        globals()[name]()
