"""Case 1 through the NI driver, on the stand-in's devices: python -m tests.benchmarks.devices"""

import tempfile
from pathlib import Path

import numpy as np

from labapp import compare, open_recording
from tests.conftest import run_to_end
from tests.drivers.c_library import install
from tests.drivers.profiles import PROFILES
from tests.drivers.stand_in import StandIn

TRUTH = np.array([[61500, 55500, 55500], [55500] * 3])


def measure(profile, path):
    """The example's own 40 s and level, and each method's worst storey before or after damage."""
    setup = profile.setup().changed(ni={"settle": 0})
    install(StandIn(setup, profile.devices))
    controller = run_to_end(setup.changed(tracking={"methods": []}), path, armed=True)
    if controller.ending != "completed":
        return controller.reason
    comparison = compare(open_recording(path), setup.methods)
    errors = {
        name: np.abs(result.stages / TRUTH - 1).max()
        for name, result in comparison.methods.items()
        if result.status == "ok"
    }
    worst = max(errors, key=lambda name: np.nan_to_num(errors[name], nan=np.inf))
    damage = ", ".join(f"storey {each.storey} at {each.time:.2f} s" for each in comparison.damage)
    return f"{len(errors)} methods, worst {100 * errors[worst]:.2f} % ({worst}); {damage}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, profile in PROFILES.items():
            print(f"{name}: {measure(profile, Path(folder) / f'{name}.h5')}", flush=True)
