"""Setups and assertions for the tests of the NI rig."""

import json
from contextlib import contextmanager
from importlib import resources

import h5py
import numpy as np

from labapp import open_recording
from labapp.control.rigs import build_rig
from tests.drivers.profiles import PROFILES

EXAMPLE = resources.files("resources") / "cdaq-9174.toml"


def wired(opens_at=0.5, channels=None, element=None, on="cDAQ-9174", **changes):
    """A profile's setup, shortened. `channels` changes some of them, by their place."""
    example = PROFILES[on].setup()
    values = example.model_dump()
    for at, change in (channels or {}).items():
        values["channels"][at].update(change)
    values["elements"][0].update(opens_at=opens_at, **element or {})
    usual = {"duration": 4, "tracking": {"methods": []}, "excitation": {"level": 0.4}}
    changes["ni"] = {"settle": 0} | changes.get("ni", {})
    return example.changed(
        channels=values["channels"], elements=values["elements"], **usual | changes
    )


@contextmanager
def opened(setup):
    """The rig, and its facts."""
    rig = build_rig(setup)
    try:
        yield rig, rig.open()
    finally:
        rig.close()


def listen(rig, count):
    rig.start(np.zeros(rig.lead))
    return rig.exchange(np.zeros(count))


def facts_of(controller):
    with h5py.File(controller.path) as file:
        return json.loads(file.attrs["rig"])


def assert_safe(daq, level=False):
    assert daq.volts == 0
    assert set(daq.lines.values()) == {level}
    assert not daq.tasks


def assert_kept(controller, ending, until):
    """The session says why it ended, and has every sample up to then and none made up."""
    recording = open_recording(controller.path)
    assert recording.ended == controller.ending == ending
    assert [e.text for e in recording.events if e.kind == "end"] == [controller.reason]
    assert until - 0.2 <= recording.duration == controller.position / recording.rate
    assert np.isfinite(recording.read(0, recording.length)).all()
    return recording
