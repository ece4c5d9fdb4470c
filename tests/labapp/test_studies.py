"""``labapp study``, and methods from other packages."""

import csv
import json
import os
import subprocess

import pytest
from numpy.testing import assert_array_equal

from labapp import load_setup, open_recording
from labapp.offline.simulation import simulate
from labapp.setups.files import save_setup, setup_text
from labapp.studies import running
from labapp.studies.trials import Trial, run_trial
from tests.conftest import ENVIRONMENT, LABAPP

SWEEP = "--storeys 1,3 --severities 0,10 --seeds 3 --methods aekf,alse".split()  # noqa: SIM905


@pytest.fixture
def short(tmp_path, compiled):
    save_setup(load_setup("case1").changed(duration=12), tmp_path / "short.toml")
    return tmp_path / "short.toml"


def test_a_simulation_in_memory_is_what_a_test_records(session):
    recorded = open_recording(session)
    assert_array_equal(simulate(recorded.setup).read(0, 9999), recorded.read(0, 9999))


def test_a_study_is_the_same_on_any_workers_and_after_an_interruption(labapp, short, tmp_path):
    from distributed import LocalCluster

    def study(name, *options):
        result = labapp("study", short, *SWEEP, "--out", tmp_path / name, *options)
        assert result.returncode == 0, result.stderr
        return result.stdout, (tmp_path / name / "runs.csv").read_bytes()

    first = study("one", "--workers", 1)
    lines = (tmp_path / "one" / "journal.jsonl").read_text().split("\n")
    (journal := tmp_path / "resumed" / "journal.jsonl").parent.mkdir()
    journal.write_text("\n".join(lines[:4]) + "\n" + lines[4][:60])
    assert study("resumed", "--workers", 2) == first
    assert journal.read_text().count(lines[1]) == 1, "a finished trial was run again"
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert study("dask", "--scheduler", cluster.scheduler_address) == first

    with (tmp_path / "one" / "summary.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 2 * 3
    assert {row["False-alarm index"] for row in rows} == {"0"}
    assert {(row["Severity, %"], row["Detection rate"]) for row in rows} == {("0", ""), ("10", "1")}
    assert (tmp_path / "one" / "plots.png").read_bytes().startswith(b"\x89PNG")


def test_another_setup_does_not_take_a_journal_s_results(tmp_path):
    running.Journal(tmp_path / "j", "one").add({Trial("1", 5, 2, "all", 1): []})
    assert running.Journal(tmp_path / "j", "one").results
    assert not running.Journal(tmp_path / "j", "other").results


def test_a_trial_says_what_the_sensors_cannot_do(compiled):
    setup = load_setup("case1").changed(duration=14, tracking={"methods": ["alse", "aekf"]})
    lost, found, _ = run_trial(setup_text(setup), Trial("2", 15, 2, "a1,a3,force", 1))
    assert "every floor" in lost.problem
    assert (found.detected, found.false_alarm) == (1, 0)
    assert 0 < found.delay < 1
    assert found.loss_error < 5
    assert run_trial(setup_text(setup), Trial("2", 0.5, 2, "all", 1))[1].detected == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("study case1 --storeys 4", "storeys 1 to 3"),
        ("study case1 --severities 100", "below 100"),
        ("study case1 --noise x", "takes per cents"),
        ("study case1 --sensors a9", "no channel 'a9'"),
        ("study case1 --seeds 999999", "the limit is"),
        ("study truss", "--members"),
        ("study truss --members 5", "two nodes"),
        ("study truss --members 1-9", "no member 1-9"),
        ("reproduce smith", "huang, hsieh, liu, sen"),
    ],
)
def test_a_mistake_gets_one_message_before_any_work(labapp, tmp_path, arguments, cause):
    result = labapp(*arguments.split(), "--out", tmp_path / "out")
    assert (result.returncode, cause in result.stderr) == (1, True), result.stderr
    assert not (tmp_path / "out").exists()


PLUG_IN = """
from estimators import Method, Recursion

class Stubborn(Recursion):
    def run(self, samples, trace):
        self.cov *= 0
        self.hold(trace)

METHOD = Method("stubborn", "Keeps its guess", False, False, "plug_in:Stubborn")
"""


def test_another_package_s_method_runs_and_its_sessions_outlive_it(labapp, tmp_path):
    (tmp_path / "plug_in.py").write_text(PLUG_IN)
    (record := tmp_path / "plug_in-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: plug-in\nVersion: 1\n")
    entries = "[labapp.methods]\nstubborn = plug_in:METHOD\nbroken = plug_in:NOTHING\n"
    (record / "entry_points.txt").write_text(entries)
    text = setup_text(load_setup("case1").changed(duration=3, tracking={"methods": ["aekf"]}))
    (tmp_path / "s.toml").write_text(text.replace('"aekf"', '"stubborn"'), "utf-8")
    paths = os.pathsep.join([ENVIRONMENT["PYTHONPATH"], str(tmp_path)])
    options = {"env": ENVIRONMENT | {"PYTHONPATH": paths}, "cwd": tmp_path, "text": True}
    subprocess.run([*LABAPP, "run", "s.toml", "--fast", "--out", "s.h5"], check=True, **options)
    result = subprocess.run([*LABAPP, "compare", "s.h5", "--json"], capture_output=True, **options)
    assert json.loads(result.stdout)["methods"]["stubborn"]["stiffness"] == [55500] * 3
    assert "plug_in:NOTHING is left out" in result.stderr
    assert "'stubborn' is not installed" in open_recording(tmp_path / "s.h5").warnings[0]
