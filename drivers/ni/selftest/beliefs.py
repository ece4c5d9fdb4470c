"""Every belief, in the order in which they are tried. `docs/hardware.md` has the same list."""

import traceback
from collections.abc import Callable, Iterator
from typing import NamedTuple

from drivers.ni.errors import explained
from drivers.ni.selftest import at_rest, faults, wired_back
from drivers.ni.selftest.trial import NotTriedError, Outcome, Result, StoppedError, Trial
from drivers.rig import LiveOutputError, RigError


class Belief(NamedTuple):
    """`test` is a trial, or how to try it by hand. It is left out if one that it `needs` failed."""

    name: str
    claim: str
    test: Callable[[Trial], Result] | str
    needs: tuple[str, ...] = ("driver", "devices", "set-up")


_TO_DRIVE = ("driver", "devices", "set-up", "watchdog", "start", "zero")
BELIEFS = (
    Belief("driver", "The driver answers.", at_rest.driver),
    Belief("devices", "The devices answer, and have the setup's channels.", at_rest.devices),
    Belief(
        "set-up",
        "The device takes our order of calls, and the rates and ranges that it lists.",
        at_rest.set_up,
    ),
    Belief(
        "watchdog",
        "A watchdog starts before the other tasks, and can be fed until the test starts.",
        at_rest.watchdog_is_fed,
    ),
    Belief("modes", "Each input has the terminal mode that was asked for.", at_rest.terminal_modes),
    Belief("TEDS", "A TEDS gives the sensitivity once the clock is set.", at_rest.teds),
    Belief("start", "The input's trigger starts the output, or else software can.", at_rest.start),
    Belief(
        "zero", "A new task can write 0 V just after an abort, and the inputs go on.", at_rest.zero
    ),
    Belief(
        "clocks",
        "The rate that is read back is the true one, and the output counts what it has played.",
        at_rest.clocks,
    ),
    Belief(
        "load",
        "Half a second of queue is enough beside a busy thread.",
        at_rest.queue_under_load,
    ),
    Belief("settling", "IEPE sensors are powered during `settle`.", at_rest.settling),
    Belief("reserved", "A device that is in use gives an error that we know.", faults.reserved),
    Belief("underflow", "A queue that runs out gives an error that we know.", faults.underflow),
    Belief("overflow", "Lost samples give an error that we know.", faults.overflow),
    Belief(
        "expiry",
        "An expired watchdog gives an error that we know, and a card's can be cleared.",
        faults.expiry,
    ),
    Belief(
        "stopping",
        "The output is at 0 V within 0.1 s of a halt.",
        wired_back.stopping,
        _TO_DRIVE,
    ),
    Belief(
        "delay",
        "An input's delay is the one that we take out: 40 samples on a 9234.",
        wired_back.delay,
        (*_TO_DRIVE, "stopping"),
    ),
    Belief(
        "corner",
        "The AC corner is 0.5 Hz on a 9234, and 0.8 Hz on a 4431.",
        wired_back.corner,
        (*_TO_DRIVE, "stopping"),
    ),
    Belief(
        "margin",
        "If the program hangs, the drive lasts half a second, and never repeats.",
        wired_back.queue_margin,
        (*_TO_DRIVE, "stopping"),
    ),
    Belief(
        "valves",
        "Each valve line has the level that is written.",
        "Put a meter on each line before, during and after a test.",
    ),
    Belief(
        "console",
        "Closing the console on Windows leaves 4.5 s to make the outputs safe.",
        "Close it during `labapp run`, with a meter on the output.",
    ),
    Belief(
        "sleep",
        "Windows stays awake during a test or a series.",
        "Set the PC to sleep after a minute, and run a longer test.",
    ),
    Belief(
        "unplugged",
        "An unplugged device gives an error that we know.",
        "Pull its cable during a test, with the amplifier and the air off.",
    ),
)


def try_beliefs(trial: Trial) -> Iterator[tuple[Belief, Result]]:
    """Each belief with its result, as it comes. The rig is closed between any two."""
    failed, ended = set[str](), ""
    for belief in BELIEFS:
        if isinstance(belief.test, str):
            result = Result(Outcome.BY_HAND, belief.test)
        elif ended:
            result = Result(Outcome.NOT_TRIED, ended)
        elif lacking := [name for name in belief.needs if name in failed]:
            result = Result(Outcome.NOT_TRIED, f"It needs {lacking[0]!r}, which failed.")
        else:
            result, ended = _attempt(belief.name, belief.test, trial)
        if result.outcome == Outcome.FAILED:
            failed.add(belief.name)
        yield belief, result


def _attempt(name: str, test: Callable[[Trial], Result], trial: Trial) -> tuple[Result, str]:
    """The result, and the reason to try nothing more, if there is one."""
    try:
        with explained(f"trying {name!r}"):
            return test(trial), ""
    except NotTriedError as reason:
        return Result(Outcome.NOT_TRIED, str(reason)), ""
    except StoppedError as reason:
        outcome = Outcome.NOT_TRIED if trial.stopped() else Outcome.FAILED
        return Result(outcome, str(reason)), str(reason)
    except LiveOutputError as error:
        first = f"{error.__context__} " if isinstance(error.__context__, RigError) else ""
        return Result(Outcome.FAILED, f"{first}{error}"), "The outputs could not be made safe."
    except RigError as error:
        return Result(Outcome.FAILED, str(error)), ""
    except Exception:  # a device has surprised us, which is just what the file is for
        return Result(Outcome.FAILED, f"An unexpected error.\n{traceback.format_exc()}"), ""
