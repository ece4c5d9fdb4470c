"""Prints the time and memory that reading a long CSV takes, beside NumPy's `loadtxt`.

python -m tests.benchmarks.files      (Linux only)
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def measured(*arguments):
    """The CPU seconds and the peak megabytes of one Python process."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *arguments], **quiet).pid, 0)
    assert status == 0, arguments
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    minute = np.random.default_rng(0).normal(size=(12_000, 4))
    rows = [",".join(f"{value:.6f}" for value in row) for row in minute]
    print("| CSV at 200 Hz, 5 columns | MB | `import`, CPU s | over `loadtxt` | memory, MB |")
    print("| --- " * 5 + "|")
    for title, hours, lost in (
        ("1 h", 1, 0),
        ("10 h", 10, 0),
        ("10 h, 1 row in 8 lost", 10, 8),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.csv")
            kept = (i for i in range(720_000 * hours) if not lost or i % lost != 5)
            with path.open("w") as file:
                file.write("time,a1,a2,a3,force\n")
                file.writelines(f"{i / 200:.3f},{rows[i % 12_000]}\n" for i in kept)
            seconds, megabytes = measured("-m", "labapp", "import", path, "--setup", "case1")
            peer, _ = measured(
                "-c", f"import numpy; numpy.loadtxt(r'{path}', skiprows=1, delimiter=',')"
            )
            figures = f"{path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {seconds / peer:.1f}"
            print(f"| {title} | {figures} | {megabytes:.0f} |")
