"""A series of tests from one setup."""

from collections.abc import Sequence
from itertools import product

from labapp.control.preflight import cleared
from labapp.errors import LabError
from labapp.setups.files import revised
from labapp.setups.setup import Setup

MOST_TESTS = 1000


def series(
    setup: Setup, levels: Sequence[float], seeds: Sequence[int], repeats: int
) -> list[Setup]:
    """Every level with every seed, each so many times. The levels rise, for safety.

    A simulated rig keeps the noise floor that it has at the setup's own level, as a real one would.
    """
    if not 0 < (count := len(levels) * len(seeds) * repeats) <= MOST_TESTS:
        raise LabError(f"A series has from 1 to {MOST_TESTS} tests, not {count}.")
    if not (setup.ni or setup.simulation.sized_at or setup.target):
        setup = setup.changed(simulation={"sized_at": setup.excitation.level})
    unit = setup.excitation.unit
    return [
        revised(
            setup,
            name=f"{setup.name}, {level:g} {unit}, seed {seed}"
            + f", run {run + 1}" * (repeats > 1),
            excitation={"level": level, "seed": seed},
        )
        for level, seed, run in product(sorted(levels), seeds, range(repeats))
    ]


def cleared_series(setups: Sequence[Setup]) -> list[str]:
    """As `cleared`, for the first test at each level. Each is cleared again when it starts."""
    firsts = {each.excitation.level: each for each in reversed(setups)}
    return list(dict.fromkeys(text for level in sorted(firsts) for text in cleared(firsts[level])))
