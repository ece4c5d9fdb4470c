"""Strong-motion archives, NumPy, workbooks, the formats that are only named, and damaged files."""

import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
from numpy.testing import assert_allclose

from labapp import LabError, open_recording
from labapp.formats.importing import read_motion
from labapp.formats.readers import workbook
from tests.labapp.files import making
from tests.labapp.files.making import ACC, LOAD, T, said, setup

CM = 100 * ACC  # wide enough for the fields to touch


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


STAMPS = np.datetime64("2026-01-02T10:00") + (T * 1e6).round().astype("m8[us]")
FILES = {
    "CSMIP": (making.csmip(CM), "acceleration"),
    "old CSMIP": (making.csmip(CM, announced=" (UNITS: CM/SEC/SEC)").upper(), "acceleration"),
    "CSMIP, two channels": (making.csmip(-CM, CM), "acceleration 2"),
    "COSMOS": (making.cosmos(CM), "acceleration"),
    "COSMOS in g, one a line": (making.cosmos(ACC / making.G, "g(02)", 1), "acceleration"),
    "ESM": (making.esm(CM), "acceleration"),
    "npy": (npy(np.c_[T, LOAD, ACC]), "column 3"),
    "npy, a row a channel": (npy(np.array([T, ACC], ">f8")), "column 2"),
    "npy with fields": (npy(np.rec.fromarrays([T, ACC], names="time,acc")), "acc"),
    "npz": (npz(acc=ACC, fs=200, note="dry run", more=np.array([{}])), "acc"),
    "npz with a matrix": (npz(t=T, data=np.c_[LOAD, ACC]), "data[:,1]"),
    "npz with stamps": (npz(time=STAMPS, acc=ACC), "acc"),
}


@pytest.fixture
def opened(tmp_path):
    def opened(content, name="acceleration", file="file", **settings):
        (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(tmp_path / file, setup(name, **settings))

    return opened


@pytest.mark.parametrize("kind", FILES)
def test_it_is_read_by_its_content(opened, kind):
    recording = opened(*FILES[kind])
    assert recording.rate == 200
    assert_allclose(recording.read(0, 9999)[:, 0], ACC, atol=1e-5)
    assert not said(recording).startswith(("No rate", "The file is cut"))


@pytest.mark.parametrize("kind", ["CSMIP", "COSMOS", "ESM"])
def test_a_record_is_played_as_it_comes_and_a_cut_is_reported(tmp_path, opened, kind):
    content = FILES[kind][0]
    (tmp_path / "record").write_bytes(content.replace("\n", "\r\n").encode("utf-16"))
    motion, warnings = read_motion(tmp_path / "record", None, 200)
    assert_allclose(motion, CM - CM.mean(), atol=1e-3)
    assert not warnings
    assert "800" in said(opened(content[: len(content) * 2 // 5]))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


REFUSED = {
    "2 columns are called 'acceleration'; call one 'acceleration 1' or": making.csmip(CM, CM),
    "download its volume 2": "Uncorrected Accelerogram Data\n" + making.wrapped(CM, 8),
    "a recorder's counts": making.cosmos(CM, "counts (50)"),
    "ESM response spectrum": making.esm(CM, "ACCELERATION RESPONSE SPECTRUM"),
    "pickled Python objects": npy(np.array([Trap()])),
    "'acceleration' cannot be read: it holds pickled": npz(acceleration=np.array([Trap()])),
    "a Python pickle": pickle.dumps(Trap()),
    "catman binary file.*export it as ASCII": b"\x94\x13\x00\x01\x00\x00" + bytes(300),
    "imc file": b"|CF,2,1,1;|CK,1,3,1,1;\r\n|NO,1,86,0,78,imc STUDIO",
    "Dewesoft file": b"MULTI_STREAM_FILE_VER02" + bytes(300),
    "enDAQ": b"\x1a\x45\xdf\xa3" + bytes(300),
    "miniSEED": b"000001D ABCDE00HNEXX\x07\xea\x00\x02" + bytes(300),
    "WAV": b"RIFF\x24\x00\x00\x00WAVEfmt " + bytes(300),
    "has a password": b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_the_true_cause(opened, words):
    with pytest.raises(LabError, match=words):
        opened(REFUSED[words])


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_an_old_workbook_keeps_its_rows_and_columns(tmp_path, corner):
    making.xls(tmp_path / "book", ["time", 101], T, np.where(T == 1, 7, ACC), corner=corner)
    for name in ("101", f"column {corner[1] + 2}"):
        values = open_recording(tmp_path / "book", setup(name)).read(0, 9999)[:, 0]
        assert_allclose(values, np.where(T == 1, 7, ACC))


def test_a_workbook_past_a_limit_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    making.xlsx(path := tmp_path / "book.xlsx", data=(["time", "acc"], T, ACC))
    book = openpyxl.load_workbook(path)
    book.active["XFD1000000"] = 1
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(LabError, match="spans 1000000 rows and 16384 columns"):
        open_recording(tmp_path / "stray.xlsx", setup())
    monkeypatch.setattr(workbook, "MOST_BYTES", 2_000_000)
    assert open_recording(path, setup()).length == 800
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(3_000_000))
    with pytest.raises(LabError, match="unpacks to 3 MB, and the limit for a workbook is 2 MB"):
        open_recording(path, setup())


def mat():
    scipy.io.savemat(file := io.BytesIO(), {"s": {"acc": ACC[:99], "fs": 200}})
    return file.getvalue()


FUZZED = FILES | {
    "CSV": (making.text("# fs = 200\ntime,acc\ns,g", making.stamps(T[:99]), ACC[:99]), "acc"),
    "uneven CSV": (making.text("t,acc", T[:99] ** 1.2, acc := making.acc(T[:99] ** 1.2)), "acc"),
    "LVM": (making.lvm(("10:00:00", 0, T[:99], ACC[:99], LOAD[:99])), "acc"),
    "UFF": (making.uff("acc", ACC[:99]), "acc"),
    "PEER": ("IN UNITS OF G\nNPTS= 99, DT= .005 SEC\n" + making.wrapped(acc, 5), "acceleration"),
    "MAT": (mat(), "s.acc"),
}
TRIES = 25
SNIPPETS = b"0", b"-1", b"99999999999", b"1e999", b"nan", b".", b"\n", b'"', b"\0", b"\xff", b",,"


def mutated(content, random):
    """Cut short, or changed in a few places, which are mostly in the header."""
    for _ in range(random.integers(1, 4)):
        at, kind = int(len(content) * random.uniform() ** 3), random.integers(4)
        new = [
            b"",
            SNIPPETS[random.integers(len(SNIPPETS))],
            random.bytes(2),
            content[at // 2 : at],
        ]
        rest = content[at + random.integers(8) :] if kind or random.integers(2) else b""
        content = content[:at] + new[kind] + rest
    return content


@pytest.mark.parametrize("kind", FUZZED)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_nothing_but_a_lab_error_comes_of_a_damaged_file(opened, kind):
    (content, name), random, read = FUZZED[kind], np.random.default_rng(5), 0
    content = content.encode() if isinstance(content, str) else content
    for each in (content, *(mutated(content, random) for _ in range(TRIES))):
        try:
            recording = opened(each, name)
        except LabError:
            continue
        read += len(recording.read(0, recording.length)) == recording.length
    assert read
