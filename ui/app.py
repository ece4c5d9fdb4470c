"""``labapp-gui``: checks that there is a display before it loads Qt."""

import argparse
import ctypes
import os
import sys
from pathlib import Path

from labapp.tracking.processes import set_library_defaults
from ui import WITHOUT_WINDOW


def main() -> None:
    """Open the window."""
    parser = argparse.ArgumentParser(prog="labapp-gui", description="The window of labapp.")
    parser.add_argument("--demo", action="store_true", help="run case 3 on the simulated rig")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a recording or a setup")
    arguments = parser.parse_args()
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        sys.exit(f"There is no display. {WITHOUT_WINDOW}")
    set_library_defaults()
    try:
        from ui.application import run
    except ImportError as error:
        text = f"Qt cannot be loaded: {error}. The README lists what it needs. {WITHOUT_WINDOW}"
        if sys.platform == "win32":  # a windowed start has no console to print to
            ctypes.windll.user32.MessageBoxW(None, text, "labapp", 0x10)
        sys.exit(text)
    run(arguments.file, demo=arguments.demo)
