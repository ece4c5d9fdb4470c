"""The commands, as scripts use them."""

import base64
import csv
import json
import re
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from estimators.methods.registry import DEFAULT_METHODS
from labapp import load_setup, open_recording
from labapp.offline.comparison import analyse
from labapp.setups.files import save_setup
from tests.conftest import ENVIRONMENT, run_to_end

EVENTS = {"case1": [(1, 25)], "case2": [(2, 18)], "case3": [(2, 27), (1, 35)]}


@pytest.mark.parametrize("preset", EVENTS)
def test_a_preset_from_run_to_verdict(labapp, tmp_path, preset):
    path = tmp_path / "résumé [1].h5"
    ran = labapp("run", preset, "--fast", "--out", path)
    assert (ran.returncode, ran.stdout.count(" lost ")) == (0, len(EVENTS[preset]))
    result = json.loads(labapp("compare", path, "--json").stdout)
    assert [(each["storey"], round(each["time"])) for each in result["damage"]] == EVENTS[preset]
    assert tuple(result["methods"]) == DEFAULT_METHODS
    for method in result["methods"].values():
        assert (method["status"], method["false_detections"]) == ("ok", 0)
        assert_allclose(
            method["stages"], [each["reference"] for each in result["stages"]], rtol=0.01
        )
        assert_allclose(method["stiffness"], 55500, rtol=0.01)


def test_replay_gives_the_live_numbers(session):
    parts = {name: [] for name in DEFAULT_METHODS}
    analyse(open_recording(session), [lambda name, _, block: parts[name].append(block)], None)
    with h5py.File(session) as file:
        for name, blocks in parts.items():
            for field in set(file["estimates"][name]) - {"samples"}:
                stored = file["estimates"][name][field][:]
                again = np.concatenate([getattr(block, field) for block in blocks])
                assert_allclose(stored, again, rtol=2e-7, atol=1e-6)  # stored in single precision


def test_the_seed_decides_the_recording(labapp, tmp_path):
    save_setup(
        load_setup("case1").changed(duration=2, tracking={"methods": []}), tmp_path / "s.toml"
    )
    runs = []
    for name, seed in enumerate([5, 5, 6]):
        labapp(
            "run", tmp_path / "s.toml", "--fast", "--seed", seed, "--out", tmp_path / f"{name}.h5"
        )
        runs.append(open_recording(tmp_path / f"{name}.h5").channels()["a1"])
    assert_array_equal(runs[0], runs[1])
    assert abs(np.corrcoef(runs[0], runs[2])[0, 1]) < 0.9


def test_compare_prints_the_papers_tables(labapp, session):
    text = labapp("compare", session, "--methods", "AEKF, alse-ui").stdout
    before, after, batch = (
        line.split() for line in text.splitlines() if " k1 " in line and "8.0 s" in line
    )
    assert before[3] == after[3] == "61.50"
    assert float(before[4]) == pytest.approx(61.5, rel=0.01)
    assert float(batch[5]) == pytest.approx(61.5, rel=0.003)
    assert "Known input" in text
    assert "Unknown input" in text
    assert re.search(r"Storey 1 lost 9\.\d % at 8\.[01] s\.", text)


def test_several_recordings_share_one_table(labapp, session, tmp_path):
    other = shutil.copy(session, tmp_path / "[bold]other.h5")
    text = labapp("compare", session, other, "--methods", "aekf").stdout
    assert [line.split()[:2] for line in text.strip().splitlines()[-2:]] == [
        ["short.h5", "AEKF"],
        ["[bold]other.h5", "AEKF"],
    ]
    assert (
        len(json.loads(labapp("compare", session, other, "--methods", "aekf", "--json").stdout))
        == 2
    )


def test_tracks_have_a_row_for_each_method_and_sample(labapp, session, tmp_path):
    result = labapp(
        "compare", session, "--methods", "aekf,alse", "--json", "--tracks", tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["method", "time", "k1", "k2", "k3", "k1_sd", "k2_sd", "k3_sd"]
    assert [row[0] for row in rows] == ["aekf"] * 2800 + ["alse"] * 2800
    final = json.loads(result.stdout)["methods"]["alse"]["stiffness"]
    assert_allclose(np.array(rows[-1][1:5], float), [13.995, *final])


def test_a_method_that_cannot_run_says_why(labapp, tmp_path):
    setup = load_setup("case1").changed(duration=6)
    setup = setup.changed(channels=[each for each in setup.channels if each.name != "force"])
    result = json.loads(
        labapp("compare", run_to_end(setup, tmp_path / "t.h5").path, "--json").stdout
    )
    aekf, unknown = result["methods"]["aekf"], result["methods"]["aekf-ui"]
    assert (aekf["status"], aekf["reason"]) == ("cannot run", "it needs the measured force")
    assert aekf["stiffness"] == [None] * 3
    assert unknown["status"] == "ok"


def test_a_preset_takes_the_standard_columns_that_a_file_has(labapp, session, tmp_path):
    rows = np.column_stack([np.arange(2800) / 200, open_recording(session).read(0, 2800)[:, :4]])
    np.savetxt(tmp_path / "some.csv", rows, delimiter=",", header="t,a1,a2,a3,force")
    result = labapp("compare", tmp_path / "some.csv", "--setup", "case1", "--methods", "alse")
    assert "no column x1, x2, x3" in result.stderr
    assert "integrates the accelerations" in result.stdout


def test_a_frame_at_rest_gets_no_numbers(labapp, tmp_path):
    rows = np.column_stack([np.arange(2000) / 200, np.random.default_rng(0).normal(size=(2000, 7))])
    np.savetxt(tmp_path / "rest.csv", rows, delimiter=",", header="t,a1,a2,a3,force,x1,x2,x3")
    result = json.loads(
        labapp("compare", tmp_path / "rest.csv", "--setup", "case1", "--json").stdout
    )
    assert {each["status"] for each in result["methods"].values()} == {"undetermined"}
    assert result["verdict"][0].startswith("No verdict: there is no baseline yet")
    assert result["smallest_loss"] == [None] * 3


def test_the_report_stands_alone_and_keeps_text_as_text(labapp, tmp_path):
    setup = load_setup("case1").changed(duration=12, name="<script>alert(1)</script>")
    channels = [each.model_dump() for each in setup.channels]
    channels[0]["name"] = r"$\frac$ <b>"
    path = run_to_end(setup.changed(channels=channels), tmp_path / "t.h5").path
    assert labapp("report", path, "--out", tmp_path / "r.html").returncode == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count('src="data:image/svg+xml') == page.count("src=") == 7
    plots = [base64.b64decode(each) for each in re.findall('base64,([^"]+)', page)]
    assert not any(b"mathdefault" in plot for plot in plots)
    assert "<script>" not in page
    for words in ("&lt;script&gt;", "No loss above", "SIMULATED", "Known input", "labapp 0."):
        assert words in page


def test_methods_are_listed(labapp):
    listed = [each["name"] for each in json.loads(labapp("methods", "--json").stdout)]
    assert tuple(listed[:8]) == DEFAULT_METHODS
    assert "asnlse-ui-uo" in labapp("methods").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run case9", "the presets are campaign, case1, case2"),
        ("run case1 --seed -1", "seed"),
        ("run case1 --out SESSION", "never overwritten"),
        ("run case1 --fast --out SESSION/x.h5", "Cannot write"),
        ("compare nothing.h5", "Cannot read nothing.h5"),
        ("compare nothing.csv --setup case1", "Cannot read nothing.csv"),
        ("compare SESSION --methods aekf,kalman", "no method 'kalman'"),
        ("compare SESSION --tracks SESSION", "never overwritten"),
        ("report SESSION --out SESSION", "never overwritten"),
        ("export SESSION --out x.doc", "End its name with"),
        ("import SESSION", "a session already"),
    ],
)
def test_a_mistake_ends_with_one_message(labapp, session, arguments, words):
    before = session.read_bytes()
    result = labapp(*(each.replace("SESSION", str(session)) for each in arguments.split()))
    assert (result.returncode, result.stdout, result.stderr.count("Error:")) == (1, "", 1)
    assert words in result.stderr
    assert session.read_bytes() == before


def test_help_loads_nothing_heavy():
    code = "import sys, labapp.cli.app; labapp.cli.app.application('')\n"
    code += "assert not {'numpy', 'pydantic', 'h5py'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], env=ENVIRONMENT).returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_window_points_to_the_command_line():
    bare = {k: v for k, v in ENVIRONMENT.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
    result = subprocess.run([sys.executable, "-m", "ui"], env=bare, capture_output=True, text=True)
    assert (result.returncode, "labapp run" in result.stderr) == (1, True)
