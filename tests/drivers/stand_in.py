"""A stand-in for NI-DAQmx, with the real driver's general rules and any of the profiles' devices.

- A query verifies the task, and so do reserving and starting it.
- A rate, range, current or terminal mode that the device lacks fails that verification.
- A property may be unsupported.
- A differential channel on a multiplexed card reads the difference of two pins.
- A chassis starts its watchdog only while nothing is reserved, and an expiry locks it.

It mirrors what we believe, and no more. Names in capitals are the C library's.
"""
# ruff: noqa: N802

import numpy as np
from nidaqmx import constants as c
from nidaqmx.utils import unflatten_channel_string

from drivers.rig import POUND
from tests.drivers import attributes as a
from tests.drivers.bench import Line, Task
from tests.drivers.c_library import give
from tests.drivers.system import System, need, number_of


class StandIn(System):
    # Tasks and channels

    def _task(self, handle):
        need(handle.value in self.tasks, -200088)
        return self.tasks[handle.value]

    def _verified(self, handle):
        task = self._task(handle)
        for about in task.channels.values() if task.kind in ("ai", "ao") else ():
            part = about["part"]
            need(task.asked or not part.delay, -201087)
            need(not task.asked or part.slowest <= task.asked <= part.fastest, -200077)
            widest = min(max(part.volts), 10 if about.get("mode") == "RSE" else np.inf)
            need(min(part.volts) <= about[a.AI_MIN] / about["scale"], -200077)
            need(about[a.AI_MAX] / about["scale"] <= widest, -200077)
            need(about.get("current") in (None, *part.currents), -200077)
            need(task.kind == "ao" or about["mode"] in part.modes_of(about["number"]), -200077)
        need(not task.asked or task.asked <= _fastest(task), -200081)
        return task

    def CreateTask(self, name, handle):
        self._handles = handle._obj.value = self._handles + 1
        self.tasks[self._handles] = Task()

    def ClearTask(self, handle):
        task = self.tasks.pop(handle.value)
        if self._locks(task):
            self.locked.add(task.host)

    def GetTaskAttribute(self, handle, attribute, *target):
        names = self._task(handle).channels
        known = {a.TASK_NAME: "task", a.TASK_CHANNELS: ", ".join(names), a.TASK_COUNT: len(names)}
        return give(known[attribute], *target)

    def _add(self, handle, kind, name, low=0, high=0, **about):
        model, task, number = self._model(name), self._task(handle), number_of(name)
        part = getattr(model, kind, None)
        need(number < (part.count if part else model.lines * (kind == "do")), -200170)
        need(task.host in ("", self._host(name)), -200559)
        task.kind, task.host = kind, self._host(name)
        usual = {"part": part, "number": number, "scale": 1.0, a.AI_MIN: low, a.AI_MAX: high}
        task.channels[name] = usual | about

    def CreateAIVoltageChan(self, handle, name, _alias, terminal, low, high, *_, **about):
        self._add(handle, "ai", name, low, high, **about)
        mode, default = c.TerminalConfiguration(terminal).name, self._model(name).ai.modes_of
        mode = default(number_of(name))[0] if mode == "DEFAULT" else mode
        self._task(handle).channels[name]["mode"] = mode

    def CreateAIAccelChan(self, handle, name, alias, terminal, low, high, unit, millivolts, *more):
        assert unit in (c.AccelUnits.G.value, c.ForceUnits.NEWTONS.value)
        about = {"scale": 1000 / millivolts, "current": more[2]}
        self.CreateAIVoltageChan(handle, name, alias, terminal, low, high, **about)

    def CreateTEDSAIAccelChan(self, handle, name, alias, terminal, low, high, unit, *more):
        self.ConfigureTEDS(name, "")
        millivolts = self.millivolts[name]
        self.CreateAIAccelChan(
            handle, name, alias, terminal, low, high, unit, millivolts, None, *more
        )

    CreateAIForceIEPEChan, CreateTEDSAIForceIEPEChan = CreateAIAccelChan, CreateTEDSAIAccelChan

    def CreateAOVoltageChan(self, handle, name, _alias, low, high, *_):
        self._add(handle, "ao", name, low, high)

    def CreateDOChan(self, handle, name, _alias, _grouping):
        self._add(handle, "do", name)

    def GetChanAttribute(self, handle, name, attribute, target):
        about = self._verified(handle).channels[name]
        known = {
            a.TERMINAL_MODE: c.TerminalConfiguration[about["mode"]].value,
            a.ACCELEROMETER: 1 / about["scale"],
            a.ACCELEROMETER_UNITS: c.AccelSensitivityUnits.VOLTS_PER_G.value,
            a.FORCE_SENSOR: 1000 / about["scale"] * POUND,
            a.FORCE_SENSOR_UNITS: c.ForceIEPESensorSensitivityUnits.MILLIVOLTS_PER_POUND.value,
        }
        return self._give(known, attribute, target)

    def SetChanAttribute(self, handle, name, attribute, value):
        task = self._task(handle)
        need(attribute in (a.COUPLING, a.AI_MAX, a.AI_MIN), -200452)
        need(task.asked or attribute != a.COUPLING, -201087)
        task.channels[name][attribute] = value.value

    # Timing, triggers and buffers

    def CfgSampClkTiming(self, handle, _source, rate, _edge, mode, _count):
        task = self._task(handle)
        timebase = min(about["part"].timebase for about in task.channels.values())
        task.asked, task.rate = rate, timebase / max(int(timebase / rate + 1e-9), 1)
        task.finite = mode == c.AcquisitionType.FINITE.value

    def GetTimingAttribute(self, handle, attribute, target):
        task = self._verified(handle)
        known = {a.RATE: task.rate, a.MAX_RATE: _fastest(task), a.CONVERT_RATE: _converts(task)}
        return self._give(known, attribute, target)

    def _trigger(self, host):
        return f"/{host}/{'te0' if self.devices[host].chassis else 'ai'}/StartTrigger"

    def GetTrigAttribute(self, handle, _attribute, *target):
        need((task := self._verified(handle)).reserved, -200983)
        named = self.devices[task.host].names_trigger
        return give(self._trigger(task.host) if named else None, *target)

    def CfgDigEdgeStartTrig(self, handle, source, _edge):
        self._task(handle).trigger = source

    def SetBufferAttribute(self, handle, _attribute, value):
        self._task(handle).room = value.value

    def SetWriteAttribute(self, handle, attribute, value):
        self._task(handle).settings[attribute] = value.value

    def GetReadAttribute(self, handle, attribute, target):
        task = self._task(handle)
        known = dict.fromkeys((a.READ_CHANNELS, a.WRITE_CHANNELS), len(task.channels))
        known |= {a.BOOLEANS: 1, a.ACQUIRED: task.count, a.GENERATED: task.count}
        return self._give(known, attribute, target)

    GetWriteAttribute = GetReadAttribute

    # Running

    def _locks(self, task):
        return task.kind == "watchdog" and task.error and self.devices[task.host].chassis

    def _unlocked(self, task):
        dogs = (each for each in list(self.tasks.values()) if self._locks(each))
        need(task.host not in {*self.locked, *(dog.host for dog in dogs)}, -201478)
        return task

    def _reserve(self, handle):
        task = self._unlocked(self._verified(handle))
        model = self.devices[task.host]
        others = [t for t in self.tasks.values() if t is not task and t.host == task.host]
        reserved = {each.kind for each in others if each.reserved}
        need(not (task.kind == "watchdog" and model.chassis and reserved), -201477)
        need(not self.taken and task.kind not in reserved, -50103)
        routed = model.routes_trigger and task.trigger == self._trigger(task.host)
        need(routed or not task.trigger, -89125)
        task.reserved = True
        return task

    def TaskControl(self, handle, action):
        if action == c.TaskMode.TASK_ABORT.value:
            task = self._task(handle)
            task.running = task.reserved = False
        elif action == c.TaskMode.TASK_VERIFY.value:
            self._verified(handle)
        else:
            self._reserve(handle)

    def StartTask(self, handle):
        task = self._reserve(handle)
        if task.kind == "ao":
            need(len(task.buffer), -200462)
        if task.kind == "ao" and task.finite:
            self.volts, task.buffer = task.buffer[-1], task.buffer[:0]
        elif task.kind == "ao":
            assert bool(task.trigger) != bool(self.running("ai")), "it would miss the recording"
            assert task.settings[a.REGENERATION] == c.RegenerationMode.DONT_ALLOW_REGENERATION.value
        elif task.kind == "ai":
            outputs = [t.channels.values() for t in self.tasks.values() if t.kind == "ao"]
            delay = max((about["part"].delay for each in outputs for about in each), default=0)
            self.connect(task, list(_lines(task)), delay)
        elif task.kind == "watchdog":
            self.feed()
        task.running = True

    def WaitUntilTaskDone(self, handle, _timeout):
        need(self._task(handle).finite, -200560)

    def ReadAnalogF64(self, handle, count, _timeout, _layout, array, _size, read, _reserved):
        self.wait_for(task := self._task(handle), count)
        need(not self.unplugged, -88705)
        need(not self._unlocked(task).error, task.error)
        array[:], task.buffer, read._obj.value = task.buffer[:count].T, task.buffer[count:], count

    def WriteAnalogF64(self, handle, count, _start, _timeout, _layout, array, written, _reserved):
        task = self._unlocked(self._verified(handle))
        assert np.isfinite(array).all()
        need(not task.error, task.error)
        need(len(task.buffer) + count <= (task.room or count), -200292)
        task.buffer, written._obj.value = np.concatenate([task.buffer, array]), count

    def WriteAnalogScalarF64(self, handle, _start, _timeout, value, _reserved):
        self._reserve(handle)
        self.volts = value

    def WriteDigitalLines(self, handle, _count, _start, _timeout, _layout, array, written, _more):
        task, dog = self._unlocked(self._task(handle)), self.running("watchdog")
        need(not (dog and dog.error), -200678)
        levels = dict(zip(task.channels, array.tolist(), strict=True))
        if levels != self.lines:
            self.switched.append((self.seconds, levels))
        self.lines |= levels
        written._obj.value = 1

    # The watchdog. A card's guards only digital lines, and its expiry can be cleared.

    def CreateWatchdogTimerTaskEx(self, device, name, handle, timeout):
        need(self._model(device).watchdog, -200662)
        self.CreateTask(name, handle)
        self.tasks[self._handles] = Task("watchdog", host=self._name(device), timeout=timeout)

    def CfgWatchdogDOExpirStates(self, handle, names, levels, _count):
        states = dict(zip(unflatten_channel_string(names), levels.tolist(), strict=True))
        need(len(states) % self._model(next(iter(states))).lines_together == 0, -201481)
        self._task(handle).channels = {
            line: level == c.Level.HIGH.value
            for line, level in states.items()
            if level != c.Level.NO_CHANGE.value
        }

    def CfgWatchdogAOExpirStates(self, handle, names, volts, *_):
        need(self.devices[(task := self._task(handle)).host].chassis, -200452)
        outputs = self._model(unflatten_channel_string(names)[0]).ao
        need(not outputs.delay or len(volts) == outputs.count, -209813)
        task.settings["volts"] = volts[0]

    def GetWatchdogAttribute(self, handle, _lines, _expired, target):
        return give(bool(self._task(handle).error), target)

    def ControlWatchdogTask(self, handle, action):
        task = self._unlocked(self._task(handle))
        if action == c.WDTTaskAction.CLEAR_EXPIRATION.value:
            task.error = 0
        need(not task.error, task.error)
        self.feed()


def _fastest(task):
    parts = [about["part"] for about in task.channels.values()]
    return min(part.fastest / (len(parts) if part.multiplexed else 1) for part in parts)


def _converts(task):
    """A scan's conversions a second: 10 µs slower than the fastest, if there is time for that."""
    part = next(iter(task.channels.values()))["part"]
    relaxed = 1 / (1 / part.fastest + 1e-5)
    return max(relaxed, task.rate * len(task.channels)) if part.multiplexed else None


def _lines(task):
    for turn, (name, about) in enumerate(task.channels.items()):
        part, number = about["part"], about["number"]
        ac = about.get(a.COUPLING) != c.Coupling.DC.value
        skew = turn * task.rate / _converts(task) if part.multiplexed else 0.0
        pair = about["mode"] == "DIFF" and part.pair(number)
        second = pair and f"{name.removesuffix(str(number))}{pair}"
        rail = min(max(part.volts), 10) * 1.02
        line = Line(task.rate, part.delay, part.corner * ac, skew)
        yield name, second, line, rail, 2 * rail / 2**part.bits
