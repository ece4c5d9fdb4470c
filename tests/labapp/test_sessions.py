import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from labapp import LabError, compare, load_setup, open_recording
from labapp.events import Event
from labapp.sessions.catalogue import catalogue
from labapp.sessions.layout import Layout
from labapp.sessions.store import EVENT_ROOM, Store
from tests.conftest import ENVIRONMENT, LABAPP
from tests.kills import kill_once

DATA = Path(__file__).parents[1] / "data"


def test_plain_h5py_can_read_a_session(session):
    with h5py.File(session) as file:
        assert (file.attrs["format_version"], file.attrs["rate"], file.attrs["source"]) == (
            1,
            200,
            "simulated",
        )
        assert file["signals"].shape == (file["samples"][()], 7) == (2800, 7)
        assert list(file["signals"].attrs["units"][2:5]) == ["m/s^2", "N", "m"]
        assert "masses = [25.1, 25.1, 24.8]" in file["setup"][()].decode()
        assert file["events"][0][["time", "kind"]].tolist() == (8.0, b"open")
        assert_allclose(file["estimates/aqsse-ui/stiffness"][-1], 55500, rtol=0.01)


def test_format_1_opens_whole():
    recording = open_recording(DATA / "format1.h5")
    assert recording.setup == load_setup(DATA / "format1.toml")
    assert (recording.length, recording.rate, recording.ended) == (800, 100, "completed")
    assert [event.kind for event in recording.events] == ["note", "open", "end", "verdict"]
    assert recording.events[0].text == "Prüfung №1"
    (finding,) = compare(recording).damage
    assert (finding.storey, finding.loss) == (2, pytest.approx(0.2, abs=0.01))


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_killed_test_leaves_a_session(tmp_path, compiled, seed):
    lost, ended = kill_once(tmp_path, seed)
    assert ended == "interrupted"
    assert lost < 1


def test_the_file_is_valid_after_every_single_write(tmp_path, monkeypatch):
    write, lengths = Store._write, []

    def checked(self, offset, data):
        write(self, offset, data)
        recording = open_recording(self.path)
        assert (recording.read(0, 99) == 1).all()
        lengths.append(recording.length)

    monkeypatch.setattr(Store, "_write", checked)
    store = Store(tmp_path / "t.h5", Layout(load_setup("case1"), "simulated"), 50)
    for _ in range(2):
        store.append({"signals": np.ones((10, 7)), "drive": np.ones(10)})
        store.log(Event(3, "note", "x" * 1000))
    assert sorted(set(lengths)) == [0, 10, 20]
    with h5py.File(store.path) as file:
        assert np.isnan(file["signals"][20:]).all()
    store.close()


def test_a_test_killed_before_its_first_sample_can_be_compared(labapp, tmp_path):
    Store(path := tmp_path / "t.h5", Layout(load_setup("case1"), "simulated"), 50).close()
    assert "No verdict" in labapp("compare", path).stdout
    assert "interrupted" in labapp("report", path, "--out", tmp_path / "r.html").stderr


def test_no_event_is_lost_when_there_are_too_many(tmp_path):
    store = Store(tmp_path / "t.h5", Layout(load_setup("case1"), "simulated"), 1)
    for sample in range(EVENT_ROOM + 5):
        store.log(Event(sample, "note", ""))
    store.close()
    assert len(open_recording(store.path).events) == EVENT_ROOM + 5


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a limit on the size of files")
def test_a_disk_that_cannot_take_the_file_gives_one_message(tmp_path, compiled):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    command = [*LABAPP, "run", "case1", "--fast", "--out", tmp_path / "t.h5"]
    result = subprocess.run(
        command, env=ENVIRONMENT, preexec_fn=limit, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr.splitlines()[-1][:19]) == (1, "Error: Cannot write")
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())


def edited(change):
    def spoil(path):
        with h5py.File(path, "r+") as file:
            change(file)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: h5py.File(path, "w").close(), "not a labapp session"),
        (edited(lambda file: file.attrs.update(format_version=2)), "newer labapp"),
        (edited(lambda file: file.pop("signals")), "damaged"),
        (edited(lambda file: file["samples"].write_direct(np.array(10**9))), "damaged"),
    ],
)
def test_a_file_that_is_no_sound_session_gets_a_message(session, tmp_path, spoil, words):
    spoil(path := Path(shutil.copy(session, tmp_path)))
    with pytest.raises(LabError, match=words):
        open_recording(path)
    assert words in next(catalogue(tmp_path)).verdict


def test_channels_come_as_arrays_and_as_sep_005(session):
    recording = open_recording(session)
    force = recording.to_sep005()[3]
    assert (force["name"], force["unit_str"], force["fs"]) == ("force", "N", 200)
    assert_allclose(force["data"], recording.channels()["force"])
