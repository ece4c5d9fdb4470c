"""Sets the latest samples of a record against what is known of the frame."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimators.damage.explanation import Explanation
from estimators.damage.onsets import onset
from estimators.fitting.belief import Belief
from estimators.fitting.calibration import Calibration
from estimators.fitting.recent import Recent
from estimators.fitting.solution import NoFitError
from estimators.fitting.stretch import Stretch
from estimators.model.changes import Change
from estimators.model.structure import Sensors, Structure

LINES = 120
"""In a comparison. A belief is made of three times as many."""
LEAST_CYCLES = 1.0


class Comparer:
    """Each method gives None if there is no belief, or if the samples allow no fit."""

    def __init__(self, structure: Structure, sensors: Sensors, recent: Recent) -> None:
        self._drawn, self._sensors, self._recent = bool(structure.members), sensors, recent

    def belief(self, calibration: Calibration | None) -> Belief | None:
        """What a calibration's samples say. Rumble that no input has caused says too little."""
        with suppress(NoFitError, np.linalg.LinAlgError):
            if calibration and calibration.driven:
                model = calibration.model
                stretch = Stretch.of(model.structure, self._sensors, calibration.data, LEAST_CYCLES)
                return Belief.of(model, self._sensors, stretch.thinned(3 * LINES))
        return None

    def explain(
        self,
        belief: Belief | None,
        start: int,
        earlier: Sequence[Change],
        suspects: tuple[int, ...] = (),
        so_far: Explanation | None = None,
        *,
        routine: bool = False,
    ) -> Explanation | None:
        """The samples from `start` on, given the `earlier` changes.

        Friction stiffens faint motion, and the higher modes that a sweep comes to later. Either
        can show only a loss, or its recovery.
        """
        with suppress(NoFitError, np.linalg.LinAlgError):
            if belief:
                stretch, swept = (
                    self._stretch(belief, start).thinned(LINES),
                    self._recent.glided > start,
                )
                found = Explanation.of(
                    belief,
                    stretch,
                    drawn=self._drawn,
                    suspects=suspects,
                    swept=swept,
                    routine=routine,
                    earlier=so_far,
                )
                lost = [each.subject for each in earlier if each.losses()]
                doubtful = found.weak or swept
                if doubtful and not all(e.losses() or e.subject in lost for e in found.changes):
                    return replace(found, causes=(), changes=(), calm=False)
                return found
        return None

    def onset(self, belief: Belief | None, found: Explanation, earliest: int) -> int | None:
        """The sample at which an explanation's changes came, if there are any and it was sudden."""
        with suppress(NoFitError, np.linalg.LinAlgError):
            if belief and found.changes:
                return onset(belief, self._stretch(belief, earliest), found.fit.x)
        return None

    def _stretch(self, belief: Belief, start: int) -> Stretch:
        data = self._recent.between(start, self._recent.end)
        return Stretch.of(belief.unknowns.start.structure, self._sensors, data, LEAST_CYCLES)
