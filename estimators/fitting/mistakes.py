"""Mistakes in wiring a rig, ranked by how much correcting each would explain."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from estimators.fitting.solver import solve
from estimators.fitting.stretch import Stretch
from estimators.fitting.unknowns import Priors, Unknowns
from estimators.model.calibrated import Calibrated, Reading
from estimators.model.structure import Sensor, Sensors

GRAVITY = 9.80665
LONGEST_DELAY = 0.08
"""Seconds."""
DELAY_STEP = 0.7
"""Radians of the strongest motion, between the delays that are tried."""
FARTHEST_SWAP = 10
"""Channels."""
WRONG_GAINS = 0.5, 2.0, 0.2, 5.0
LINES = 80
TRIED = 3
"""The likeliest mistakes, which get a whole fit."""
_ERRORS = [1.0, 0.02, 0.02]
_FREE = Priors(columns=1e3, joints=1, drag=10, retardation=10)


class Mistake(NamedTuple):
    """`template` has ``{}`` for each of `sensors`. It is empty for a figure that a fit refines."""

    readings: dict[Sensor, Reading]
    template: str = ""
    sensors: tuple[Sensor, ...] = ()


def likeliest_mistakes(
    given: Calibrated, sensors: Sensors, stretch: Stretch, *, only_signs: bool
) -> list[Mistake]:
    """Those whose correction helps a linear fit of the equation of motion, the best first."""
    stretch, unknowns = stretch.thinned(LINES), Unknowns(given, sensors)
    sd = unknowns.deviations(_FREE)

    def left(mistake: Mistake) -> float:
        unknowns.start = replace(given, readings=mistake.readings)
        with suppress(np.linalg.LinAlgError):
            fit = solve(unknowns, stretch, sd, errors=_ERRORS, rounds=1)
            step = np.linalg.solve(fit.information + fit.precision, fit.score)
            lines = np.concatenate([part.residual - part.jacobian @ step for part in fit.parts])
            return float(np.mean(np.log(np.sum(np.abs(lines) ** 2, axis=1))))
        return np.inf

    power = np.concatenate([piece.power for piece in stretch.pieces])
    step = DELAY_STEP / np.average(stretch.omega, weights=power**0.5)
    candidates = [
        e for e in _candidates(stretch, step) if "reversed" in e.template or not only_signs
    ]
    scores, none = list(map(left, candidates)), left(Mistake({}))
    return [candidates[at] for at in np.argsort(scores)[:TRIED] if scores[at] < none]


def _candidates(stretch: Stretch, delay_step: float) -> Iterator[Mistake]:
    signals, floors = stretch.signals, stretch.signals[: stretch.floors]
    accelerometers = [each for each in signals if each[0] == "acceleration"]
    pair = len(signals) == 2  # of which either could be the wrong one

    def scaled(gain: float, template: str, *sensors: Sensor, named: bool = True) -> Mistake:
        return Mistake(dict.fromkeys(sensors, Reading(gain)), template, sensors * named)

    if pair:
        yield Mistake({signals[1]: Reading(-1.0)}, "{} or {} is reversed", signals)
    for sensor in signals:
        if not pair:
            yield scaled(-1.0, "{} is reversed", sensor)
        for delay in np.arange(delay_step, LONGEST_DELAY, delay_step).tolist():
            yield from (
                Mistake({sensor: Reading(delay=each)}) for each in (delay, -delay)[: 2 - pair]
            )
        yield from (Mistake({sensor: Reading(gain)}) for gain in WRONG_GAINS)
        if sensor in accelerometers:
            yield scaled(1 / GRAVITY, "{} is in g, not m/s²", sensor)
            yield scaled(GRAVITY, "{} is in m/s², not g", sensor)
        else:
            yield scaled(0.001, "{} is in kN, not N", sensor)
            yield scaled(1000.0, "{} is in N, not kN", sensor)
    if 1 < len(accelerometers) < len(signals):
        every = "the accelerations are in"
        yield scaled(1 / GRAVITY, f"{every} g, not m/s²", *accelerometers, named=False)
        yield scaled(GRAVITY, f"{every} m/s², not g", *accelerometers, named=False)
    for one, other in combinations(accelerometers, 2):
        if abs(one[1] - other[1]) <= FARTHEST_SWAP:
            swapped = {one: Reading(source=other), other: Reading(source=one)}
            yield Mistake(swapped, "{} and {} are swapped", (one, other))
    if len(floors) > 3:
        upside_down = {
            one: Reading(source=other) for one, other in zip(floors, floors[::-1], strict=True)
        }
        yield Mistake(upside_down, "the floors are numbered from the top, not from the ground")
