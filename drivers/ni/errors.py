"""The driver's errors, as sentences that say what to do, followed by NI's own words."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

from nidaqmx import errors
from nidaqmx.system import System

from drivers.rig import RigError

T = TypeVar("T")

UNSUPPORTED = (-200452, -200197, -200662)
RESERVED = (-50103, -200022, -201477)
MISSING = (-200220, -200170)
BAD_VALUE = (-200077,)
NO_ROUTE = (-89120, -89125, -89136, -89137)
OVERFLOW = (-200279, -200361, -200010)
UNDERFLOW = (-200290, -200621, -200018, -200016)
EXPIRED = (-200644, -200678, -201434, -201478)
INCOMPLETE = (-201481, -209813)
"""A watchdog needs a state for more channels than it was given."""
NOT_FOUND_BY_WINDOWS = 126
NO_ANSWER = "The device gives no proper answer. Unplug it and plug it in again, or restart the PC"
_ADVICE = {
    OVERFLOW: (
        "The input overflowed, so samples were lost. Close other programs, and plug the device "
        "straight into the PC"
    ),
    UNDERFLOW: "The shaker output ran out of samples (underflow). Close other programs",
    RESERVED: (
        "The device is reserved by another program. Close LabVIEW, NI MAX's test panels and any "
        "other labapp, or reset the device in NI MAX"
    ),
    MISSING: "A device or channel does not exist. `labapp devices` lists them",
    (-200045, -200324, -201003, -201401, -88705, -88708, -88709, -88710): (
        "The device is unplugged or has no power. Check its cables, and try again"
    ),
    (-50405,): (
        "The transfer was cut off. Unplug the device and plug it in again, or restart the PC"
    ),
    (-201388, -201420): (
        "The network chassis is not reserved for this PC. Choose Reserve Chassis for it in NI MAX"
    ),
    (-201390,): (
        "The connection to the network chassis was lost. Check its cable and its power, and "
        "reserve it again in NI MAX"
    ),
    (-200284, -200292, -200474): "The device stopped answering. Check its cables and its power",
    EXPIRED: (
        "The device's watchdog expired, because the PC stalled. Switch off the amplifier and the "
        "air, and reset the device in NI MAX"
    ),
    (-200709,): "No TEDS was found. Give the sensor's sensitivity in the setup",
}


class DriverError(RigError):
    """An error of NI's, with its `code`, and its `words` on one line."""

    code: int
    words: str


@contextmanager
def explained(doing: str, otherwise: str = "The device refused") -> Iterator[None]:
    """Inside the block, an error of the driver becomes a `RigError`.

    Args:
        otherwise: What to say of an error for which there is no advice.
    """
    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
        if getattr(error.__cause__, "winerror", None) not in (None, NOT_FOUND_BY_WINDOWS):
            raise RigError(
                f"The NI-DAQmx driver is installed, but Windows cannot load it: {error.__cause__}. "
                "Restart the PC, and then repair the driver in NI Package Manager."
            ) from None
        raise RigError(
            "The NI-DAQmx driver is not installed. Get it from ni.com (Windows or Linux), and "
            "restart the PC."
        ) from None
    except errors.DaqFunctionNotSupportedError as error:
        raise RigError(f"The NI-DAQmx driver ({driver_version()}) is too old. {error}") from None
    except OSError as error:  # how ctypes reports a crash inside the driver
        raise RigError(
            f"The NI-DAQmx driver ({driver_version()}) failed while {doing}: {error}. Restart the "
            "PC, and then try another version of the driver."
        ) from None
    except errors.DaqError as error:
        code, words = error.error_code, " ".join(str(error).split())
        advice = next((text for codes, text in _ADVICE.items() if code in codes), otherwise)
        told = DriverError(
            f'{advice}. NI-DAQmx {driver_version()} gave error {code} while {doing}: "{words}"'
        )
        told.code, told.words = code, words
        raise told from None


def driver_version() -> str:
    """Such as 24.5.0. This never fails, for it is asked when other things have."""
    try:
        return ".".join(map(str, System.local().driver_version))
    except (errors.Error, OSError):
        return "of unknown version"


def optional(ask: Callable[[], T], absent: Collection[int] = UNSUPPORTED) -> T | None:
    """The answer, or None if the driver says that this device has no such thing."""
    try:
        return ask()
    except errors.DaqError as error:
        if error.error_code in absent:
            return None
        raise


def accepted(action: Callable[[], object], absent: Collection[int] = UNSUPPORTED) -> bool:
    """Do something that a device may not support, and say whether it does."""
    return optional(lambda: [action()], absent) is not None


def property_of(owner: object, name: str, default: T) -> T:
    """A property that a device may lack."""
    value: T | None = optional(lambda: getattr(owner, name))
    return default if value is None else value
