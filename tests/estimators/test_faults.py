"""A bad sensor gets a warning that names it, and is never taken for damage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimators import Damage, joint_verdict
from estimators.methods.registry import DEFAULT_METHODS as METHODS
from estimators.signals.screening import CLIPPED, Screen
from tests.scenarios import case, record

ALWAYS, LATE, ONCE = slice(None), slice(2000, None), slice(2000, 2001)
NOISE = np.random.default_rng(0).standard_normal(5000)
A1, A2, A3, FORCE, X2 = 0, 1, 2, 3, 5
NAMES = {A1: "'a1'", A2: "'a2'", A3: "'a3'", FORCE: "'force'", X2: "'x2'"}


def spoilt(rows, column, spoil):
    test = record(case(1, 3, duration=25, elements=[]))
    test.samples[rows, column] = spoil(test.samples[rows, column], test.samples[:, column].std())
    return test


def follow(test):
    """Every warning, and each method's estimates. The verdict must stay empty throughout."""
    runs, verdicts, _ = test.followed(METHODS, range(2000, 2600, 20))
    assert {stop: each.findings for stop, each in verdicts.items() if each.findings} == {}
    assert all((estimates.stiffness > 0).all() for _, estimates in runs.values())
    faults = (fault for tracker, _ in runs.values() for fault in tracker.faults)
    warnings = {fault.sentence(test.setup.sensor_name) for fault in faults}
    return " ".join(warnings), {method: run[1] for method, run in runs.items()}


FAULTS = {
    "gravity": (ALWAYS, A2, lambda v, rms: v + 9.8, "has an offset"),
    "offset jump": (LATE, A2, lambda v, rms: v + rms, "has a jump in its offset"),
    "spike": (ONCE, A1, lambda v, rms: v + 20 * rms, "has a spike"),
    "small spike": (ONCE, A2, lambda v, rms: v + 1.5 * rms, "has a spike"),
    "wide spike": (slice(2000, 2003), A2, lambda v, rms: v + 30 * rms, "has a spike"),
    "force spike": (ONCE, FORCE, lambda v, rms: 1e30, "has a spike"),
    "nan": (slice(2000, 2020), A3, lambda v, rms: np.nan, "has missing values"),
    "infinity": (ONCE, X2, lambda v, rms: np.inf, "has missing values"),
    "zeros": (slice(2000, 2020), A2, lambda v, rms: 0, "is stuck"),
    "clipping": (ALWAYS, A3, lambda v, rms: v.clip(-2 * rms, 2 * rms), "is clipped"),
    "late clipping": (LATE, A1, lambda v, rms: v.clip(-1.2 * rms, 1.2 * rms), "is clipped"),
    "dead": (ALWAYS, A2, lambda v, rms: 0, "is dead"),
    "dies": (LATE, A2, lambda v, rms: 0.02 * rms * NOISE[: len(v)], "is dead"),
    "force dies": (LATE, FORCE, lambda v, rms: 0.02 * rms * NOISE[: len(v)], "is dead"),
    "displacement dies": (LATE, X2, lambda v, rms: 0, "is stuck"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named_and_is_no_damage(name):
    rows, column, spoil, words = FAULTS[name]
    test = spoilt(rows, column, spoil)
    warnings, results = follow(test)
    assert f"Channel {NAMES[column]} {words}" in warnings
    for method, estimates in results.items():
        wrong = np.abs(estimates.stiffness[-1] / test.truth[-1] - 1) > 0.02
        doubted = estimates.stiffness_sd[-1] > 0.5 * estimates.stiffness[-1]
        assert not (wrong & ~doubted).any(), method


@pytest.mark.parametrize(
    ("column", "spoil", "cause"),
    [
        (A1, lambda v, _: -v, "channel 'a1' is reversed"),
        (FORCE, lambda v, _: -v, "channel 'force' is reversed"),
        ([A2, A3], lambda v, _: v[:, ::-1], "channel 'a2' and channel 'a3' are swapped"),
        ([A1, A2, A3], lambda v, _: v / 9.81, "the accelerations are in g"),
        (A2, lambda v, _: v / 9.81, "channel 'a2' reads 9.8 times too low"),
    ],
)
def test_a_wiring_mistake_is_named_and_corrected(column, spoil, cause):
    test = spoilt(ALWAYS, column, spoil)
    comparison = test.compare(["aekf", "alse"])
    warning = next(each for each in comparison.warnings if "corrected" in each)
    assert cause in warning.lower()
    assert comparison.changes == ()
    for result in comparison.methods.values():
        assert_allclose(result.stiffness, test.truth[-1], rtol=0.03)


def test_sound_data_get_no_warning():
    assert follow(spoilt(ONCE, A1, lambda v, _: v))[0] == ""


def test_damage_is_still_found_after_a_gap():
    test = record(case(1, 3))
    test.samples[4900:4920] = np.nan
    (finding,) = test.compare().damage
    assert finding.storey == 1
    assert 24 < finding.time <= 25 <= finding.time + finding.duration < 26.5


def test_the_released_vote_needs_a_majority_of_those_that_can_tell():
    found = [Damage(5.0, 1, 100.0, 90.0, 5.1)]
    damage = {"a": found, "b": found, "c": [], "d": []}
    assert joint_verdict(damage) == []
    (finding,) = joint_verdict(damage, {"a": [True], "b": [True], "c": [True], "d": [False]})
    assert (finding.methods, finding.voters) == (("a", "b"), 3)
    assert str(finding) == "Storey 1 lost 10.0 % at 5.0 s"


@pytest.mark.parametrize("digits", [3, 4, 5])
@pytest.mark.parametrize("clipped", [False, True])
def test_a_smooth_quiet_decay_is_not_clipped(digits, clipped):
    """A file with few digits repeats a value at the top of a slow, clean swing."""
    times = np.arange(30_000)[:, None] / 1000
    decay = np.exp(-0.3 * times) * np.sin(2 * np.pi * 0.9 * times + [0, 0.3]) * [0.01, 0.02]
    shaking = np.sin(2 * np.pi * 5.3 * times[:3000] + [0, 0.3]) + 1e-3 * NOISE[:3000, None]
    signal = np.vstack([decay, decay[:5000], shaking.clip(-0.8, 0.8) if clipped else shaking])
    block = np.char.mod(f"%.{digits}g", signal).astype(float)
    screen = Screen(2, range(0))
    screen(block, np.zeros_like(block), np.zeros(len(block)))
    first = screen.first[:, CLIPPED]
    assert (first > 35_000).all() if clipped else (first < 0).all()
