"""Run structural damage tests, and compare stiffness trackers on their recordings."""

from importlib import import_module
from typing import TYPE_CHECKING

from labapp.version import __version__ as __version__

if TYPE_CHECKING:
    from labapp.errors import LabError
    from labapp.formats.importing import open_recording
    from labapp.offline.comparison import compare
    from labapp.setups.files import load_setup

__all__ = ["LabError", "compare", "load_setup", "open_recording"]

_HOMES = {
    "LabError": "errors",
    "compare": "offline.comparison",
    "load_setup": "setups.files",
    "open_recording": "formats.importing",
}


def __getattr__(name: str) -> object:
    """Names load when first used, so that ``labapp --help`` does not wait for NumPy."""
    if name in _HOMES:
        return getattr(import_module(f"labapp.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
