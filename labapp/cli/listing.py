"""``labapp methods`` and ``labapp devices``."""

from estimators import METHODS
from labapp.cli.terminal import print_json, print_table
from labapp.errors import LabError


def print_methods(*, as_json: bool) -> None:
    """List the methods."""
    if as_json:
        keys = ("name", "title", "unknown_input", "needs")
        print_json([{key: getattr(method, key) for key in keys} for method in METHODS.values()])
    else:
        rows = [(method.name, method.title, method.needs) for method in METHODS.values()]
        print_table("", ["Name", "Method", "Needs"], rows)


def print_devices() -> None:
    """List what the NI driver sees."""
    from drivers import RigError
    from drivers.ni.devices import list_devices

    try:
        found = list_devices()
    except RigError as error:
        raise LabError(str(error)) from None
    if not found:
        print("The NI-DAQmx driver sees no device. Plug one in, or simulate one in NI MAX.")
    for device in found:
        print(f"{device.name}: {device.product}{' (simulated in NI MAX)' * device.simulated}")
        for label, names in device.channels.items():
            if names:
                print(f"  {label}: {', '.join(names)}")
