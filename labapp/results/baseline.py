"""The baseline that a setup names: an earlier recording, or a survey, of the sound frame."""

from pathlib import Path

import numpy as np

import estimators
from drivers.rig import Floats
from estimators.damage.inquiry import Learnt
from estimators.model.structure import describe
from labapp.errors import LabError
from labapp.formats.importing import is_session, open_recording
from labapp.formats.resampling import resampled
from labapp.recording import Recording
from labapp.setups.setup import Setup

MOST_SECONDS = 600.0
"""Of a baseline's recording, that are read."""


def named_baseline(setup: Setup) -> Learnt | None:
    """Learn it. Another program's file is read with this setup. Raises `LabError` if unfit."""
    if not setup.tracking.baseline:
        return None
    path = Path(setup.tracking.baseline)
    recording = open_recording(path, None if is_session(path) else setup)
    judge = estimators.Judge(setup.first_guess(), setup.sensors())
    if not judge.covered.any():
        raise LabError("These sensors let no storey be judged, so a baseline is no use.")
    judge.process(signals_like(setup, recording, 0, round(MOST_SECONDS * recording.rate)))
    if baseline := judge.learnt():
        return baseline
    raise LabError(f"{path} cannot be a baseline: it has less than about 5 s of clear shaking.")


def signals_like(setup: Setup, recording: Recording, start: int, stop: int) -> Floats:
    """Some samples of a recording, in the columns and at the rate that a setup's judge takes."""
    own, name = recording.setup, recording.path.name
    if own.parts != setup.parts:
        raise LabError(f"{name} is of another structure: it has {own.floors} floors.")
    places = ({each.at for each in s.sensors().inputs} for s in (own, setup))
    if next(places) != next(places):
        raise LabError(f"In {name} the frame was shaken at another place.")
    wanted, there = (s.sensors().signals(s.first_guess()) for s in (setup, own))
    for sensor in (each for each in wanted if each not in there):
        raise LabError(f"{name} lacks {describe(sensor)}.")
    acceleration, given, _ = own.split(recording.read(start, stop))
    block = acceleration if given is None else np.column_stack([acceleration, given])
    block = block[:, [there.index(sensor) for sensor in wanted]]
    return np.column_stack([resampled(each, recording.rate, setup.sample_rate) for each in block.T])
