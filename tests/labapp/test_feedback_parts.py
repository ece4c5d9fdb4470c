"""The parts of the level's control, each on made-up signals whose answer is known."""

import numpy as np
import pytest
from scipy import signal

from labapp.control import level
from labapp.control.excitation import Drive
from labapp.control.feedback import balance
from labapp.control.feedback.balance import accelerance, force_factor
from labapp.control.feedback.caused import CausedPower, _tones
from labapp.control.feedback.gains import Gains
from labapp.control.feedback.shaker import Shaker
from labapp.control.feedback.steady import SteadyLevel
from labapp.control.feedback.tolerance import Tolerance
from labapp.control.safety import AbortError
from labapp.control.simulator import simulated_rig
from tests.labapp.test_feedback import BASE, FRAME, SHAKEN, SINE, case
from tests.scenarios import without

A1, A2, A3, FORCE = range(4)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def tone(hertz, count, rate=400):
    return 2**0.5 * np.sin(2 * np.pi * hertz * np.arange(count) / rate)


def setup(**signal):
    return case("", **signal)[1]


@pytest.mark.parametrize(("step", "taken"), [(0.43, True), (0.44, False)])
def test_a_step_in_volts_is_refused_exactly_where_the_ceiling_leaves_no_room(step, taken):
    """A third of 5 V is 4.437 dB above 1 V."""
    for first in (4, 0):
        volts = level.Level(FRAME, Drive(FRAME))
        volts.change(first)
        volts.change(4 - first + step)
        assert (volts.events[-1].kind == "level") == taken
    assert level.level_text(FRAME) == "1 V RMS"


@pytest.mark.parametrize(
    ("band", "hertz", "share"),
    [
        *(((1, 150), hertz, share) for hertz, share in ((50, 0), (60, 0), (49, 0.5), (61, 0.5))),
        ((50.5, 50.5), 50.5, 1),
        ((50.5, 50.5), 60, 0),
        ((55, 55), 50, 0),
        ((49, 150), 50, 0),
    ],
)
def test_the_mains_never_count_unless_the_sine_is_there(band, hertz, share):
    caused = CausedPower(1e-4 * noise(400, 1), 400, band)
    assert caused(tone(hertz, 2000)[:, None])[800:].mean() == pytest.approx(share, abs=0.04)


def test_the_mains_are_notched_up_to_half_the_rate():
    caused = CausedPower(1e-4 * noise(125, 1), 125, (1, 55))
    assert caused(tone(50, 600, 125)[:, None])[300:].mean() < 1e-3


def test_the_three_strongest_tones_of_a_silence_are_found():
    def found(sizes):
        silence = 1e-3 * noise(400) + sum(size * tone(f, 400) for f, size in sizes.items())
        return _tones(silence[:, None], 400)

    assert found({20: 1, 40: 4, 70: 2, 90: 3}) == pytest.approx([40, 90, 70], abs=0.1)
    assert (found({3: 1}), found({4.5: 1})) == ([], [pytest.approx(4.5, abs=0.1)])
    assert found({30: 1e3, 90: 0.1}) == [pytest.approx(30, abs=0.1)]


def test_a_tone_is_thirty_times_the_median_line():
    def silence(size):
        return np.eye(1, 400, 200)[0] + size * tone(100, 400)

    sizes = np.geomspace(0.005, 0.1, 600)
    least = next(size for size in sizes if _tones(silence(size)[:, None], 400))
    power = signal.periodogram(silence(least), 400, "blackmanharris", 6400)[1]
    assert power.max() / np.median(power) == pytest.approx(30, abs=0.4)


def test_at_a_low_rate_the_notch_is_narrower():
    caused = CausedPower((tone(12, 100, 50) + 1e-3 * noise(100))[:, None], 50, (1, 20))
    assert caused(tone(12.5, 600, 50)[:, None])[300:].mean() == pytest.approx(0.5, abs=0.05)


def test_an_offset_hides_no_tone():
    caused = CausedPower(1e4 + (tone(31, 400) + 1e-3 * noise(400))[:, None], 400, (1, 60))
    assert abs(caused(1e4 + tone(31, 800)[:, None])[400:].mean()) < 0.02


def test_the_shaker_is_learnt_whatever_the_offset_and_its_ringing_is_at_most_one():
    drive = noise(2000)
    shaker = Shaker(drive, 3 * drive + 50, 64, 0)
    assert (shaker.gain, shaker.ringing) == pytest.approx((3, 0), abs=0.05)
    gapped = np.where(np.arange(2000) == 900, np.nan, 3 * drive + 500)
    assert Shaker(drive, gapped, 64, 0).ringing < 0.05
    assert Shaker(drive, drive + 3 * noise(2000, seed=1), 64, 0).ringing == 1


def surge(own, column, decibels, *, noisy=0.0, samples=10):
    """The abort after a step in one channel of a steady sine, if there is one."""
    rows = np.outer(wanted := tone(10, 1200, 100), np.ones(7))
    tolerance = Tolerance(own, (1e-6 + noisy) * noise(100, 7))
    tolerance.learn(np.outer(drive := noise(300), np.ones(7)), drive)
    rows[1100 : 1100 + samples, column] *= 10 ** (decibels / 20)
    try:
        for at in range(0, 1140, 10):
            tolerance.check(rows[at : at + 10], *[wanted[at : at + 10]] * 2, 1.0)
    except AbortError as abort:
        return str(abort)
    return ""


def test_for_a_moment_a_floor_may_pass_the_abort_level_by_8_db_and_the_force_by_3():
    floor = setup(**SHAKEN, control="a1")
    assert not surge(floor, A1, 13.3, samples=20)
    assert surge(floor, A1, 14.7, samples=20).startswith("The level rose to 1")
    assert not surge(floor, FORCE, 8.3, samples=20)
    assert surge(floor, FORCE, 9.7, samples=20).startswith("Channel 'force' rose")


def input_aborts_after(force, drive, quiet):
    """The samples until the force aborts a test on a floor, and the power of the force's noise."""
    tolerance = Tolerance(setup(**SHAKEN), quiet * noise(100, 7))
    tolerance.learn(np.outer(probe := noise(300), np.ones(7)), probe)
    rows = np.outer(force, np.arange(7) == FORCE)
    with pytest.raises(AbortError, match="Channel 'force' rose"):  # noqa: PT012
        for at in range(0, len(rows), 10):
            tolerance.check(rows[at : at + 10], drive[at : at + 10], np.zeros(10), 1.0)
    return at + 10, tolerance._quick.noise[1]


def test_the_force_is_watched_from_half_a_window_after_the_probe():
    drive = tone(10, 300, 100)
    assert input_aborts_after(10 * drive, drive, 1e-6)[0] == 110


def test_with_no_drive_the_force_may_be_9_db_above_its_noise_and_the_peaks_of_that():
    power = np.linspace(0, 3e-3, 6000)
    at, quiet = input_aborts_after(power**0.5 * tone(10, 6000, 100), 0 * power, 0.01)
    assert power[at] / quiet == pytest.approx(1 + 6 + 10**0.9, rel=0.02)


def judged(own, changes, *, valve=False, after=700, seconds=6, sizes=1.0, volts=1.0):
    """What `Gains` makes of channels that change by so many dB, 7 s after it began to learn."""
    count = after + 100 * seconds
    drive = tone(6, count, 100) if own.excitation.kind == "sine" else noise(count)
    rows = np.outer(drive, np.ones(len(own.channels)) * sizes)
    for column, decibels in changes.items():
        rows[after:, column] *= 10 ** (decibels / 20)
    gains = Gains(own, 1e-4 * noise(100, len(own.channels)))
    assert gains.doubted is False
    try:
        for at in range(0, count, 25):
            if at == 200:
                gains.learn()
            if at == after and valve:
                gains.learn(valve=True)
            gains.add(rows[at : at + 25], volts * drive[at : at + 25])
    except AbortError as abort:
        return ("sensor" if "its sensor" in str(abort) else "amplifier"), (at - after) / 100
    return ("doubted" if gains.doubted else "trusted"), np.inf


IN_N, ON_FLOOR, ONE_LINE = setup(), setup(**SHAKEN), setup(**SINE)


def scaled(decibels):
    return dict.fromkeys(range(4), decibels)


@pytest.mark.parametrize(
    ("own", "changes", "outcome", "within"),
    [
        (IN_N, {FORCE: -0.4}, "trusted", None),
        (IN_N, {FORCE: -1.9}, "doubted", None),
        (IN_N, {FORCE: -2.2}, "sensor", (5, 6)),
        (IN_N, {FORCE: -5.8}, "sensor", (4, 6)),
        (IN_N, {FORCE: -6.5}, "sensor", (1, 2)),
        (IN_N, scaled(-5.8), "trusted", None),
        (IN_N, scaled(-6.5), "amplifier", (1, 2)),
        (ON_FLOOR, {A3: -2.85}, "doubted", None),
        (ON_FLOOR, {A3: -3.2}, "sensor", (5, 6)),
        (ON_FLOOR, {A3: -6.5}, "sensor", (1, 2)),
        (ON_FLOOR, scaled(-6.3) | {A3: -8.8}, "amplifier", (1, 2)),
        (ON_FLOOR, scaled(-6.3) | {A3: -9.8}, "sensor", (1, 2)),
        (ON_FLOOR, {FORCE: -8, A3: 0.5}, "trusted", None),
        (ON_FLOOR, {A3: -4, FORCE: -4}, "trusted", None),
        (without(ON_FLOOR, "force"), {A3: -4}, "sensor", (4, 6)),
        (setup(**SHAKEN, control="a1"), {A1: -4}, "sensor", (4, 6)),
        (ONE_LINE, {A3: -11}, "sensor", (4, 6)),
        (ONE_LINE, {A3: -13}, "sensor", (1, 2)),
        (ONE_LINE, {A1: -20, A2: -20, A3: -20}, "trusted", None),
        (ONE_LINE, scaled(-8), "amplifier", (1, 2)),
        (without(ONE_LINE, "force"), scaled(-8), "trusted", None),
        (without(ONE_LINE, "a1", "a2"), {0: -8}, "trusted", None),
    ],
)
def test_who_is_blamed_for_a_fall_and_how_soon(own, changes, outcome, within):
    found, seconds = judged(own, changes, after=900)
    assert found == outcome
    assert within[0] <= seconds <= within[1] if within else seconds == np.inf


def test_a_valve_may_move_an_antiresonance_onto_a_sine_and_the_drive_then_stays():
    assert judged(ONE_LINE, {A3: -20}, valve=True, after=900, seconds=12)[0] == "doubted"
    assert judged(ONE_LINE, {A3: -1.5}, valve=True, after=900, seconds=9)[0] == "trusted"
    assert judged(ONE_LINE, {A3: -2.8}, valve=True, after=900, seconds=9)[0] == "doubted"
    assert judged(ONE_LINE, {A3: -20}, after=500)[0] == "sensor"
    assert judged(ON_FLOOR, {A3: -8}, valve=True, after=900)[0] == "sensor"


@pytest.mark.parametrize("volts", [1, 1e-6])
@pytest.mark.parametrize("still", [A1, A2])
def test_under_a_sine_one_floor_that_moves_is_enough_to_show_a_loose_sensor(still, volts):
    sizes = np.where(np.arange(7) == still, 1e-9, 1)
    assert judged(ONE_LINE, {A3: -13}, sizes=sizes, volts=volts)[0] == "sensor"


def test_the_lines_that_count_reach_half_a_line_beyond_the_band_and_stand_out_of_the_noise():
    silence = noise(100, 7)
    gains = Gains(setup(band=[1.2, 30.3]), silence)
    assert np.fft.rfftfreq(200, 0.01)[gains._lines][[0, -1]] == pytest.approx([1, 30.5])
    sine = Gains(ONE_LINE, silence)
    density = np.median(sine._density(silence[:, sine._columns])[:34], axis=0)
    assert sine._audible == pytest.approx(100 * density / np.log(2))


def test_a_steady_level_takes_any_block_and_tells_its_gains_of_a_valve():
    control, rig = SteadyLevel(ONE_LINE, Drive(ONE_LINE)), simulated_rig(ONE_LINE, paced=False)
    rig.open()
    rig.start(np.zeros(0))
    assert not len(control.take(0))
    rooms = {}
    for count in (1, *[20] * 55):
        control.played(len(volts := control.take(count)))
        control.hear(rig.exchange(volts), volts)
        rooms[control._step] = 20 * np.log10(control._least_scale() + 1e-9)
    assert max(rooms[step] for step in range(len(level.STEPS) - 1)) == pytest.approx(6, abs=0.1)
    assert not control._gains._valve_until
    control.expect_change()
    assert control._gains._valve_until


def response(own, hertz):
    """By solving the equation of motion at each line, with 2 % in every mode."""
    frame, s = own.stiffened(), 2j * np.pi * hertz[:, None, None]
    mass, shapes = np.diag(frame.masses), frame.mode_shapes()
    modal = mass @ shapes / np.sqrt(frame.masses @ shapes**2)
    damping = modal * (0.04 * 2 * np.pi * frame.frequencies()) @ modal.T
    on_base = own.excitation.at == "base"
    load = -frame.masses if on_base else np.eye(3)[2]
    dynamic = s**2 * mass + s * damping + frame.stiffness_matrix()
    return s[:, 0] ** 2 * (np.linalg.inv(dynamic) @ load) + on_base


@pytest.mark.parametrize("own", [IN_N, setup(**BASE)], ids=["force", "base"])
def test_the_models_accelerance(own):
    hertz = np.linspace(1, 20, 40)
    assert accelerance(own, hertz) == pytest.approx(response(own, hertz))


def test_a_force_is_doubted_only_where_the_model_can_tell():
    def factor(own, rows, silence=1e-6):
        return force_factor(own, silence * noise(100, rows.shape[1]), rows, 200)

    force = noise(4000)
    lines = np.fft.rfft(force)[:, None] * response(IN_N, np.fft.rfftfreq(4000, 0.01))
    rows = np.column_stack([np.fft.irfft(lines, axis=0), 0.4 * force, np.zeros((4000, 3))])
    assert factor(IN_N, rows) == pytest.approx(0.4, rel=0.1)
    narrow, above = setup(band=[1, 6]), signal.butter(12, 9, "high", fs=100, output="sos")
    spoilt = rows + signal.sosfilt(above, noise(4000, 7, seed=2), axis=0) * (np.arange(7) < 3)
    assert factor(narrow, spoilt) == pytest.approx(0.4, rel=0.25)
    assert factor(setup(band=[2, 5.5]), rows) != 1 == factor(setup(band=[2, 5]), rows)
    assert factor(IN_N, noise(4000, 7) * [1, 30, 0.1, 1, 1, 1, 1]) == 1
    assert factor(IN_N, rows * [4, 0.25, 1, 1, 1, 1, 1]) == 1
    two = IN_N.changed(excitation={"also_at": [1]})
    for own in (setup(**BASE), without(ON_FLOOR, "force"), without(IN_N, "a1", "a2", "a3"), two):
        assert factor(own, rows[:, : len(own.channels)]) == 1


def test_the_models_resonances_are_widened_by_half_a_line_whatever_its_stiffness(monkeypatch):
    widths = []

    def spy(own, hertz, blur):
        widths.append(blur / np.diff(hertz).min())
        return accelerance(own, hertz, blur)

    monkeypatch.setattr(balance, "accelerance", spy)
    force_factor(IN_N, 1e-6 * noise(100, 7), noise(2000, 7), 200)
    assert widths == pytest.approx([0.5] * len(balance.SCALES))


def probing(own):
    control = SteadyLevel(own, Drive(own))
    control._end_silence(1e-3 * noise(100, 7))
    return control


def test_a_node_is_suspected_only_if_the_force_stands_out_of_its_noise():
    control = probing(ONE_LINE)
    for share, suspected in ((0.9, False), (1.1, True)):
        with pytest.raises(AbortError) as abort:
            control._verify(noise(9, 7), answers=False, given=share * control._caused.noise[1])
        assert ("hardly move" in str(abort.value)) == suspected


def test_on_a_large_rig_the_probe_is_lowered_as_soon_as_it_nears_the_first_step():
    control, drive = probing(setup(level=4e4)), 0.01 * tone(10, 100, 100)
    control._hear_probe(np.outer(3e5 * drive, np.ones(7)), drive)
    assert control._probe == pytest.approx(4e4 / 4 / 3e5, rel=0.05)


def test_a_fall_to_nothing_is_given_as_99_db():
    with pytest.raises(AbortError, match="fell by 99 dB"):
        Gains(IN_N, noise(100, 7))._abort(3000, alone=True)
