"""The methods, the verdict and the assessment on a real frame."""

import numpy as np
import pytest

import labapp
from labapp.offline.assessment import Span, assess
from tests.frames import measured_modes, real_record
from tests.real_frame import FIRST_FREQUENCY, LIKE_SHAKING, recording


@pytest.mark.parametrize("name", FIRST_FREQUENCY)
def test_the_sound_frame(shared, name):
    sound = recording(shared / "frame", name)
    comparison = labapp.compare(sound)
    known, unknown = np.split(np.array([each.stiffness for each in comparison.methods.values()]), 2)
    assert comparison.damage == ()
    assert comparison.smallest_loss.max() <= 0.1
    measured = measured_modes(*real_record(shared / "frame", name)[1:])
    for result in list(comparison.methods.values())[:4]:
        assert result.frequencies == pytest.approx(measured, rel=0.03)
    assert (known.max(axis=0) < 1.1 * known.min(axis=0)).all()
    assert np.isnan(unknown[:, 0]).all()
    assert (np.abs(unknown[:, None, 1:] / known[:, 1:] - 1) < 0.15).all()


@pytest.mark.parametrize("storey", [1, 2])
@pytest.mark.parametrize("name", FIRST_FREQUENCY)
def test_an_injected_loss(shared, name, storey):
    at = LIKE_SHAKING[name][1] - 4
    (finding,) = labapp.compare(recording(shared / "frame", name, storey, at), ["aekf"]).damage
    assert (finding.storey, finding.loss) == (1, pytest.approx(0.1, abs=0.025))
    assert at < finding.detected < at + 2


def test_an_assessment_of_two_records(shared):
    first = Span.whole(recording(shared / "frame", "sine_1.0"))
    sound, softer = (Span.whole(recording(shared / "frame", "sine_2.0", at=t)) for t in (None, -1))
    assert assess(first, sound).probability.max() < 0.12
    assert (assess(first, softer).probability > 0.99).tolist() == [True, False, False]


def test_a_loss_that_a_mass_would_fit_as_well_is_called_a_loss(shared):
    (finding,) = labapp.compare(recording(shared / "frame", "sine_2.0", 1, 33.6), ["alse"]).damage
    assert finding.storey == 1


@pytest.mark.parametrize(("storey", "at"), [(2, None), (1, -1)])
def test_an_earlier_tests_ringing_is_no_baseline(shared, storey, at):
    result = labapp.compare(recording(shared / "frame", "sine_1.0", storey, at), ["alse"])
    assert not result.changes
    assert all(result.smallest_loss < 0.2)
