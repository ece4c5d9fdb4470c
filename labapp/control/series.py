"""A series of tests from one setup."""

from collections.abc import Sequence
from itertools import product

from labapp.errors import LabError
from labapp.setups.files import revised
from labapp.setups.setup import Setup

MOST_TESTS = 1000


def series(
    setup: Setup, levels: Sequence[float], seeds: Sequence[int], repeats: int
) -> list[Setup]:
    """Every level with every seed, each so many times. The levels rise, for safety."""
    if not 0 < (count := len(levels) * len(seeds) * repeats) <= MOST_TESTS:
        raise LabError(f"A series has from 1 to {MOST_TESTS} tests, not {count}.")
    return [
        revised(
            setup,
            name=f"{setup.name}, {level:g} V, seed {seed}" + f", run {run + 1}" * (repeats > 1),
            excitation={"level": level, "seed": seed},
        )
        for level, seed, run in product(sorted(levels), seeds, range(repeats))
    ]
