import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from estimators import Structure
from labapp import LabError, load_setup, open_recording
from labapp.control.excitation import Drive
from labapp.control.survey import evaluate, survey_setup
from labapp.setups.files import example_hardware, parse_setup, presets, setup_text
from labapp.setups.members import MembersTable
from labapp.setups.setup import Setup
from tests.conftest import run_to_end

LEAST = """name = "Prüfstand"
[structure]
masses = [1, 1]
stiffness = [900, 900]
[excitation]
at = 2
[[channels]]
name = "top"
quantity = "acceleration"
floor = 2
"""


@pytest.mark.parametrize("setup", [*map(load_setup, presets()), example_hardware()])
def test_a_setup_reads_back_equal(setup):
    assert parse_setup(setup_text(setup), "text").model_dump() == setup.model_dump()


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepads_files_load(tmp_path, encoding, end):
    (tmp_path / "s.toml").write_bytes(LEAST.replace("\n", end).encode(encoding))
    assert load_setup(tmp_path / "s.toml") == parse_setup(LEAST, "")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("masses", "mases", "structure, mases: no such key (did you mean 'masses'?)"),
        ("[excitation]", "[exitation]", "did you mean 'excitation'?"),
        ("[1, 1]", "[1, -1]", "masses no. 2: it should be greater than 0, not -1"),
        ("[900, 900]", "[900]", "1 value for 2 masses"),
        ("at = 2", "at = 3", "top floor is 2"),
        ("at = 2", 'at = "top"', 'a floor, or "base"'),
        ("at = 2", "at = 2\nkind = 'sine'", "a sine needs its frequency"),
        ("floor = 2", "floor = 2\nunit = 'N'", "no unit of acceleration"),
        ("floor = 2", "floor = 2\nabrot = 5", "did you mean 'abort'?"),
        ("floor = 2", "floor = 2\nabort = '5 g'", "abort: it should be a valid number"),
        ("floor = 2", "floor = 2\nabort = inf", "finite"),
        ("floor = 2", "floor = 2\nabort = nan", "abort"),
        ("floor = 2", "floor = 2\nabort = true", "abort"),
        ("floor = 2", "floor = 2\nabort = 0", "greater than 0"),
        ("floor = 2", "floor = 2\nabort = 1\nwarn = 2", "above the abort level"),
        ("floor = 2", "floor = 2\n[safety]\ndrift_abort = 0.01", "needs a displacement channel"),
        ("floor = 2", "floor = 2\n[safety]\ndrive_ceiling = 50", "less than or equal to 10"),
        ("floor = 2", "floor = 2\n[ni]\noutput = 'Dev1/ao0'", "input: a hardware setup needs it"),
        ('"top"', "\u201ctop\u201d", "line 8, column 8). Use straight quotes."),
        ("[structure]", "format_version = 2\n[structure]", "newer labapp"),
    ],
)
def test_a_mistake_is_named(old, new, words):
    with pytest.raises(LabError) as error:
        parse_setup(LEAST.replace(old, new), "s.toml")
    assert words in str(error.value)


def drive(**excitation):
    return Drive(load_setup("case1").changed(duration=200, excitation=excitation))


KINDS = [{"kind": kind} for kind in ("noise", "sweep", "kanai-tajimi")] + [
    {"kind": "sine", "frequency": 7}
]


@pytest.mark.parametrize("excitation", KINDS)
def test_a_signal_has_its_level_band_and_ramps(excitation):
    whole, source = drive(level=0.5, **excitation).take(40_000), drive(level=0.5, **excitation)
    assert_array_equal(np.concatenate([source.take(n) for n in (0, 7, 993, 39_000)]), whole)
    assert whole.std() == pytest.approx(0.5, rel=0.04)
    assert np.abs(np.r_[whole[:10], whole[-10:]]).max() < 0.02
    hertz, power = signal.welch(whole, 200, nperseg=2048)
    assert power[(hertz > 0.5) & (hertz < 30)].sum() > 0.99 * power.sum()


def test_bursts_have_pauses():
    volts = drive(kind="burst", burst=2, pause=1).take(1200)
    assert not volts[400:600].any()
    assert volts[650:950].std() > 0.5


def test_a_record_is_resampled_and_scaled_to_its_peak(tmp_path):
    times = np.arange(500) / 50
    np.savetxt(tmp_path / "quake.dat", np.column_stack([times, 9 * np.sin(2 * np.pi * 3 * times)]))
    record = LEAST.replace("at = 2", "at = 2\nkind = 'record'\nfile = 'quake.dat'\nlevel = 2")
    (tmp_path / "s.toml").write_text(record, "utf-8")
    volts = Drive(load_setup(tmp_path / "s.toml")).take(3000)
    assert_allclose(
        volts[300:1700], 2 * np.sin(2 * np.pi * 3 * np.arange(300, 1700) / 200), atol=0.25
    )
    assert not volts[2000:].any()


def test_a_band_past_half_the_rate_is_refused():
    with pytest.raises(LabError, match="reaches 120 Hz"):
        drive(band=[1, 120])


COLUMNS = {"heights": [0.3], "column_width": [0.05], "column_depth": [0.004], "column_count": 2}
RIGIDITY = 2 * 210e9 * 0.05 * 0.004**3 / 12


def of_members(masses, **members):
    return Setup(structure={"masses": masses}, members=members, excitation={"at": 1})


def test_rigid_floors_give_twelve_ei_over_h_cubed():
    setup = of_members([5, 3], **COLUMNS | {"heights": [0.3, 0.2]})
    assert_allclose(setup.full_stiffness, 12 * RIGIDITY / np.array([0.3, 0.2]) ** 3)


@pytest.mark.parametrize("depth", [1e-5, 0.004, 0.4])
def test_a_portal_frame_has_its_closed_form(depth):
    setup = of_members([5], **COLUMNS, span=0.6, beam_width=[0.05], beam_depth=[depth])
    ratio = 210e9 * 0.05 * depth**3 / 12 / 0.6 / (RIGIDITY / 0.3)
    expected = 12 * RIGIDITY / 0.3**3 * (12 * ratio + 1) / (12 * ratio + 4)
    assert setup.full_stiffness == pytest.approx([expected], rel=1e-5)


def test_a_wall_on_a_footing_with_a_brace_has_its_closed_form():
    wall = {"heights": [2.0], "columns": [4e4], "beams": [0], "footing": 1e5}
    expected = 1 / (2.0**3 / (3 * 4e4) + 2.0**2 / 1e5)
    assert of_members([5], **wall).full_stiffness == pytest.approx([expected])
    assert of_members([5], **wall, braces=[700]).full_stiffness == pytest.approx([expected + 700])


def test_the_storeys_of_a_moment_frame_keep_its_first_frequency():
    setup = of_members([5, 4, 3], **COLUMNS, span=0.6, beam_width=[0.05], beam_depth=[0.006])
    frame, springs = setup.stiffened(), Structure([5, 4, 3], setup.full_stiffness)
    assert springs.frequencies()[0] == pytest.approx(frame.frequencies()[0])
    assert frame.frequencies()[-1] > 1.05 * springs.frequencies()[-1]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"heights": [1]}, "give their EI"),
        ({**COLUMNS, "columns": [3]}, "either this or the sizes"),
        ({**COLUMNS, "beam_width": [0.1], "beam_depth": [0.1]}, "need it too"),
        ({**COLUMNS, "beams": [0], "footing": 0}, "would fall"),
    ],
)
def test_members_that_make_no_frame_are_refused(members, words):
    with pytest.raises(ValueError, match=words):
        MembersTable(**members)


@pytest.fixture(params=[3, "base"])
def surveyed(request, tmp_path):
    truth = {"stiffness": [50_000, 60_000, 52_000]}
    setup = load_setup("case1").changed(
        simulation=truth, excitation={"at": request.param}, channels=[]
    )
    return open_recording(run_to_end(survey_setup(setup), tmp_path / "t.h5").path)


def test_a_survey_measures_the_frame_that_is_there(surveyed):
    survey = evaluate(surveyed)
    assert survey.warnings == ()
    assert_allclose(survey.stiffness, [50_000, 60_000, 52_000], rtol=0.02)
    expected = Structure([25.1, 25.1, 24.8], [56_000, 60_000, 52_000]).frequencies()
    assert_allclose(survey.frequencies, expected, rtol=0.005)
    assert_allclose(survey.damping, 0.018, atol=0.004)


@pytest.mark.parametrize(
    ("mixing", "words"),
    [
        (np.diag([1, -1, 1]), "'a2' is reversed"),
        (np.eye(3)[[2, 1, 0]], "'a1' and channel 'a3' are swapped"),
    ],
)
def test_a_survey_warns_of_wrong_sensors(surveyed, mixing, words):
    samples = surveyed.read(0, surveyed.length)
    samples[:, :3] = samples[:, :3] @ mixing
    object.__setattr__(surveyed, "read", lambda start, stop: samples[start:stop])
    survey = evaluate(surveyed)
    assert words in survey.warnings[0]
    assert_allclose(survey.stiffness, [50_000, 60_000, 52_000], rtol=0.015)
