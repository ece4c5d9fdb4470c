import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from drivers.bodies import Cylinder, Frame
from drivers.physics import Motion
from drivers.resampling import CouplingMatch, Resampler
from labapp import load_setup
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_rig


def frame(**changes):
    cylinder = Cylinder(storey=1, stiffness=500, vent_time=0.1)
    values = {"masses": (2.0,), "stiffness": (2000.0,), "cylinders": (cylinder,), "shaker_at": 1}
    return Frame(damping_ratio=0.02, shaker_gain=3, shaker_bandwidth=40, **values | changes)


@pytest.mark.parametrize("at", [1, "base"])
def test_the_motion_equals_a_general_solver_through_a_venting(at):
    drive, times = np.random.default_rng(0).normal(size=100), np.arange(1, 101) / 200
    motion = Motion(frame(shaker_at=at), 200)
    rows = [motion.advance(drive[:50])]
    motion.set_valves(0, opened=True)
    rows = np.vstack([*rows, motion.advance(drive[50:])])

    def rates(t, state):
        x, v, push, slope = state
        k, corner = 2000 + 500 * (1 - np.clip((t - 0.25) / 0.1, 0, 1)) ** 2, 2 * np.pi * 40
        restoring = -(k * x + 2 * 0.02 * np.sqrt(2000 * 2) * v) / 2
        volts = np.interp(t, np.r_[0, times], np.r_[0, drive])
        shaker = corner**2 * (3 * volts - push) - 2**0.5 * corner * slope
        return v, restoring + (push / 2 if at == 1 else -push), slope, shaker

    exact = solve_ivp(rates, (0, 0.5), np.zeros(4), t_eval=times, max_step=2e-4, rtol=1e-9).y
    assert_allclose(rows[:, 0], exact[2], atol=1e-4)
    assert_allclose(rows[:, 2], exact[0], atol=2e-3 * exact[0].std())


def test_closing_the_valves_does_not_refill_a_cylinder():
    motion = Motion(frame(), 200)
    motion.set_valves(0, opened=True)
    motion.advance(np.zeros(10))
    motion.set_valves(0, opened=False)
    motion.advance(np.zeros(100))
    assert motion.stiffness() == pytest.approx(2000 + 500 / 4)


def test_sensors_have_noise_offset_steps_and_a_range():
    def read(**simulation):
        setup = load_setup("case1").changed(simulation=simulation)
        return simulated_rig(setup, paced=False).exchange(Drive(setup).take(8000))

    clean = read(noise=0, offset=0, bits=32)
    error = (read() - clean) / clean.std(axis=0)
    assert_allclose(error.std(axis=0), 0.02, rtol=0.05)
    assert 0.01 < np.abs(error.mean(axis=0)).max() < 0.2
    coarse = read(bits=4, full_scale=2)
    assert len(np.unique(coarse[:, 0])) == 17
    assert_allclose(coarse.max(axis=0), 2 * clean.std(axis=0))


@given(st.sampled_from([3200, 2048, 1651.6129, 200, 50]), st.integers(20, 300), st.floats(0, 0.02))
def test_resampling_keeps_a_tone_on_time_whatever_the_blocks(rate, block, delay):
    source = np.arange(3 * rate)[:, None] / rate
    resampler, rows = Resampler(rate, 200, np.array([0, delay])), []
    tone = np.sin(2 * np.pi * 13 * (source - [0, delay]))
    alias = np.sin(2 * np.pi * 187 * source) * (rate > 400)
    for part in np.split(tone + alias, range(block, len(source), block)):
        resampler.add(part)
        assert resampler.missing(resampler.available()) == 0
        rows.append(resampler.take(resampler.available()))
    rows = np.vstack(rows)
    expected = np.sin(2 * np.pi * 13 * np.arange(len(rows)) / 200)
    assert len(rows) > 540
    assert np.abs(rows - expected[:, None])[60:].max() < 1e-3


def test_a_dc_channel_gets_the_phase_of_the_ac_ones():
    t, lead = np.arange(32_000) / 3200, np.arctan(0.5 / 2)
    block = np.column_stack(
        [np.cos(lead) * np.sin(4 * np.pi * t + lead), 5 + np.sin(4 * np.pi * t)]
    )
    match = CouplingMatch(np.array([0.5, 0]), 3200)
    for part in np.split(block, 10):
        match(part)
    assert_allclose(block[-3200:, 1], block[-3200:, 0], atol=1e-4)
