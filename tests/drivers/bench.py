"""What is outside the driver: the simulated frame, its sensors and cables, and the time."""

import threading
import time
from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from drivers.physics import Motion
from labapp.control.simulator import simulated_body

LONGEST_STEP = 32
"""Samples, while something is due to happen."""


@dataclass
class Task:
    kind: str = ""
    channels: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    host: str = ""
    asked: float = 0.0
    rate: float = 0.0
    finite: bool = False
    trigger: str = ""
    reserved: bool = False
    running: bool = False
    error: int = 0
    buffer: np.ndarray = field(default_factory=lambda: np.zeros(0))
    count: int = 0
    room: int = 0
    timeout: float = 0.0


class Line:
    """One signal's way through a converter: its AC coupling, its delay and its turn in the scan."""

    def __init__(self, rate, delay=0, corner=0.0, skew=0.0):
        self._coupling = corner and signal.butter(1, corner, "high", fs=rate)
        self._memory, self._late, self._skew, self._last = np.zeros(1), np.zeros(delay), skew, 0.0

    def __call__(self, volts):
        if self._coupling:
            volts, self._memory = signal.lfilter(*self._coupling, volts, zi=self._memory)
        if count := len(self._late):
            queue = np.concatenate([self._late, volts])
            volts, self._late = queue[:-count], queue[-count:]
        if self._skew:
            before, self._last = np.concatenate([[self._last], volts[:-1]]), volts[-1]
            volts = volts + self._skew * (volts - before)
        return volts


class Bench:
    """Wired as the setup says, each sensor with one wire. Time moves only while a call waits.

    `gains`, `offsets` and `noise` are by the setup's channels, and then the wire-back.
    `at(seconds, action)` makes something happen. `played` has every sample of the output.
    """

    def __init__(self, setup):
        self._frame, self._motion, floors = simulated_body(setup), None, setup.floors
        starts = {"acceleration": 0, "displacement": floors}
        self._columns = [
            0 if each.quantity == "force" else starts[each.quantity] + each.floor
            for each in setup.channels
        ]
        self.pins = [each.input for each in setup.channels] + [setup.ni.wire_back]
        self.millivolts = {each.input: each.sensitivity for each in setup.channels}
        self._volts = np.array([c.sensitivity / 1000 / c.scale for c in setup.channels] + [1])
        size = len(self.pins)
        self.gains, self.offsets, self.noise = np.ones(size), np.zeros(size), np.full(size, 2e-4)
        self.volts = 0.7  # left so by another program
        self.lines = dict.fromkeys(setup.elements[0].lines, False)
        self.tasks, self.seconds, self.played, self.switched = {}, 0.0, [], []
        self.output_clock, self.paced, self.simulated = 1 - 100e-6, False, False
        self.expiries, self._actions, self._owed = 0, [], 0.0
        self._fed, self._feeding = 0.0, threading.Event()
        self._random = np.random.default_rng(0)

    def at(self, seconds, action):
        self._actions.append((seconds, action))

    def running(self, kind):
        return next((t for t in list(self.tasks.values()) if t.kind == kind and t.running), None)

    def stall(self, seconds):
        """The whole PC does something else."""
        if inputs := self.running("ai"):
            self.advance(round(seconds * inputs.rate))
        else:
            self._tick(seconds)

    def hold(self, seconds):
        """This thread is held up. Another may feed the watchdog, and is given real time to."""
        fed = bool(self.running("watchdog"))
        for step in np.diff([*np.arange(0, seconds, 0.6), seconds]):
            self._feeding.clear()
            fed = fed and self._feeding.wait(3)
            self.stall(step)

    def feed(self):
        self._fed = self.seconds
        self._feeding.set()

    def connect(self, inputs, lines, output_delay):
        """Acquisition starts. `lines` has each channel's pin, second pin, `Line`, rail and step."""
        self._motion, self._lines = Motion(self._frame, inputs.rate), lines
        self._output, self._owed = Line(inputs.rate, output_delay), 0.0
        inputs.buffer = np.zeros((0, len(lines)))

    def advance(self, count):
        inputs = self.running("ai")
        self.played.append(drive := self._output(self._play(count, inputs.rate)))
        self._motion.set_valves(0, opened=all(self.lines.values()))
        truth = self._motion.advance(drive)[:, self._columns]
        volts = np.column_stack([truth, drive]) * self._volts * self.gains
        errors = self.offsets + self.noise * self._random.standard_normal(volts.shape)
        rows, columns = np.zeros((count, len(self._lines))), {p: i for i, p in enumerate(self.pins)}
        for at, (pin, second, line, rail, step) in enumerate(self._lines):
            if self.simulated:  # NI MAX gives a full-scale sine, whatever is written
                rows[:, at] = rail * np.sin((inputs.count + np.arange(count)) / 100 + at)
            elif pin in columns:
                other = volts[:, columns[second]] if second and second in columns else 0
                reading = line(volts[:, columns[pin]] - other) + errors[:, columns[pin]]
                rows[:, at] = np.maximum(np.minimum(np.round(reading / step) * step, rail), -rail)
        rows *= [each["scale"] for each in inputs.channels.values()]
        inputs.buffer, inputs.count = np.vstack([inputs.buffer, rows]), inputs.count + count
        if len(inputs.buffer) > (inputs.room or 1000):
            inputs.error = -200279
        self._tick(count / inputs.rate)

    def wait_for(self, inputs, count):
        while (missing := count - len(inputs.buffer)) > 0 and not inputs.error:
            soon = any(when < self.seconds + missing / inputs.rate for when, _ in self._actions)
            self.advance(min(missing, LONGEST_STEP) if soon else missing)

    def _play(self, count, rate):
        output = self.running("ao")
        if not output or output.error:
            return np.full(count, self.volts)
        due = self._owed + np.arange(1, count + 1) * output.rate * self.output_clock / rate
        taken, self._owed = due.astype(int), due[-1] % 1
        output.error = -200290 * bool(taken[-1] > len(output.buffer) and not self.simulated)
        queue = np.concatenate([[self.volts], output.buffer])
        drive = queue[np.minimum(taken, len(output.buffer))]
        output.buffer, output.count = output.buffer[taken[-1] :], output.count + int(taken[-1])
        self.volts = drive[-1]
        return drive

    def _tick(self, seconds):
        self.seconds += seconds
        if self.paced:
            time.sleep(seconds)
        dog = self.running("watchdog")
        if dog and not dog.error and self.seconds - self._fed > dog.timeout:
            dog.error, self.expiries = -200644, self.expiries + 1
            self.lines |= {name: high for name, high in dog.channels.items() if name in self.lines}
            self.volts = dog.settings.get("volts", self.volts)
        for entry in [entry for entry in self._actions if entry[0] <= self.seconds]:
            self._actions.remove(entry)
            entry[1]()
