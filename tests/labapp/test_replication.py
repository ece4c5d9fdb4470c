"""Records, sweeps and shaped noise in g, and what they ask of the shaker."""

import numpy as np
import pytest
import scipy

from labapp import LabError, compare, load_setup, open_recording
from labapp.control.demands import demands
from labapp.control.excitation import record_motion
from labapp.control.preflight import cleared
from labapp.control.series import Queue, series
from labapp.offline.following import response_spectrum
from labapp.reports.report import save_report
from labapp.setups.files import record_path
from tests.labapp.test_level import RATE, decibels, mishap, run, silent_from, texts

G, HERTZ = 9.80665, np.geomspace(1, 15, 30)
TABLE = load_setup("case1").changed(
    duration=21,
    channels=[],
    elements=[],
    excitation={"at": "base", "band": None, "unit": "g", "level": 0.3}
    | {"kind": "record", "file": "synthetic-earthquake"},
    simulation={"shaker_bandwidth": 7.0},
    tracking={"methods": []},
)
START = round(TABLE.excitation.lead_in * RATE)
QUAKE = np.loadtxt(record_path("synthetic-earthquake"), delimiter=",", skiprows=2)[:, 1]


def oscillators(motion, rate):
    """The 5 % response spectrum, by SciPy's own simulation."""
    times = np.arange(len(motion)) / rate
    systems = (([0.1 * w, w * w], [1, 0.1 * w, w * w]) for w in 2 * np.pi * HERTZ[::5])
    return np.array([np.abs(scipy.signal.lsim(each, motion, times)[1]).max() for each in systems])


def test_the_response_spectrum_is_that_of_an_oscillator():
    assert response_spectrum(QUAKE[:, None], 100, HERTZ[::5])[:, 0] == pytest.approx(
        oscillators(QUAKE, 100)
    )


@pytest.mark.parametrize("table_mass", [None, 150.0])
def test_a_record_in_g_has_its_response_spectrum_on_the_first_run(tmp_path, table_mass):
    setup = TABLE.changed(simulation={"table_mass": table_mass})
    controller, base, _ = run(tmp_path / "t.h5", setup)
    target = 0.3 * G * scipy.signal.resample_poly(QUAKE, 2, 1)
    achieved, wanted = response_spectrum(
        np.column_stack([base[START:][:4000], target]), RATE, HERTZ
    ).T
    assert achieved == pytest.approx(wanted, rel=0.06)
    assert (controller.reason, texts(controller, "warning")) == ("Completed.", [])
    assert float(texts(controller, "reached")[0].split()[1]) == pytest.approx(0.3, rel=0.05)


def test_a_repeat_improves_on_the_last_run_and_the_report_shows_both_motions(tmp_path):
    queue, errors = Queue(series(TABLE.changed(simulation={"table_mass": 60.0}), [0.2], [1], 2)), []
    for name in ("a.h5", "b.h5"):
        controller, base, _ = run(tmp_path / name, queue.upcoming())
        assert queue.take(controller) == ""
        target = (recording := open_recording(controller.path)).control(START, len(base))[:, 0]
        errors.append(np.std(base[START:] - target) / target.std())
    assert errors[1] < 0.6 * errors[0]
    save_report(compare(recording), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The achieved response spectrum is within" in page
    assert "warns at ±3 dB, and aborts at +6 dB" in page
    other = TABLE.changed(excitation={"time_scale": 0.5, "improve_on": str(controller.path)})
    with pytest.raises(LabError, match="played another record"):
        cleared(other)


def test_a_record_is_scaled_in_time_and_its_valves_count_from_its_start(tmp_path):
    element = {"storey": 1, "pressure": 0.4, "opens_at": 2}
    setup = TABLE.changed(
        duration=11, elements=[element], excitation={"time_scale": 0.5, "level": 0.1}
    )
    controller, base, _ = run(tmp_path / "t.h5", setup)
    assert len(record_motion(setup)) == pytest.approx(10 * RATE, abs=2)
    assert np.corrcoef(base[START:][:2000], QUAKE)[0, 1] > 0.95
    assert [each.sample for each in controller.events if each.kind == "open"] == [START + 2 * RATE]


def test_the_tolerance_and_the_ceiling_hold_during_a_record(tmp_path):
    controller, _, drive = run(tmp_path / "a.h5", mishap(TABLE, "amplifier", 21, 5.62))
    assert (controller.ending, 21 < silent_from(drive) < 21.5) == ("aborted", True)
    controller, _, drive = run(tmp_path / "b.h5", mishap(TABLE, "sensor", 20, 0.0))
    assert "below what was asked" in controller.reason
    controller, _, drive = run(tmp_path / "c.h5", TABLE.changed(simulation={"shaker_gain": 0.25}))
    assert "the ceiling is 5 V. Lower the level to 0.09" in controller.reason
    assert np.abs(drive).max() < 0.6


def test_a_sweep_in_g_is_level_on_a_slow_table(tmp_path):
    setup = TABLE.changed(duration=20, excitation={"kind": "sweep", "level": 0.05, "band": [2, 15]})
    _, base, _ = run(tmp_path / "t.h5", setup)
    assert (
        max(abs(decibels(each, 0.05 * G)) for each in np.split(base[START + 400 : -400], 8)) < 0.5
    )


@pytest.mark.parametrize(
    ("keys", "fall"),
    [
        ({}, -12),
        ({"equalised": True}, 0),
        ({"spectrum_hertz": [3, 14], "spectrum_decibels": [0, 6]}, 6),
    ],
)
def test_noise_has_its_spectrum_on_the_control_channel_once_equalised(tmp_path, keys, fall):
    signal = {"kind": "noise", "level": 0.02, "band": [1, 20], **keys}
    setup = TABLE.changed(duration=60, excitation=signal, simulation={"shaker_gain": 1.0})
    base = run(tmp_path / "t.h5", setup)[1][21 * RATE : 59 * RATE]
    density = scipy.signal.welch(base, RATE, nperseg=RATE)[1]
    assert 10 * np.log10(density[13:16].mean() / density[2:5].mean()) == pytest.approx(fall, abs=2)
    assert abs(decibels(base, 0.02 * G)) < 0.5


def test_what_a_sine_needs_of_a_table_is_what_a_hand_calculation_gives():
    setup = TABLE.changed(excitation={"kind": "sine", "frequency": 0.5, "level": 0.1})
    peak, omega = 0.1 * 2**0.5, np.pi
    stroke, velocity, force, acceleration = (each.needed for each in demands(setup))
    assert (stroke, velocity, acceleration) == pytest.approx(
        (1e3 * peak * G / omega**2, peak * G / omega, peak)
    )
    assert force == pytest.approx(75 * peak * G, rel=0.03)


@pytest.mark.parametrize(
    ("rating", "size"),
    [("stroke", 0.01), ("velocity", 0.1), ("force", 300.0), ("acceleration", 0.2)],
)
def test_what_the_shaker_cannot_do_is_refused_with_a_level_that_it_can(rating, size):
    setup = TABLE.changed(shaker={rating: size})
    with pytest.raises(LabError, match=f"needs a peak {rating}") as refusal:
        cleared(setup)
    fits = float(str(refusal.value).split("A level of ")[1].split()[0])
    assert cleared(setup.changed(excitation={"level": fits})) == []
    with pytest.raises(LabError, match="would fit"):
        cleared(setup.changed(excitation={"level": 1.03 * fits}))
