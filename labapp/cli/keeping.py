"""``labapp setup``, ``sessions``, ``note`` and ``manual``."""

import webbrowser
from contextlib import suppress
from pathlib import Path

import platformdirs

from labapp.cli.terminal import print_table, warn
from labapp.control.demands import demand_table, demands
from labapp.control.preflight import cleared
from labapp.errors import LabError
from labapp.files import drafted, refuse_existing, refuse_input
from labapp.manual import manual_html, pages
from labapp.sessions.catalogue import catalogue, catalogue_table
from labapp.sessions.reader import open_session
from labapp.setups.files import load_setup, save_setup


def review_setup(source: str, out: Path | None) -> None:
    """Print the cautions, and raise the refusals."""
    setup = load_setup(source)
    if out:
        refuse_existing(out)
        save_setup(setup, out)
    with suppress(LabError):  # which is among the refusals
        if needs := demands(setup):
            print_table(demand_table(needs))
    for caution in (cautions := cleared(setup)):
        warn(caution)
    print("The setup can run" + (", but see the warnings." if cautions else "."))


def list_sessions(folder: Path) -> None:
    """Print the table that Replay shows."""
    if not folder.is_dir():
        raise LabError(f"There is no folder {folder}.")
    print_table(catalogue_table(list(catalogue(folder))))


def print_log(path: Path) -> None:
    """Print a session's events and notes."""
    session = open_session(path)
    for event in session.events:
        print(f"{event.sample / session.rate:8.2f} s  {event}")


def open_manual(out: Path | None) -> None:
    """Write the manual and say where. Unless it was asked for there, show it."""
    path = out or platformdirs.user_cache_path("labapp", False) / "manual.html"
    refuse_input(path)
    with drafted(path, replace=True) as draft:
        draft.write_text(manual_html(pages()), encoding="utf-8")
    print(path)
    if not out:
        webbrowser.open(path.as_uri())
