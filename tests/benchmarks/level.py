"""Prints how closely feedback holds a level, before and after a valve opens.

python -m tests.benchmarks.level [FIRST_SEED]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from labapp import load_setup, open_recording
from labapp.control.controller import Controller
from labapp.files import fresh_session_path

SEEDS = 10
STRETCHES = (15, 45), (50, 80)
"""Seconds. The valves open between the two."""
LEVELS = {
    "noise, 20 N": {"level": 20, "unit": "N"},
    "noise, 0.15 g": {"level": 0.15, "unit": "g"},
    "sine at 6 Hz, 0.1 g": {"level": 0.1, "unit": "g", "kind": "sine", "frequency": 6.0},
}


def errors(setup, folder):
    """Decibels off the level in each stretch. NaN if the test did not run to its end."""
    controller = Controller(setup, path := fresh_session_path(folder, ""), fast=True)
    controller.start()
    controller.wait()
    if controller.ending != "completed":
        print(controller.reason, controller.position, file=sys.stderr)
        return [np.nan] * len(STRETCHES)
    recording = open_recording(path)
    blocks = (recording.read(*(round(t * recording.rate) for t in each)) for each in STRETCHES)
    return [20 * np.log10(each[:, setup.control_column].std() / setup.target) for each in blocks]


def main(folder, first):
    print("| rig | level | worst before, dB | worst after, dB | aborted |\n" + "| --- " * 5 + "|")
    for preset in ("case1", "realistic"):
        for name, level in LEVELS.items():
            setup = load_setup(preset).changed(
                duration=82,
                elements=[{"storey": 1, "pressure": 0.7, "opens_at": 45}],
                tracking={"methods": []},
            )
            seeded = (level | {"seed": seed} for seed in range(first, first + SEEDS))
            runs = [errors(setup.changed(excitation=each), folder) for each in seeded]
            before, after = np.fmax.reduce(np.abs(runs))
            aborted = np.isnan(runs).any(axis=1).sum()
            print(f"| {preset} | {name} | {before:.2f} | {after:.2f} | {aborted} of {SEEDS} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]) if sys.argv[1:] else 100)
