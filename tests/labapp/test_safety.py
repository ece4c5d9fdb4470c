"""What is said before a test moves, and the guards that stand outside the rig."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from labapp import LabError, load_setup
from labapp.control.awake import kept_awake
from labapp.control.preflight import NO_ABORT_LIMIT, cleared, review
from labapp.control.series import cleared_series, series
from labapp.setups.files import example_hardware, presets
from tests.conftest import run_to_end
from tests.drivers.c_library import install
from tests.drivers.common import wired
from tests.drivers.stand_in import StandIn

CASE = load_setup("case1")


@pytest.mark.parametrize("name", presets())
def test_a_preset_has_nothing_wrong(name):
    assert cleared(load_setup(name)) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"excitation": {"level": 50}}, "above the drive ceiling of 5 V"),
        ({"excitation": {"band": [1, 150]}}, "carries only less than 100 Hz"),
        ({"excitation": {"kind": "record", "file": "nowhere.at2"}}, "nowhere.at2"),
        ({"excitation": {"unit": "N", "level": 20, "probe": 3}}, "room for a probe"),
        ({"excitation": {"unit": "N", "level": 20}, "duration": 5}, "to climb"),
        ({"tracking": {"baseline": "nowhere.h5"}}, "no file nowhere.h5"),
    ],
)
def test_what_cannot_run_is_refused(changes, words):
    with pytest.raises(LabError, match=words):
        cleared(CASE.changed(**changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"excitation": {"level": 3}}, "will be clipped"),
        ({"elements": [{"storey": 1, "pressure": 0.4, "opens_at": 90}]}, "will not open"),
    ],
)
def test_what_would_be_clipped_or_left_out_gets_a_caution(changes, words):
    (caution,) = cleared(CASE.changed(**changes))
    assert words in caution


def test_hardware_without_an_abort_level_gets_a_caution():
    limited = example_hardware()
    channels = [each.model_copy(update={"abort": None}) for each in limited.channels]
    unlimited = limited.changed(channels=channels, safety={"drift_abort": None})
    assert NO_ABORT_LIMIT in review(unlimited).cautions
    assert NO_ABORT_LIMIT not in review(limited).cautions


def test_a_series_is_cleared_at_every_level_and_keeps_its_noise_floor():
    setups = series(CASE, [0.5, 3], [1, 2], 1)
    assert {each.simulation.sized_at for each in setups} == {1}
    assert ["At 3 V" in text for text in cleared_series(setups)] == [True]
    with pytest.raises(LabError, match="level of 50 V"):
        cleared_series(series(CASE, [1, 50], [1], 1))


@pytest.mark.parametrize(("volts", "ending"), [(0, "completed"), (20, "aborted")])
def test_a_displacement_sensor_on_its_rail_aborts(tmp_path, monkeypatch, volts, ending):
    setup = wired(duration=1.5, safety={"drift_abort": 1.0})
    install(daq := StandIn(setup), monkeypatch.setattr)
    daq.offsets[5] = volts
    controller = run_to_end(setup, tmp_path / "t.h5", armed=True)
    assert (controller.ending, "clipped or lost" in controller.reason) == (ending, bool(volts))


def test_windows_is_kept_awake_and_then_left_as_it_was(monkeypatch):
    states = [0x80000000]
    kernel32 = SimpleNamespace(
        SetThreadExecutionState=lambda state: states.append(state.value) or states[-2]
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        with kept_awake(), kept_awake():
            pass
    assert states[1:] == [0x80000003, 0x80000003, 0x80000003, 0x80000000]
