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
_MATTERS = {"structure", "members", "truss", "channels", "time", "rate"}
_last: dict[object, Learnt] = {}


def named_baseline(setup: Setup) -> Learnt | None:
    """Learn it. Another program's file is read with this setup. Raises `LabError` if unfit.

    The last one is remembered: the editor asks at every key, and each stage of a campaign again.
    """
    if not setup.tracking.baseline:
        return None
    if not (path := Path(setup.tracking.baseline)).is_file():
        return _learn(path, setup)
    told = setup.model_dump(include=_MATTERS), setup.first_guess().stiffness.tolist()
    key = path, path.stat().st_mtime_ns, path.stat().st_size, repr((told, setup.sensors()))
    if not (learnt := _last.get(key)):
        learnt = _learn(path, setup)
        _last.clear()
        _last[key] = learnt
    return learnt


def _learn(path: Path, setup: Setup) -> Learnt:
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
    block = own.signals(recording.read(start, stop))[:, [there.index(each) for each in wanted]]
    return np.column_stack([resampled(each, recording.rate, setup.sample_rate) for each in block.T])
