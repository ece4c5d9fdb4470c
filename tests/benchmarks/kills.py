"""Kills a running test 100 times, and prints how much was lost.

python -m tests.benchmarks.kills
"""

import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.kills import kill_once

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        lost, endings = zip(*pool.map(kill_once, [Path(folder)] * 100, range(100)), strict=True)
    print(f"All {len(lost)} sessions opened, with the right samples: {dict(Counter(endings))}.")
    print(f"Lost: median {np.median(lost):.2f} s, worst {max(lost):.2f} s.")
