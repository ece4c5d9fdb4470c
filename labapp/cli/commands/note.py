"""Add a note to a recording, in a file beside it. With no text, print a session's log."""

from typing import Annotated

from typer import Argument

from labapp.cli.options import File
from labapp.sessions.notes import add_note
from labapp.sessions.reader import open_session


def command(
    path: File, text: Annotated[str | None, Argument(metavar="[TEXT]", help="To add.")] = None
) -> None:
    """``labapp note``."""
    if text is not None:
        print(add_note(path, text))
        return
    session = open_session(path)
    for event in session.events:
        print(f"{event.sample / session.rate:8.2f} s  {event}")
