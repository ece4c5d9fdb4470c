"""Traces, spectra and meters, against SciPy and signals whose answers are known."""

import csv
from pathlib import Path

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

from estimators.signals.responses import frequency_responses
from labapp import LabError, load_setup, open_recording
from labapp.control.meters import readings
from labapp.events import Event
from labapp.offline import spectra as module
from labapp.offline.spectra import around, spectra
from labapp.offline.traces import level_table, overview
from labapp.offline.views import View, draw
from labapp.recording import Recording

CHANNELS = [
    {"name": "top", "quantity": "acceleration", "floor": 3, "unit": "g", "warn": 0.4, "abort": 1},
    {"name": "load", "quantity": "force"},
]
SETUP = load_setup("case1").changed(channels=CHANNELS)
G = 9.80665


def recorded(top, load, **more):
    rows = np.column_stack([G * top, load])
    return Recording(
        path=Path("made"), setup=SETUP, length=len(rows), read=lambda a, b: rows[a:b], **more
    )


@pytest.fixture
def filtered():
    random = np.random.default_rng(0)
    load = random.standard_normal(9000)
    return scipy.signal.lfilter([0.5, 0.2], [1, -0.6], load) + 0.1 * random.standard_normal(
        9000
    ), load


def test_spectra_taken_in_pieces_are_scipys_of_the_whole(filtered, monkeypatch):
    monkeypatch.setattr(module, "PIECE", 1000)
    top, load = filtered
    (one,) = spectra(recorded(top, load), [0], {"": (0, 9000)}, 1, 0.5).values()
    options = {"fs": 200, "nperseg": 400}
    given, cross = scipy.signal.welch(load, **options)[1], scipy.signal.csd(load, top, **options)[1]
    assert_allclose(one.density[:, 0], scipy.signal.welch(top, **options)[1][1:])
    assert_allclose(one.response[:, 0], (cross / given)[1:])
    assert_allclose(one.coherence[:, 0], scipy.signal.coherence(load, top, **options)[1][1:])
    true = scipy.signal.freqz([0.5, 0.2], [1, -0.6], one.hertz, fs=200)[1]
    assert_allclose(one.phase[:40, 0], np.angle(true[:40], deg=True), atol=3)
    assert (one.averages, one.traces[0].unit) == (44, "g")


@pytest.mark.parametrize("length", [9000, 8997])
def test_a_surveys_responses_are_scipys(filtered, length):
    top, load = (each[:length] for each in filtered)
    hertz, response, coherence = frequency_responses(load[:, None], top[:, None], 200)
    options = {"fs": 200, "nperseg": length // 3}
    lines, cross = scipy.signal.csd(load, top, **options)
    assert_allclose(hertz, lines)
    assert_allclose(response[:, 0], cross / scipy.signal.welch(load, **options)[1])
    assert_allclose(coherence[:, 0], scipy.signal.coherence(load, top, **options)[1])


def test_a_gap_costs_only_its_segments_and_a_dead_channel_gives_no_number(filtered):
    top, load = filtered
    top[4000:4100] = np.nan
    (one,) = spectra(recorded(top, load), [0], {"": (0, 9000)}, 1, 0.5).values()
    assert one.density.sum() * 0.5 == pytest.approx(np.nanvar(top), rel=0.05)
    assert one.coherence[:40].min() > 0.9
    (dead,) = spectra(recorded(top, 0 * load), [0], {"": (0, 9000)}, 1).values()
    assert np.isnan(dead.response).all()


def test_too_few_averages_give_no_coherence(filtered):
    view = View("FRF", (0,), {"": (0, 500)}, 1, 0.5)
    with pytest.raises(LabError, match="needs 3 averages"):
        draw(recorded(*filtered), view)
    assert np.isnan(view.spectra(recorded(*filtered))[""].coherence).all()
    with pytest.raises(LabError, match="too short for lines"):
        draw(recorded(*filtered), view._replace(resolution=0.1))


def test_before_and_after_end_at_the_neighbouring_valve_events(filtered):
    events = tuple(Event(sample, "open", "", 1) for sample in (2000, 5000))
    recording = recorded(*filtered, events=events)
    assert around(recording, 2000) == {"Before": (0, 1950), "After": (2050, 4950)}
    assert around(recording, 5000) == {"Before": (2050, 4950), "After": (5050, 9000)}


def test_one_spike_in_a_long_record_shows_in_the_overview_and_the_table():
    top = 0.3 + 0.1 * 2**0.5 * np.sin(np.arange(100_000.0))
    top[77_777] = -2.7
    recording = recorded(top, np.full(len(top), np.nan))
    times, rows = overview(recording, [0], 0, len(top), 1000)
    assert (len(times) < 1100, rows.min()) == (True, pytest.approx(-2.7))
    assert times[rows.argmin()] == pytest.approx(77_777 / 200, abs=0.6)
    spiked, missing = level_table(recording).texts()
    assert spiked[:5] == ["top", "g", "0.1004", "3", "388.88"]
    assert set(missing[2:]) == {"\N{EN DASH}"}


def test_a_meter_gives_the_margin_to_the_nearest_limit():
    wave = np.sin(np.arange(400) * np.pi / 10)
    recording = recorded(0.5 * wave, 10 * wave, drive=lambda a, b: 5 * wave[a:b])
    drive, top, load = readings(recording, 400, np.array([50, 100]), np.array([False, False]))
    assert (top.rms, top.peak) == pytest.approx((0.5 / 2**0.5, 0.5))
    assert (top.remark, load.remark) == ("⚠ 6 dB to abort", "20 dB to range")
    assert drive.remark == "OVERLOAD"
    assert readings(recording, 400, overloaded=np.array([False, True]))[2].remark == "OVERLOAD"


def test_the_command_writes_the_spectra_on_both_sides_of_an_event(labapp, session, tmp_path):
    table, picture = tmp_path / "s.csv", tmp_path / "s.png"
    result = labapp("signals", session, "--at", 8, "--out", table, "--out", picture)
    force = open_recording(session).channels()["force"]
    assert f"{force[:1550].std():.4g}" in result.stdout
    with table.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if 2 < float(row["Frequency, Hz"]) < 6]
    peak = max(rows, key=lambda row: float(row["After a3/force magnitude, m/s² per N"]))
    assert float(peak["Frequency, Hz"]) == pytest.approx(3.3, abs=0.6)
    assert picture.read_bytes().startswith(b"\x89PNG")
    for wrong in (("--channels", "a9"), ("--to", 99), ("--from", 5, "--to", 4), ("--plot", "x")):
        assert labapp("signals", session, *wrong).returncode == 1
