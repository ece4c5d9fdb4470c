"""The trials that bring a harmless fault about, to see which error the driver gives for it."""

from collections.abc import Callable, Collection

from drivers.ni import errors, watchdog
from drivers.ni.devices import chassis_of
from drivers.ni.outputs import QUEUE
from drivers.ni.selftest.trial import NotTriedError, Result, Run, Trial, judged


def reserved(trial: Trial) -> Result:
    """Open the rig a second time, as another program would."""

    def open_again() -> None:
        with trial.opened(watchdog=False):
            pass

    with trial.opened(watchdog=False):
        return _error_of(trial, open_again, errors.RESERVED)


def underflow(trial: Trial) -> Result:
    """Let the queue of zeros run out."""
    with trial.opened(watchdog=False) as rig:
        (run := Run(trial, rig)).starve(rig.lead / run.rate + QUEUE)
        return _error_of(trial, lambda: run.play(QUEUE), errors.UNDERFLOW)


def overflow(trial: Trial) -> Result:
    """Read nothing for longer than the input's buffer lasts."""
    with trial.opened(watchdog=False) as rig:
        run = Run(trial, rig)
        rig.halt()
        trial.pause(1.2 * rig.inputs.buffer_seconds)
        return _error_of(trial, lambda: run.play(QUEUE), errors.OVERFLOW)


def expiry(trial: Trial) -> Result:
    """Stop feeding a card's watchdog. The lines are already in the states that it gives them."""
    trial.need_real_device()
    with trial.opened() as rig:
        if not (guarded := rig.watchdog.guarded):
            raise NotTriedError("There is no watchdog.")
        if any(map(chassis_of, guarded)):
            raise NotTriedError("It would lock the chassis until it is reset in NI MAX.")
        rig.watchdog.stop_feeding()
        trial.pause(1.5 * watchdog.TIMEOUT)
        result = _error_of(trial, rig.feed_watchdog, errors.EXPIRED)
        if rig.watchdog.release():
            return judged(False, result.detail, "It cannot be cleared: reset the device in NI MAX.")
        return result


def _error_of(trial: Trial, action: Callable[[], object], expected: Collection[int]) -> Result:
    try:
        action()
    except errors.DriverError as error:
        return judged(error.code in expected, error.words, "We expected another code.")
    if trial.simulated:
        raise NotTriedError("This simulated device gives no error for it.")
    return judged(False, "The driver gave no error.")
