"""A campaign: its queue, its stop, its resumption, and its table. Also the lab's other channels."""

import csv
import io
import json

import numpy as np
import pytest

from labapp import LabError, compare, load_setup, open_recording
from labapp.control.campaign import CampaignQueue, campaign_folder, stage_sessions
from labapp.control.meters import readings
from labapp.control.preflight import cleared
from labapp.control.simulator import simulated_body
from labapp.formats.exporting import export
from labapp.setups.files import revised, save_setup
from tests.conftest import run_to_end
from tests.frames import frequencies
from tests.scenarios import random_frame, record

STAGES = [
    {"name": "Sound"},
    {"name": "Shaken", "level": 1.2, "elements": [1], "opens_at": [3]},
    {"name": "=After"},
]
BRIEF = load_setup("case1").changed(duration=10, stages=STAGES, tracking={"methods": ["aekf"]})


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def saved(folder, setup):
    save_setup(setup, folder / "mine.toml")
    return folder / "mine.toml"


def test_the_preset_degrades_over_five_stages(labapp, tmp_path):
    setup = load_setup("campaign").changed(tracking={"methods": ["aekf"]})
    done = labapp("campaign", saved(tmp_path, setup), "--fast", "--out", tmp_path / "c")
    assert (done.returncode, "Warning" in done.stderr) == (0, False)
    rows = rows_of(tmp_path / "c" / "campaign report.csv")
    losses = [[float(row[f"Loss storey {s}, %"]) for s in (1, 2, 3)] for row in rows]
    assert np.allclose(losses, [[0] * 3, *[[15, 0, 0]] * 2, *[[30, 15, 0]] * 2], atol=1.5)
    assert float(rows[3]["Level reached"].split()[0]) == pytest.approx(0.3, rel=0.1)
    assert float(rows[4]["Frequency mode 1, Hz"]) == pytest.approx(
        frequencies(simulated_body(setup))[0], rel=0.01
    )
    fourth = stage_sessions(tmp_path / "c")[3]
    x1, a3 = (fourth.channels()[name] for name in ("x1", "a3"))
    assert float(rows[3]["Peak drift storey 1, mm"]) == pytest.approx(1e3 * abs(x1).max(), rel=0.05)
    assert float(rows[3]["Peak acceleration floor 3, g"]) == pytest.approx(
        abs(a3).max() / 9.81, rel=0.05
    )
    assert fourth.setup.excitation.improve_on.endswith("stage-2.h5")


def test_it_pauses_takes_notes_and_goes_on_after_a_crash(labapp, tmp_path, monkeypatch):
    path = saved(
        tmp_path, BRIEF.changed(stages=[STAGES[0], STAGES[1] | {"pause": True}, STAGES[2]])
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("labapp.control.rigs.simulated_rig", hurried)
    monkeypatch.setattr("sys.stdin", Keyboard("A Crack <b>here</b>\nstop\n"))
    assert labapp("campaign", path).returncode == 130
    (folder,) = (each for each in tmp_path.iterdir() if each.is_dir())
    crashed = CampaignQueue(load_setup(path), folder).upcoming()
    run_to_end(crashed.changed(mishaps=[], duration=1), folder / "cut.h5")
    content = (folder / "cut.h5").read_bytes()
    (folder / "cut.h5").write_bytes(content.replace(b"completed\0\0", b"interrupted"))

    done = labapp("campaign", path)
    assert (done.returncode, "Stage 3 of 3" in done.stderr, "Stage 2" in done.stderr) == (
        0,
        True,
        False,
    )
    names = [row["Stage"] for row in rows_of(folder / "campaign report.csv")]
    assert sorted(names) == ["1. Sound", "2. Shaken", "3. =After", "3. =After (interrupted)"]
    assert "A Crack &lt;b&gt;here" in (folder / "campaign report.html").read_text("utf-8")
    assert "Storey 1 lost" in labapp("stages", folder).stdout.split("3. =After:")[1]
    assert campaign_folder(tmp_path, load_setup(path)).name == f"{folder.name}-2"


class Keyboard(io.StringIO):
    def isatty(self):
        return True


def hurried(setup, paced):
    from labapp.control.simulator import simulated_rig

    return simulated_rig(setup, paced=False)


@pytest.mark.parametrize(
    ("limits", "stages", "words"),
    [
        ({"stop_at_loss": 0.08}, 2, "storey 1 has lost 10 %"),
        ({"stop_at_drift": 0.0005}, 1, "drifted by"),
        ({"stop_at_loss": 0.12, "stop_at_drift": 0.1}, 3, ""),
    ],
)
def test_it_stops_by_itself_and_stays_stopped(labapp, tmp_path, limits, stages, words):
    command = (
        "campaign",
        saved(tmp_path, BRIEF.changed(campaign=limits)),
        "--fast",
        "--out",
        tmp_path / "c",
    )
    assert words in labapp(*command).stdout
    assert len(stage_sessions(tmp_path / "c")) == stages
    again = labapp(*command)
    assert (again.returncode, (words or "no stage 4") in again.stderr) == (1, True)
    assert CampaignQueue(BRIEF, tmp_path / "c", 3).place == "3 of 3"


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        ({"elements": [2], "opens_at": [1]}, "no stiffness element 2"),
        ({"elements": [1]}, "one time for each"),
        ({"unit": "N"}, "its own level"),
        ({"kind": "sine"}, "needs its frequency"),
        ({"level": 20}, "In stage 2, the level of 20 V is above"),
    ],
)
def test_a_stage_that_cannot_run_is_refused_before_the_first(stage, words):
    with pytest.raises(LabError, match=words):
        cleared(revised(BRIEF, stages=[{}, stage]))


def test_another_programs_files_are_a_campaign_too(labapp, shared, tmp_path):
    folder, out = shared / "opensees", tmp_path / "t.csv"
    files = sorted(folder.glob("concrete-?-noise.csv"))
    labapp("stages", *files, "--setup", folder / "concrete.toml", "--methods", "alse", "--out", out)
    last = rows_of(out)[-1]
    assert [float(last[f"Loss storey {s}, %"]) for s in (1, 2, 3)] == pytest.approx(
        [68, 44, 18], abs=5
    )


@pytest.mark.parametrize("seed", [200, 201, 202])
def test_the_modes_are_those_of_the_frame_after_its_last_change(seed):
    test = record(random_frame(seed))
    modes = json.loads(json.dumps(test.compare(["alse"]).as_dict()))["modes"]
    body = simulated_body(test.setup)
    omega = 2 * np.pi * frequencies(body)
    ratios = body.damping_ratio * (omega[0] * omega[-1] / omega + omega) / (omega[0] + omega[-1])
    assert modes["frequencies"] == pytest.approx(omega / (2 * np.pi), rel=0.01)
    assert modes["damping_ratios"] == pytest.approx(ratios, rel=0.25)


OTHERS = [
    {"name": "gauge", "quantity": "strain", "floor": 1},
    {"name": "gauge 2", "quantity": "strain", "floor": 1},
    {"name": "room", "quantity": "temperature"},
    {"name": "wind", "quantity": "other", "unit": "mm", "warn": 0.5},
]


def test_other_channels_are_recorded_metered_exported_and_ignored_by_the_methods(tmp_path):
    setup = BRIEF.changed(stages=[], channels=[*OTHERS, *BRIEF.channels])
    session = open_recording(run_to_end(setup, tmp_path / "t.h5").path)
    assert session.channels()["room"].mean() == pytest.approx(20, abs=0.5)
    assert "'wind' reached 1" in session.warnings[0]
    meters = {each.name: (each.unit, each.warning) for each in readings(session, 1000)}
    assert (meters["gauge"], meters["wind"]) == (("µm/m", False), ("mm", True))
    assert compare(session).methods["aekf"].stiffness == pytest.approx(
        setup.full_stiffness, rel=0.01
    )
    for name in ("t.csv", "t.mat", "t.uff"):
        export(session, tmp_path / name)
        again = open_recording(tmp_path / name, setup)
        assert np.allclose(again.read(0, 2000), session.read(0, 2000))
        assert again.warnings == ()


def test_another_channel_can_abort_and_needs_a_unit(tmp_path):
    setup = BRIEF.changed(stages=[], channels=[*BRIEF.channels, OTHERS[0] | {"abort": 20}])
    assert "abort level is 20 µm/m" in run_to_end(setup, tmp_path / "t.h5").reason
    with pytest.raises(LabError, match="give the unit"):
        revised(setup, channels=[{"name": "x", "quantity": "other"}])
