"""Notes that are added after a test. They go in a text file, for a recording never changes."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from labapp.errors import LabError, cause
from labapp.events import Event
from labapp.files import patiently
from labapp.recording import Recording
from labapp.text import encoding_of


def notes_path(recording: Path) -> Path:
    """Where a recording's later notes are kept."""
    return recording.with_name(f"{recording.name}.notes.txt")


def add_note(recording: Path, text: str) -> str:
    """Append a line with today's date, and return it."""
    if not (words := " ".join(text.split())):
        raise LabError("The note is empty.")
    if not recording.exists():
        raise LabError(f"There is no recording {recording} to add the note to.")
    path, line = notes_path(recording), f"{datetime.now():%Y-%m-%d %H:%M}: {words}"
    try:
        with patiently(lambda: path.open("a+b")) as file:
            file.seek(0)
            before = file.read()
            encoding = encoding_of(before)  # an editor may have saved it its own way
            known = before.decode(encoding, errors="replace")
            added = os.linesep * (known[-1:] not in "\r\n") + line + os.linesep
            file.write(_continued(before, added, encoding))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LabError(f"Cannot write {path}: {cause(error)}.") from None
    return line


def with_notes(recording: Recording) -> Recording:
    """The recording with its later notes, as they are now, at the end of its log."""
    try:
        content = notes_path(recording.path).read_bytes()
    except FileNotFoundError:
        return recording
    except OSError as error:
        warning = f"Its later notes cannot be read: {cause(error)}."
        return replace(recording, warnings=(*recording.warnings, warning))
    lines = content.decode(encoding_of(content), errors="replace").splitlines()
    texts = filter(None, map(str.strip, lines))
    notes = (Event(recording.length, "note", text, later=True) for text in texts)
    return replace(recording, events=(*(e for e in recording.events if not e.later), *notes))


def _continued(before: bytes, text: str, encoding: str) -> bytes:
    """Text in a file's encoding, without a second byte-order mark."""
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if before.startswith(b"\xff") else "-be"
    return text.encode(encoding.removesuffix("-sig"), errors="backslashreplace")
