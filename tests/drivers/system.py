"""The part of the stand-in that needs no task: the devices, and the faults that a test orders."""
# ruff: noqa: N802

from nidaqmx.error_codes import DAQmxErrors

from tests.drivers import attributes as a
from tests.drivers.bench import Bench
from tests.drivers.c_library import StatusError, give
from tests.drivers.profiles import PROFILES

MODE_BITS = {"RSE": 1, "NRSE": 2, "DIFF": 4, "PSEUDO_DIFF": 8}


def need(condition, code):
    if not condition:
        raise StatusError(code)


class System(Bench):
    """`failures` has the next error of a call, and `slow` the seconds that it next takes."""

    def __init__(self, setup, devices=PROFILES["cDAQ-9174"].devices):
        super().__init__(setup)
        self.devices, self._handles, self._code = dict(devices), 0, 0
        self.unplugged = self.taken = self.teds = False
        self.failures, self.slow, self.reported = {}, {}, {}
        """`reported` overrides attributes. None makes one unsupported."""
        self.silent, self.asked, self.locked, self.unreal = set(), set(), set(), set()

    def before_call(self, name):
        if name in self.slow:
            self.hold(self.slow.pop(name))
        if name in self.failures:
            failure = self.failures.pop(name)
            raise StatusError(failure) if isinstance(failure, int) else failure
        if self.unplugged and name.startswith(("Read", "Write", "Start", "TaskControl", "Reset")):
            raise StatusError(-88705)

    def failed(self, code):
        self._code = code

    def _give(self, known, attribute, *target):
        return give((known | self.reported).get(attribute), *target)

    def GetExtendedErrorInfo(self, buffer, size):
        buffer.value = f"In NI's words:\n\n{DAQmxErrors(self._code).name}.".encode()

    def GetSystemInfoAttribute(self, attribute, *target):
        names = ", ".join([*self.silent, *self.devices])
        return give(names if attribute == a.DEVICE_NAMES else 24, *target)

    def _name(self, channel):
        """The device's. The driver ignores case."""
        name = channel.strip("/").partition("/")[0].casefold()
        self.asked.add(name)
        need(name not in map(str.casefold, self.silent), -201401)
        need(found := [each for each in self.devices if each.casefold() == name], -200220)
        return found[0]

    def _model(self, channel):
        return self.devices[self._name(channel)]

    def _host(self, channel):
        return self._name(channel).partition("Mod")[0]

    def GetDeviceAttribute(self, name, attribute, *target):
        name, model = self._name(name), self._model(name)
        known = {a.PRODUCT: model.product, a.SIMULATED: self.simulated or name in self.unreal}
        known |= {a.CHASSIS: self._host(name) if "Mod" in name else None}
        known |= dict.fromkeys((a.AI_NAMES, a.AO_NAMES, a.DO_NAMES), "")
        if ai := model.ai:
            known |= {a.AI_NAMES: f"{name}/ai0:{ai.count - 1}", a.AI_RANGES: ai.volts}
            known |= {a.AI_MIN_RATE: ai.slowest, a.AI_MAX_RATE: ai.fastest}
            known |= {a.SIMULTANEOUS: not ai.multiplexed, a.COUPLINGS: 3 if ai.corner else 2}
            known |= {a.CURRENTS: ai.currents or None}
        if ao := model.ao:
            known |= {a.AO_NAMES: f"{name}/ao0:{ao.count - 1}", a.AO_RANGES: ao.volts}
            known |= {a.AO_CLOCK: bool(ao.fastest), a.AO_MAX_RATE: ao.fastest or None}
            known |= {a.AO_MIN_RATE: ao.slowest if ao.fastest else None}
        if model.lines:
            known |= {a.DO_NAMES: f"{name}/port0/line0:{model.lines - 1}"}
        return self._give(known, attribute, *target)

    def ConfigureTEDS(self, channel, path):
        need(self.teds, -200709)

    def GetPhysicalChanAttribute(self, channel, attribute, target):
        modes = self._model(channel).ai.modes_of(number := number_of(channel))
        known = {a.TERMINAL_MODES: sum(map(MODE_BITS.get, modes)), a.TEDS_SERIAL: 4711 + number}
        return self._give(known, attribute, target)

    def ResetDevice(self, name):
        self.volts = 0.0


def number_of(channel):
    return int(channel[len(channel.rstrip("0123456789")) :])
