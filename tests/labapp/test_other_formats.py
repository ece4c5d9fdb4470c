"""Instruments' formats, MATLAB and spreadsheets, and exports to them."""

import json
import os

import h5py
import nptdms
import numpy as np
import openpyxl
import pytest
import pyuff
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from labapp import LabError, compare, open_recording
from labapp.formats import sheet as limits
from labapp.formats.exporting import export
from labapp.formats.importing import read_sheet
from labapp.formats.matching import signal_columns
from labapp.offline.exporting import export_estimates
from labapp.table import Table
from tests.labapp.test_text_files import COUNT, EXPECTED, SETUP, VALUES, read, table

TIMES = np.arange(COUNT) / 200
NAMES, UNITS = ["Höhe", "force"], ["g", "N"]


def write_tdms(path):
    about = [{"wf_increment": 0.005, "unit_string": unit} for unit in UNITS]
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment(list(map(nptdms.ChannelObject, "GG", NAMES, VALUES.T.copy(), about)))


def write_xlsx(path):
    book = openpyxl.Workbook()
    book.active.append(["Only notes here"])
    page = book.create_sheet("data")
    for row in (["Test 7"], [], ["time", *NAMES], ["s", *UNITS], *np.c_[TIMES, VALUES].tolist()):
        page.append(row)
    book.save(path)


def write_lvm(path):
    segment = (
        "Channels\t2\nY_Unit_Label\tg\tNewtons\nDelta_X\t0,005000\t0,005000\n***End_of_Header***\n"
    )
    segment += "X_Value\tHöhe\tforce\tComment\n"
    rows = [f"\t{a:.6f}\t{b:.6f}\n".replace(".", ",") for a, b in VALUES]
    parts = ["LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\n\n", segment, *rows[:650]]
    path.write_text("".join([*parts, "\n", segment, *rows[650:]]), "cp1252")


def write_uff(path):
    for name, unit, values in zip(NAMES, UNITS, VALUES.T, strict=True):
        nodes = dict.fromkeys(("rsp_node", "rsp_dir", "ref_node", "ref_dir", "func_type"), 1)
        kinds = {
            "abscissa_spec_data_type": 17,
            "ordinate_spec_data_type": 1,
            "orddenom_spec_data_type": 0,
        }
        entry = {
            "type": 58,
            "id1": name,
            "ordinate_axis_units_lab": unit,
            "data": values,
            "x": TIMES,
        }
        pyuff.UFF(str(path)).write_sets(entry | nodes | kinds | {"abscissa_spacing": 1}, "add")


def resave_uff(path):
    write_uff(path)
    path.write_text(path.read_text("utf-8").replace("\n", "  \n"), "utf-16")


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/Höhe"], file["force"], file["Fs"] = VALUES[None, :, 0], VALUES[:, 1:], [[200.0]]
        file["note"] = np.array([[104], [105]], dtype="u2")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "x.tdms": write_tdms,
    "x.xlsx": write_xlsx,
    "x.lvm": write_lvm,
    "x.uff": write_uff,
    "notepad.uff": resave_uff,
    "v73.mat": write_mat73,
    "vectors.mat": lambda path: savemat(
        path, {"t": TIMES, "Höhe": VALUES[:, 0], "s": {"force": VALUES[:, 1]}}
    ),
    "matrix.mat": lambda path: savemat(path, {"data": np.c_[TIMES, VALUES]}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_recording(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = open_recording(tmp_path / name, SETUP)
    assert recording.rate == 200
    assert_allclose(recording.read(0, 9999), EXPECTED, rtol=1e-9)


@pytest.mark.parametrize("share", [0.02, 0.6])
@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused_or_reported(tmp_path, name, share):
    WRITERS[name](path := tmp_path / name)
    os.truncate(path, int(share * path.stat().st_size))
    try:
        recording = open_recording(path, SETUP)
    except LabError as error:
        outcome = str(error)
    else:
        outcome = " ".join(recording.warnings)
    assert name in outcome or "cut off" in outcome


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=40), st.booleans(), st.integers(1, 8))
def test_at2_reads_back(tmp_path_factory, values, modern, across):
    count = f"NPTS= {len(values)}, DT= .0050 SEC" if modern else f"{len(values)} 0.005 NPTS, DT"
    rows = (
        "".join(f"{v: .7E}" for v in values[at : at + across])
        for at in range(0, len(values), across)
    )
    path = tmp_path_factory.getbasetemp() / "quake.AT2"
    path.write_text(
        "\n".join(["PEER", "Somewhere", "ACCELERATION TIME SERIES IN UNITS OF G", count, *rows])
    )
    (column,) = read_sheet(path).columns
    assert (column.name, column.unit, column.step) == ("acceleration", "g", 0.005)
    assert_allclose(column.values, values, rtol=1e-6, atol=1e-300)


def test_a_file_past_the_limit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(LabError, match="the limit is"):
        read(table())


def test_the_public_samples_read_as_their_usual_readers_have_them(shared):
    checked = 0
    for name, expected in json.loads((shared / "expected.json").read_text("utf-8")).items():
        if name == "_readers":
            continue
        if "psd" in name or "non_ascii" in name:
            with pytest.raises(LabError, match="not a time history"):
                read_sheet(shared / name)
            continue
        sheet, checked = read_sheet(shared / name), checked + 1
        signals = signal_columns(sheet)
        if name.startswith("earthquakes"):
            expected = [expected]
        if name.endswith(".lvm"):
            (segment,) = expected
            cells = zip(segment["names"], segment["first_row"], strict=False)
            firsts = [first for title, first in cells if title != "X_Value" and first != "nan"]
            assert [each.values[0] for each in signals] == firsts
            assert len(signals[0].values) == segment["shape"][0]
        elif name.endswith(".mat"):
            for key, about in (
                (key, about) for key, about in expected.items() if about["shape"][0] > 1
            ):
                column = sheet.find(key) or sheet.find(f"{key}(:,1)")
                assert column.values[0] == complex(about["first"]).real
        else:
            for column, about in zip(signals, expected, strict=True):
                assert (len(column.values), column.values[0]) == (
                    about["n"],
                    pytest.approx(about["first"]),
                )
                assert column.step in (None, about.get("dt") or about["dx"])
    assert checked > 20


def test_a_loggers_export_with_a_clock_in_microseconds(shared):
    channel = {"name": "Acc_X", "quantity": "acceleration", "floor": 1}
    path = shared / "formats" / "xsens_export_first_600_rows.csv"
    recording = open_recording(path, SETUP.changed(channels=[channel]))
    assert (recording.rate, recording.channels()["Acc_X"][1]) == (120, 0.1738359183073)


@pytest.mark.parametrize("suffix", [".csv", ".mat", ".uff"])
def test_signals_are_exported_and_imported_equal(labapp, session, tmp_path, suffix):
    original, out = open_recording(session), tmp_path / f"prüfung{suffix}"
    assert labapp("export", session, "--out", out).returncode == 0
    assert labapp("import", out, "--setup", "case1").returncode == 0
    again = open_recording(out.with_suffix(".h5"))
    assert (again.source, again.rate) == ("imported", 200)
    assert_array_equal(again.read(0, 9999), original.read(0, 9999))


@pytest.mark.parametrize("suffix", [".mat", ".uff"])
def test_estimates_are_exported(session, tmp_path, suffix):
    recording, out = (
        open_recording(session).tracked_with(methods=["aekf-ui"]),
        tmp_path / f"e{suffix}",
    )
    export_estimates(recording, out)
    sheet, result = read_sheet(out), compare(recording).methods["aekf-ui"]
    assert sheet.find("aekf-ui k2").values[-1] == result.stiffness[1]
    assert sheet.find("aekf-ui c3_sd").values[-1] == result.damping_sd[2]
    assert sheet.find("aekf-ui input").unit == "N"
    assert suffix == ".uff" or loadmat(out)["signals"].shape == (2800, 13)


def test_a_formula_stays_text(tmp_path):
    setup = SETUP.changed(channels=[{"name": "=1+1", "quantity": "acceleration", "floor": 1}])
    export(read(table("t,=1+1,force"), setup), tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_text().startswith("time [s],'=1+1 [m/s^2]\n")
    assert_array_equal(open_recording(tmp_path / "s.csv", setup).channels()["=1+1"], VALUES[:, 0])
    Table("", ["a", "b"], ["", "f"], [["@cmd", -1.5]]).save(tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8-sig").splitlines() == ["a,b", "'@cmd,-1.5"]
