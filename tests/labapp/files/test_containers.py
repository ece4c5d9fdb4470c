"""Files that hold several clocks: MAT, TDMS, UFF, LVM and workbooks. And the limits on size."""

import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from labapp import LabError, open_recording
from labapp.formats import sheet, spool
from labapp.formats.readers import mat_files
from tests.labapp.files import making as make
from tests.labapp.files.making import ACC, LOAD, G, T, setup, text


def cell(*items):
    array = np.empty((1, len(items)), object)
    array[0] = items
    return array


def assert_reads(path, name="acc", **settings):
    recording = open_recording(path, setup(name, **settings))
    assert recording.rate == 200
    assert_allclose(recording.read(0, 9999)[:, 0], ACC, atol=1e-5)
    return make.said(recording)


def refusal(path, *names, **settings):
    with pytest.raises(LabError) as error:
        open_recording(path, setup(*names, **settings))
    return str(error.value)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


MATS = {
    "a.x": {"b": {"x": LOAD, "fs": 50}, "a": {"x": ACC, "fs": 200}, "c": {"x": LOAD, "fs": 9}},
    "own.x": {"t": 2 * T, "own": {"x": ACC, "fs": 200}},
    "acc": {"acc": ACC, "t": T, "freq": 50 * T, "ACC": abs(ACC)},
    "acc1": {"acc1": ACC, "fs1": 200, "acc2": LOAD, "fs2": 50},
    "top": {"top": ACC, "t_load": 2 * T, "t_top": T},
    "x": {"x": ACC, "settings": {"fs": 200}},
    "y": {"y": ACC, "Fs": 200, "w": 3 * T, "grid": 7 * T},
    "c{2}": {"c": cell(T, ACC)},
    "c{1}(:,2)": {"c": cell(np.c_[T, ACC], np.c_[2 * T, LOAD])},
    "m(2,:)": {"m": np.array([T, ACC]), "gains": [1.0, 2.0]},
    "S.signals(1).values": {"S": {"time": T, "signals": {"values": ACC.reshape(1, 1, -1)}}},
    "S.signals.values(:,2)": {"S": {"time": T, "signals": {"values": np.c_[LOAD, ACC]}}},
}


@pytest.mark.parametrize("name", MATS)
def test_a_matlab_signal_takes_the_nearest_clock(path, name):
    savemat(path, MATS[name])
    assert_reads(path, name)


def test_a_rate_from_another_struct_is_reported(path):
    savemat(path, MATS["x"])
    assert "'settings.fs' gives 200 Hz" in assert_reads(path, "x")
    savemat(path, MATS["x"] | {"fs": 200})
    assert not assert_reads(path, "x")


def test_matlabs_oldest_version(tmp_path):
    savemat(tmp_path / "v4.mat", {"t": T, "acc": ACC}, format="4")
    assert_reads(tmp_path / "v4.mat")


MAT_REFUSALS = {
    "'fs' gives 200 Hz, but 'dt' gives 500 Hz": {"acc": ACC, "fs": 200, "dt": 0.002},
    "'acc' cannot be read: it is 8 × 10 × 10": {"acc": ACC.reshape(8, 10, 10)},
    "it is a spectrum": {"acc": abs(ACC), "freq": T, "fs": 200, "t": T[:9]},
    "'load' has 200 samples and 'acc' has 800": {"acc": ACC, "load": LOAD[::4], "fs": 200},
}


@pytest.mark.parametrize("words", MAT_REFUSALS)
def test_a_matlab_refusal_names_the_variable(path, words):
    savemat(path, {"load": LOAD} | MAT_REFUSALS[words])
    assert words in refusal(path, "acc", "load")


def test_an_object_in_mat_5_harms_nothing_else(path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

    savemat(path, {"t": T, "acc": ACC})
    parts = [(6, struct.pack("<II", 17, 0)), (1, b"TT"), (1, b"MCOS"), (1, b"timetable")]
    path.write_bytes(path.read_bytes() + element(14, b"".join(element(*p) for p in parts)))
    assert_reads(path)
    assert "'TT' cannot be read: it is a MATLAB object" in refusal(path, "TT.x")


def test_simulinks_structure_in_mat_7_3(path):
    def fill(file):
        def put(name, values, kind="double"):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        put("Scope/time", T[None])
        labels = [np.array([list(map(ord, name))], "u2").T for name in ("load", "acc")]
        fields = {
            "values": [put("#refs#/a", LOAD[None]), put("#refs#/b", ACC[None])],
            "label": [put(f"#refs#/l{at}", each, "char") for at, each in enumerate(labels)],
        }
        for key, references in fields.items():
            file[f"Scope/signals/{key}"] = np.array([references], h5py.ref_dtype).T
        put("c", np.array([[put("#refs#/m", np.array([T, ACC]))]], h5py.ref_dtype), "cell")

    make.mat73(path, fill)
    for name in ("acc", "Scope.signals(2).values", "c{1}(:,2)"):
        assert_reads(path, name)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_huge_array_is_never_unpacked(path):
    def fill(file):
        file["acc"], file["fs"] = ACC[None], [[200.0]]
        file.create_dataset("buffer", (1, 10**9), "f8", compression="gzip")

    make.mat73(path, fill)
    assert_reads(path)
    assert peak_bytes(lambda: assert_reads(path)) < 5e6
    assert "'buffer' cannot be read: it unpacks to 8.0 GB" in refusal(path, "buffer")


def test_mat_5_unpacks_only_what_is_asked_for(path, monkeypatch):
    monkeypatch.setattr(mat_files, "SMALL", 1e6)
    large = {"big": np.zeros(10**6), "s": {"big": np.zeros(10**6), "top": ACC}}
    savemat(path, large | {"t": T, "acc": ACC}, do_compression=True)
    assert_reads(path, "top")
    assert peak_bytes(lambda: assert_reads(path)) < 2e6
    monkeypatch.setattr(sheet, "MOST_BYTES", 1e6)
    assert "'big' cannot be read: it unpacks to" in refusal(path, "big")


def test_a_long_table_waits_on_the_disk(path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 1000)
    rows = 100_000
    path.write_text(
        "t,acc" + ",x" * 14 + "\n" + "".join(f"{i / 200},1.5{',2' * 14}\n" for i in range(rows))
    )
    assert peak_bytes(lambda: open_recording(path, setup())) < 0.7 * 16 * 8 * rows
    assert_allclose(
        open_recording(path, setup()).read(rows - 7000, 2 * rows), np.full((7000, 1), 1.5)
    )


def test_tdms_channels_keep_their_own_clocks(path):
    began = {"wf_start_time": np.datetime64("2026-01-02T23:59:59.9"), "wf_increment": 0.005}
    late = {"wf_start_time": np.datetime64("2026-01-03T00:00:00.15"), "wf_increment": 0.0025}
    fast = make.load(0.25 + np.arange(1500) / 400)
    make.tdms(path, ("g", "Time", 3 * T, {}), ("g", "acc", ACC, began), ("g", "load", fast, late))
    recording = open_recording(path, setup("acc", "load"))
    found = recording.channels()
    assert (recording.rate, recording.length) == (200, 800)
    assert np.isnan(found["load"][:50]).all()
    assert_allclose(found["load"][80:-30], LOAD[80:-30], atol=1)
    assert "'load' starts 0.25 s after 'acc'" in " ".join(recording.warnings)


def test_tdms_with_labviews_default_increment(path):
    make.tdms(path, ("g", "acc", ACC, {"wf_increment": 1.0}))
    assert "LabVIEW's default" in assert_reads(path, rate=200)
    assert "LabVIEW's default" in refusal(path)


def test_tdms_scales_are_applied_or_refused(path):
    def scaled(kind):
        scale = {"Scale_Type": kind, "Linear_Slope": 0.5, "Linear_Y_Intercept": 0.0}
        about = {f"NI_Scale[0]_{key}": value for key, value in scale.items()}
        make.tdms(path, ("g", "acc", 2 * ACC, about | {"wf_increment": 0.005}))

    scaled("Linear")
    assert not assert_reads(path)
    scaled("Novel")
    assert "raw counts, whose scale cannot be applied (Unsupported scale type: Novel" in refusal(
        path
    )


def test_tdms_with_extended_floats(path):
    make.tdms(
        path, ("g", "ext", np.zeros(4, complex), {}), ("g", "acc", ACC, {"wf_increment": 0.005})
    )
    index = struct.pack("<II", 20, 0x10000D)
    path.write_bytes(path.read_bytes().replace(index, struct.pack("<II", 20, 11)))
    assert not assert_reads(path)
    assert "'g/ext' holds extended floats" in refusal(path, "ext")


def test_uff_sets_are_read_one_by_one(path):
    units = f"    -1\n   164\n{5:10}{'mm':20}{2:10}\n 1.0D+03 1.0D+03 1.0\n 273.0\n    -1\n"
    padded = make.uff("acc", [*(1000 * ACC), 0, 0, 0, 0], 5, count=800, x_unit="ms")
    bad = make.uff("bad", ACC).replace(f"{ACC[3]:13.5e}", "*" * 13)
    late = make.uff("load", LOAD[100:], unit="N", first=0.5)
    path.write_text(f"A comment\n{units}{bad}{padded}{late}")
    assert not assert_reads(path)
    assert "set 1 ('bad') is damaged" in refusal(path, "bad")
    load = open_recording(path, setup("acc", "load")).channels()["load"]
    assert_allclose(load, np.where(T < 0.5, np.nan, LOAD), atol=0.01)


@pytest.mark.parametrize("x", [None, T[:400]])
@pytest.mark.parametrize(("time", "missing"), [("10:00:02.01", 0), ("10:00:02.5", 100)])
def test_a_pause_between_lvm_segments_is_kept(path, x, time, missing):
    first, second = ("10:00:00.0", 0, x, ACC[:400], LOAD[:400]), (time, 0, x, ACC[400:], LOAD[400:])
    path.write_text(make.lvm(first, second))
    recording = open_recording(path, setup())
    assert_allclose(recording.channels()["acc"], np.insert(ACC, 400, [np.nan] * missing))
    assert ("100 missing samples" in " ".join(recording.warnings)) == bool(missing)


def test_an_lvm_with_an_empty_last_channel(path):
    path.write_text(make.lvm(("10:00:00", 0, T, ACC)))
    assert_reads(path)
    assert "column 'load' is empty" in refusal(path, "acc", "load")


def test_an_lvm_whose_unit_changes_is_refused(path):
    before, _, after = make.lvm(*[("10:00:00", 0, None, ACC, LOAD)] * 2).rpartition("m/s^2")
    path.write_text(f"{before}g{after}")
    assert "changes from 'm/s^2' to 'g'" in refusal(path)


def test_any_worksheet_can_be_chosen(path):
    make.xlsx(
        path,
        Trial=(["t", "acc", "load"], T[:650], 2 * ACC[:650], LOAD[:650]),
        Test=(["t", "acc [g]"], T, ACC / G),
    )
    assert "call it 'Trial/acc'" in assert_reads(path)
    assert not assert_reads(path, "Test/acc")
    for names in (["Trial/acc"], ["acc", "load"]):
        assert_allclose(open_recording(path, setup(*names)).read(0, 999)[:, 0], 2 * ACC[:650])


def test_numbers_that_a_worksheet_holds_as_text(path):
    make.xlsx(
        path, Data=(["t", "acc"], *([f"{x:f}".replace(".", ",") for x in c] for c in (T, ACC)))
    )
    assert_reads(path)


def test_what_is_not_damaged_is_not_called_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("data.csv", "t,acc\n")
    assert "zip archive of 'data.csv'; unpack it" in refusal(tmp_path / "x.zip")
    (tmp_path / "ascii.mat").write_text(text("", T, ACC, separator="  "))
    assert_reads(tmp_path / "ascii.mat", "column 2")


def test_k_net_counts_are_scaled(path):
    header = "Origin Time  10:00:00\nSampling Freq(Hz) 200Hz\nScale Factor 2(gal)/20000\nMemo.\n"
    path.write_text(header + make.wrapped(1e6 * ACC, 8, "{:9.0f}"))
    assert_reads(path, "acceleration")
