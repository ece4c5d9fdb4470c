"""Runs on NI's own driver wherever that is installed, and on the stand-in everywhere.

Import `resources/cdaq-9174.ini` into NI MAX first. A device that is not simulated is never opened.
"""

import pytest
from nidaqmx.system import Device

from drivers import RigError
from drivers.ni import errors
from drivers.ni.devices import device_names, list_devices
from labapp import open_recording
from labapp.control.selftest import self_test
from tests.drivers.common import facts_of, wired
from tests.drivers.profiles import PROFILES


@pytest.fixture(params=["NI-DAQmx", "stand-in"])
def driver(request):
    if request.param == "stand-in":
        request.getfixturevalue("brief_trials")
        request.getfixturevalue("daq").simulated = True
    try:
        device_names()
    except RigError as error:
        if "not installed" not in str(error):
            raise
        pytest.skip("NI-DAQmx is not installed")


def test_the_driver_gives_its_version_and_its_devices(driver):
    assert errors.driver_version()[0].isdigit()
    assert [each.name for each in list_devices() if each.description] == device_names()


def test_a_missing_device_gives_a_code_that_we_know(driver):
    with pytest.raises(errors.DriverError) as caught, errors.explained("asking"):
        print(Device("labappHasNoSuchDevice").product_type)
    assert caught.value.code in errors.MISSING
    assert str(caught.value.code) in caught.value.words


def test_the_example_on_its_simulated_chassis(driver, tmp_path, run):
    """One test, because two processes cannot have the chassis at once."""
    simulated = {each.name: each.product for each in list_devices() if each.simulated}
    wanted = PROFILES["cDAQ-9174"].devices
    if not all(simulated.get(name, "").startswith(wanted[name].product) for name in wanted):
        pytest.skip("import resources/cdaq-9174.ini into NI MAX")

    results = {b.name: result for b, result in self_test(wired(), tmp_path / "a.json", armed=True)}
    assert {name: r.detail for name, r in results.items() if r.outcome == "FAILED"} == {}
    assert {results[name].outcome for name in ("set-up", "start", "zero", "reserved")} == {"held"}
    assert "simulated" in results["stopping"].detail

    unlimited = {at: {"warn": None, "abort": None} for at in range(7)}  # it gives a full-scale sine
    controller = run(wired(channels=unlimited, safety={"drift_warn": None, "drift_abort": None}))
    assert (controller.reason, open_recording(controller.path).duration) == ("Completed.", 4)
    assert facts_of(controller)["cDAQ1Mod1"] == "NI 9234 (simulated)"
