"""The command line."""

import ast
import atexit
import gc
import io
import keyword
import logging
import sys
from importlib import import_module, resources
from typing import Annotated

import typer
from typer import Option

from labapp.cli import commands
from labapp.errors import LabError
from labapp.tracking.processes import set_library_defaults
from labapp.version import __version__

COMMANDS = (
    *("run", "series", "campaign", "monitor", "survey"),
    *("compare", "report", "stages", "assess", "study"),
    *("setup", "sessions", "note", "signals", "manual", "shortcut"),
    *("import", "export", "reproduce", "methods", "devices", "check", "selftest", "example"),
)


def application(chosen: str) -> typer.Typer:
    """Only the chosen command is loaded, so that ``labapp --help`` does not wait for NumPy."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in COMMANDS:
        module = name + "_" * keyword.iskeyword(name)
        source = (resources.files(commands) / f"{module}.py").read_text("utf-8")
        loaded = import_module(f"{commands.__name__}.{module}") if name == chosen else None
        summary = ast.get_docstring(ast.parse(source))
        app.command(name, help=summary)(loaded.command if loaded else lambda: None)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"labapp {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run structural damage tests, and compare stiffness trackers. labapp-gui opens the window."""


def main() -> None:
    """Run the command line. A user's mistake ends with one message and status 1."""
    set_library_defaults()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks many letters
    logging.basicConfig(level=logging.ERROR)
    gc.set_threshold(100_000)  # loading Numba makes many objects and no garbage
    atexit.register(gc.freeze)
    try:
        chosen = next((each for each in sys.argv[1:] if not each.startswith("-")), "")
        application(chosen)(prog_name="labapp")
    except LabError as error:
        sys.exit(f"Error: {error}")
