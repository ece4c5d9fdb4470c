"""What the window can do, on the command line: series, monitor, survey, notes and the shortcut."""

import io
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib import resources

import numpy as np
import pytest

from labapp import load_setup, open_recording
from labapp.cli.commands import series
from labapp.control import controller
from labapp.sessions.notes import add_note, notes_path
from labapp.setups.files import save_setup
from labapp.shortcut import add_shortcut

SHORT = load_setup("case1").changed(duration=3, elements=[], tracking={"methods": []})


@pytest.fixture
def saved(tmp_path):
    def save(**changes):
        save_setup(SHORT.changed(**changes), path := tmp_path / "s.toml")
        return path

    return save


@pytest.fixture
def typed(monkeypatch):
    return lambda text: monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    )


def log_of(path):
    return [event.text for event in open_recording(path).events]


def test_nothing_is_recorded_if_the_level_is_refused(labapp, saved, tmp_path):
    for command in (
        ("run", "--level", 50, "--out", tmp_path / "t.h5"),
        ("series", "--levels", "1,50"),
    ):
        result = labapp(command[0], saved(), *command[1:], "--fast")
        assert (result.returncode, "above the drive ceiling" in result.stderr) == (1, True)
        assert "Recording to" not in result.stderr
    assert "will be clipped" in labapp("setup", saved(excitation={"level": 3})).stderr
    assert labapp("setup", saved()).stdout == "The setup can run.\n"


def test_details_and_notes_reach_the_session_and_the_report(labapp, saved, tmp_path):
    path, page = tmp_path / "t.h5", tmp_path / "r.html"
    details = "--operator", "<b>R</b>", "--specimen", "Frame B", "--note", "before"
    assert labapp("run", saved(), "--fast", "--out", path, *details).returncode == 0
    recorded = path.read_bytes()
    assert labapp("note", path, "after, süß").returncode == 0
    assert re.search(r"Note: before\n.*Completed.\n.*: after, süß\n", labapp("note", path).stdout)
    labapp("report", path, "--out", page)
    text = page.read_text("utf-8")
    for words in ("Operator: &lt;b&gt;R", "Specimen: Frame B", "after, süß", "Crest factor"):
        assert words in text
    assert path.read_bytes() == recorded
    assert "t.h5" in labapp("sessions", tmp_path).stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notes_that_an_editor_has_saved_can_be_added_to(session, tmp_path, encoding):
    path = tmp_path / "t.h5"
    shutil.copy(session, path)
    notes_path(path).write_bytes("Schraube lose, süß".encode(encoding))
    add_note(path, "größer")
    first, second = log_of(path)[-2:]
    assert (first, second[-8:]) == ("Schraube lose, süß", ": größer")


def test_typed_commands_steer_a_test(labapp, saved, typed, tmp_path):
    typed("down 3\nopen 1\nnote süß\nup x\nfly\nextend 2,5\nmeters\nstop\n")
    setup = saved(duration=30, elements=[{"storey": 2, "pressure": 0.4}], excitation={"ramp": 0.2})
    result = labapp("run", setup, "-i", "--out", tmp_path / "t.h5")
    assert set(log_of(tmp_path / "t.h5")) >= {
        "Level 0.708 V RMS (-3 dB).",
        "Valves of storey 2 opened.",
        "Extended by 2.5 s, to 32.5 s.",
        "süß",
        "Stopped early.",
    }
    assert ("'x' is not a number" in result.stderr, "'fly' is no" in result.stderr) == (True, True)
    assert "Margin" in result.stdout


def test_the_monitor_keeps_the_shaker_still_and_works_the_valves(labapp, saved, typed, tmp_path):
    setup = saved(elements=[{"storey": 1, "pressure": 0.4, "opens_at": 0.1}])
    assert (
        "drift 3" in labapp("monitor", setup, "--seconds", 0.4, "--out", tmp_path / "a.h5").stdout
    )
    still = open_recording(tmp_path / "a.h5")
    assert not still.drive(0, still.length).any()
    assert not any(event.element for event in still.events)
    typed("open 1\ntap\nup\n")
    result = labapp("monitor", setup, "--seconds", 0.8, "-i", "--out", tmp_path / "b.h5")
    assert "shaker is off" in result.stderr
    assert "Valves of storey 1 opened." in log_of(tmp_path / "b.h5")
    assert np.ptp(open_recording(tmp_path / "b.h5").channels()["a3"]) > 3 * np.ptp(
        still.channels()["a3"]
    )


def test_a_series_stays_awake_ends_at_an_abort_and_gets_one_report(
    labapp, saved, tmp_path, monkeypatch, compiled
):
    held = []

    @contextmanager
    def awake():
        held.append("awake")
        try:
            yield
        finally:
            held.append("free")

    for module in (controller, series):
        monkeypatch.setattr(module, "kept_awake", awake)
    setup = saved(safety={"drift_abort": 0.001}, tracking={"methods": ["aekf"]})
    result = labapp("series", setup, "--levels", "1.5,0.1,1.6", "--fast", "--out", tmp_path)
    assert (result.returncode, "drift reached" in result.stderr) == (1, True)
    assert held == ["awake", *["awake", "free"] * 2, "free"]
    (page,) = tmp_path.glob("*.html")
    text = page.read_text("utf-8")
    assert [f"{level} V RMS" in text for level in (0.1, 1.5, 1.6)] == [True, True, False]
    assert "Aborted." in text


def test_a_survey_saves_its_stiffness_and_reports_from_its_session(labapp, saved, tmp_path):
    setup, path = saved(simulation={"stiffness": [50_000] * 3}), tmp_path / "t.h5"
    result = labapp("survey", setup, "--fast", "--out", path, "--save", setup)
    assert load_setup(setup).structure.stiffness == pytest.approx([50_000] * 3, rel=0.02)
    labapp("report", path, "--out", tmp_path / "r.html")
    first_mode = re.search(r"^ *1 +\S+ +(\S+)", result.stdout, re.MULTILINE)[1]
    assert f">{first_mode}<" in (tmp_path / "r.html").read_text("utf-8")


def test_saving_over_a_setup_keeps_its_comments(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(text := (resources.files("resources") / "cdaq-9174.toml").read_text("utf-8"))
    setup = load_setup(path)
    setup = setup.changed(duration=12, operator="R", elements=setup.elements * 1)
    save_setup(setup, path)
    assert load_setup(path).model_dump() == setup.model_dump()
    assert set(re.findall("^#.*", text, re.MULTILINE)) <= set(path.read_text("utf-8").splitlines())


def test_the_shortcut_starts_this_installation(tmp_path, monkeypatch):
    calls = []
    with monkeypatch.context() as system:
        system.setattr(subprocess, "run", lambda _, **options: calls.append(options["env"]))
        system.setattr(sys, "platform", "win32")
        link = add_shortcut(tmp_path)
        system.setattr(sys, "platform", "linux")
        entry = add_shortcut(tmp_path).read_text("utf-8")
    assert (calls[0]["LABAPP_LINK"], calls[0]["LABAPP_TARGET"][-11:]) == (str(link), "pythonw.exe")
    assert '"-c" "from ui.app import main; main()" %f' in entry
