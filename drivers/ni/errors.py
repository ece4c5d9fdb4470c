"""The driver's errors, as sentences that say what to do."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from nidaqmx import errors

from drivers.rig import RigError

T = TypeVar("T")

UNSUPPORTED = (-200452, -200197, -200662)
_ADVICE = {
    (-200279, -200361, -200010): (
        "The input overflowed, so samples were lost. Close other programs, keep the PC from "
        "sleeping, and plug the device straight into it"
    ),
    (-200290, -200621, -200018, -200016): (
        "The shaker output ran out of samples (underflow). Close other programs, and keep the PC "
        "from sleeping"
    ),
    (-50103, -200022): (
        "The device is reserved by another program. Close LabVIEW, NI MAX's test panels and any "
        "other labapp, or reset the device in NI MAX"
    ),
    (-200220, -200170): "A device or channel does not exist. `labapp devices` lists them",
    (-200045, -200324, -201003, -88705, -88708, -88709, -88710, -50405): (
        "The device is unplugged or has no power. Check its cables, and restart the test"
    ),
    (-200284, -200292, -200474): "The device stopped answering. Check its cables and its power",
    (-89125, -89136, -89137): (
        "The input's start trigger cannot reach the output. Put both in one chassis or on one card"
    ),
    (-200678, -201478): (
        "The device's watchdog expired, because the PC stalled. Reset the device in NI MAX"
    ),
    (-200709,): "No TEDS was found. Give the sensor's sensitivity in the setup",
}


@contextmanager
def explained(doing: str) -> Iterator[None]:
    """Inside the block, an error of the driver becomes a `RigError`."""
    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
        raise RigError(
            "The NI-DAQmx driver is not installed. Get it from ni.com (Windows or Linux), and "
            "restart the PC."
        ) from None
    except errors.DaqFunctionNotSupportedError as error:
        raise RigError(f"The NI-DAQmx driver is too old. {error}") from None
    except OSError as error:  # how ctypes reports a crash inside the driver
        remedy = "Restart the PC, and then try another version of the driver"
        raise RigError(f"The NI-DAQmx driver failed while {doing}: {error}. {remedy}.") from None
    except errors.DaqError as error:
        code, said = error.error_code, " ".join(str(error).split())[:300]
        advice = next((text for codes, text in _ADVICE.items() if code in codes), None)
        problem = advice or f"The device refused: {said}"
        raise RigError(f"{problem} (NI-DAQmx error {code} while {doing}).") from None


def optional(ask: Callable[[], T]) -> T | None:
    """The answer, or None if this device has no such property."""
    try:
        return ask()
    except errors.DaqError as error:
        if error.error_code in UNSUPPORTED:
            return None
        raise
