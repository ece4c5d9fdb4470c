"""Tables of text, in the ways that people, loggers and spreadsheets save them."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from labapp import LabError, open_recording
from labapp.formats.cells import number
from labapp.formats.guessing import guess_channels
from labapp.formats.importing import read_sheet
from labapp.formats.timing.fitting import even_clock
from labapp.setups.setup import Setup

SETUP = Setup(
    structure={"masses": [1], "stiffness": [900]},
    excitation={"at": 1},
    channels=[
        {"name": "Höhe", "quantity": "acceleration", "floor": 1, "unit": "g"},
        {"name": "force", "quantity": "force"},
    ],
)
COUNT = 700
VALUES = np.random.default_rng(0).normal(size=(COUNT, 2)).round(4) * [1, 2000]
EXPECTED = VALUES * [9.80665, 1]


def table(header="time,Höhe,force", time=lambda i: f"{i / 200:.3f}", form="{},{:.4f},{:.1f}"):
    rows = (form.format(time(i), *row) for i, row in enumerate(VALUES))
    return "\n".join([*filter(None, [header]), *rows]) + "\n"


def read(content, setup=SETUP):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_recording(path, setup)


def stamped(form, start=datetime.datetime(2026, 1, 31, 23, 59, 58)):
    return lambda i: (start + datetime.timedelta(seconds=i / 200)).strftime(form)


def with_line(at, text):
    lines = table().splitlines()
    lines[at - 1] = text
    return "\n".join(lines) + "\n"


CLEAN = table()
ORDINARY = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "columns": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "columns with decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": table(form='"{}";"{:.4f}";"{:.1f}"')
    .replace(",", ";")
    .replace(".", ",")
    .replace(";", ","),
    "thousands": table("time;Höhe;force", form="{};{:.4f};{:,.1f}"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "lines above": "Test 7, Monday\nRate,200\n\nGain,1,1\n" + CLEAN,
    "commented header": "# A logger\n# " + CLEAN,
    "units row": table("time,Höhe,force\ns,g,N"),
    "dashes for units": table("time,Höhe,force\n-,-,-"),
    "descriptions": table("time,Höhe,force\nclock,top floor,shaker"),
    "no first time": with_line(2, f"NaN,{VALUES[0, 0]},{VALUES[0, 1]:.1f}"),
    "units in names": table("Time [s],Höhe [g],force (N)"),
    "columns with units": table("t [s]  Höhe [g]  force [N]", form="{}  {:.4f}  {:.1f}"),
    "no header": table(header=""),
    "empty rows": CLEAN.replace("0\n", "0\n\n,,\n"),
    "spaces and case": table(" TIME , HÖHE , Force ", form=" {} , {:.4f} , {:.1f} "),
    "extra columns": table("note,time,Höhe,x,force,", form="ok,{},{:.4f},7,{:.1f},"),
    "an index": table(",time,Höhe,force", time=lambda i: f"{i},{i / 200}"),
    "a footer": CLEAN + "\nMean,0.1,0.2\nEnd of data\n",
    "milliseconds": table("time_ms,Höhe,force", lambda i: 5 * i),
    "microseconds": table("t [µs],Höhe,force", lambda i: 1_000_000_007 + 5000 * i),
    "unlabelled milliseconds": table(time=lambda i: 5 * i),
    "unix time": table(time=lambda i: f"{1.7e9 + i / 200:.3f}"),
    "iso": table(time=stamped("%Y-%m-%dT%H:%M:%S.%f+01:00")),
    "us dates": table("Logged,Höhe,force", stamped("%m/%d/%Y %I:%M:%S.%f %p")),
    "time of day": table(time=stamped("%H:%M:%S.%f")),
    "rounded": table(time=lambda i: f"{i / 200:.2f}"),
    "jitter": table(time=lambda i: f"{(i + 0.3 * np.sin(i * i)) / 200:.6f}"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_variant_gives_the_clean_result(name):
    recording = read(ORDINARY[name])
    assert recording.rate == 200
    assert_allclose(recording.read(0, 9999), EXPECTED)


def test_with_no_time_the_setup_gives_the_rate():
    recording = read(table("Höhe,force", form="{1:.4f},{2:.1f}"), SETUP.changed(rate=128))
    assert (recording.rate, recording.length) == (128, COUNT)


def test_the_files_unit_serves_where_the_setup_has_none():
    volts = SETUP.changed(
        channels=[SETUP.channels[0].model_dump() | {"sensitivity": 500}, SETUP.channels[1]]
    )
    assert_allclose(read(table("t,Höhe [V],force [kN]"), volts).read(0, 9999), EXPECTED * [2, 1000])


def test_an_unknown_unit_is_reported():
    (warning,) = read(table("t,Höhe,force [kip]")).warnings
    assert "'force' has no known unit (kip), so it was taken to be in N" in warning


REFUSED = {
    "is in m/s², but the setup says acceleration in g": table("t,Höhe [m/s²],force"),
    "is in V, but the setup says force": table("t,Höhe,force\ns,g,V"),
    "time runs backwards at line 651": with_line(651, "1.0,0,0"),
    "line 51 repeats the time": with_line(51, "0.240,0,0\n0.245,0,0"),
    "holds spectra": table("Frequency [Hz],Höhe,force"),
    "in column 'Höhe', line 660 holds '1.2.3'": with_line(660, "3.290,1.2.3,0"),
    "line 660 holds '1,5'": with_line(660, '3.290,"1,5",0'),
    "line 300, among the data, holds 'paused'": with_line(300, "paused"),
    "line 690 has 4 cells, not 3": with_line(690, "3.440,1,5,0"),
    "A comma cannot both": CLEAN.replace(".", ","),
    "no column 'force'; its columns include 'time', 'Höhe', 'farce'": table("time,Höhe,farce"),
    "2 columns are called 'force'": table("t,Höhe,force,force", form="{},{:.4f},{:.1f},1"),
    "no time column": table("Höhe,force", form="{1:.4f},{2:.1f}"),
    "advances by 1 a row, and has no unit": table(time=str),
    "not evenly spaced": table(time=lambda i: (i // 2 / 200) ** 1.3),
    "time jumps by": table(time=lambda i: i / 200 + 3600 * (i > 400)),
    "too low for a mode": table(time=lambda i: i / 5),
    "it is empty": "",
    "no rows of numbers": "time,Höhe,force\n",
    "neither text": bytes(range(256)) * 9,
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_ambiguous_is_refused_by_name(words):
    with pytest.raises(LabError) as error:
        read(REFUSED[words])
    assert words in str(error.value)


def test_a_late_channel_is_moved_back_by_its_delay():
    late = SETUP.channels[0].model_copy(update={"delay": 0.02})
    recording = read(CLEAN, SETUP.changed(channels=[late, SETUP.channels[1]]))
    expected = np.column_stack([EXPECTED[4:, 0], EXPECTED[:-4, 1]])
    assert_allclose(recording.read(0, 9999), expected, atol=1e-6)


def test_only_the_first_mode_must_be_below_half_the_rate():
    setup = SETUP.changed(structure={"masses": [1, 0.001], "stiffness": [900, 900]})
    assert setup.first_guess().frequencies()[-1] > 100
    assert read(CLEAN, setup).length == COUNT


def test_gaps_and_empty_cells_are_reported_and_stay_missing():
    lines = with_line(12, "0.050,,#N/A").splitlines()
    recording = read("\n".join(lines[:101] + lines[104:]) + "\n")
    expected = EXPECTED.copy()
    expected[[10, 100, 101, 102]] = np.nan
    assert_allclose(recording.read(0, 9999), expected)
    assert "3 missing samples, the first before line 102" in recording.warnings[0]
    assert "'Höhe' has 1 empty cells, the first at line 12" in recording.warnings[1]


@pytest.mark.parametrize("cut", [2, 3, 9])
def test_a_cut_off_last_line_is_reported_and_left_out(cut):
    recording = read(CLEAN[:-cut])
    assert recording.warnings[0] == f"The last line, {COUNT + 1}, is cut off and was left out."
    assert_allclose(recording.read(0, 9999), EXPECTED[:-1])


@pytest.mark.parametrize(("rate", "asked", "expected"), [(5120, None, 256), (2048, 200, 200)])
def test_a_fast_recording_is_decimated_without_aliasing(rate, asked, expected):
    t = np.arange(4 * rate) / rate
    wave = np.sin(2 * np.pi * 5 * t) + np.sin(2 * np.pi * (expected - 5) * t)
    rows = "".join(f"{time:.7f},0.1,{value:.6f}\n" for time, value in zip(t, wave, strict=True))
    recording = read("t,Höhe,force\n" + rows, SETUP.changed(rate=asked))
    assert (recording.rate, recording.duration) == (expected, 4)
    tone = np.sin(2 * np.pi * 5 * np.arange(4 * expected) / expected)
    assert_allclose(recording.channels()["force"][50:-50], tone[50:-50], atol=1e-3)


def test_columns_are_guessed_from_their_names(tmp_path):
    header = "time_s,table_ms2,Acc 2 [g],acc1,Load [kN],disp_1_mm,humidity"
    (tmp_path / "x.csv").write_text(header + "\n0,1,2,3,4,5,6\n1,1,2,3,4,5,6\n")
    guesses = [tuple(each.values())[1:] for each in guess_channels(read_sheet(tmp_path / "x.csv"))]
    assert guesses == [
        ("acceleration", 0, None),
        ("acceleration", 2, "g"),
        ("acceleration", 1, None),
        ("force", None, "kN"),
        ("displacement", 1, None),
        (None, None, None),
    ]


@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(["{!r}", "{:.17E}", "{:+.17g}"]),
)
def test_any_number_reads_back_with_either_mark(value, form):
    assert (
        number(form.format(value), ".")
        == number(form.format(value).replace(".", ","), ",")
        == value
    )


@given(
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.booleans(),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["{:.4f}", "{:.6e}", "{!r}"]),
    st.lists(st.sampled_from(["", "Lab 3", "date: 2026-01-31", "gain;2", "# note, 1"]), max_size=4),
    st.integers(20, 60),
)
def test_any_dialect_reads_back(separator, comma, end, form, above, count):
    rows = [[form.format(float(x)) for x in (i / 200, *VALUES[i])] for i in range(count)]
    mark = "," if comma and separator != "," else "."
    body = [separator.join(row).replace(".", mark) for row in rows]
    recording = read(end.join([*above, separator.join(["t", "Höhe", "force"]), *body, ""]))
    assert_allclose(recording.read(0, 99), EXPECTED[:count], rtol=1e-6)


@given(st.integers(0, 900), st.integers(0, 40), st.text(max_size=8))
def test_a_mangled_file_is_read_or_refused_but_never_crashes(at, removed, inserted):
    try:
        recording = read(
            (CLEAN[:at] + inserted + CLEAN[at + removed : 1000]).encode(errors="replace")
        )
    except LabError:
        return
    assert 0 < recording.length < 200


@given(
    st.sampled_from([50, 120, 128, 200, 1000]),
    st.integers(4, 7),
    st.sets(st.integers(5, 1990), max_size=9),
)
def test_a_clock_finds_its_rate_and_its_gaps(rate, decimals, missing):
    slots = np.delete(np.arange(2000), list(missing))
    found = even_clock((12.3 + slots / rate).round(decimals), str)
    assert found.rate == rate
    assert_array_equal(found.slots, slots)
