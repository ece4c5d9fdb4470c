"""A recording that is one file a sensor, and the table of what was understood."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labapp import LabError, open_recording
from labapp.formats.exporting import export
from labapp.formats.guessing import guess_channels
from labapp.formats.importing import read_sheet
from labapp.formats.understood import understood
from labapp.setups.files import save_setup
from tests.labapp.files import making
from tests.labapp.files.making import ACC, LOAD, G, T, acc, load, setup, stamps, text

BOTH = setup("top/x", "shaker")


def write(folder, top=T, shaker=T, clock=lambda t: t + 500):
    paths = folder / "top_0102.csv", folder / "shaker.csv"
    paths[0].write_text(text("time,x [g],y [g]", clock(top), acc(top) / G, 0 * top))
    paths[1].write_text(text("time,x", clock(shaker), load(shaker)))
    return paths


@pytest.mark.parametrize("clock", [lambda t: t + 500, stamps])
@pytest.mark.parametrize(
    "shaker", [T + 0.1, T + 0.1021, 0.1 + np.arange(800) / 200.2, 0.1 + np.arange(2000) / 512]
)
def test_files_are_joined_on_their_clocks(tmp_path, shaker, clock):
    paths = write(tmp_path, shaker=shaker, clock=clock)
    (tmp_path / "notes.txt").write_text("Nothing but words")
    for given in (tmp_path, paths):
        recording = open_recording(given, BOTH)
        top, force = recording.read(0, 9999).T
        assert (recording.rate, recording.length) == (200, 800)
        assert_allclose(top, ACC)
        assert np.isnan(force[:20]).all()
        assert_allclose(force[50:-30], LOAD[50:-30], atol=1)
        assert "starts 0.1" in " ".join(recording.warnings)


def test_a_start_in_each_header_joins_them(tmp_path):
    (tmp_path / "top.csv").write_text(text("Start time,10:00:00.0\nt,x", T, ACC))
    (tmp_path / "shaker.csv").write_text(text("Start time,10:00:00.5\nt,x", T, load(T + 0.5)))
    assert_allclose(open_recording(tmp_path, BOTH).read(100, 800)[:, 1], LOAD[100:], atol=1e-6)


def test_files_with_no_common_clock_say_so(tmp_path):
    write(tmp_path, clock=lambda t: t)
    assert "taken to start together" in open_recording(tmp_path, BOTH).warnings[0]
    write(tmp_path)
    assert not making.said(open_recording(tmp_path, BOTH))


def test_a_sensor_that_stops_early_cuts_nothing_from_the_others(tmp_path):
    write(tmp_path, shaker=T[:300])
    recording = open_recording(tmp_path, BOTH)
    assert_allclose(recording.read(0, 999), np.c_[ACC, np.where(T < 1.5, LOAD, np.nan)], atol=1e-9)
    assert "ends at 1.5 s of 4 s" in recording.warnings[0]


def test_files_of_different_tests_are_refused(tmp_path):
    write(tmp_path, shaker=T + 60)
    with pytest.raises(LabError, match=r"'top_0102/x' ends before 'shaker/x' starts"):
        open_recording(tmp_path, BOTH)
    days = iter(("2026-01-02", "2026-01-03"))
    write(tmp_path, clock=lambda t: stamps(t, next(days) + " {h}:{m:02}:{s:02}.{us:06}"))
    with pytest.raises(LabError, match="recorded on different days"):
        open_recording(tmp_path, BOTH)


def test_a_message_names_the_file(tmp_path):
    _, shaker = write(tmp_path)
    with pytest.raises(LabError, match="call one 'shaker/x' or 'top_0102/x'"):
        open_recording(tmp_path, setup("x"))
    shaker.write_text("")
    with pytest.raises(LabError, match=r"in shaker\.csv, it is empty"):
        open_recording(tmp_path, BOTH)


def test_an_export_never_replaces_one_of_the_files(tmp_path):
    paths = write(tmp_path)
    for given in (tmp_path, paths):
        with pytest.raises(LabError, match="never overwritten"):
            export(open_recording(given, BOTH), paths[1])


def test_compare_shows_what_it_understood(labapp, compiled, tmp_path):
    write(tmp_path)
    save_setup(BOTH, toml := tmp_path / "both.toml")
    arguments = "compare", tmp_path, "--setup", toml, "--methods", "aekf"
    assert "file 'shaker', column 2" in labapp(*arguments).stdout
    done = labapp(*arguments, "--json")
    assert json.loads(done.stdout)["rate"] == 200
    assert "file 'shaker', column 2" in done.stderr


def test_floors_are_guessed_from_the_files_names(tmp_path):
    for name in ("base_20260102", "floor1_20260102_7"):
        (tmp_path / f"{name}.csv").write_text(text("time,Acc_X,Gyr_X", T, ACC, LOAD))
    guesses = guess_channels(read_sheet(tmp_path))
    used = [(each["name"], each["floor"]) for each in guesses if each["quantity"]]
    assert used == [("base_20260102/Acc_X", 0), ("floor1_20260102_7/Acc_X", 1)]


def test_the_table_marks_what_was_assumed(tmp_path):
    (tmp_path / "x.csv").write_text(text("acc [g],load", [0.5, -2, 1, 0], [1, 2, 3, 4]))
    table = understood(open_recording(tmp_path / "x.csv", setup("acc", "load", rate=100)))
    assert table.texts() == [
        [
            "acc",
            "column 1",
            "100",
            "the setup's rate",
            "g",
            "the file",
            "0.04",
            "19.61 m/s^2",
            "rate",
        ],
        [
            "load",
            "column 2",
            "100",
            "the setup's rate",
            "N",
            "no unit given",
            "0.04",
            "4 N",
            "rate, unit",
        ],
    ]


def test_import_joins_the_files_and_shows_what_it_understood(labapp, tmp_path):
    (folder := tmp_path / "run 1.5").mkdir()
    paths = write(folder)
    save_setup(BOTH, toml := tmp_path / "both.toml")
    for given, out in (([folder], tmp_path / "run 1.5.h5"), (paths, paths[0].with_suffix(".h5"))):
        done = labapp("import", *given, "--setup", toml)
        assert done.stdout == f"{out}\n"
        assert "file 'top_0102', column 2" in done.stderr
        assert_allclose(open_recording(out).read(0, 999), np.c_[ACC, LOAD], atol=1e-9)
        assert understood(open_recording(out)) is None
