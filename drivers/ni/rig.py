"""The NI rig: three tasks and a watchdog, started and stopped in a safe order."""

from contextlib import ExitStack, suppress

import nidaqmx
import numpy as np

from drivers.ni.devices import describe, find_devices, simulation_warning
from drivers.ni.errors import explained
from drivers.ni.inputs import Inputs
from drivers.ni.outputs import QUEUE, Shaker, ValveLines
from drivers.ni.timer import prompt_turns
from drivers.ni.watchdog import Watchdog
from drivers.ni.wiring import Input, Wiring, device_name
from drivers.resampling import REACH
from drivers.rig import Flags, Floats, LiveOutputError, Rig, RigError

WIRE_BACK_SECONDS = 1.0
WIRE_BACK_FLOOR = 0.05
"""Volts RMS by which the wire-back may differ from the drive, besides a factor of two."""


class NiRig(Rig):
    """A CompactDAQ chassis or a multifunction card.

    Attributes:
        wire_back: The volts that came back during the last `exchange`.
    """

    hardware = True
    inputs: Inputs

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.watchdog = wiring, Watchdog()
        self.settling = wiring.settle if any(each.iepe for each in wiring.inputs) else 0.0
        self.shaker: Shaker | None = None
        self._valves: ValveLines | None = None
        self._resources = ExitStack()
        self._loops_back = self._halted = self._started = False
        self.wire_back = self._sent = self._returned = np.zeros(0)

    def open(self) -> dict[str, str]:
        wiring, devices = self.wiring, find_devices(self.wiring)
        unreal = {each.name.casefold() for each in devices if each.simulated}
        made_up = [device_name(each.channel).casefold() in unreal for each in wiring.acquired]
        self.simulated, self.made_up = bool(unreal), frozenset(np.flatnonzero(made_up).tolist())
        self.warnings = (simulation_warning(devices, wiring),) * self.simulated
        self._loops_back = not (made_up[-1] or device_name(wiring.output).casefold() in unreal)
        self._resources.enter_context(prompt_turns())
        with explained("zeroing the shaker output"):
            shaker = Shaker(wiring)
            shaker.zero()
            self.shaker = shaker
        if wiring.watchdog:
            self.watchdog.start(wiring)  # now, while no task is reserved
        if wiring.valves:
            with explained("making the valves safe"):
                self._valves = ValveLines(self._new_task(), wiring)
                self._valves.make_safe()
        with explained("setting up the inputs"):
            self.inputs = inputs = Inputs(self._new_task(), wiring)
        with explained("setting up the shaker output"):
            shaker.prepare(inputs.rate, inputs.trigger)

        columns = len(wiring.inputs)
        self.ranges, self.latency = inputs.ranges[:columns], inputs.latency
        self.lead = inputs.latency + round(QUEUE * wiring.rate) + REACH
        self.channel_warnings = {at: text for at, text in inputs.warnings.items() if at < columns}
        unguarded = "nothing: there is none" if wiring.watchdog else "nothing: it is switched off"
        return {
            **describe(devices),
            **inputs.facts,
            "output rate, Hz": repr(shaker.rate),
            "output started by": shaker.trigger or "software",
            "watchdog guards": ", ".join(self.watchdog.guarded) or unguarded,
        }

    def start(self, drive: Floats) -> None:
        assert self.shaker
        with explained("starting"):
            self.watchdog.feed()  # nothing starts if it has expired since `open`
            self._started = True
            self.shaker.write(drive)
            parts: list[Shaker | Inputs] = [self.shaker, self.inputs]
            for part in parts if self.shaker.trigger else reversed(parts):
                part.start()  # either way, nothing moves before it is recorded
        self.watchdog.stop_feeding()
        self._sent = drive

    def exchange(self, drive: Floats) -> Floats:
        assert self.shaker
        self.feed_watchdog()  # first, for an expiry is the cause of whatever else would fail
        if not self._halted:
            with explained("driving the shaker"):
                self.shaker.steer(self.inputs.now(), len(drive) / self.wiring.rate)
                self.shaker.write(drive)
        samples = self.listen(len(drive))
        if (back := self.wiring.wire_back) and self._loops_back and not self._halted:
            self._check_wire_back(drive, back)
        return samples

    def listen(self, count: int) -> Floats:
        """The half of `exchange` that waits for samples."""
        with explained("reading the sensors"):
            samples, self._clipped = self.inputs.read(count, self.feed_watchdog)
        if self.wiring.wire_back:
            self.wire_back = samples[:, -1]
        return samples[:, : len(self.wiring.inputs)]

    def feed_watchdog(self) -> None:
        """Give a sign of life. Raises `RigError` if it comes too late."""
        with explained("feeding the watchdog"):
            self.watchdog.feed()

    def clipped_samples(self, block: Floats) -> Flags:
        return self._clipped[:, : block.shape[1]]

    def set_valves(self, element: int, *, opened: bool) -> int:
        assert self._valves
        with explained("switching the valves"):
            self._valves.switch(element, opened=opened)
            return round(self.inputs.now() * self.wiring.rate) if self._started else 0

    def halt(self) -> None:
        self._halted, live = True, []
        self.watchdog.feed_in_background()
        held = set(self.watchdog.release())
        if self.shaker and self.wiring.output in held:
            self.shaker.drop_queue()
        elif self.shaker:
            try:
                self.shaker.zero()
            except Exception:
                live.append("the shaker output")
        if self._valves and not held.issuperset(self.wiring.levels()):
            try:
                self._valves.make_safe()
            except Exception:
                live.append("the valves")
        if live and self._started:
            self.watchdog.let_expire()
            raise LiveOutputError(
                f"Could not make {' and '.join(live)} safe: THE OUTPUTS MAY BE LIVE. Switch off "
                "the amplifier and the air supply."
            )

    def close(self) -> None:
        try:
            self.halt()
        finally:
            with suppress(Exception):
                self._resources.close()
            self.watchdog.close()
            self.shaker, self._valves = None, None

    def _new_task(self) -> nidaqmx.Task:
        return self._resources.enter_context(nidaqmx.Task())

    def _check_wire_back(self, drive: Floats, back: Input) -> None:
        self._sent = np.concatenate([self._sent, drive])
        self._returned = np.concatenate([self._returned, self.wire_back])
        if len(self._returned) < WIRE_BACK_SECONDS * self.wiring.rate:
            return
        sent, got = self._sent[: len(self._returned)].std(), self._returned.std()
        self._sent, self._returned = self._sent[len(self._returned) :], np.zeros(0)
        if not sent / 2 - WIRE_BACK_FLOOR <= got <= 2 * sent + WIRE_BACK_FLOOR:
            raise RigError(
                f"The wire-back reads {got:.2f} V RMS, but the drive is {sent:.2f} V. Check the "
                f"cable from {self.wiring.output} to {back.channel}."
            )
