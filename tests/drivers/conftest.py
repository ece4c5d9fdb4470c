import threading
from types import SimpleNamespace

import pytest

from drivers.ni.selftest import at_rest, trial
from tests.conftest import run_to_end
from tests.drivers.c_library import install
from tests.drivers.profiles import PROFILES
from tests.drivers.stand_in import StandIn


@pytest.fixture
def plug_in(monkeypatch):
    """Puts a profile's devices behind the `nidaqmx` package. The self-test keeps their time."""

    def plug(name, setup=None):
        def sleep(seconds):
            fed = any(thread.name == "watchdog" for thread in threading.enumerate())
            (daq.hold if fed else daq.stall)(seconds)

        profile = PROFILES[name]
        install(daq := StandIn(setup or profile.setup(), profile.devices), monkeypatch.setattr)
        clock = SimpleNamespace(sleep=sleep, perf_counter=lambda: daq.seconds)
        monkeypatch.setattr(trial, "time", clock)
        return daq

    return plug


@pytest.fixture
def daq(plug_in):
    return plug_in("cDAQ-9174")


@pytest.fixture
def run(tmp_path):
    return lambda setup: run_to_end(setup, tmp_path / "test.h5", armed=True)


@pytest.fixture
def brief_trials(monkeypatch):
    monkeypatch.setattr(at_rest, "STREAM_SECONDS", 0.3)
