"""Random commands and mishaps, thrown at the controller in any order."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from labapp import LabError, load_setup, open_recording
from labapp.control.controller import Controller
from labapp.control.simulator import simulated_rig
from labapp.events import Ending

RATE, CEILING = 200, 3.0
SIGNALS = [
    {"level": 1.5},
    {"level": 15, "unit": "N"},
    {"level": 0.1, "unit": "g"},
    {"level": 0.1, "unit": "g", "kind": "sine", "frequency": 3.3},
    {"level": 10, "unit": "N", "kind": "record", "file": "synthetic-earthquake"},
    {"level": 1.0, "kind": "sweep"},
]
COMMANDS = {
    "up": lambda test: test.change_level(6),
    "down": lambda test: test.change_level(-6),
    "hold": Controller.hold,
    "resume": lambda test: test.hold(held=False),
    "extend": lambda test: test.extend(2),
    "open": lambda test: test.set_valves(0, opened=True),
    "close": lambda test: test.set_valves(0, opened=False),
    "note": lambda test: test.note("A note"),
    "stop": Controller.stop,
    "emergency": Controller.emergency_stop,
    "crash": lambda test: 1 / 0,
}
SECONDS = st.integers(0, 200).map(lambda tenths: tenths / 10)
MISHAPS = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["amplifier", "sensor", "hum", "noise"]),
        "at": SECONDS,
        "size": st.sampled_from([0.0, 0.1, 0.55, 2.0, 10.0]),
    }
)


@settings(max_examples=40)
@given(
    signal=st.sampled_from(SIGNALS),
    commands=st.lists(st.tuples(SECONDS, st.sampled_from(list(COMMANDS))), max_size=12),
    mishaps=st.lists(MISHAPS, max_size=2),
)
def test_the_drive_stays_under_its_ceiling_and_ends_at_zero_and_the_session_opens(
    signal, commands, mishaps
):
    setup = load_setup("case1").changed(
        duration=4 if "file" in signal else 14,
        elements=[{"storey": 1, "pressure": 0.7, "opens_at": 3}],
        excitation=signal,
        safety={"drive_ceiling": CEILING, "overtime": 4},
        mishaps=mishaps,
        tracking={"methods": []},
    )
    rig, played, due = simulated_rig(setup, paced=False), [], sorted(commands)
    exchange, ends = rig.exchange, []

    def hooked(drive):
        while due and due[0][0] * RATE <= controller.position:
            name = due.pop(0)[1]
            ends.extend([(name, controller.position)] * (name in ("stop", "emergency", "crash")))
            with suppress(LabError):
                COMMANDS[name](controller)
        played.append(drive * (not rig._halted))
        return exchange(drive)

    with tempfile.TemporaryDirectory() as folder:
        controller = Controller(setup, Path(folder) / "t.h5", rig=rig)
        rig.exchange, controller._block = hooked, 20
        controller.start()
        assert controller.wait(120)
        session, drive = open_recording(controller.path), np.concatenate([[], *played])
        assert np.array_equal(session.drive(0, session.length), drive)
        assert np.isfinite(session.read(0, session.length)).all()

    assert rig._halted
    assert np.abs(drive).max(initial=0) <= CEILING
    assert session.ended == controller.ending
    assert (controller.ending == Ending.FAILED) == ("crash" in dict(ends)), controller.reason
    assert controller.ending == Ending.FAILED or drive[-1] == 0
    for name, sample in ends:
        assert not drive[sample + (221 if name == "stop" else 20) :].any()
