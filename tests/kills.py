"""Kills `labapp run` at a random moment, and looks at what is left."""

import subprocess
import time

import numpy as np

from labapp import compare, load_setup, open_recording
from labapp.control.excitation import Drive
from labapp.control.simulator import simulated_rig
from labapp.setups.files import save_setup
from tests.conftest import ENVIRONMENT, LABAPP

SECONDS = 3.0


def kill_once(folder, seed):
    """Returns the seconds that were lost, and how the session says that it ended.

    The moment is between the file's appearing and a little after the test's end.
    """
    setup, path = load_setup("case1").changed(duration=SECONDS), folder / f"{seed}.h5"
    save_setup(setup, path.with_suffix(".toml"))
    command = [*LABAPP, "run", path.with_suffix(".toml"), "--out", path]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=ENVIRONMENT, **quiet) as child:
        while not path.exists():
            assert child.poll() is None
            time.sleep(0.002)
        began = time.monotonic()
        time.sleep(np.random.default_rng(seed).uniform(0, SECONDS + 0.2))
        elapsed = time.monotonic() - began
        child.kill()
    recording = open_recording(path)
    expected = simulated_rig(setup, paced=False).exchange(Drive(setup).take(round(200 * SECONDS)))
    np.testing.assert_allclose(recording.read(0, 10**6), expected[: recording.length], atol=1e-9)
    assert recording.ended == "interrupted" or recording.duration == SECONDS
    if recording.ended == "interrupted":
        assert "interrupted" in compare(recording, ["aekf"]).warnings[0]
    return min(elapsed, SECONDS) - recording.duration, recording.ended
