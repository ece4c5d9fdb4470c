"""Clocks, headings and units in tables of text: what is read, what is said, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from labapp import LabError, open_recording
from labapp.formats.importing import read_motion
from labapp.formats.timing import fitting as clock
from labapp.formats.timing.fitting import even_clock
from tests.labapp.files.making import ACC, LOAD, G, T, acc, setup, stamps, text, wrapped

ROWS = np.arange(len(T))
NOISE = np.random.default_rng(1).normal(size=(3, len(T)))
VOLTS = {"name": "acc", "unit": "g", "sensitivity": 100.0}
PEER = wrapped(ACC / G, 5, "{:15.7E}")
OK = ["ok"] * len(T)


@pytest.fixture
def read(tmp_path):
    def read(content, *channels, name="data.csv", **settings):
        (tmp_path / name).write_text(content, "utf-8")
        return open_recording(tmp_path / name, setup(*channels, **settings))

    return read


def case(content, *channels, warns=None, **settings):
    return content, channels, settings, warns


SERIAL = stamps(np.floor(T * 30) / 30, "{h:02}:{m:02}:{s:02}.{ms:03}")
READ = {
    "a clock for each channel": case(text("t1 [s],x,t2 [s],acc", 2 * T, LOAD, T, ACC)),
    "each clock after its channel": case(text("x,time_x,acc,time_acc", LOAD, 2 * T, ACC, T)),
    "clocks told apart by name": case(text("t_x,t_acc,x,acc", 2 * T, T, LOAD, ACC)),
    "clocks of different units": case(text("Time [s],x,Time [ms],acc", 2 * T, LOAD, 1e3 * T, ACC)),
    "an interval before the time": case(text("dt [ms],time,acc", 0 * T + 5, T, ACC)),
    "only intervals": case(text("dt [ms],acc", 0 * T + 5, ACC)),
    "a temperature called T": case(text("T,acc", 21 + NOISE[0], ACC), rate=200),
    "north-south is no time": case(text("NS,acc", LOAD, ACC), rate=200),
    "a time of unknown name": case(text("Aika,acc", T, ACC), warns="taken for the time"),
    "a time that is not first": case(text("acc,Aika", ACC, T), warns="taken for the time"),
    "milliseconds after a colon": case(
        text("time,acc", stamps(T, "{h}:{m:02}:{s:02}:{ms:03}"), ACC)
    ),
    "a date and a time between spaces": case(
        text("time acc", stamps(T, "2026-01-02 {h}:{m:02}:{s:02}.{ms:03}"), ACC, separator=" ")
    ),
    "the date apart between spaces": case(
        text("date time acc", stamps(T, "2026-01-02 {h}:{m:02}:{s:02}.{ms:03}"), ACC, separator=" ")
    ),
    "the date apart": case(text("Date,Time,acc", ["02.01.2026"] * len(T), stamps(T), ACC)),
    "tenths of a second": case(text("time,acc", (T + 1e-9) // 0.1 / 10, ACC)),
    "whole seconds": case(text("time,acc", stamps(T + 0.3, "{h}:{m:02}:{s:02}"), ACC)),
    "whole seconds as a number": case(text("time,acc", (T + 0.3) // 1 + 1.7e9, ACC)),
    "a field for each part of the time": case(
        text("hour,min,sec,ms,acc", stamps(T + 58, "{h},{m},{s},{ms}"), ACC), warns="wraps at 60"
    ),
    "a 16-bit counter": case(
        text("time [ms],acc", (5 * ROWS + 64_000) % 2**16, ACC), warns="wraps at 65536"
    ),
    "a signed counter": case(
        text("time [us],acc", (5000 * ROWS - 10**6) % 2**32 - 2**31, ACC), warns="wraps"
    ),
    "a unit that the stamps confirm": case(text("PC,time,acc", stamps(T), 50 * ROWS / 10, ACC)),
    "a rate above the table": case(text("Sample rate: 0.2 kHz\nacc", ACC)),
    "a step above the table": case(text("Interval (ms),5\nn,acc", ROWS, ACC), warns="from line 1"),
    "a stated rate beats the setup's": case(
        text("# fs = 200\nacc", ACC), rate=1000, warns="file's rate of 200 Hz was used"
    ),
    "the time beats a stated rate": case(text("fs,100\nt,acc", T, ACC), warns="line 1 100 Hz"),
    "a footer with figures": case(text("t,acc", T, ACC) + "Rate 200, overflows 0\n", warns="802"),
    "a serial monitor's stamps": case(
        "10:00:00.000 -> ms,acc\n"
        + text("", [f"{each} -> {740 + 5 * at}" for at, each in enumerate(SERIAL)], ACC)
    ),
    "only a serial monitor's stamps": case(
        "10:00:00.000 -> x,acc\n" + text("", [f"{e} -> 7" for e in stamps(T)], ACC)
    ),
    "a count and a step above the data": case(
        text("test one\n800 0.005", ACC), "column 1", time={"rate": 200}, warns="Line 2 only"
    ),
    "only some headings": case(text(",,acc,", T, LOAD, ACC, LOAD)),
    "numbers for names, over units": case(text("x-axis,1,2\nsecond,g,m/s^2", T, LOAD, ACC), "2"),
    "settings below the units": case(
        text("Time (Sample rate 1) CH=1,acc CH=2\ns,m/s^2\n0 Tare,1 mV/V Tare", T, ACC), "acc CH=2"
    ),
    "a baud rate is no rate": case(text("Baud rate 9600\nacc", ACC), rate=200),
    "a count called time": case(text("time,acc", ROWS, ACC), rate=200, warns="If it is millisec"),
    "a count called sample": case(text("sample,acc", ROWS, ACC), rate=200),
    "pandas' time index": case(text(",acc", T, ACC), rate=1000, warns="taken for the time"),
    "seconds called sample": case(text("Sample,acc", T, ACC), time={"column": "Sample"}),
    "a slow channel in a fast table": case(
        text("t,acc", np.arange(3200) / 800, [cell for a in ACC for cell in (a, "", "", "")]),
        warns="1 row of 4",
    ),
    "a count of points over a table that is cut short": case(
        text("Number of points,900\nSample rate,200\nacc,x", ACC, LOAD)
    ),
    "a rising temperature": case(text("T1,temp,acc", 20 + T, 20 + T, ACC), rate=200),
    "a time unit with a factor": case(text("time [0.1 ms],acc", 50 * ROWS, ACC)),
    "a time in samples": case(text("time [samples],acc", ROWS + 100, ACC), rate=200),
    "a unit before the axis": case(text("t,a_g_x", T, ACC / G), "a_g_x", warns="name suggests"),
    "a count of rows above them": case(
        text("800 0.005", T, ACC, separator=" "), "column 2", warns="number of rows"
    ),
    "a wrong clock set aside": case(text("time,acc", NOISE[0], ACC), time={"rate": 200}),
    "minutes": case(text("time,acc", T / 60, ACC), time={"unit": "min"}),
    "an error in the first row": case(
        text("t,acc [g],state", ["#REF!", *T[1:]], ACC / G, OK), warns="time is missing in"
    ),
    "a label before the headings": case(text("# Columns: t x acc", T, LOAD, ACC, separator=" ")),
    "headings with spaces": case(text("t  Load cell  acc", T, LOAD, ACC, separator="  ")),
    "a heading over nothing": case(text("t,acc,Comment", T, ACC)),
    "line breaks in headings": case(text('"t\n[s]","acc\n[g]"', T, ACC / G)),
    "numbers for names": case(text("time,7,3", T, LOAD, ACC), "3"),
    "pandas' header": case(text(",0,1", ROWS, LOAD, ACC), "1", rate=200, warns="only numbers"),
    "a first sample like pandas' header": case(
        text("", T, [1, *ACC[1:]]).replace("0,1\n", f"0,{ACC[0]}\n", 1), "column 2"
    ),
    "settings between names and data": case(
        text("Time\tacc\ns\tg\n" + "Serial: 1\tSerial: 2\n" * 9, T, ACC / G, separator="\t")
    ),
    "a log opened in mid-number": case(
        "15,0.1\n" + text("", 1020 + 5 * ROWS, ACC), "column 2", warns="Line 1 was not read"
    ),
    "units among strange ones": case(text("t,acc,a,b,c\ns,g,foo,bar,baz", T, ACC / G, *NOISE)),
    "units above the names": case(text("Unit,g,N\nt,acc,x", T, ACC / G, LOAD)),
    "a unit for the whole table": case(text("Units: g\nt,acc", T, ACC / G)),
    "a unit with a factor": case(text("t,acc [0.01 g]", T, 100 * ACC / G)),
    "a unit in the name": case(text("t,acc in g", T, ACC / G), "acc in g", warns="name suggests"),
    "a unit in a name that is left out": case(text("t,acc/g", T, ACC / G), warns="name suggests"),
    "the setup's unit beats a name": case(
        text("t,a_g", T, ACC), {"name": "a_g", "unit": "m/s^2"}, warns="though its name suggests g"
    ),
    "volts": case(
        text("X,acc,Start,Increment\nSequence,Volt,0,5e-3", ROWS, ACC / G / 10),
        VOLTS,
        warns="in Volt",
    ),
    "a sensitivity without volts": case(text("t,acc", T, ACC / G), VOLTS, warns="not applied"),
    "a stated scale": case(text("Scale factor,0.5\nt,acc", T, ACC), warns="was not applied"),
    "a hidden pause": case(
        text("acc", ACC[:99]) + "# paused\n" + text("", ACC[99:]), rate=200, warns="line 101"
    ),
    "a wrapped series": case(wrapped(ACC, 7), "column 1", rate=200, warns="wrapped over the rows"),
    "wrapped pairs": case(wrapped(np.c_[T, ACC].ravel(), 6), "column 2", warns="wrapped over"),
    "like floors are not wrapped": case(
        text("", ACC, 1.01 * ACC, 1.02 * ACC), "column 1", rate=200
    ),
    **{
        f"PEER: {header!r}": case(f"Somewhere, 1/2/2026\n{header}\n{PEER}", "acceleration")
        for header in (
            "Acceleration in g\nNPTS=800, DT=.005",
            "dt = 0.005 sec, npts = 800\nunits are (g)",
            "Units: G\nNPTS: 800\nDT: 5 msec",
            "ACCELERATION TIME HISTORY IN UNITS OF G\n  800   .00500  NPTS, DT",
            "accel. [g]\nNPTS, DT\n800 0.005",
            "Number of points = 800\nTime step = 0.005 s\nIN UNITS\nOF G",
            "UNITS OF G. FILTER POINTS: HP=0.1 Hz\nNPTS=  800, DT= .00500 SEC,  4 POLE @ 25 HZ",
        )
    },
    "PEER in centimetres": case(
        "ACCELERATION IN CM/SEC/SEC\nNPTS=800, DT=.005\n" + wrapped(100 * ACC, 8), "acceleration"
    ),
    "PEER over a table": case(text("In units of g\nNPTS=800, DT=.005", T, ACC / G), "acceleration"),
    "NPTS over named columns": case(text("NPTS=800, DT=.005\nload,acc", LOAD, ACC)),
}


@pytest.mark.parametrize("name", READ)
def test_it_is_read_right_and_warns_only_with_cause(read, name):
    content, channels, settings, warns = READ[name]
    recording = read(content, *channels, **settings)
    assert recording.rate == 200
    assert_allclose(recording.read(0, 9999)[:, 0], ACC, atol=1e-5)
    routine = "The time has no unit", "Units were assumed", "No rate was found"
    said = " ".join(text for text in recording.warnings if not text.startswith(routine))
    assert warns in said if warns else not said


REFUSED = {
    "could be 't1' or 't2', and they differ": case(text("t1,t2,acc", T, 2 * T, ACC)),
    "in the time column 'time', line 2 holds '10h00'": case(
        text("time,acc", ["10h00"] * len(T), ACC), rate=200
    ),
    "in the time column 'time', time does not advance": case(
        text("time,acc", 0 * T, ACC), rate=200
    ),
    "in the time column 't', time runs backwards at line 402": case(text("t,acc", T % 2, ACC)),
    "advances by 1 a row": case(text("time,acc", ROWS + 5210, ACC), rate=200),
    "could be ms (10 Hz) or us (10000 Hz)": case(
        text("time,acc", 100 * np.arange(12_000), acc(np.arange(12_000))), rate=200
    ),
    "'ramp' rises like a time at 50 Hz": case(text("acc,ramp", ACC, 4 * T), rate=200),
    "line 1 gives 200 Hz, but line 2 gives 500 Hz": case(text("fs=200\ndt=2 ms\nacc", ACC)),
    "the stamps change only once": case(text("t,acc", stamps(T / 2, "{h}:{m:02}:{s:02}"), ACC)),
    "the time 'time' ends at line 401": case(text("time,acc", [*T[:400], *[""] * 400], ACC)),
    "names 4 columns, but the rows below have 3": case(text("t,Load, top,acc", T, LOAD, ACC)),
    "names 3 columns, but the rows below have 4": case(text("t,acc,x", ROWS, T, ACC, LOAD)),
    "names 4 columns, but the rows below have 3,": case(
        text("t\t\tacc\tx", T, ACC, LOAD, separator="\t")
    ),
    "not clear which is 'acc'": case(text("t,Load, top,acc,x", T, LOAD, ACC, LOAD, [""] * len(T))),
    "if its time is not in s, add [time] unit": case(text("t,acc", ROWS / 2, ACC)),
    "in the time column 't', time runs backwards; sort": case(
        text("t,acc", T[::-1], ACC), rate=200
    ),
    "2 sensors take turns": case(text("t,acc", np.repeat(T, 2), np.c_[ACC, 2 * ACC].ravel())),
    "2 rows of 800 values; transpose it": case(text("", *np.c_[T, ACC]), "column 2", rate=200),
    "column 'acc' is empty": case(text("t,acc", T)),
    "is in deg/s": case(text("t,acc\ns,deg/s", T, ACC)),
    "are the same column": case(text("t,acc", T, ACC), "acc", "column 2"),
    "if it is one series wrapped over the rows": case(wrapped(NOISE[0], 8), rate=200),
    "wrapped over the rows; save it": case(text("", T[::8], *ACC.reshape(-1, 8).T), "column 2"),
    "it has 800 values, but its header says 400": case(f"NPTS=400, DT=.005\n{PEER}"),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_its_cause(read, words):
    content, channels, settings, _ = REFUSED[words]
    with pytest.raises(LabError) as error:
        read(content, *channels, **settings)
    assert words in str(error.value)


def test_the_advice_for_a_wrapped_series_reads_it(read):
    recording = read(wrapped(NOISE[0], 7), "row by row", rate=200)
    assert_allclose(recording.read(0, 9999)[:, 0], NOISE[0], atol=1e-6)
    assert not any("call the channel" in text for text in recording.warnings)
    assert (
        "call the channel 'row by row'"
        in read(wrapped(NOISE[0], 8), "column 1", time={"rate": 200}).warnings[0]
    )


def test_a_title_that_looks_like_headings_over_a_wrapped_series(read):
    recording = read("Kobe 1995 north south\n" + wrapped(ACC, 4), "column 1", rate=200)
    assert "one series wrapped at 4 values to a row" in recording.warnings[0]


def test_a_column_of_counts_is_no_uff(read):
    counts = [-1, 58, *range(-50, 50, 7)] * 9
    recording = read(wrapped(counts, 1, "{:6}"), "column 1", rate=200)
    assert recording.read(0, 999)[:, 0].tolist() == counts


def test_fractions_of_a_millisecond_with_no_unit(read):
    t = np.arange(4000) / 2000
    recording = read(text("time,acc", 1000 * t, acc(t)), rate=200)
    assert (recording.rate, recording.length) == (200, 400)


@pytest.mark.parametrize("asked", [None, 50, 120, 200, 5000])
def test_the_setups_rate_does_not_steer_a_clock_with_no_unit(read, asked):
    recording = read(text("time,acc", np.round(ROWS * 1e6 / 120), ACC), rate=asked)
    assert recording.rate == min(120, asked or 120)
    assert recording.duration == pytest.approx(800 / 120, abs=0.02)


def test_a_clock_that_is_a_little_off_keeps_its_rate(read):
    assert read(text("t,acc", ROWS / 199.7, ACC), rate=200).rate == 199.7
    assert read(text("t,acc", ROWS * 0.00833, ACC), rate=120).rate == 120


def test_milliseconds_at_1000_hz_are_read_once_the_unit_is_given(read):
    recording = read(text("time,acc", ROWS + 5210, ACC), rate=200, time={"unit": "ms"})
    assert (recording.rate, recording.length) == (200, 160)


def test_milliseconds_since_1970_at_1000_hz(read):
    assert read(text("time,acc", ROWS + 1.7e12, ACC), rate=200).length == 160


@pytest.mark.parametrize("other", [T, 7 * T])
def test_a_stated_rate_hides_no_lost_rows(read, other):
    kept = np.delete(ROWS, [100])
    recording = read(text("fs,200\nSample,Aika,acc", kept, other[kept], ACC[kept]), rate=1000)
    assert (recording.rate, recording.length) == (200, 800)


def test_a_counter_shows_lost_rows(read):
    kept = np.delete(ROWS, [100, 101, 500])
    values = read(text("Packet,acc", kept % 256, ACC[kept]), rate=200).read(0, 9999)[:, 0]
    assert np.flatnonzero(np.isnan(values)).tolist() == [100, 101, 500]
    assert_allclose(values[kept], ACC[kept])


@pytest.mark.parametrize(
    ("separator", "form"), [("\t", "{:,}"), (",", '"{:,}"'), (";", "{:_}"), (";", "{:,}")]
)
def test_thousands_marks_among_whole_numbers(read, separator, form):
    cells = [form.format(round(value)).replace("_", ".") for value in LOAD]
    content = text(f"t [ms]{separator}acc", 5 * ROWS, cells, separator=separator)
    assert_allclose(read(content).read(0, 9999)[:, 0], LOAD.round())


def test_a_row_that_lacks_a_cell_is_reported(read):
    lines = text("t acc x", T, ACC, LOAD, separator=" ").splitlines()
    lines[50] = f"{T[49]} {LOAD[49]}"
    assert "Line 51 has 2 cells, not 3" in read("\n".join(lines) + "\n").warnings[0]


def test_the_ground_is_not_taken_for_g(read):
    ground = {"name": "a_g", "quantity": "acceleration", "floor": 0}
    recording = read(text("t,acc,a_g", T, ACC, ACC), "acc", ground)
    assert_allclose(recording.channels()["a_g"], ACC)
    assert "though its name suggests g" in recording.warnings[0]


def test_a_very_fast_file_is_decimated_in_stages(read):
    t = np.arange(60_000) / 100_000
    recording = read(text("fs = 100 kHz\nacc", 2 + 0 * t), rate=20)
    assert (recording.rate, recording.length) == (20, 12)
    assert_allclose(recording.read(0, 99), 2, rtol=1e-3)


@pytest.mark.parametrize("rate", [100, 200, 1000])
@pytest.mark.parametrize("lost", [0.03, 0.125, 0.3])
def test_exact_stamps_with_many_lost_rows(rate, lost):
    slots = np.flatnonzero(np.random.default_rng(2).random(4000) > lost)
    found = even_clock((slots / rate).round(3), str)
    assert (found.rate, found.slots.tolist()) == (rate, (slots - slots[0]).tolist())


@pytest.mark.parametrize(
    ("rate", "tick"),
    [(800, 1e-3), (960, 1e-3), (1024, 1e-3), (2000, 1e-3), (60, 0.01), (50, 1 / 64)],
)
def test_rounded_stamps_lose_no_rows(rate, tick):
    found = even_clock(np.floor(np.arange(4000) / rate / tick + 0.3) * tick, str)
    assert (found.rate, found.gaps.total) == (rate, 0)


@pytest.mark.parametrize(("expected", "rate"), [(None, 1000), (1000, 1000), (875, 875)])
def test_stamps_that_may_be_either_say_so_unless_a_rate_chooses(expected, rate):
    found = even_clock(np.flatnonzero(np.arange(4000) % 8 != 7) / 1000, str, expected)
    assert found.rate == rate
    assert ("rounded stamps at 875 Hz" in " ".join(found.warnings)) == (expected is None)


def test_gaps_and_late_stamps_at_the_edge_of_a_block(read, monkeypatch):
    monkeypatch.setattr(clock, "JUDGED", 100)
    kept = np.delete(ROWS, [100, 101, 302])
    late = T + 0.003 * (ROWS == 202)
    values = read(text("t,acc", late[kept], ACC[kept])).read(0, 9999)[:, 0]
    assert_allclose(values, np.where(np.isin(ROWS, kept), ACC, np.nan))


def test_a_record_for_the_shaker_is_never_guessed_at(tmp_path):
    (path := tmp_path / "quake.dat").write_text(wrapped(np.c_[T, ACC].ravel(), 8))
    assert_allclose(read_motion(path, None, 200)[0], ACC - ACC.mean(), atol=1e-6)
    path.write_text(text("time,acc", 5 * ROWS, ACC))
    with pytest.raises(LabError, match="its time 'time' has no unit"):
        read_motion(path, None, 200)
