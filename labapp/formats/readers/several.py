"""A recording that comes as one file a sensor. A channel is called ``file/column``."""

import re
from collections.abc import Sequence
from pathlib import Path

from labapp.formats.matching import signal_columns
from labapp.formats.readers.choosing import read_file
from labapp.formats.sheet import FormatError, Sheet, Wanted, combined, is_within

SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".asc", ".xlsx", ".xls", ".xlsb", ".ods", ".tdms", ".lvm"),
    *(".uff", ".unv", ".mat", ".npy", ".npz", ".at2", ".v2", ".v2c", ".ns", ".ew", ".ud"),
)
"""The files of a folder that are read."""
MOST_FILES = 256


def files_in(path: Path) -> list[Path]:
    """The file itself, or the folder's files that could hold signals."""
    if not path.is_dir():
        return [path]
    files = sorted(
        each
        for each in path.iterdir()
        if each.suffix.lower() in SUFFIXES
        and each.name[0] not in ".~"
        and each.is_file()
        and not each.name.endswith(".notes.txt")
    )
    if not files:
        raise FormatError(f"the folder has no file that ends with {', '.join(SUFFIXES)}")
    return files


def read_files(paths: Sequence[Path], wanted: Wanted) -> Sheet:
    """The columns of all the files. One that cannot be read matters only if it is asked for."""
    if len(paths := list(dict.fromkeys(paths))) > MOST_FILES:
        raise FormatError(f"it has {len(paths)} files, and the limit is {MOST_FILES}")
    for title_of in (
        lambda p: p.stem,
        lambda p: p.name,
        lambda p: f"{p.parent.name} {p.stem}",
        str,
    ):
        if len(files := {title_of(path): path for path in paths}) == len(paths):
            break
    asked = {
        name: [title for title in files if any(is_within(name, s) for s in _shortenings(title))]
        for name in wanted or ()
    }
    if asked and all(asked.values()):
        files = {t: path for t, path in files.items() if any(t in ts for ts in asked.values())}

    parts, refusals, lone = {}, dict[str, str](), {}
    for title, path in files.items():
        try:
            parts[title] = part = read_file(path, _inner(wanted))
        except FormatError as error:
            refusals |= dict.fromkeys(_shortenings(title), f"in {path.name}, {error}")
            continue
        if len(signals := signal_columns(part)) == 1:
            lone[title] = signals[0]
    own = {column: (column.name, *column.aliases) for p in parts.values() for column in p.columns}
    sheet = combined(parts, "file", first_wins=False)
    for title, part in parts.items():
        short = _shortenings(title)
        for column in part.columns:
            column.aliases += tuple(f"{s}/{name}" for s in short[1:] for name in own[column])
            column.aliases += tuple(short) * (column is lone.get(title))
    if not sheet.columns:
        raise FormatError(next(iter(refusals.values())))
    sheet.refusals |= refusals
    sheet.files = paths
    return sheet


def _shortenings(title: str) -> list[str]:
    """A file's name, and each start of it, so that ``top`` still finds ``top_2026-03-01``."""
    return [title, *(title[: mark.start()] for mark in re.finditer(r"(?<=\w)[-_. ]", title))]


def _inner(wanted: Wanted) -> Wanted:
    return wanted and [*wanted, *(name.partition("/")[2] for name in wanted if "/" in name)]
