"""The devices' watchdogs, which make the outputs safe if the PC falls silent."""

import threading
import time
from contextlib import ExitStack, suppress

from nidaqmx import constants as c
from nidaqmx.system.watchdog import WatchdogTask
from nidaqmx.types import AOExpirationState, DOExpirationState

from drivers.ni.devices import chassis_of, device_of, host_of
from drivers.ni.errors import INCOMPLETE, accepted, explained, optional
from drivers.ni.wiring import Wiring, same_channel

TIMEOUT = 1.0
"""Seconds without a sign of life, after which a watchdog expires."""
FEED_INTERVAL = 0.1


class Watchdog:
    """One watchdog task for each chassis or card that has outputs and can guard them.

    A chassis starts its watchdog only while nothing else is reserved, so it runs from before the
    set-up, and an expiry locks the chassis. While the outputs are safe, or being made so, a thread
    feeds it. While they are live only the acquisition does, so a hang there makes it expire.
    """

    def __init__(self) -> None:
        self._guarded: dict[WatchdogTask, list[str]] = {}
        self._feeder: threading.Thread | None = None
        self._relieved = threading.Event()

    @property
    def guarded(self) -> list[str]:
        """The channels that an expiry makes safe."""
        return [channel for channels in self._guarded.values() for channel in channels]

    def start(self, wiring: Wiring) -> None:
        """Start the watchdogs, and feed them in the background."""
        refused = "The watchdog cannot be used. To run without it, set watchdog = false under [ni]"
        with explained("starting the watchdog", refused):
            hosts: dict[str, list[str]] = {}
            outputs = [wiring.output] if chassis_of(wiring.output) else []  # a card guards no AO
            for channel in (*outputs, *wiring.levels()):
                hosts.setdefault(host_of(channel).casefold(), []).append(channel)
            for channels in hosts.values():
                self._guard(channels, wiring.levels())

    def feed(self) -> None:
        """Give a sign of life. Raises the driver's error if it comes too late."""
        for task in list(self._guarded):
            task.reset_timer()

    def feed_in_background(self) -> None:
        """Keep feeding, whatever this thread does, until `stop_feeding`."""
        if self._guarded and not self._feeder:
            self._relieved.clear()
            self._feeder = threading.Thread(target=self._keep_feeding, name="watchdog", daemon=True)
            self._feeder.start()

    def stop_feeding(self) -> None:
        """From now on, only `feed` keeps the watchdogs from expiring."""
        self._relieved.set()
        if self._feeder:
            self._feeder.join(TIMEOUT)
        self._feeder = None

    def release(self) -> list[str]:
        """Clear any expiry, so that the outputs take writes again.

        Returns the channels that stay held in their safe states, as a chassis's do until a reset.
        """
        held = []
        for task, channels in self._guarded.items():
            with suppress(Exception):
                if task.expired:
                    with suppress(Exception):
                        task.clear_expiration()
                    held += channels if task.expired else []
        return held

    def let_expire(self) -> None:
        """The last way to make the outputs safe, when writing to them has failed."""
        self.stop_feeding()
        if self._guarded:
            time.sleep(1.5 * TIMEOUT)

    def close(self) -> None:
        """Disarm the watchdogs."""
        self.stop_feeding()
        while self._guarded:
            with suppress(Exception):
                self._guarded.popitem()[0].close()

    def _guard(self, channels: list[str], levels: dict[str, bool]) -> None:
        """Start one device's watchdog on those of its channels that it can guard, if any."""
        if not accepted(lambda: self._start(channels, levels, []), INCOMPLETE):
            self._start(channels, levels, _neighbours(channels, levels))
        self.feed_in_background()

    def _start(self, channels: list[str], levels: dict[str, bool], unused: list[str]) -> None:
        """An expiry leaves the `unused` channels as they are."""
        if not (task := optional(lambda: WatchdogTask(host_of(channels[0]), timeout=TIMEOUT))):
            return
        lines = {e: c.Level.HIGH if levels[e] else c.Level.LOW for e in channels if e in levels}
        outputs = {each: c.WatchdogAOExpirState.VOLTAGE for each in channels if each not in levels}
        lines |= {each: c.Level.NO_CHANGE for each in unused if "line" in each}
        outputs |= {each: c.WatchdogAOExpirState.NO_CHANGE for each in unused if each not in lines}
        digital = [DOExpirationState(line, level) for line, level in lines.items()]
        analogue = [AOExpirationState(output, 0.0, state) for output, state in outputs.items()]
        with ExitStack() as failing:
            failing.callback(task.close)
            guarded: list[str] = []
            if outputs and accepted(lambda: task.cfg_watchdog_ao_expir_states(analogue)):
                guarded += outputs
            if lines and accepted(lambda: task.cfg_watchdog_do_expir_states(digital)):
                guarded += lines
            if guarded and accepted(task.start):
                self._guarded[task] = [each for each in guarded if each in channels]
                failing.pop_all()

    def _keep_feeding(self) -> None:
        while not self._relieved.wait(FEED_INTERVAL):
            with suppress(Exception):  # the rig's own next call meets the same error, and tells
                self.feed()


def _neighbours(channels: list[str], levels: dict[str, bool]) -> list[str]:
    """The other lines, or outputs, of these channels' modules. Some want a state for those too."""
    others: dict[str, None] = {}
    for channel in channels:
        device = device_of(channel)
        alike = device.do_lines if channel in levels else device.ao_physical_chans
        others |= dict.fromkeys(alike.channel_names)
    return [name for name in others if not any(same_channel(name, each) for each in channels)]
