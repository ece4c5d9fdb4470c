"""What only a real display shows: whether pop-ups take keys and clicks, and stale pixels."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.conftest import ENVIRONMENT, ROOT

TOOLS = ("Xvfb", "openbox", "xdotool")


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.mark.skipif(not all(map(shutil.which, TOOLS)), reason=f"it needs {', '.join(TOOLS)}")
def test_the_stop_comes_first_and_the_plots_are_fresh(tmp_path):
    with ExitStack() as stack:
        screen = "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"
        server = stack.enter_context(running("Xvfb", *screen, stdout=subprocess.PIPE, text=True))
        display = {"MALLOC_PERTURB_": "165"}  # so that a use of freed memory crashes every time
        display |= {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        stack.enter_context(running("openbox", stdout=subprocess.DEVNULL, env=os.environ | display))
        desk = subprocess.run(
            [sys.executable, "-m", "tests.ui.on_display", tmp_path],
            env=ENVIRONMENT | display,
            cwd=ROOT,
            capture_output=True,
            text=True,
            timeout=300,
        )
    assert desk.stdout, desk.stderr
    seen = json.loads(desk.stdout)
    assert {case: result for case, result in seen["stops"].items() if result is not True} == {}
    assert (len(seen["stops"]), seen["ending"], seen["latest"]) == (28, "emergency stop", True)
    assert seen["stale"] < 0.01 < 0.2 < seen["stale with wrong bounds"]
