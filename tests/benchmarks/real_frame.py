"""Prints how the methods do on the measured frame, given the folder of its records.

python -m tests.benchmarks.real_frame FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import labapp
from estimators import Structure
from tests.estimators.test_real_frame import RECORDS

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print("| record | first frequency, % | spread, % | unknown input, % | single | joint |")
    print("| --- " * 6 + "|")
    for name, measured in RECORDS.items():
        recording = labapp.open_recording(
            folder / f"flexible3_{name}.csv", folder / "flexible3.toml"
        )
        comparison, masses = labapp.compare(recording), recording.setup.structure.masses
        results = comparison.methods.values()
        known, unknown = np.split(np.array([each.stiffness for each in results]), 2)
        first = max(abs(Structure(masses, k).frequencies()[0] / measured - 1) for k in known)
        spread = (known.max(axis=0) / known.min(axis=0) - 1).max()
        apart = np.abs(unknown[:, None, 1:] / known[:, 1:] - 1).max()
        shares = " | ".join(f"{100 * share:.1f}" for share in (first, spread, apart))
        single = sum(len(result.damage) for result in results)
        print(f"| {name} | {shares} | {single} | {len(comparison.damage)} |")
