"""List the NI devices and their channels."""

from labapp.control.rigs import connected_devices


def command() -> None:
    """``labapp devices``."""
    print(connected_devices().listing)
