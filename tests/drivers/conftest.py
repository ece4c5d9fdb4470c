import pytest

from tests.conftest import run_to_end
from tests.drivers.c_library import install
from tests.drivers.profiles import PROFILES
from tests.drivers.stand_in import StandIn


@pytest.fixture
def plug_in(monkeypatch):
    """Puts a profile's devices behind the `nidaqmx` package."""

    def plug(name, setup=None):
        profile = PROFILES[name]
        install(daq := StandIn(setup or profile.setup(), profile.devices), monkeypatch.setattr)
        return daq

    return plug


@pytest.fixture
def daq(plug_in):
    return plug_in("cDAQ-9174")


@pytest.fixture
def run(tmp_path):
    return lambda setup: run_to_end(setup, tmp_path / "test.h5", armed=True)
