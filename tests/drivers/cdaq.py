"""A cDAQ-9174 with a 9234, a 9215, a 9263 and a digital module, wired to the simulated frame.

It has the wiring of the example setup. Its time moves only while a read waits, or in `stall`.
It mirrors what we believe of the hardware, and no more. Names in capitals are the C library's.
"""
# ruff: noqa: N802

import time
from dataclasses import dataclass, field

import numpy as np
from nidaqmx import constants as c
from nidaqmx.utils import unflatten_channel_string
from scipy import signal

from drivers.physics import Motion
from labapp.control.simulator import simulated_body
from tests.drivers.c_library import StatusError, give

PRODUCT, SIMULATED, MIN_RATE, COUPLINGS, AI_RANGES = 0x631, 0x22CA, 0x298E, 0x2994, 0x2990
CURRENTS, AO_RANGES, AO_MAX_RATE, CHASSIS = 0x29CB, 0x299B, 0x2997, 0x29B7
AI_NAMES, AO_NAMES, DO_NAMES = 0x231E, 0x231F, 0x2322
COUPLING, AI_MAX, AI_MIN, REGENERATION, INPUT_BUFFER, OUTPUT_BUFFER = (
    0x64,
    0x17DD,
    0x17DE,
    0x1453,
    0x186C,
    0x186D,
)
MODULES = {
    "cDAQ1": {PRODUCT: "cDAQ-9174"},
    "cDAQ1Mod1": {PRODUCT: "NI 9234", AI_NAMES: "cDAQ1Mod1/ai0:3", AI_RANGES: [-5, 5]}
    | {MIN_RATE: 51200 / 31, COUPLINGS: 3, CURRENTS: [0, 0.002]},
    "cDAQ1Mod2": {PRODUCT: "NI 9215", AI_NAMES: "cDAQ1Mod2/ai0:3", AI_RANGES: [-10, 10]}
    | {MIN_RATE: 0.02, COUPLINGS: 2},
    "cDAQ1Mod3": {
        PRODUCT: "NI 9263",
        AO_NAMES: "cDAQ1Mod3/ao0:3",
        AO_RANGES: [-10, 10],
        AO_MAX_RATE: 1e5,
    },
    "cDAQ1Mod4": {PRODUCT: "NI 9472", DO_NAMES: "cDAQ1Mod4/port0/line0:7"},
}
INPUTS = [f"cDAQ1Mod{module}/ai{number}" for module in (1, 2) for number in range(4)]
VALVES = ["cDAQ1Mod4/port0/line0", "cDAQ1Mod4/port0/line1"]
MILLIVOLTS = [100, 100, 100, 11.2]
"""The IEPE sensors', for each g or N."""
VOLTS = np.array([*[0.1 / 9.80665] * 3, 0.0112, 200, 200, 200, 1])
DELAY, TRIGGER = 40, "/cDAQ1/te0/StartTrigger"


@dataclass
class Task:
    kind: str = ""
    channels: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    rate: float = 0.0
    trigger: str = ""
    reserved: bool = False
    running: bool = False
    error: int = 0
    buffer: np.ndarray = field(default_factory=lambda: np.zeros(0))
    count: int = 0


class Cdaq:
    """`at(seconds, action)` makes something happen. `played` has every sample of the output."""

    def __init__(self, setup):
        self._frame, self._motion = simulated_body(setup), None
        self.tasks, self._handles = {}, 0
        self.volts, self.lines = 0.7, dict.fromkeys(VALVES, False)  # left so by another program
        self.seconds, self.played, self.switched = 0.0, [], []
        self.gains, self.offsets, self.noise = np.ones(8), np.zeros(8), np.full(8, 2e-4)
        self.open_high, self.output_clock, self.paced = True, 1 - 100e-6, False
        self.unplugged = self.taken = self.teds = self.has_watchdog = False
        self.failures, self._actions, self._fed = {}, [], 0.0
        self._random, self._owed = np.random.default_rng(0), 0.0

    def at(self, seconds, action):
        self._actions.append((seconds, action))

    def running(self, kind):
        return next((t for t in self.tasks.values() if t.kind == kind and t.running), None)

    def stall(self, seconds):
        """The PC does something else."""
        self._advance(round(seconds * self.running("ai").rate))

    def before_call(self, name):
        if name in self.failures:
            failure = self.failures.pop(name)
            raise StatusError(failure) if isinstance(failure, int) else failure
        if self.unplugged and name.startswith(("Read", "Write", "Start", "TaskControl")):
            raise StatusError(-88705)

    # The passing of time

    def _advance(self, count):
        inputs, output = self.running("ai"), self.running("ao")
        drive = np.full(count, self.volts)
        if output and not output.error:
            due = (
                self._owed + np.arange(1, count + 1) * output.rate * self.output_clock / inputs.rate
            )
            taken, self._owed = due.astype(int), due[-1] % 1
            output.error = -200290 * bool(taken[-1] > len(output.buffer))
            drive = np.r_[self.volts, output.buffer][np.minimum(taken, len(output.buffer))]
            output.buffer, output.count = output.buffer[taken[-1] :], output.count + int(taken[-1])
        self.volts = drive[-1]
        self.played.append(drive)
        self._motion.set_valves(0, opened=set(self.lines.values()) == {self.open_high})
        truth = self._motion.advance(drive)
        volts = (
            np.column_stack([truth[:, 1:4], truth[:, 0], truth[:, 4:7], drive]) * VOLTS * self.gains
        )
        coupled, self._memory = signal.lfilter(
            *self._coupling, volts[:, :4], axis=0, zi=self._memory
        )
        volts[:, :4], self._late = np.split(np.vstack([self._late, coupled]), [count])
        volts += self.offsets + self.noise * self._random.standard_normal(volts.shape)
        volts = volts.clip(*np.outer([-1, 1], [5.1] * 4 + [10.4] * 4))
        scales = [each["scale"] for each in inputs.channels.values()]
        rows = volts[:, [INPUTS.index(name) for name in inputs.channels]] * scales
        inputs.buffer, inputs.count = np.vstack([inputs.buffer, rows]), inputs.count + count
        if len(inputs.buffer) > inputs.settings.get(INPUT_BUFFER, 1000):
            inputs.error = -200279
        self.seconds += count / inputs.rate
        time.sleep(self.paced * count / inputs.rate)
        if (dog := self.running("watchdog")) and self.seconds - self._fed > dog.rate:
            dog.error = -200678
            self.lines |= dog.channels
        for entry in [entry for entry in self._actions if entry[0] <= self.seconds]:
            self._actions.remove(entry)
            entry[1]()

    # The system and its devices

    def GetExtendedErrorInfo(self, buffer, size):
        buffer.value = b"The stand-in refused."

    def GetSystemInfoAttribute(self, attribute, *target):
        return give(", ".join(MODULES) if attribute == 0x193B else 24, *target)

    def GetDeviceAttribute(self, name, attribute, *target):
        if name not in MODULES:
            raise StatusError(-200220)
        usual = {SIMULATED: False, CHASSIS: "cDAQ1", AI_NAMES: "", AO_NAMES: "", DO_NAMES: ""}
        return give((usual | MODULES[name]).get(attribute), *target)

    def ConfigureTEDS(self, channel, path):
        if not self.teds:
            raise StatusError(-200709)

    def GetPhysicalChanAttribute(self, channel, attribute, target):
        return give(4711 + INPUTS.index(channel), target)

    def ResetDevice(self, name):
        self.volts = 0.0

    # Tasks and channels

    def _task(self, handle):
        if handle.value not in self.tasks:
            raise StatusError(-200088)
        return self.tasks[handle.value]

    def CreateTask(self, name, handle):
        self._handles = handle._obj.value = self._handles + 1
        self.tasks[self._handles] = Task()

    def ClearTask(self, handle):
        del self.tasks[handle.value]

    def GetTaskAttribute(self, handle, attribute, *target):
        names = self._task(handle).channels
        return give(
            {0x1276: "task", 0x1273: ", ".join(names), 0x2181: len(names)}[attribute], *target
        )

    def _add(self, handle, kind, name, listed, **about):
        module = MODULES.get(name.partition("/")[0], {})
        if name not in unflatten_channel_string(module.get(listed, "")):
            raise StatusError(-200170)
        if about.get("reach", 0) > max(module.get(AI_RANGES) or module.get(AO_RANGES) or [0]):
            raise StatusError(-200077)
        task = self._task(handle)
        task.kind, task.channels[name] = kind, about

    def CreateAIVoltageChan(self, handle, name, _alias, _terminal, low, high, *_):
        self._add(handle, "ai", name, AI_NAMES, scale=1.0, reach=high)

    def CreateAIAccelChan(
        self, handle, name, _alias, _terminal, low, high, unit, millivolts, *more
    ):
        _, _, current, _ = more
        if current not in MODULES[name.partition("/")[0]].get(CURRENTS, ()):
            raise StatusError(-200077)
        assert unit in (c.AccelUnits.G.value, c.ForceUnits.NEWTONS.value)
        self._add(
            handle, "ai", name, AI_NAMES, scale=1000 / millivolts, reach=high * millivolts / 1000
        )

    def CreateTEDSAIAccelChan(self, handle, name, alias, terminal, low, high, unit, *more):
        self.ConfigureTEDS(name, "")
        millivolts = MILLIVOLTS[INPUTS.index(name)]
        self.CreateAIAccelChan(
            handle, name, alias, terminal, low, high, unit, millivolts, None, *more
        )

    CreateAIForceIEPEChan, CreateTEDSAIForceIEPEChan = CreateAIAccelChan, CreateTEDSAIAccelChan

    def CreateAOVoltageChan(self, handle, name, _alias, low, high, *_):
        self._add(handle, "ao", name, AO_NAMES, reach=high)

    def CreateDOChan(self, handle, name, _alias, _grouping):
        self._add(handle, "do", name, DO_NAMES)

    def GetChanAttribute(self, handle, name, attribute, target):
        millivolts = 1000 / self._task(handle).channels[name]["scale"]
        per_pound = c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_POUND
        teds = {0x692: millivolts / 1000, 0x219C: c.AccelSensitivityUnits.VOLTS_PER_G.value}
        teds |= {0x2F81: millivolts * 4.4482216152605, 0x2F82: per_pound.value}
        return give(teds.get(attribute), target)

    def SetChanAttribute(self, handle, name, attribute, value):
        task = self._task(handle)
        if attribute not in (COUPLING, AI_MAX, AI_MIN):
            raise StatusError(-200452)
        if attribute == COUPLING and not task.rate:
            raise StatusError(-201087)
        task.channels[name][attribute] = value.value

    # Timing, triggers and buffers

    def CfgSampClkTiming(self, handle, _source, rate, *_):
        task = self._task(handle)
        if any("Mod1" in name for name in task.channels):
            task.rate = 51200 / int(np.clip(51200 // rate, 1, 31))
        else:
            task.rate = 80e6 / round(80e6 / rate)

    def GetTimingAttribute(self, handle, attribute, target):
        return give({0x1344: self._task(handle).rate, 0x22C8: 51200}[attribute], target)

    def GetTrigAttribute(self, handle, _attribute, *target):
        if not self._task(handle).reserved:
            raise StatusError(-200983)
        return give(TRIGGER, *target)

    def CfgDigEdgeStartTrig(self, handle, source, _edge):
        if source != TRIGGER:
            raise StatusError(-89125)
        self._task(handle).trigger = source

    def SetBufferAttribute(self, handle, attribute, value):
        self._task(handle).settings[attribute] = value.value

    SetWriteAttribute = SetBufferAttribute

    def GetReadAttribute(self, handle, attribute, target):
        task = self._task(handle)
        counts = dict.fromkeys((0x217B, 0x217E), len(task.channels)) | {0x217F: 1}
        return give((counts | dict.fromkeys((0x192A, 0x192B), task.count))[attribute], target)

    GetWriteAttribute = GetReadAttribute

    # Running

    def _reserve(self, task):
        rivals = (t for t in self.tasks.values() if t is not task and t.kind == task.kind)
        if self.taken or any(rival.reserved for rival in rivals):
            raise StatusError(-50103)
        task.reserved = True

    def TaskControl(self, handle, action):
        task = self._task(handle)
        if action == c.TaskMode.TASK_ABORT.value:
            task.running = task.reserved = False
        else:
            self._reserve(task)

    def StartTask(self, handle):
        self._reserve(task := self._task(handle))
        if task.kind == "ao":
            assert not self.running("ai"), "the trigger has gone by"
            assert task.settings[REGENERATION] == c.RegenerationMode.DONT_ALLOW_REGENERATION.value
            assert task.trigger
            if not len(task.buffer):
                raise StatusError(-200462)
        if task.kind == "ai":
            self._motion, task.buffer = (
                Motion(self._frame, task.rate),
                np.zeros((0, len(task.channels))),
            )
            self._coupling = signal.butter(1, 0.5, "high", fs=task.rate)
            self._memory, self._late = np.zeros((1, 4)), np.zeros((DELAY, 4))
        task.running = True

    def ReadAnalogF64(self, handle, count, _timeout, _layout, array, _size, read, _reserved):
        task = self._task(handle)
        while len(task.buffer) < count and not task.error:
            self._advance(min(count - len(task.buffer), 32))
        if task.error or self.unplugged:
            raise StatusError(task.error or -88705)
        array[:], task.buffer, read._obj.value = task.buffer[:count].T, task.buffer[count:], count

    def WriteAnalogF64(self, handle, count, _start, _timeout, _layout, array, written, _reserved):
        task = self._task(handle)
        assert np.isfinite(array).all()
        if task.error or len(task.buffer) + count > task.settings.get(OUTPUT_BUFFER, count):
            raise StatusError(task.error or -200292)
        task.buffer, written._obj.value = np.r_[task.buffer, array], count

    def WriteAnalogScalarF64(self, handle, _start, _timeout, value, _reserved):
        self._reserve(self._task(handle))
        self.volts = value

    def WriteDigitalLines(
        self, handle, _count, _start, _timeout, _layout, array, written, _reserved
    ):
        if (dog := self.running("watchdog")) and dog.error:
            raise StatusError(dog.error)
        levels = dict(zip(self._task(handle).channels, array.tolist(), strict=True))
        if levels != self.lines:
            self.switched.append((self.seconds, levels))
        self.lines |= levels
        written._obj.value = 1

    # The watchdog of an X Series card, which guards only digital lines. The 9174 has none.

    def CreateWatchdogTimerTaskEx(self, _device, name, handle, timeout):
        if not self.has_watchdog:
            raise StatusError(-200662)
        self.CreateTask(name, handle)
        self.tasks[self._handles] = Task("watchdog", rate=timeout)

    def CfgWatchdogDOExpirStates(self, handle, names, levels, _count):
        high = (levels == c.Level.HIGH.value).tolist()
        self._task(handle).channels = dict(zip(unflatten_channel_string(names), high, strict=True))

    def CfgWatchdogAOExpirStates(self, *_):
        raise StatusError(-200452)

    def ControlWatchdogTask(self, handle, action):
        task = self._task(handle)
        if action == c.WDTTaskAction.CLEAR_EXPIRATION.value:
            task.error = 0
        elif task.error:
            raise StatusError(task.error)
        self._fed = self.seconds
