"""A series of tests from one setup, and the queue that runs them one after another."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from labapp.control.controller import Controller
from labapp.control.feedback.replication import earlier_run
from labapp.control.preflight import cleared
from labapp.control.stages import without_stages
from labapp.control.status import status
from labapp.errors import LabError
from labapp.events import Ending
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
    setup = without_stages(setup)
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


class Queue:
    """What is still to run. A test that was stopped is offered again, and an abort ends it all.

    A record in N or g that is played again improves on its last run.

    Attributes:
        folder: Where its sessions go. None leaves that to the caller.
        paths: The sessions so far.
        pause: What the operator must do before the next test, if anything.
    """

    noun, whole = "test", "series"

    def __init__(self, setups: Sequence[Setup], folder: Path | None = None) -> None:
        self.waiting, self.planned, self.folder = deque(setups), len(setups), folder
        self.paths, self.pause = list[Path](), ""
        self._runs: list[Path] = []

    @property
    def place(self) -> str:
        """Of the next test, such as "2 of 6"."""
        return f"{self.planned - len(self.waiting) + 1} of {self.planned}"

    def upcoming(self) -> Setup:
        """The next test's setup."""
        setup = self.waiting[0]
        for path in reversed(self._runs if setup.excitation.kind == "record" else []):
            with suppress(LabError):
                if earlier_run(again := setup.changed(excitation={"improve_on": str(path)})):
                    return again
        return setup

    def take(self, controller: Controller) -> str:
        """Account for a test that has ended. Returns why nothing more will run, if that is so."""
        self.paths += [controller.path] * bool(controller.position)
        spent = status(controller.setup, controller.events).spent
        self.pause = "Refill the cylinders." * bool(spent)
        if controller.ending == Ending.ABORTED:
            notice = f"The {self.whole} ended at the abort of {self.noun} {self.place}."
            self.waiting.clear()
            return notice
        if controller.ending == Ending.COMPLETED:
            self.waiting.popleft()
            self._runs += [controller.path.absolute()] * controller.setup.excitation.replicated
        return ""
