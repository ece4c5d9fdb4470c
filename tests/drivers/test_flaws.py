"""Each flaw of the simulated rig has the size that its key states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.integrate import solve_ivp

from drivers.bodies import Frame
from drivers.nonlinear import NonlinearStoreys
from drivers.physics import Motion
from labapp import load_setup
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_body, simulated_rig

CLEAN = {"noise": 0, "offset": 0, "bits": 32}


def read(level=1.0, seed=1, **simulation):
    setup = load_setup("case1").changed(
        simulation=CLEAN | simulation, excitation={"level": level, "seed": seed}
    )
    return simulated_rig(setup, paced=False).exchange(Drive(setup).take(8000))


def test_friction_and_softening_equal_a_general_solver():
    flaws = {"friction": 0.1, "softening": 0.05, "beam_coupling": 0.1}
    shaker = {"shaker_at": 2, "shaker_gain": 3, "shaker_bandwidth": 40}
    frame = Frame(masses=(2, 1), stiffness=(2000, 2000), damping_ratio=0.02, **shaker, **flaws)
    times, typical = np.arange(1, 201) / 200, np.array([2e-3, 1e-3])
    drive, damping = np.sin(23 * times) + np.sin(70 * times), frame.damping()
    rows = Motion(frame, 200, NonlinearStoreys(frame, typical)).advance(drive)

    def rates(t, state):
        x, v, stuck, (push, slope) = state.reshape(4, 2)
        drift, speed, corner = np.diff(x, prepend=0), np.diff(v, prepend=0), 2 * np.pi * 40
        shear = 2000 * (drift / (1 + 0.05 / 0.95 * abs(drift) / typical) - 0.1 * drift[::-1])
        shear += 0.1 * 2000 * stuck / 0.3
        slips = (abs(stuck) >= 0.3 * typical) & (stuck * speed > 0)
        forces = np.diff(shear, append=0) - damping @ v + [0, push]
        volts = np.interp(t, np.r_[0, times], np.r_[0, drive])
        shaker = corner**2 * (3 * volts - push) - 2**0.5 * corner * slope
        return *v, *forces / frame.masses, *speed * ~slips, slope, shaker

    exact = solve_ivp(rates, (0, 1), np.zeros(8), t_eval=times, rtol=1e-6, atol=1e-9).y
    assert_allclose(rows[:, 3:5], exact[:2].T, atol=1e-3 * exact[0].std())
    linear = Motion(frame, 200).advance(drive)
    assert np.abs(linear[:, 3:5] - exact[:2].T).max() > 0.2 * exact[0].std()


def test_flexible_beams_spread_the_frequencies_apart():
    def ratio(coupling):
        body = simulated_body(load_setup("case1").changed(simulation={"beam_coupling": coupling}))
        squares = np.linalg.eigvals(body.matrix(np.array(body.stiffness)) / body.mass())
        return np.sqrt(squares.max() / squares.min())

    assert ratio(0.08) > 1.08 * ratio(0)


@pytest.mark.parametrize(("flaw", "hertz"), [("hum", 50), ("torsion", 6.2)])
def test_hum_and_torsion_have_their_size_and_frequency(flaw, hertz):
    added = (read(**{flaw: 0.05}) - read()) / read().std(axis=0)
    assert_allclose(added[:, :3].std(axis=0), 0.05, rtol=0.02)
    frequencies, power = signal.welch(added[:, 0], 200, nperseg=1000)
    assert frequencies[power.argmax()] == pytest.approx(hertz, abs=0.3)


def test_only_the_input_is_late():
    late, prompt = read(skew=0.0005), read()
    assert_allclose(late[:, :3], prompt[:, :3], atol=1e-7)
    frequencies, cross = signal.csd(late[:, 3], prompt[:, 3], 200, nperseg=400)
    assert np.angle(cross[20]) / (2 * np.pi * frequencies[20]) == pytest.approx(0.0005, rel=0.05)


def test_wrong_gains_belong_to_the_rig_and_not_to_the_test():
    one, other = (
        read(seed=seed, sensitivity_error=0.02).std(axis=0) / read(seed=seed).std(axis=0)
        for seed in (1, 2)
    )
    assert_allclose(one, other)
    assert 0.005 < one.std() < 0.05


def test_a_fixed_noise_floor_does_not_follow_the_level():
    def noise(level, **more):
        return read(level, noise=0.02, **more) - read(level, **more)

    assert noise(0.1).std() == pytest.approx(0.1 * noise(1).std())
    assert noise(0.1, sized_at=1).std() == pytest.approx(noise(1).std())
    frequencies, power = signal.welch(noise(1, noise_band=60)[:, 0], 200)
    assert power[frequencies > 85].max() < 1e-3 * power[frequencies < 40].mean()


def test_the_realistic_rig_does_not_depend_on_the_blocks():
    setup = load_setup("realistic")
    drive, rig = Drive(setup).take(600), simulated_rig(setup, paced=False)
    pieces = np.vstack([rig.exchange(part) for part in np.split(drive, [0, 1, 9, 333])])
    whole = simulated_rig(setup, paced=False).exchange(drive)
    assert (np.abs(pieces - whole) <= rig.ranges / 30_000).all()
