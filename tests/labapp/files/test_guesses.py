"""What changes the numbers is stated by the file, stated by the user, or warned of."""

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from labapp import LabError, load_setup, open_recording
from labapp.control.preflight import review
from tests.labapp.files.making import ACC, LOAD, T, acc, load, said, setup, text

IN_SI = {"name": "acc", "unit": "m/s^2"}


@pytest.fixture
def read(tmp_path):
    def read(content, *channels, **settings):
        (tmp_path / "data.csv").write_text(content, "utf-8")
        return open_recording(tmp_path / "data.csv", setup(*channels or [IN_SI], **settings))

    return read


@pytest.mark.parametrize("line", ["ODR=400", "Messtakt 2,5 ms", "採樣 400"])
def test_the_setups_rate_stands_in_with_a_warning_that_quotes_the_header(read, line):
    content = text(f"# Logger\n# {line}\nn\tacc", np.arange(800), ACC, separator="\t")
    (warning,) = read(content, rate=200).warnings
    assert "the setup's 200 Hz was taken" in warning
    assert f"line 2, '# {line}'" in warning
    assert not read(content, time={"rate": 400}).warnings
    with pytest.raises(LabError, match=line):
        read(text(f"# {line}\nacc", ACC))


def test_the_likeliest_lines_are_quoted_and_a_footer_too(read):
    above = "".join(f"# Bolt {n}\n" for n in range(9))
    (*_, warning) = read(
        text(above + "acc", ACC) + "Took 400 samples a second\n", rate=200
    ).warnings
    assert "400 samples a second" in warning


def test_a_stated_rate_is_questioned_only_with_cause(read):
    assert not read(text("Sample rate: 200 Hz\nBaud rate 9600\nFilter 50 Hz\nacc", ACC)).warnings
    assert "Decimation 4" in said(read(text("Sample rate: 200 Hz\nDecimation 4\nacc", ACC)))
    assert "taken from line 1" in said(read(text("Rate: 200\nacc", ACC)))
    both = read(text("Rate: 30\nSample rate: 200 Hz\nacc", ACC))
    assert both.rate == 200
    assert "line 1 gives 30 Hz" in said(both)


def test_a_vague_scalar_is_questioned_with_the_others_beside_it(tmp_path):
    def read(**scalars):
        scipy.io.savemat(tmp_path / "a.mat", {"acc": ACC, **scalars})
        return open_recording(tmp_path / "a.mat", setup())

    assert "takt = 200" in said(read(rate=30, takt=200))
    assert not said(read(fs=200, speed=30))
    with pytest.raises(LabError, match="'rate' gives 30 Hz, but 'sr' gives 200 Hz"):
        read(rate=30, sr=200)


def test_a_unit_that_nobody_gave_is_warned_of_once(read):
    (warning,) = read(text("t,acc,load", T, ACC, LOAD), "acc", "load").warnings
    assert "'acc' in m/s^2; 'load' in N" in warning
    assert not read(text("t,acc [g]", T, ACC), "acc").warnings


def test_a_first_row_far_outside_the_others_is_questioned(read):
    assert "790 at line 2" in said(read(text("t,acc", T, np.r_[790, ACC[1:]])))
    assert not said(read(text("t,acc", T, np.exp(-3 * T) * np.cos(40 * T))))


def uneven_times(seed):
    random = np.random.default_rng(seed)
    steps = [
        random.choice([0.002, 0.003, 0.009], 1500),
        random.uniform(0.002, 0.008, 1500),
        np.r_[np.full(700, 0.003), np.full(800, 0.0055)],
        0.005 + random.normal(0, 0.0005, 1500),
    ]
    return np.cumsum(steps[seed % 4])


@pytest.mark.parametrize("seed", range(8))
def test_uneven_samples_are_interpolated_at_their_stamps(read, seed):
    t, noise = uneven_times(seed), np.random.default_rng(seed).normal(0, 0.002, 1500)
    recording = read(text("time [s],acc,load", t, acc(t) + noise, load(t)), IN_SI, "load")
    even = t[0] + np.arange(recording.length) / recording.rate
    assert "unevenly spaced" in said(recording)
    assert even[-1] == pytest.approx(t[-1], abs=0.01)
    assert np.std(recording.read(0, 9999)[:, 0] - acc(even)) < 0.005


def test_no_curve_is_drawn_over_a_gap_in_uneven_samples(read):
    t = uneven_times(1) + 0.5 * (np.arange(1500) > 700)
    recording = read(text("time [s],acc", t, acc(t)))
    assert np.isnan(recording.read(0, 9999)).sum() / recording.rate == pytest.approx(0.5, abs=0.02)


def test_even_samples_with_late_stamps_stay_as_they_are(read):
    late = T + np.random.default_rng(1).uniform(0, 0.004, len(T))
    recording = read(text("time [s],acc", late, ACC))
    assert_allclose(recording.read(0, 9999)[:, 0], ACC, atol=1e-9)
    assert not recording.warnings
    white = np.random.default_rng(2).normal(size=len(T))
    assert "taken for jitter" in said(read(text("time [s],acc", late, white)))


@pytest.mark.parametrize("rate", [200, 256, 300, 512, 1000, 1024])
@pytest.mark.parametrize(("start", "end"), [(0, 12), (90, 104), (0, 103)])
def test_a_time_with_five_significant_digits(read, rate, start, end):
    t = np.arange(start * rate, end * rate) / rate
    recording = read(text("time [s],acc", [f"{each:.5g}" for each in t], acc(t)), rate=2000)
    assert recording.rate == pytest.approx(rate, rel=1e-4)
    assert_allclose(recording.read(0, len(t))[:, 0], acc(t), atol=1e-9)


def test_a_record_that_will_drive_the_shaker_shows_its_guesses_first(tmp_path):
    def cautions(values):
        (tmp_path / "r.csv").write_text(text("t,acc", T, values))
        played = {"kind": "record", "file": str(tmp_path / "r.csv")}
        return str(review(load_setup("case1").changed(excitation=played)).cautions)

    assert "far outside" in cautions(np.r_[790, ACC[1:]])
    assert "in the record" not in cautions(ACC)


@pytest.mark.parametrize(
    "content",
    ["a = " + "[" * 600 + "]" * 600, "a = " + "{b=" * 30 + "1" + "}" * 30, "a." * 99_999 + "a=1"],
    ids=["arrays", "tables", "keys"],
)
def test_a_deeply_nested_setup_is_refused(tmp_path, content):
    (tmp_path / "deep.toml").write_text(content)
    with pytest.raises(LabError, match="nested more than 20 deep"):
        load_setup(tmp_path / "deep.toml")
