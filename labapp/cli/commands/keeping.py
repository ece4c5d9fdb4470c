"""The commands that look after the lab's work: setups, sessions, notes and the manual."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from labapp.cli.commands.options import File, ForFile, SetupName

commands = typer.Typer()


@commands.command("setup")
def setup_(
    setup: SetupName,
    out: Annotated[Path | None, Option(metavar="FILE.toml", help="A copy to edit.")] = None,
) -> None:
    """Say what would be refused or clipped in a test of this setup. Nothing moves."""
    from labapp.cli.keeping import review_setup

    review_setup(setup, out)


@commands.command()
def sessions(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="By default this one.")] = Path(),
) -> None:
    """List a folder's sessions, with their verdicts."""
    from labapp.cli.keeping import list_sessions

    list_sessions(folder)


@commands.command()
def note(
    recording: File, text: Annotated[str | None, Argument(metavar="[TEXT]", help="To add.")] = None
) -> None:
    """Add a note to a recording, in a file beside it. With no text, print a session's log."""
    from labapp.cli.keeping import print_log
    from labapp.sessions.notes import add_note

    print_log(recording) if text is None else print(add_note(recording, text))


@commands.command()
def signals(
    recording: File,
    setup: ForFile = None,
    channels: Annotated[
        str | None, Option(metavar="a1,force,...", help="By default a few, and the input.")
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="CHANNEL", help="Of the FRF. By default the input.")
    ] = None,
    start: Annotated[float, Option("--from", metavar="SECONDS", min=0)] = 0,
    stop: Annotated[float | None, Option("--to", metavar="SECONDS", min=0)] = None,
    at: Annotated[
        float | None, Option(metavar="SECONDS", min=0, help="Compare before and after this time.")
    ] = None,
    resolution: Annotated[float | None, Option(metavar="HZ", help="Between the lines.")] = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=".csv, or .png or .svg. Repeatable.")
    ] = None,
    plot: Annotated[str, Option(metavar="time|psd|frf", help="What a picture shows.")] = "frf",
) -> None:
    """Print each channel's peak and RMS. --out writes PSD, FRF, phase and coherence."""
    from labapp.cli.signals import Request, show_signals

    request = Request(channels, reference, start, stop, at, resolution, plot.lower())
    show_signals(recording, setup, request, out or [])


@commands.command()
def manual(
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Only write it here.")] = None,
) -> None:
    """Open the manual in the browser. It needs no network."""
    from labapp.cli.keeping import open_manual

    open_manual(out)


@commands.command()
def shortcut(
    folder: Annotated[Path | None, Option(metavar="PATH", help="By default the desktop.")] = None,
) -> None:
    """Put a shortcut to the window on the desktop."""
    from labapp.shortcut import add_shortcut

    print(add_shortcut(folder))
