"""Prints the time and memory that reading a long CSV takes, beside NumPy's `loadtxt`.

python -m tests.benchmarks.files      (Linux only)
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed import command, timed

if __name__ == "__main__":
    minute = np.random.default_rng(0).normal(size=(12_000, 4))
    rows = [",".join(f"{value:.6f}" for value in row) for row in minute]
    print("| CSV at 200 Hz, 5 columns | MB | `labapp import`, s | over `loadtxt` | memory, MB |")
    print("| --- " * 5 + "|")
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.csv")
            with path.open("w") as file:
                file.write("time,a1,a2,a3,force\n")
                file.writelines(
                    f"{i / 200:.3f},{rows[i % 12_000]}\n" for i in range(720_000 * hours)
                )
            seconds, megabytes = command("import", path, "--setup", "case1")
            peer = timed(lambda path=path: np.loadtxt(path, delimiter=",", skiprows=1))
            figures = f"{path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {seconds / peer:.1f}"
            print(f"| {hours} h | {figures} | {megabytes:.0f} |")
