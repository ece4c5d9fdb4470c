"""The NI rig: three tasks and a watchdog, started and stopped in a safe order."""

from collections.abc import Callable
from contextlib import suppress

import nidaqmx
import numpy as np
from nidaqmx.system.watchdog import WatchdogTask

from drivers.ni.devices import describe, list_devices, require
from drivers.ni.errors import explained
from drivers.ni.inputs import Inputs
from drivers.ni.outputs import QUEUE, Shaker, ValveLines, new_watchdog
from drivers.ni.wiring import Wiring
from drivers.resampling import REACH
from drivers.rig import Floats, Rig, RigError

WIRE_BACK_SECONDS = 1.0
WIRE_BACK_FLOOR = 0.05
"""Volts RMS by which the wire-back may differ from the drive, besides a factor of two."""


class NiRig(Rig):
    """A CompactDAQ chassis or a multifunction card."""

    hardware = True

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.settling = wiring.settle if any(each.iepe for each in wiring.inputs) else 0.0
        self._tasks: list[nidaqmx.Task] = []
        self._shaker: Shaker | None = None
        self._valves: ValveLines | None = None
        self._watchdog: WatchdogTask | None = None
        self._halted = self._started = False
        self._sent, self._returned = np.zeros(0), np.zeros(0)

    def open(self) -> dict[str, str]:
        wiring, devices = self._wiring, list_devices()
        for channel in filter(None, [*(each.channel for each in wiring.inputs), wiring.wire_back]):
            require(channel, "analogue inputs", devices)
        require(wiring.output, "analogue outputs", devices)
        for line in (line for valves in wiring.valves for line in valves.lines):
            require(line, "digital lines", devices)

        with explained("making the outputs safe"):
            shaker = Shaker(wiring)
            shaker.zero()
            self._shaker = shaker
            if wiring.valves:
                self._valves = ValveLines(self._new_task(), wiring)
                self._valves.make_safe()
        with explained("setting up the inputs"):
            self._inputs = inputs = Inputs(self._new_task(), wiring)
        with explained("setting up the shaker output"):
            shaker.prepare(inputs.rate, inputs.trigger)
            facts = describe(devices) | inputs.facts | {"output rate, Hz": repr(shaker.rate)}
        self.ranges, self.latency = inputs.ranges[: len(wiring.inputs)], inputs.latency
        self.lead = inputs.latency + round(QUEUE * wiring.rate) + REACH
        return facts

    def start(self, drive: Floats) -> None:
        assert self._shaker
        with explained("starting"):
            self._started = True
            self._watchdog = new_watchdog(
                self._wiring, self._valves.levels() if self._valves else {}
            )
            self._shaker.write(drive)
            self._shaker.start()
            self._inputs.start()
        self._sent = drive

    def exchange(self, drive: Floats) -> Floats:
        assert self._shaker
        if not self._halted:
            with explained("driving the shaker"):
                self._shaker.steer(self._inputs.now(), len(drive) / self._wiring.rate)
                self._shaker.write(drive)
        with explained("reading the sensors"):
            if self._watchdog:
                self._watchdog.reset_timer()
            samples = self._inputs.read(len(drive))
        if self._wiring.wire_back and not self._halted:
            self._check_wire_back(drive, samples[:, -1])
        return samples[:, : len(self._wiring.inputs)]

    def set_valves(self, element: int, *, opened: bool) -> int:
        assert self._valves
        with explained("switching the valves"):
            self._valves.switch(element, opened=opened)
            return round(self._inputs.now() * self._wiring.rate) if self._started else 0

    def halt(self) -> None:
        self._halted = True
        steps: dict[str, Callable[[], None]] = {}
        if self._shaker:
            steps["the shaker output"] = self._shaker.zero
        if self._valves:
            steps["the valves"] = self._valves.make_safe
        live = []
        for name, step in steps.items():
            try:
                step()
            except Exception:
                live.append(name)
        if live and self._started:
            raise RigError(
                f"Could not make {' and '.join(live)} safe: THE OUTPUTS MAY BE LIVE. Switch off "
                "the amplifier and the air supply."
            )

    def close(self) -> None:
        if self._watchdog:
            with suppress(Exception):  # once it has expired, the outputs take no write
                self._watchdog.clear_expiration()
        try:
            self.halt()
        finally:
            for task in filter(None, (*self._tasks, self._watchdog)):
                with suppress(Exception):
                    task.close()
            self._tasks, self._shaker, self._valves, self._watchdog = [], None, None, None

    def _new_task(self) -> nidaqmx.Task:
        self._tasks.append(nidaqmx.Task())
        return self._tasks[-1]

    def _check_wire_back(self, drive: Floats, returned: Floats) -> None:
        self._sent = np.concatenate([self._sent, drive])
        self._returned = np.concatenate([self._returned, returned])
        if len(self._returned) < WIRE_BACK_SECONDS * self._wiring.rate:
            return
        sent, got = self._sent[: len(self._returned)].std(), self._returned.std()
        self._sent, self._returned = self._sent[len(self._returned) :], np.zeros(0)
        if not sent / 2 - WIRE_BACK_FLOOR <= got <= 2 * sent + WIRE_BACK_FLOOR:
            raise RigError(
                f"The wire-back reads {got:.2f} V RMS, but the drive is {sent:.2f} V. Check the "
                f"cable from {self._wiring.output} to {self._wiring.wire_back}."
            )
