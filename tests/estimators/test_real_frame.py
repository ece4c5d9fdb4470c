"""An undamaged frame on a shake table, measured at UC Berkeley and published by Chrystal Chern."""

import numpy as np
import pytest

import labapp
from estimators import Structure

RECORDS = {"northridge": 3.69, "sine_1.0": 3.81, "sine_1.5": 3.78, "sine_2.0": 3.75}


@pytest.mark.parametrize("name", RECORDS)
def test_the_real_frame(shared, name):
    folder = shared / "frame"
    recording = labapp.open_recording(folder / f"flexible3_{name}.csv", folder / "flexible3.toml")
    comparison = labapp.compare(recording)
    known, unknown = np.split(np.array([each.stiffness for each in comparison.methods.values()]), 2)
    assert comparison.damage == ()
    for stiffness in known:
        first = Structure(recording.setup.structure.masses, stiffness).frequencies()[0]
        assert first == pytest.approx(RECORDS[name], rel=0.04)
    assert (known.max(axis=0) < 1.1 * known.min(axis=0)).all()
    assert np.isnan(unknown[:, 0]).all()
    assert (np.abs(unknown[:, None, 1:] / known[:, 1:] - 1) < 0.15).all()
