"""The sessions in a folder, at a glance."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from labapp.errors import LabError
from labapp.events import Ending
from labapp.sessions.reader import open_session
from labapp.table import Table


class Entry(NamedTuple):
    """One session. `verdict` is the one that was reached live."""

    path: Path
    date: str
    setup: str
    source: str
    seconds: float
    verdict: str


def catalogue_table(entries: Sequence[Entry]) -> Table:
    """One row a session."""
    headers = ["File", "Date", "Setup", "Source", "Length, s", "Verdict"]
    formats = ["", "", "", "", ".1f", ""]
    return Table("", headers, formats, [[entry.path.name, *entry[1:]] for entry in entries])


def catalogue(folder: Path) -> Iterator[Entry]:
    """Each session's header. One that cannot be opened has the reason for its verdict."""
    for path in sorted(folder.glob("*.[hH]5"), reverse=True):
        try:
            session = open_session(path)
        except LabError as error:
            yield Entry(path, "", "", "", float("nan"), str(error).replace(str(path), "It"))
            continue
        verdict = [event.text for event in session.events if event.kind == "verdict"]
        ending = [] if session.ended == Ending.COMPLETED else [f"{session.ended.capitalize()}."]
        none = "Not analysed." if session.setup.methods else "No method was run."
        words = " ".join([*ending, *(verdict or [none])])
        date = session.created[:19].replace("T", " ")
        yield Entry(path, date, session.setup.name, session.source, session.duration, words)
