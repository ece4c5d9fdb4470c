"""One simulated test of a study, and what each method made of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np

import estimators
from drivers.rig import Floats
from estimators import CannotRunError, Damage
from estimators.model.changes import SAME_EVENT
from labapp.errors import LabError
from labapp.offline.simulation import simulate
from labapp.recording import Recording
from labapp.results.history import supported_stiffness
from labapp.setups.files import parse_setup, revised
from labapp.setups.frame import Element
from labapp.setups.setup import Setup

JOINT = "joint"
"""Stands for the verdict among the methods' names."""
USUAL_ONSET = 0.6
"""The share of a test after which the damage comes, if the setup has no valve time."""
SIGNIFICANT = 2.0
"""Standard deviations of nodal damage that count as a detection on a truss."""
LEAST_NODAL = 0.01
"""A node is truly damaged if it lost this share. Any damage takes a little from every node."""
BASELINE_SEEDS = 2**32
"""Added to a seed, so that the sound truss meets other wind and noise than the damaged one."""


@dataclass(frozen=True)
class Trial:
    """What varies in a study.

    Attributes:
        place: A storey's number. On a truss a member, such as "5-6", or several: "5-25+5-37".
        severity: The per cent of its stiffness that it loses.
        noise: In per cent of each channel's RMS.
        sensors: "all", or the names of the channels to keep, with commas.
    """

    place: str
    severity: float
    noise: float
    sensors: str
    seed: int


class Outcome(NamedTuple):
    """One method in one trial. NaN is what does not apply, or was not determined.

    Attributes:
        detected: 1 if it found the damage in the right place, and 0 if not.
        false_alarm: 1 if it found damage anywhere else, or before there was any.
        error: Of the final stiffness in the worst storey, in per cent.
        loss_error: Of the damage that it found, in per cent of that damage.
        delay: Seconds from the onset to the detection.
    """

    method: str
    detected: float = nan
    false_alarm: float = nan
    error: float = nan
    loss_error: float = nan
    delay: float = nan
    problem: str = ""


class _Result(NamedTuple):
    stiffness: Floats
    deviation: Floats
    damage: Sequence[Damage]


def onset_of(setup: Setup) -> float:
    """The seconds after which the damage comes."""
    times = (each.opens_at for each in setup.elements if each.opens_at)
    return min((t for t in times if t < setup.duration), default=USUAL_ONSET * setup.duration)


def trial_setup(setup: Setup, trial: Trial) -> Setup:
    """The setup for one trial. Its own cylinders stay full. Raises `LabError` for a bad trial."""
    if not 0 <= trial.severity < 100:
        raise LabError(f"A severity is a per cent from 0 to below 100, not {trial.severity:g}.")
    if setup.excitation.unit != "V":
        raise LabError("A study has no level control. Give the excitation's level in V.")
    changes: dict[str, object] = {"excitation": {"seed": trial.seed}}
    simulation: dict[str, object] = {"noise": trial.noise / 100}
    if trial.sensors != "all":
        channels = {channel.name: channel for channel in setup.channels}
        for name in set(wanted := trial.sensors.split(",")) - set(channels):
            raise LabError(f"There is no channel {name!r}; the setup has {', '.join(channels)}.")
        changes |= {"channels": [channels[name] for name in channels if name in wanted]}
        changes |= {"safety": {"drift_warn": None, "drift_abort": None}}
    loss = trial.severity / 100
    if setup.truss:
        ends = [member.split("-") for member in trial.place.split("+")]
        if not all(len(pair) == 2 and all(map(str.isdecimal, pair)) for pair in ends):
            raise LabError(f"Name a member by its two nodes, as in 5-6, not {trial.place!r}.")
        weakened = [{"member": list(map(int, pair)), "loss": loss} for pair in ends]
        changes["truss"] = {"weakened": weakened if loss else []}
    else:
        if not (trial.place.isdecimal() and 0 < int(trial.place) <= setup.floors):
            raise LabError(f"The frame has storeys 1 to {setup.floors}, not {trial.place!r}.")
        storey, stiffness = int(trial.place), _sound(setup)
        lost = float(loss * stiffness[storey - 1])
        stiffness[storey - 1] -= lost
        simulation["stiffness"] = stiffness.tolist()
        changes["elements"] = (
            [Element(storey=storey, stiffness=lost, opens_at=onset_of(setup))] if lost else []
        )
    return revised(setup, ni=None, simulation=simulation, **changes)


def nodal_damage(setup: Setup) -> Floats:
    """The share of its stiffness that each sensor's node has lost on a simulated truss."""
    assert setup.truss
    return 1 - setup.truss.structure(weakened=True).stiffness / setup.structure.stiffness


def run_trial(text: str, trial: Trial) -> list[Outcome]:
    """Simulate and score one trial of the setup in this TOML. Nothing else enters the result."""
    base = _parsed(text)
    setup = trial_setup(base, trial)
    results, verdict = _results(simulate(setup))
    outcomes = [Outcome(name, problem=r) for name, r in results.items() if isinstance(r, str)]
    ran = {name: result for name, result in results.items() if not isinstance(result, str)}
    if setup.truss:
        # With no loss the member does not matter, so all trials name one and share the result.
        sound = _baseline(text, Trial("1-2", 0, trial.noise, trial.sensors, trial.seed))
        truth = nodal_damage(setup)
        return outcomes + [_score_truss(name, ran[name], sound[name], truth) for name in ran]
    onset, truth = onset_of(base), np.array(setup.simulation.stiffness)
    for name, result in ran.items():
        error = 100 * np.fmax.reduce(np.abs(result.stiffness / truth - 1))
        outcomes.append(_score(name, result.damage, trial, onset)._replace(error=float(error)))
    return [*outcomes, _score(JOINT, verdict, trial, onset)]


@lru_cache(maxsize=1)
def _parsed(text: str) -> Setup:
    return parse_setup(text, "The study's setup")


@lru_cache(maxsize=4096)
def _baseline(text: str, trial: Trial) -> dict[str, _Result | str]:
    setup = trial_setup(_parsed(text), trial)
    return _results(simulate(setup.changed(excitation={"seed": trial.seed + BASELINE_SEEDS})))[0]


def _sound(setup: Setup) -> Floats:
    """The true stiffness, with every cylinder full."""
    added = setup.full_stiffness - setup.structure.stiffness
    return added + (setup.simulation.stiffness or setup.structure.stiffness)


def _results(recording: Recording) -> tuple[dict[str, _Result | str], Sequence[Damage]]:
    """Each method's result, or why it has none, and the verdict."""
    setup, results = recording.setup, dict[str, _Result | str]()
    structure, columns = setup.first_guess(), setup.split(recording.read(0, recording.length))
    judge = estimators.Judge(structure, setup.sensors())
    cues = judge.process(*columns)
    for name in setup.methods:
        try:
            settings = setup.tracking.settings(name)
            tracker = estimators.Tracker(name, structure, setup.sensors(), settings)
            tracker.cue(cues)
            estimates = tracker.process(*columns)
        except (CannotRunError, FloatingPointError) as error:
            results[name] = str(error)
            continue
        track = supported_stiffness(estimates)
        results[name] = _Result(track[-1].copy(), estimates.stiffness_sd[-1].copy(), tracker.damage)
    return results, judge.verdict().findings


def _score(name: str, damage: Sequence[Damage], trial: Trial, onset: float) -> Outcome:
    if not trial.severity:
        return Outcome(name, false_alarm=float(bool(damage)))
    right = [
        each
        for each in damage
        if each.storey == int(trial.place) and each.detected > onset < each.time + SAME_EVENT
    ]
    outcome = Outcome(name, float(bool(right)), float(len(right) < len(damage)))
    if not right:
        return outcome
    lost = 100 * (1 - right[-1].after / right[0].before)
    error = 100 * abs(lost / trial.severity - 1)
    return outcome._replace(loss_error=error, delay=right[0].detected - onset)


def _score_truss(name: str, damaged: _Result, sound: _Result | str, truth: Floats) -> Outcome:
    """Sen and Bhattacharya's Eqs. 21 and 22. The damage is placed at the node that lost most."""
    if isinstance(sound, str):
        return Outcome(name, problem=sound)
    extent = 1 - damaged.stiffness / sound.stiffness
    if np.isnan(extent).all():
        return Outcome(name, problem="the data do not determine the nodal stiffness")
    at = int(np.nanargmax(extent))
    doubt = np.hypot(damaged.deviation[at], sound.deviation[at]) / sound.stiffness[at]
    clear = bool(extent[at] > SIGNIFICANT * doubt)
    if not truth.any():
        return Outcome(name, false_alarm=float(clear))
    right = bool(truth[at] >= LEAST_NODAL)
    error = float(100 * abs(extent[at] / truth[at] - 1)) if right else nan
    return Outcome(name, float(right and clear), float(not right), loss_error=error)
