"""A device that NI MAX simulates is called so everywhere, and the driver's faults get advice."""

import pytest
from nidaqmx import errors

from drivers import RigError
from drivers.ni.errors import explained
from labapp import load_setup, open_recording
from labapp.control.checks import check_channels
from labapp.setups.files import save_setup
from tests.drivers.common import wired


@pytest.mark.parametrize("simulated", [False, True])
def test_a_run_on_a_simulated_chassis_says_so(daq, labapp, tmp_path, simulated):
    daq.unreal = set(daq.devices) if simulated else set()
    save_setup(wired(duration=1), path := tmp_path / "rig.toml")
    said = labapp("run", path, "--arm", "--out", tmp_path / "t.h5").stderr
    session = open_recording(tmp_path / "t.h5")
    assert ("(SIMULATED IN NI MAX)" if simulated else "(HARDWARE)") in said
    assert session.source == ("simulated" if simulated else "hardware")
    assert any("NI MAX simulates cDAQ1, " in each for each in session.warnings) == simulated
    findings = [each.finding for each in check_channels(load_setup(path))]
    assert all(each.startswith("simulated") == simulated for each in findings)


def test_one_simulated_module_leaves_a_real_shakers_wire_back_checked(daq, run):
    daq.unreal = {"cDAQ1Mod4"}
    controller = run(
        wired(ni={"output": "cDAQ1Mod3/ao0", "wire_back": "cDAQ1Mod2/ai3"}, duration=1)
    )
    assert "cDAQ1Mod3/ao0 is real, and drives the shaker" in controller.events[0].text
    assert controller._rig._loops_back


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (-201388, "Reserve Chassis"),
        (-201420, "Reserve Chassis"),
        (-201390, "connection"),
        (-50405, "Unplug"),
    ],
)
def test_advice(daq, run, code, words):
    daq.failures["StartTask"] = code
    assert words in run(wired()).reason


@pytest.mark.parametrize(
    ("number", "words"), [(1114, "cannot load it: DLL failed"), (126, "not installed")]
)
def test_a_driver_that_does_not_load_is_not_called_missing(number, words):
    (cause := OSError("DLL failed")).winerror = number
    with pytest.raises(RigError, match=words), explained("starting"):
        raise errors.DaqNotFoundError("Not found") from cause
