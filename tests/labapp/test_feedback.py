"""The level's control, run straight against the simulated rig, with no session and no threads.

Each case states what must come of it. Its whole course is kept in `tests/data/levels.json` too, so
that no change to how hard the frame is shaken can be an accident. After a deliberate one, run

    python -m tests.labapp.test_feedback

and read the difference.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from labapp import load_setup
from labapp.control import level
from labapp.control.excitation import Drive
from labapp.control.feedback.replication import ReplicatedLevel
from labapp.control.feedback.steady import SteadyLevel
from labapp.control.safety import AbortError
from labapp.control.simulator import simulated_rig

KEPT = Path(__file__).parents[1] / "data" / "levels.json"
RATE, BLOCK = 100, 12
FRAME = load_setup("case1").changed(
    rate=RATE, elements=[{"storey": 1, "pressure": 0.7}], tracking={"methods": []}
)


def case(words, level=20, unit="N", seconds=14, *, mishap=None, acts=(), rig=None, **signal):
    """`words` are in the abort's message or the log. `mishap` is a kind, a time and a size."""
    mishaps = [mishap] if isinstance(mishap, tuple) else mishap or []
    setup = FRAME.changed(
        duration=seconds,
        excitation={"level": level, "unit": unit, "ramp": 0.5, **signal},
        simulation=rig or {},
        mishaps=[dict(zip(("kind", "at", "size"), each, strict=True)) for each in mishaps],
        channels=[] if signal.get("at") else FRAME.channels,
    )
    return words, setup, dict(acts)


def changed(test, **settings):
    return test[0], test[1].changed(**settings), test[2]


def step(decibels):
    return lambda control, _: control.change(decibels)


def hold(held):
    return lambda control, _: setattr(control, "held", held)


def valve(control, rig):
    rig.set_valves(0, opened=True)
    control.expect_change()


SINE = {"level": 0.1, "unit": "g", "kind": "sine", "frequency": 6.0}
SHAKEN = {"level": 0.15, "unit": "g"}
TABLE = {"shaker_bandwidth": 7.0, "shaker_gain": 2.0, "table_mass": 300.0}
BASE = {"level": 0.04, "unit": "g", "at": "base", "rig": TABLE}
RECORD = BASE | {"kind": "record", "file": "synthetic-earthquake", "level": 0.1, "seconds": 10}
CASES = {
    "volts": case("Level 1.41 V RMS (+3 dB)", 1, "V", 4, acts={1: step(3), 2: step(3)}),
    "volts, far down": case("(-40 dB)", 1, "V", 3, acts={1: step(-50)}, kind="sine", frequency=3),
    "noise": case("Reached 2", seconds=22, acts={12: step(2), 15: valve, 18: step(3)}),
    "early steps": case("until the feedback can", acts={2: step(1), 3: step(-3)}),
    "held": case("(-12 dB)", seconds=26, acts={2: hold(True), 17: hold(False), 19: hold(True)}),
    "tiny": case("Reached", 0.5, rig={"sized_at": 0.3}),
    "narrow": case("only the probe", band=[5, 9], seconds=12),
    "equalised": case("Reached 0.0", **BASE, equalised=True, seconds=23),
    "too much": case("Lower the level to", 200),
    "knob": case("above what was asked, and the abort", mishap=("amplifier", 11, 5.6)),
    "knob, a little": case("3 dB above", seconds=17, mishap=("amplifier", 12.5, 1.9)),
    "knob, by 8 dB": case("and the abort level", mishap=("amplifier", 11, 2.5)),
    "knob in the probe": case(
        "and the abort level", mishap=("amplifier", 3, 150), rig={"full_scale": 200.0}
    ),
    "knob down": case("may rise no further", 28, seconds=20, mishap=("amplifier", 11, 0.62)),
    "amplifier off": case("the amplifier and the stinger", mishap=("amplifier", 10, 0)),
    "hum": case("Reached", 12, band=[1, 45], mishap=("hum", 0, 6), rig={"mains": 31.0}),
    "noisy": case("Reached", mishap=("noise", 0, 1.5)),
    "dead": case("does not answer", mishap=("sensor", 0, 0)),
    "low": case("times too low", mishap=("sensor", 0, 0.55)),
    "high": case("times too high", mishap=("sensor", 0, 4)),
    "clipped": case("lost or clipped", mishap=("sensor", 5, 1e4)),
    "loose in the probe": case("its sensor", mishap=("sensor", 3, 0.55)),
    "slipping": case(
        "so the drive is not", seconds=19, mishap=("sensor", 10, 0.87), acts={16: step(1)}
    ),
    "loose": case("other channels did not", seconds=18, mishap=("sensor", 10, 0.7)),
    "lost": case("other channels did not", mishap=("sensor", 10, 0.3)),
    "on a floor": case("Reached 0.08", **SHAKEN, seconds=24, acts={11: step(-6), 14: valve}),
    "on a floor, knob": case("Channel 'force' rose", **SHAKEN, mishap=("amplifier", 11, 4)),
    "on a floor, loose": case("its sensor", **SHAKEN, seconds=18, mishap=("sensor", 10, 0.6)),
    "on a table": case("Reached 0.0", **BASE),
    "on a light table": case("Reached 0.0", **BASE | {"rig": TABLE | {"table_mass": 100.0}}),
    "on a table, knob": case("and the abort level", **BASE, mishap=("amplifier", 11, 5.6)),
    "creeping knob": case(
        "gain rose by", seconds=22, mishap=[("amplifier", at, 1.5) for at in (15, 17, 19)]
    ),
    "sine": case("Reached 0.0", **SINE, seconds=22, acts={11: valve}),
    "sine, loose": case("drive is not raised", **SINE, seconds=18, mishap=("sensor", 11, 0.55)),
    "sine, dead": case("hardly move there", **SINE, mishap=("sensor", 0, 0)),
    "sine, knob": case(
        "a resonance has moved", **SINE, mishap=("sensor", 11, 9), rig={"full_scale": 200.0}
    ),
    "resonance": case(
        "Reached", **SINE | {"frequency": 3.5}, rig={"damping_ratio": 0.004}, acts={10: step(-6)}
    ),
    "antiresonance": case("Reached", **SINE | {"frequency": 7.6}, seconds=20, acts={10: valve}),
    "sine in N": case("Reached 9", 10, kind="sine", frequency=2.0, seconds=19),
    "on floor 1, turned down": case(
        "(-9 dB)", **SHAKEN, control="a1", acts={2: step(-3)}, mishap=("amplifier", 7.5, 3)
    ),
    "at the edge": case(
        "would pass the ceiling", 22, acts={11: step(2), 12: step(0.9), 13: step(0.5)}
    ),
    "ever weaker": case(
        "no further", 6, seconds=24, mishap=[("amplifier", at, 0.75) for at in (5, 7.5, 10)]
    ),
    "faint": case(
        "too faint",
        **BASE | {"rig": TABLE | {"shaker_bandwidth": 3.0}},
        equalised=True,
        band=[1, 40],
        seconds=17,
        probe=0.1,
    ),
    "a gentle resonance": case(
        "Reached", **SINE | {"frequency": 3.5, "level": 0.01}, seconds=8, rig={"sized_at": 0.1}
    ),
    "dead on a floor": case(
        "does not answer a drive of 0.12 V. Check", **SHAKEN, mishap=("sensor", 0, 0)
    ),
    "no sine": case("V. Check", **SINE, mishap=("amplifier", 0, 0)),
    "dead in a sine": case("V. Check", 10, kind="sine", frequency=6.0, mishap=("sensor", 0, 0)),
    "a little high": case("too high", mishap=("sensor", 0, 2.6), seconds=5),
    "a sine in N": case("too low", 2, kind="sine", frequency=6.0, mishap=("sensor", 0, 0.3)),
    "twice too high": case("times too high", mishap=("sensor", 0, 2.3), seconds=5),
    "no sine, again": case("V. Check", **SINE, mishap=("amplifier", 0, 0), seed=3),
    "no noise": case("Reached", 2, rig={"noise": 0}, seconds=6),
    "the force comes last": changed(case("Reached", seconds=6), channels=FRAME.channels[:4]),
    "a narrow tolerance": changed(
        case("0.5 dB above", mishap=("amplifier", 11, 1.15)), safety={"level_warn": 0.5}
    ),
    "record": case("g peak. The level was never", **RECORD),
    "record, lost": case("below what was asked", **RECORD, mishap=("amplifier", 19, 0.05)),
}


def course(setup, acts):
    """The log. For each second: the drive, what is asked, the error, and the abort's 0 dB."""
    drive, rig, acts = Drive(setup), simulated_rig(setup, paced=False), dict(acts)
    controlled = ReplicatedLevel if setup.excitation.replicated else SteadyLevel
    control, sent, off, end = (
        (controlled if setup.target else level.Level)(setup, drive),
        [],
        [],
        [],
    )
    allowed = []
    rig.open()
    rig.start(np.zeros(0))
    try:
        while drive.position < drive.end:
            for seconds in [each for each in acts if each * RATE <= drive.position]:
                acts.pop(seconds)(control, rig)
            sent.append(volts := control.take(BLOCK))
            block, played = rig.exchange(volts), control.played(BLOCK)
            off.append(np.zeros((BLOCK, 2)) if played is None else played)
            control.hear(np.where(rig.clipped_samples(block), np.nan, block), volts)
            allowed.append(getattr(getattr(control, "_tolerance", None), "_allowed", 0) ** 0.5)
    except AbortError as abort:
        end = [f"{drive.position} abort: {abort}"]
        control.halt()
        assert control.played(1)[0] == pytest.approx([0, np.nan], nan_ok=True)
    log = [f"{e.sample} {e.kind}: {e.text}" for e in (*control.events, *control.summary())]
    volts, (wanted, decibels) = np.concatenate(sent), np.vstack(off).T
    seconds = [slice(at, at + RATE) for at in range(0, len(volts), RATE)]
    rows = [
        [volts[e].std(), wanted[e].std(), np.nan_to_num(decibels[e][-1], nan=99)] for e in seconds
    ]
    limits = np.interp(range(len(rows)), np.arange(len(allowed)) * BLOCK / RATE, allowed)
    return log + end, np.vstack([np.transpose(rows), limits])


@pytest.mark.parametrize("name", CASES)
def test_the_course_of_the_level(name):
    words, *test = CASES[name]
    (log, rows), kept = course(*test), json.loads(KEPT.read_text("utf-8"))[name]
    assert words in " ".join(log)
    assert log == kept["log"]
    assert rows == pytest.approx(np.loadtxt(kept["rows"]), rel=2e-4, abs=1e-6)


def test_the_timing_and_the_room_under_the_ceiling():
    def timing(**signal):
        setup = case("", **signal)[1]
        return level.window_of(setup), *level.probe_samples(setup), level.climb_seconds(setup)

    assert timing() == (200, 100, 400, 10)
    assert timing(band=[5, 15]) == (380, 190, 760, 19)
    assert timing(band=[5, 6]) == timing(kind="sine", frequency=0.1) == (1000, 500, 2000, 50)
    assert timing(kind="sine", frequency=2.0) == (300, 150, 600, 15)
    assert timing(**RECORD, band=[5, 6]) == (200, 100, 1300, 16)
    assert timing(unit="V", level=1)[3] == 0
    assert level.window_of(FRAME.changed(rate=4, excitation={"band": [0.1, 100]})) == 16
    kinds = SINE, {"kind": "sweep"}, RECORD, {}
    most = [level.most_volts(case("", **each)[1]) for each in kinds]
    assert most == pytest.approx([5 / 2**0.5, 5 / 2**0.5, 5, 5 / 3])


def test_silence_and_a_tap():
    silence = level.Silence(FRAME, drive := Drive(FRAME))
    assert (silence.take(5).any(), drive.position, silence.events[0].kind) == (False, 5, "level")
    silence.tap()
    assert silence.take(5) == pytest.approx([0, 5 / 3, 0, 0, 0])
    slow = level.Silence(setup := FRAME.changed(excitation={"band": [1, 12.5]}), Drive(setup))
    slow.tap()
    assert slow.take(6) == pytest.approx(5 / 3 * np.array([0, 0.5, 1, 0.5, 0, 0]) ** 0.5)


if __name__ == "__main__":
    found = {name: course(*test) for name, (_, *test) in CASES.items()}
    texts = {
        name: {"log": log, "rows": [" ".join(f"{e:.5g}" for e in row) for row in rows]}
        for name, (log, rows) in found.items()
    }
    KEPT.write_text(json.dumps(texts, indent=1, ensure_ascii=False) + "\n", "utf-8")
